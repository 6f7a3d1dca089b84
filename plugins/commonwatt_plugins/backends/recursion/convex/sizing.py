"""The best sizes: quasi-Newton steps on cutting planes, each of which is one dispatch.

Over a year the cost looks smooth in the sizes, and the learnt curvature leads quickly to its lowest point. Where it has
kinks, the planes find them. A mix of planes whose slopes cancel is the proof.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np

from commonwatt.plugin import Floats
from commonwatt_plugins.backends.recursion.convex.cuts import Step, lowest_step
from commonwatt_plugins.backends.recursion.convex.dispatch import BREACH_KWH, Dispatcher, Schedule
from commonwatt_plugins.backends.recursion.description import OneStore, distinct

_MOST_DISPATCHES = 150
_INSIDE = 1e-10
"""A store of no size has no telling slope, so sizes are tried this share of their unit above their least."""
SOFTEST = 1e-9
_FARTHEST = 1e7
"""In units. A cost that still falls there may fall for ever, which is for other backends to say."""


@dataclass(frozen=True, eq=False)
class Hint:
    """What a search leaves for the next one on the same home."""

    sizes: Floats
    stiffness: Floats


@dataclass(frozen=True, eq=False)
class Trial:
    sizes: Floats
    schedule: Schedule
    cost: float
    """Penalised, and with the sizes' own."""
    bound: float
    slopes: Floats


@dataclass(frozen=True, eq=False)
class _Survey:
    """The planes as seen from one trial: heights counted from its cost, and slopes for each unit of a free size."""

    centre: Trial
    heights: Floats
    slopes: Floats
    tilted: Floats
    room: Floats
    """To each wall."""
    stiffness: Floats


