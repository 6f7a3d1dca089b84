"""What the street tells a home, and the problem that the home makes of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from commonwatt.plugin import Agent, Floats, MeterTerms, Problem

_DAMPING = 0.1
"""With no more than the least caution, two homes can undo each other's moves for ever."""


@dataclass(frozen=True, eq=False)
class Signal:
    load_kwh: Floats
    """All homes' imports, L."""
    burden: Floats | None = None
    """What one more imported kWh adds to all homes' weighted bills, the sum of weight × slope × import.
    None where homes look to themselves alone."""
    crowding: float = 1.0
    """How many homes respond to this signal at once, or somewhat more if their weights differ."""
    is_last_word: bool = True
    """Whether a bound that comes with a response will still hold when the round is over."""
    says_all_in_terms: ClassVar[bool] = True
    """False if its problem holds more than its terms on the meter."""

    def foreseeing(self, before: Signal, times: float) -> Signal:
        """The signal if the change since `before` were to happen so many times more."""
        load_kwh = np.maximum(self.load_kwh + times * (self.load_kwh - before.load_kwh), 0)
        if self.burden is None or before.burden is None:
            return replace(self, load_kwh=load_kwh)
        return replace(
            self, load_kwh=load_kwh, burden=np.maximum(self.burden + times * (self.burden - before.burden), 0)
        )

    def smoothed(self, load_kwh: Floats, burden: Floats, homes: int) -> Signal:
        """These usual totals, and just so much of the present ones' excess as so many homes would take away."""
        share = (2 if self.burden is None else 1) / homes
        return replace(
            self,
            load_kwh=load_kwh + share * (self.load_kwh - load_kwh),
            burden=None if self.burden is None else burden + share * (self.burden - burden),
            crowding=2,
            is_last_word=False,
        )

    def problem(self, agent: Agent) -> Problem:
        return self.terms(agent).added_to(agent.model.problem, agent.meter)

    def terms(self, agent: Agent) -> MeterTerms:
        """With them the objective is the home's cost at its present plan, and moves as the street's objective does."""
        slope, own = agent.slope, agent.import_kwh
        linear, harm = slope * (self.load_kwh - own), 0.0
        if self.burden is not None:
            on_others = np.maximum(self.burden / weight_of(agent) - slope * own, 0)
            linear, harm = linear + on_others, float((on_others * own).sum())
        # The least price on moving that keeps a batch's joint move a descent; docs/mathematics.md derives it.
        caution = slope * max((self.crowding - 3) / 4 if self.burden is None else (self.crowding - 2) / 2 + _DAMPING, 0)
        return MeterTerms(linear - 2 * caution * own, slope + caution, constant=float((caution * own**2).sum()) - harm)


def weight_of(agent: Agent) -> float:
    return float(agent.state.get("weight", 1.0))
