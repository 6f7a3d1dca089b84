"""The store, the jobs and the sizes move in turns."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from commonwatt.plugin import Floats
from commonwatt_plugins.backends.recursion.appliances.bridges import BridgedDispatcher
from commonwatt_plugins.backends.recursion.appliances.kernels.records import CHOOSE, HOLD, SHARE
from commonwatt_plugins.backends.recursion.convex.planes import Hint, Planes, Trial
from commonwatt_plugins.backends.recursion.convex.space import Space

_TURNS_TO_IMPROVE = 5
"""The street's prices will have moved before more would pay."""
_CHOICES = (CHOOSE, HOLD, HOLD, CHOOSE, HOLD, HOLD, HOLD, HOLD)
"""Runs are placed again once the rest has made room for them."""
_TURNS_TO_PROVE, _TURNS_TO_FLATTEN, _FLATTENING = 36, 12, 0.6
_NEAR_MISS = 4
"""A bound that misses the gap by less than this factor is not worth another backend's time."""
_TURNS_TO_COME = 5
"""The bridges are taken to go on moving as they do for so many turns more."""
_TURNS_BETWEEN_LESSONS = 4
_LONGEST_STEP = 0.2
"""A share of each size. Bridges hide how the cost curves further off, and a long step sets the turns swinging."""
_WIDEST_TIE = 1e-2


class Turns(Planes):
    """Each method returns whether it came within the gap."""

    dispatcher: BridgedDispatcher

    def __init__(
        self, dispatcher: BridgedDispatcher, hint: Hint | None, space: Space, gap: float, deadline: float
    ) -> None:
        super().__init__(dispatcher, hint, space)
        self.gap, self.deadline = gap, deadline
        self._sizes = self._start()
        self._latest: Trial | None = None
        self._tie, self._turns_to_lesson = min(30 * gap, _WIDEST_TIE), 0

    @property
    def best(self) -> Trial:
        """The latest turn's, with an estimate of the least cost."""
        assert self._latest is not None
        return self._latest

    def next_hint(self) -> Hint | None:
        """The sizes are those that the jobs have answered."""
        return Hint(self.best.sizes, self.stiffness) if self._latest else self.hint

    def improve(self) -> bool:
        """With choices shared out. The gap is judged by what a turn gains."""
        return any(self._turn(SHARE) <= 1 for _ in range(_TURNS_TO_IMPROVE))

    def choose(self) -> bool:
        """The same, with each choice given to one option and the sizes held. Choices that are all made stay."""
        if self.dispatcher.timetable.is_chosen:
            return any(self._turn(HOLD) <= 1 for _ in range(_TURNS_TO_IMPROVE))
        return any(self._turn(choices) <= 1 and choices == HOLD for choices in _CHOICES)

    def prove(self, enough: float) -> bool:
        """Each dispatch gives a plane under the cost of every timetable, so the proof is that of any search.

        Steep bridges balance the meter soonest, but flat ones make the jobs and the store agree on the price, which
        is what a bound needs. So they flatten from turn to turn, and then start again.
        """
        self.dispatcher.is_bounded = True
        for turn in range(1, _TURNS_TO_PROVE + 1):
            factor = _FLATTENING if turn % _TURNS_TO_FLATTEN else _FLATTENING ** (1 - _TURNS_TO_FLATTEN)
            if self._turn(SHARE, factor) == math.inf:
                return False
            self.stiffness *= math.sqrt(factor)
            # A bound that must be enough is pursued for as long as the estimate leaves hope of it.
            spare, tolerance = self.best.cost - enough, self._tolerance(self.best, self.gap)
            if self._is_proved(spare if spare > 0 else tolerance):
                return True
        return enough == math.inf and self.bound >= self.best.cost - _NEAR_MISS * self._tolerance(self.best, self.gap)

    def _turn(self, choices: int, steepening: float = 1.0) -> float:
        """What it gained, as a multiple of the gap. It is infinite if there was no turn, or nothing came of it."""
        if self._sizes is None or time.monotonic() >= self.deadline:
            return math.inf
        trial, sizes_move = self._try(self._sizes), choices == SHARE and bool(len(self.free))
        if sizes_move:
            trial = self._after_lesson(trial)
        gain, imbalance = self.dispatcher.place_jobs(self._tie, choices, steepening)
        if not math.isfinite(trial.cost + gain + imbalance):
            self._sizes = None
            return math.inf
        self._latest = replace(trial, cost=trial.cost + _TURNS_TO_COME * imbalance)
        self._sizes, promise = self._newton_step(trial) if sizes_move else (trial.sizes, 0.0)
        progress, tolerance = gain + imbalance + promise, self._tolerance(self.best, self.gap)
        self._tie = min(max(progress, tolerance / 3) / (abs(self.best.cost) or 1.0), _WIDEST_TIE)
        return progress / tolerance

    def _after_lesson(self, trial: Trial) -> Trial:
        """Now and then the sizes take a step with all else held, which shows how the cost curves in them."""
        self._turns_to_lesson -= 1
        if self._turns_to_lesson > 0:
            return trial
        sizes, promise = self._newton_step(trial)
        if not promise > 1e-3 * self.gap * abs(trial.cost):
            return trial
        moved = self._try(sizes)
        self._turns_to_lesson = _TURNS_BETWEEN_LESSONS if 0.4 < self._learn(trial, moved) < 2 else 1
        return moved

    def _newton_step(self, trial: Trial) -> tuple[Floats, float]:
        """The next sizes by this trial's slopes alone, and what they promise."""
        centre = replace(trial, bound=trial.cost)
        step = self._step(self._survey([centre], centre, 0.0))
        reach = _LONGEST_STEP * (1 + np.abs(centre.sizes / self.units)[self.free])
        share = 1 / max(float((np.abs(step.move) / reach).max()), 1.0)
        return self.space.moved(centre.sizes, share * step.move), share * max(-step.height, 0.0) / 2

    def _is_proved(self, tolerance: float) -> bool:
        """Sizes beyond the lowest point are tried with the jobs held, so that they do not upset the turns."""
        centre = self.best
        if not len(self.free):
            self.bound = max(self.bound, centre.bound)
        for _ in range(2 * len(self.free) + 1 if len(self.free) and centre.cost - centre.bound < 2 * tolerance else 0):
            survey = self._survey(self.trials, centre, tolerance)
            step = self._step(survey)
            if self._prove(survey, step) >= centre.cost - tolerance or -step.height > 0.7 * tolerance:
                break
            longer = self._lengthened(survey, step, tolerance, 0.85)
            if longer is None or not self._is_new(sizes := self.space.moved(centre.sizes, longer.move)):
                break
            self._try(sizes)
        return self.bound >= centre.cost - tolerance
