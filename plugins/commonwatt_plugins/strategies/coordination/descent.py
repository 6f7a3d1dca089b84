"""Rounds of responses in random order, with the street's totals kept up to date."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from commonwatt.plugin import Agent, Floats, Street
from commonwatt_plugins.strategies.coordination import responses
from commonwatt_plugins.strategies.coordination.batches import AVERAGED_SHARE, Batching, batches, crowding
from commonwatt_plugins.strategies.coordination.responses import Move
from commonwatt_plugins.strategies.coordination.signal import Signal
from commonwatt_plugins.strategies.effort import PRECISE, Effort, shares

Respond = Callable[[Signal, Effort, Agent], Move]
ROUNDING_AVERAGES_OUT = 200
"""From so many homes, the others' rounding hardly moves a home's prices. The proof finds any that it does."""
_MOST_CROWDING = 1.5
_HOMES_FOR_FORESIGHT, _FORESIGHT_AFTER = 40, 4
_DEFAULT_ROUNDS, _MOST_ROUNDS = 200, 5000
_DEFAULT_LEVEL, _HIGHEST_LEVEL = 2, 9
_DEFAULT_BRANCHING = 150_000
_ROUGH_GAIN = 3e-5
_CAUTIOUS_GAIN = 0.7
"""About what a cautious round gains, as a share of a smoothed one's."""
_LEFT_AFTER_SECOND_ROUND = 0.25
"""As a rule a third round gains far less than this share of what the second did."""
_LEFT_PER_GAIN = 0.7
"""Much of a round's gain is noise, which averages out of the price. So a proof's gap falls with the root of the number
of homes, and this share of the gain, divided by that root, is about a quarter of the gap."""
_EARLY_PRECISIONS = (1e-3, 1e-4, 1e-5)
_PRECISION_PER_GAIN = 3e-2
"""Of sizes, as a share of the last round's gain, which the next round will cut by far."""


