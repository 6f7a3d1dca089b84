"""Rounds in which each home goes past its best response. Under unequal weights homes trade their imports in many
small steps in one direction, and this takes fewer."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from commonwatt.plugin import Agent
from commonwatt_plugins.strategies.coordination import responses
from commonwatt_plugins.strategies.coordination.descent import Descent
from commonwatt_plugins.strategies.coordination.responses import Move
from commonwatt_plugins.strategies.coordination.signal import Signal
from commonwatt_plugins.strategies.effort import Effort

_BOLDNESS = 1 / 3
"""The share of its slope that a home is paid for moving. Below a half, every move still lowers the street's cost."""
_ROUNDS_WORTH = 1 / (1 - 2 * _BOLDNESS)
"""How many plain rounds it takes to drift as far as one of these."""
_ROUNDS_TO_SPARE = 6


def over_relax(descent: Descent, effort: Effort, until: float) -> None:
    """Go on until a plain round would gain about this share of the cost. Plain rounds must follow, to settle."""
    if not descent.has_plan.all():
        descent.relax(effort, np.inf)
    while not descent.is_spent and not descent.must_stop(_ROUNDS_TO_SPARE):
        before, started = descent.weighted_cost, time.monotonic()
        descent.run_round("over-relaxing", respond_boldly, effort.rough(until / 10))
        descent.round_seconds = time.monotonic() - started
        if before - descent.weighted_cost <= _ROUNDS_WORTH * until * abs(before):
            return


def respond_boldly(signal: Signal, effort: Effort, agent: Agent) -> Move:
    terms, reward, own = signal.terms(agent), _BOLDNESS * agent.slope, agent.import_kwh
    bolder = replace(
        terms,
        import_price=terms.import_price + 2 * reward * own,
        import_squared=terms.import_squared - reward,
        constant=terms.constant - float(reward @ own**2),
    )
    # Its bound is not one on the home's true cost.
    return replace(responses.respond_to(bolder, effort, agent), bound=-np.inf)
