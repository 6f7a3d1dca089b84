"""The best sizes: quasi-Newton steps on cutting planes, each of which is one dispatch.

Over a year the cost looks smooth in the sizes, and the learnt curvature leads quickly to its lowest point. Where it has
kinks, the planes find them.
"""

from __future__ import annotations

import math
import time

import numpy as np

from commonwatt.plugin import Floats
from commonwatt_plugins.backends.recursion.convex.dispatch import BREACH_KWH, Dispatcher, Schedule
from commonwatt_plugins.backends.recursion.convex.planes import Hint, Planes, Trial
from commonwatt_plugins.backends.recursion.convex.space import INSIDE, Space

_MOST_DISPATCHES = 150


class Search(Planes):
    def __init__(self, dispatcher: Dispatcher, hint: Hint | None = None, space: Space | None = None) -> None:
        super().__init__(dispatcher, hint, space)
        self._untried = np.zeros(len(self.units))
        """The last step, if it promised too little to take. The next search starts with it."""

    @property
    def best(self) -> Trial:
        return min(self.trials, key=lambda trial: trial.cost)

    def begin(self) -> Trial | None:
        """The first trial, if any sizes meet the rows among them."""
        start = self._start()
        return None if start is None else self._try(start)

    def run(self, gap: float, *, proves: bool, enough: float = math.inf, deadline: float = math.inf) -> bool:
        """Whether it came within the gap. Without a proof, that is judged by what the next step promises.

        A bound that is `enough` ends it too.
        """
        if (first := self.begin()) is None:
            return False
        if not len(self.free):
            self.bound = first.bound
            return first.schedule.breach_kwh <= BREACH_KWH and first.cost - first.bound <= self._tolerance(first, gap)
        if self.hint is None:
            money = np.abs(self.store.sizes.cost * self.units) + 1e-3 * abs(first.cost) + 1e-9
            self.stiffness = np.diag(money)
        while len(self.trials) < _MOST_DISPATCHES and time.monotonic() < deadline:
            best = self.best
            tolerance = max(self._tolerance(best, gap), best.cost - enough)
            if best.cost - best.bound > tolerance:
                return False
            survey = self._survey(self.trials, best, tolerance)
            step = self._step(survey)
            if best.schedule.breach_kwh <= BREACH_KWH:
                if -step.height <= tolerance and not proves:
                    self._untried[self.free] = step.move * self.units[self.free]
                    return True
                if (longer := self._lengthened(survey, step, tolerance, 0.5)) is None:
                    return True
                step = longer
            if not self._is_new(sizes := self.space.moved(best.sizes, step.move)):
                return False
            new = self._try(sizes)
            if max(best.schedule.breach_kwh, new.schedule.breach_kwh) <= BREACH_KWH:
                self._learn(best, new)
        return False

    def result(self) -> tuple[Floats, Schedule]:
        """The best sizes, and their schedule."""
        best, lower = self.best, self.store.sizes.lower
        sizes = np.where(best.sizes - lower <= 2 * INSIDE * self.units, lower, best.sizes)
        if (sizes != best.sizes).any():
            schedule = self.dispatcher.held_within(sizes, best.schedule)
            if schedule.breach_kwh <= BREACH_KWH:
                return sizes, schedule
        return best.sizes, best.schedule

    def next_hint(self) -> Hint | None:
        return Hint(self.best.sizes + self._untried, self.stiffness) if len(self.free) and self.trials else self.hint