class Search:
    """Moves are measured in units that make the sizes alike, and only sizes that are free to move take part."""

    def __init__(self, dispatcher: Dispatcher, hint: Hint | None = None) -> None:
        self.dispatcher, store = dispatcher, dispatcher.store
        self.store, sizes = store, store.sizes
        self.free = free = np.flatnonzero(sizes.lower < sizes.upper)
        self.units = _units(store, self.dispatcher.typical_kwh)
        eye = np.eye(len(self.units))[free]
        walls = np.concatenate([sizes.matrix, -sizes.matrix, eye, -eye])
        sides = np.concatenate([sizes.row_upper, -sizes.row_lower, sizes.upper[free], -sizes.lower[free]])
        self._kept = np.flatnonzero(np.isfinite(sides) & walls[:, free].any(axis=1))
        self._walls, self._sides = walls[self._kept], sides[self._kept]
        self._unit_walls = (self._walls * self.units)[:, free]
        self._is_row = self._kept < 2 * len(sizes.rows)
        self._outward = (np.isinf(sizes.upper).astype(float) - np.isinf(sizes.lower))[free]
        self.hint = hint
        self.trials: list[Trial] = []
        self.stiffness = np.zeros((len(self.units),) * 2) if hint is None else hint.stiffness.copy()
        self._proof = Step(np.zeros(0), 0.0, np.ones(1), np.zeros(len(self._kept)))
        self.bound = -math.inf
        self._untried = np.zeros(len(self.units))
        """The last step, if it promised too little to take. The next search starts with it."""

    @property
    def best(self) -> Trial:
        return min(self.trials, key=lambda trial: trial.cost)

    def begin(self) -> Trial | None:
        """Try the sizes of the hint, or a guess. None if no sizes meet the rows among them."""
        start = self._start()
        return None if start is None else self._try(self._inside(start))

    def run(self, gap: float, *, proves: bool, enough: float = math.inf, deadline: float = math.inf) -> bool:
        """Whether it came within the gap. Without a proof, that is judged by what the next step promises.

        A bound that is `enough` ends it too.
        """
        if (first := self.begin()) is None:
            return False
        if not len(self.free):
            self.bound = first.bound
            return first.schedule.breach_kwh <= BREACH_KWH and first.cost - first.bound <= self._tolerance(gap)
        if self.hint is None:
            money = np.abs(self.store.sizes.cost * self.units) + 1e-3 * abs(first.cost) + 1e-9
            self.stiffness = np.diag(money)
        while len(self.trials) < _MOST_DISPATCHES and time.monotonic() < deadline:
            best = self.best
            tolerance = max(self._tolerance(gap), best.cost - enough)
            if best.cost - best.bound > tolerance:
                return False
            is_valid, softness = best.schedule.breach_kwh <= BREACH_KWH, 1.0
            survey = self._survey(self.trials, best, tolerance)
            step = self._step(survey, softness)
            if -step.height <= tolerance and is_valid and not proves:
                self._untried[self.free] = step.move * self.units[self.free]
                return True
            # A step too short to matter is lengthened, until it finds the far side of the lowest point or proves it.
            while -step.height <= tolerance / 2 and is_valid:
                if self._prove(survey, step) >= best.cost - tolerance:
                    return True
                if softness <= SOFTEST:
                    break
                softness *= min(max(-step.height / tolerance, 1e-3), 0.25)
                step = self._step(survey, softness)
            if not self._is_new(sizes := self._moved(best, step)):
                return False
            new = self._try(sizes)
            if max(best.schedule.breach_kwh, new.schedule.breach_kwh) <= BREACH_KWH:
                self._learn(best, new)
        return False

    def result(self) -> tuple[Floats, Schedule]:
        """The best sizes, and their schedule."""
        best, lower = self.best, self.store.sizes.lower
        sizes = np.where(best.sizes - lower <= 2 * _INSIDE * self.units, lower, best.sizes)
        if (sizes != best.sizes).any():
            schedule = self.dispatcher.held_within(sizes, best.schedule)
            if schedule.breach_kwh <= BREACH_KWH:
                return sizes, schedule
        return best.sizes, best.schedule

    def next_hint(self) -> Hint | None:
        return Hint(self.best.sizes + self._untried, self.stiffness) if len(self.free) and self.trials else self.hint

    def duals(self) -> Floats:
        """The multipliers of the problem's rows that give the bound."""
        rows, duals = self.store.sizes.rows, np.zeros(self.store.shape[0])
        for trial, weight in zip(self.trials, self._proof.weights, strict=False):
            if weight > 0:
                duals += weight * self.dispatcher.duals(trial.sizes, trial.schedule)
        forces = np.zeros(2 * len(rows) + 2 * len(self.free))
        forces[self._kept] = self._proof.multipliers
        duals[rows] = forces[len(rows) : 2 * len(rows)] - forces[: len(rows)]
        return duals

    def _tolerance(self, gap: float) -> float:
        best = self.best
        rounding = 1e-9 * (abs(best.schedule.cost) + abs(best.cost - best.schedule.cost)) + 1e-12
        return gap * abs(best.cost) + rounding + 4 * _INSIDE * float(np.abs(best.slopes * self.units)[self.free].sum())

    def _start(self) -> Floats | None:
        """Sizes that meet the rows among them, if any do."""
        sizes, free = self.store.sizes, self.free
        start = np.clip(self.units if self.hint is None else self.hint.sizes, sizes.lower, sizes.upper)
        excess = self._walls @ start - self._sides
        if excess.max(initial=0.0) > 1e-12:
            is_row = self._is_row
            heights, slopes = np.append(excess[is_row], 0), np.vstack([self._unit_walls[is_row], np.zeros(len(free))])
            step = lowest_step(heights, slopes, self._unit_walls[~is_row], -excess[~is_row], 1e-6 * np.eye(len(free)))
            start[free] += step.move * self.units[free]
        activity = sizes.matrix @ start
        return (
            start if np.maximum(activity - sizes.row_upper, sizes.row_lower - activity).max(initial=0) < 1e-8 else None
        )

    def _inside(self, sizes: Floats) -> Floats:
        limits = self.store.sizes
        return np.minimum(np.maximum(sizes, limits.lower + _INSIDE * self.units), limits.upper)

    def _moved(self, centre: Trial, step: Step) -> Floats:
        sizes = centre.sizes.copy()
        sizes[self.free] += step.move * self.units[self.free]
        return self._inside(sizes)

    def _is_new(self, sizes: Floats) -> bool:
        """Whether these sizes are yet to be tried, and within reach."""
        distances = (np.abs((sizes - trial.sizes) / self.units).max() for trial in self.trials)
        return all(1e-13 < distance < _FARTHEST for distance in distances)

    def _try(self, sizes: Floats) -> Trial:
        limits = self.store.sizes
        schedule = self.dispatcher.schedule(sizes)
        own = self.store.fixed_cost(sizes)
        slopes = limits.cost + limits.curvature * sizes
        if len(self.free):
            slopes += self.dispatcher.slopes(sizes, schedule)
        self.trials.append(Trial(sizes, schedule, own + schedule.penalised_cost, own + schedule.bound, slopes))
        return self.trials[-1]

    def _survey(self, trials: list[Trial], centre: Trial, tolerance: float) -> _Survey:
        places, slopes = (np.array([getattr(trial, part) for trial in trials]) for part in ("sizes", "slopes"))
        heights = [trial.bound - centre.cost for trial in trials] + (slopes * (centre.sizes - places)).sum(axis=1)
        slopes, room = (slopes * self.units)[:, self.free], np.maximum(self._sides - self._walls @ centre.sizes, 0)
        # A slight tilt towards where a size has no limit leaves the mix of planes rising that way.
        tilt = self._outward * (tolerance / 20) / (1 + np.abs(centre.sizes / self.units)[self.free])
        return _Survey(centre, heights, slopes, slopes - tilt, room, self.stiffness[self.free][:, self.free])

    def _step(self, survey: _Survey, softness: float) -> Step:
        money = survey.stiffness.trace()
        stiffness = survey.stiffness * (softness / money)
        step = lowest_step(survey.heights / money, survey.tilted / money, self._unit_walls, survey.room, stiffness)
        return Step(step.move, step.height * money, step.weights, step.multipliers * money)

    def _prove(self, survey: _Survey, step: Step) -> float:
        """The least that the step's mix of planes reaches within the sizes' bounds."""
        sizes, free, centre = self.store.sizes, self.free, survey.centre
        forces = step.multipliers * self._is_row
        slope = step.weights @ survey.slopes + forces @ self._unit_walls
        moves = ((np.where(slope > 0, sizes.lower[free], sizes.upper[free])) - centre.sizes[free]) / self.units[free]
        # Along a size with no limit the mix must not fall, unless by no more than rounding.
        moves[np.isinf(moves) & (np.abs(slope) <= 1e-12 * step.weights @ np.abs(survey.slopes).sum(axis=1))] = 0
        bound = centre.cost + float(step.weights @ survey.heights - forces @ survey.room + slope @ moves)
        if bound > self.bound and step.weights.sum() > 0.5:
            self.bound, self._proof = bound, step
        return self.bound

    def _learn(self, old: Trial, new: Trial) -> float:
        """Powell's damped BFGS update, which softens where the cost turns out straight. Returns by what factor."""
        move, turn = (new.sizes - old.sizes) / self.units, (new.slopes - old.slopes) * self.units
        expected = self.stiffness @ move
        foreseen, seen = float(move @ expected), float(move @ turn)
        if not foreseen > 0:
            return 1.0
        if seen < 0.2 * foreseen:
            share = 0.8 * foreseen / (foreseen - seen)
            turn, seen = share * turn + (1 - share) * expected, 0.2 * foreseen
        self.stiffness += np.outer(turn, turn) / seen - np.outer(expected, expected) / foreseen
        return seen / foreseen


def _units(store: OneStore, typical_kwh: float) -> Floats:
    """For each size, an amount that matters: what moves a balance or a limit by a few steps' demand."""
    effect = np.zeros(len(store.sizes.columns))
    limits = (limit.value for quantity in (*store.flows, store.level) for limit in quantity.limits)
    for value in (store.demand, store.inflow, *limits):
        for size, coefficients in value.per_size:
            effect[size] = max(effect[size], np.abs(distinct(coefficients)).max())
    units = np.divide(4 * typical_kwh, effect, out=np.ones(len(effect)), where=effect > 1e-6 * typical_kwh)
    room = store.sizes.upper - store.sizes.lower
    return np.where(room > 0, np.minimum(units, room), units)