class Descent:
    """With `weights`, homes lower the street's weighted cost. Without, each lowers its own."""

    def __init__(self, street: Street, weights: Floats | None) -> None:
        self.street, self.run = street, street.run
        self.cooperates = weights is not None
        self.weights = np.ones(len(street)) if weights is None else weights
        self.flexible = [home for home, facts in enumerate(street.facts) if facts.is_flexible]
        self.has_integers = any(facts.has_integers for facts in street.facts)
        self.is_coupled = any(slope.any() for slope in street.slopes)
        has_one_slope = all(
            slope is street.slopes[0] or np.array_equal(slope, street.slopes[0]) for slope in street.slopes
        )
        self.is_uniform = bool((self.weights == self.weights[0]).all()) and has_one_slope
        """Whether all homes have one weight and one slope, which makes the street's objective convex."""
        self.batching = Batching.of(
            len(self.flexible), is_coupled=self.is_coupled, has_one_slope=has_one_slope, is_uniform=self.is_uniform
        )
        self.load_kwh, self.burden = np.zeros(street.timeline.steps), np.zeros(street.timeline.steps)
        self._lately: tuple[Floats, Floats] | None = None
        self.own_costs, self.costs = np.zeros(len(street)), np.zeros(len(street))
        self.bounds = np.full(len(street), -np.inf)
        """Lower bounds on each home's best response. Any other home's move wipes them."""
        self.is_valid, self.has_plan = np.zeros(len(street), dtype=bool), np.zeros(len(street), dtype=bool)
        self.history: list[dict[str, Any]] = []
        self.round_seconds, self.last_gains = 0.0, np.zeros(len(street))
        self.rounds_before = 0
        """Rows of `history` that came from earlier descents."""
        self.branched = 0
        """How many variables may have gone to branch and bound so far."""
        self.interrupted = False
        self._random = np.random.default_rng(street.run.seed)
        self.are_compact = True
        """Whether all homes answer from compact forms, whose plans meet their limits however rough they are."""
        self.has_inexact = False
        self._is_exact = np.zeros(len(street), dtype=bool)
        """Whether each home's compact form gives the best response at once."""
        self.stakes = np.zeros(len(street))
        """The money that is at stake for each home, whatever its cost comes to."""
        for home, (import_kwh, has_plan, stake, is_compact, is_exact) in street.each(
            partial(responses.first_guess, self.weights), stage="building homes"
        ):
            self._shift(home, import_kwh)
            self.has_plan[home], self.stakes[home], self._is_exact[home] = has_plan, stake, is_exact
            self.are_compact &= is_compact
            self.has_inexact |= is_compact and not is_exact
        for home, move in street.each(
            partial(responses.restate, self.signal()), np.flatnonzero(self.has_plan).tolist()
        ):
            self.record(home, move)
        rigid = [home for home, facts in enumerate(street.facts) if not (facts.is_flexible or self.has_plan[home])]
        for home, move in street.each(partial(responses.respond_relaxed, self.signal(), Effort.of(street, 0)), rigid):
            self.record(home, move)

    def signal(self, crowding: float = 1.0) -> Signal:
        return Signal(self.load_kwh, self.burden if self.cooperates else None, crowding, len(self.flexible) <= 1)

    @property
    def usual_totals(self) -> tuple[Floats, Floats]:
        """The load and the burden, averaged over the end of the last round. The last few moves sway them less."""
        return self._lately or (self.load_kwh, self.burden)

    @property
    def weighted_cost(self) -> float:
        return float((self.weights * self.own_costs).sum() + (self.load_kwh * self.burden).sum())

    @property
    def street_cost(self) -> float | None:
        """All homes' costs, once each has a valid plan, and where their totals tell."""
        if not (self.is_valid.all() and (self.weights == self.weights[0]).all()):
            return None
        return self.weighted_cost / float(self.weights[0])

    @property
    def objective(self) -> float:
        """What cooperation lowers."""
        return self.weighted_cost

    def must_stop(self, rounds_to_spare: float = 0.0) -> bool:
        """Whether to wind up, given how many rounds' worth of time that takes."""
        late = self.run.cancelled or self.run.seconds_left <= rounds_to_spare * self.round_seconds
        self.interrupted |= late
        return late

    def run_round(
        self, stage: str, respond: Respond, effort: Effort, homes: Sequence[int] | None = None, *, alone: bool = False
    ) -> Floats:
        """Let these homes (default: all that have a choice) respond once, and return what each gained."""
        homes = self.flexible if homes is None else homes
        gains, started, done = np.zeros(len(self.street)), time.monotonic(), 0
        # In a first round, the homes that are still to come will move much as the earlier ones did.
        is_first = self.is_uniform and len(homes) >= _HOMES_FOR_FORESIGHT and not self.has_plan[homes].all()
        before = self.signal() if is_first else None
        size = 1 if alone and self.is_coupled else self.batching.size
        is_sweep = respond is responses.respond_relaxed and homes is self.flexible
        smooths = self.batching.smooths and is_sweep and not is_first and not alone
        if smooths:
            self.bounds.fill(-np.inf)  # the costs that come back are not at the true totals
        for batch in self._batches(homes, size):
            if respond is not responses.make_valid and self.must_stop():
                break
            self.run.report(f"{stage}, round {len(self.history) + 1}", done, len(homes), cost=self.street_cost)
            signal, (load_kwh, burden) = self.signal(self._crowding(batch)), self.usual_totals
            if before is not None:
                signal = signal.foreseeing(before, (len(homes) - done - len(batch)) / (done + _FORESIGHT_AFTER))
            elif smooths:
                signal = signal.smoothed(load_kwh, burden, size)
            moves = self.street.map(partial(respond, signal, effort), batch)
            saw_true_prices = not (self.is_coupled and (is_first or smooths or len(batch) > 1))
            for home, move in zip(batch, moves, strict=True):
                self.record(home, move if saw_true_prices else replace(move, bound=-np.inf))
                gains[home] = move.gain
            done, share = done + len(batch), len(batch) / (len(batch) + AVERAGED_SHARE * len(self.flexible))
            self._lately = load_kwh + share * (self.load_kwh - load_kwh), burden + share * (self.burden - burden)
            self.branched += self._work(effort, batch) if respond is responses.respond_whole else 0
        if is_sweep:
            self.round_seconds, self.last_gains = time.monotonic() - started, gains
        if smooths:
            self.batching.judge_smoothed_round(self.share_of_cost(np.abs(gains)))
        self.log(stage)
        return gains

    def at_once(self, respond: Respond, effort: Effort) -> None:
        """Let every home respond to the same totals, with no regard for the others' moves."""
        started = time.monotonic()
        for home, move in self.street.each(partial(respond, self.signal(), effort), self.flexible):
            self.record(home, replace(move, bound=-np.inf))
        self.round_seconds = time.monotonic() - started

    def relax(self, effort: Effort, until: float) -> float:
        """Sweep with integers relaxed until a round gains at most this share of the cost. Return the last gain."""
        if not self.run.needs_proof:
            until = max(until, _ROUGH_GAIN)
        stage = "relaxing" if self.has_integers else "best responses"
        if not self.is_coupled or len(self.flexible) <= 1:
            # A home that has a valid plan and a bound can learn nothing from its relaxation.
            is_done = self.is_valid & np.isfinite(self.bounds) & (self.has_integers and not self.is_coupled)
            homes = [home for home in self.flexible if not is_done[home]] if is_done[self.flexible].any() else None
            self.run_round(stage, responses.respond_relaxed, effort, homes)
            return 0.0
        # The first responses are soon overtaken, so they are solved only roughly. Relaxed ones will be rounded anyway.
        finest = until / 5 if self.has_integers else 0.0
        # A rough plan takes another solve to become valid, which a time limit may not leave room for.
        may_be_rough = not self.has_plan.all() and (self.run.deadline is None or self.has_integers)
        early = list(_EARLY_PRECISIONS) if may_be_rough else []
        gain = until if self.has_plan.all() else np.inf
        self.batching.start_afresh()
        while True:
            precision = max(early.pop(0) if early else 0.0, finest)
            if self.are_compact:
                precision = finest = max(gain * _PRECISION_PER_GAIN, until / 5)
            last = gain
            gains = self.run_round(stage, responses.respond_relaxed, effort.rough(precision))
            # A home that loses, by a response that was not exact, is no more at rest than one that gains.
            gain = self.share_of_cost(np.abs(gains))
            if (
                (self._left(gain, last) <= until and precision == finest)
                or self.is_spent
                or self.must_stop(5 if self.has_integers else 2.5 if self.is_valid.all() else 4)
            ):
                return gain

    def _left(self, gain: float, last: float) -> float:
        """A guess at what is still to gain, from the last two rounds' gains."""
        is_steady = self.is_uniform and self.are_compact and not (self.has_inexact and self.run.needs_proof)
        if is_steady and last == np.inf and not (self.run.needs_proof or self.has_integers):
            return gain * _LEFT_AFTER_SECOND_ROUND
        if not (self.is_uniform and self.cooperates):
            return gain
        if not (is_steady and 0 < 2 * gain < last < np.inf):
            return gain * (_CAUTIOUS_GAIN if self.batching.smooths else 1.0)
        # Under cooperation the gains fall by a steady factor. Only where a proof follows may the guess be bolder.
        averaged = _LEFT_PER_GAIN / len(self.flexible) ** 0.5 if self.run.needs_proof else 1.0
        return gain * min(2 * gain / last, averaged)

    @property
    def is_spent(self) -> bool:
        return len(self.history) - self.rounds_before >= (_MOST_ROUNDS if self.run.insists else _DEFAULT_ROUNDS)

    def allows(self, effort: Effort, homes: Sequence[int] = ()) -> bool:
        """Whether the caller asked for this much effort, if it is spent on each of these homes."""
        if self.is_spent or (effort.level > 0 and not (self.has_integers and self.run.needs_proof)):
            return False
        if self.run.insists:
            return effort.level <= _HIGHEST_LEVEL
        return effort.level <= _DEFAULT_LEVEL and self.branched + self._work(effort, homes) <= _DEFAULT_BRANCHING

    def sparing(self, effort: Effort) -> Effort:
        """The same effort, ending early enough to leave time for a proof."""
        if effort.deadline is None:
            return effort
        return replace(effort, deadline=effort.deadline - 1.5 * self.round_seconds - 0.1 * self.run.seconds_left)

    def make_valid(self, effort: Effort) -> None:
        """Leave every home with a valid plan. After a cancellation it takes the quickest way there."""
        if not self.has_plan.all():
            self.run.raise_if_stopped()
        if not self.is_valid.all():
            hasty = replace(effort, gap=np.inf) if self.interrupted else effort
            self.run_round("rounding", responses.make_valid, hasty, np.flatnonzero(~self.is_valid).tolist())

    def share_of_cost(self, gains: Floats) -> float:
        base = self.weights @ np.maximum(np.abs(self.costs), PRECISE * self.stakes)
        return float((self.weights * gains).sum() / (base or 1.0))

    def shares(self, savings: Floats) -> Floats:
        """Each home's saving as a share of its cost."""
        return shares(savings, self.costs, self.stakes)

    def log(self, stage: str) -> None:
        self.history.append({"iteration": len(self.history) + 1, "stage": stage, "objective": self.weighted_cost})

    def record(self, home: int, move: Move) -> None:
        if move.change_kwh is not None:
            self._shift(home, move.change_kwh)
            if self.is_coupled:
                self.bounds.fill(-np.inf)
        self.own_costs[home], self.costs[home] = move.own_cost, move.cost
        self.bounds[home] = max(self.bounds[home], move.bound)
        self.is_valid[home], self.has_plan[home] = move.is_valid, True

    def _work(self, effort: Effort, homes: Sequence[int]) -> int:
        return sum(min(self.street.facts[home].variables, effort.variable_budget) for home in homes)

    def _shift(self, home: int, change_kwh: Floats) -> None:
        self.load_kwh, self._lately = self.load_kwh + change_kwh, None
        self.burden = self.burden + self.weights[home] * self.street.slopes[home] * change_kwh

    def _batches(self, homes: Sequence[int], size: int) -> Iterator[list[int]]:
        """Homes whose weights lie far apart would have to move too cautiously, so they take turns."""
        for batch in batches(self.street, homes, size, self._is_exact, self._random):
            yield from [batch] if self._crowding(batch) <= _MOST_CROWDING * len(batch) else ([home] for home in batch)

    def _crowding(self, batch: list[int]) -> float:
        return crowding(self.weights[batch]) if self.is_coupled else 1.0
