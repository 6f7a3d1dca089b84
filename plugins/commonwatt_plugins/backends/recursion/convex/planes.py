"""What dispatches at several sizes show: planes under the cost, how it curves, and a bound on it for all sizes.

A mix of planes whose slopes cancel is the proof.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from commonwatt.plugin import Floats
from commonwatt_plugins.backends.recursion.convex.cuts import Step, lowest_step
from commonwatt_plugins.backends.recursion.convex.dispatch import Dispatcher, Schedule
from commonwatt_plugins.backends.recursion.convex.space import INSIDE, Space

_SOFTEST = 1e-9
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


class Planes:
    """A way of choosing the sizes to try is a subclass."""

    def __init__(self, dispatcher: Dispatcher, hint: Hint | None = None, space: Space | None = None) -> None:
        self.dispatcher, self.store, self.hint = dispatcher, dispatcher.store, hint
        self.space = space or Space(self.store, dispatcher.typical_kwh)
        self.free, self.units = self.space.free, self.space.units
        self.trials: list[Trial] = []
        self.stiffness = np.zeros((len(self.units),) * 2) if hint is None else hint.stiffness.copy()
        self._proof = Step(np.zeros(0), 0.0, np.ones(1), np.zeros(len(self.space.kept)))
        self.bound = -math.inf

    def duals(self) -> Floats:
        """The multipliers of the problem's rows that give the bound."""
        rows, duals = self.store.sizes.rows, np.zeros(self.store.shape[0])
        for trial, weight in zip(self.trials, self._proof.weights, strict=False):
            if weight > 0:
                duals += weight * self.dispatcher.duals(trial.sizes, trial.schedule)
        forces = np.zeros(2 * len(rows) + 2 * len(self.free))
        forces[self.space.kept] = self._proof.multipliers
        duals[rows] = forces[len(rows) : 2 * len(rows)] - forces[: len(rows)]
        return duals

    def _tolerance(self, best: Trial, gap: float) -> float:
        rounding = 1e-9 * (abs(best.schedule.cost) + abs(best.cost - best.schedule.cost)) + 1e-12
        return gap * abs(best.cost) + rounding + 4 * INSIDE * float(np.abs(best.slopes * self.units)[self.free].sum())

    def _start(self) -> Floats | None:
        """The sizes of the hint, or a guess. None if no sizes meet the rows among them."""
        start = self.space.start(self.units if self.hint is None else self.hint.sizes)
        return None if start is None else self.space.inside(start)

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
        slopes, room = (slopes * self.units)[:, self.free], np.maximum(self.space.room(centre.sizes), 0)
        # A slight tilt towards where a size has no limit leaves the mix of planes rising that way.
        tilt = self.space.outward * (tolerance / 20) / (1 + np.abs(centre.sizes / self.units)[self.free])
        return _Survey(centre, heights, slopes, slopes - tilt, room, self.stiffness[self.free][:, self.free])

    def _step(self, survey: _Survey, softness: float = 1.0) -> Step:
        money = survey.stiffness.trace()
        stiffness = survey.stiffness * (softness / money)
        step = lowest_step(survey.heights / money, survey.tilted / money, self.space.unit_walls, survey.room, stiffness)
        return Step(step.move, step.height * money, step.weights, step.multipliers * money)

    def _lengthened(self, survey: _Survey, step: Step, tolerance: float, least_share: float) -> Step | None:
        """A step that promises less than this share of the tolerance is too short to matter. It is lengthened until it
        may find the far side of the lowest point. None if a mix of planes proves the centre on the way."""
        softness, enough = 1.0, survey.centre.cost - tolerance
        # Once the planes can surround the lowest point, the longest step as a rule is the proof.
        may_surround = len(survey.heights) > len(self.free) and -step.height <= least_share * tolerance
        if may_surround and self._prove(survey, self._step(survey, _SOFTEST)) >= enough:
            return None
        while -step.height <= least_share * tolerance:
            if self._prove(survey, step) >= enough:
                return None
            if softness <= _SOFTEST:
                break
            softness *= min(max(-step.height / tolerance, 1e-3), 0.25)
            step = self._step(survey, softness)
        return step

    def _prove(self, survey: _Survey, step: Step) -> float:
        """The least that the step's mix of planes reaches within the sizes' bounds."""
        sizes, free, centre = self.store.sizes, self.free, survey.centre
        forces = step.multipliers * self.space.is_row
        slope = step.weights @ survey.slopes + forces @ self.space.unit_walls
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
