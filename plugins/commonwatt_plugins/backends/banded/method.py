"""Steers the interior-point iterations: where they start, when they end, and what follows a stall."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from commonwatt.plugin import Floats, Problem
from commonwatt_plugins.backends.banded.kernels import records
from commonwatt_plugins.backends.banded.kernels.newton import iterate
from commonwatt_plugins.backends.banded.kernels.points import centre, measure, survey
from commonwatt_plugins.backends.banded.kernels.records import Form, Point, Work
from commonwatt_plugins.backends.banded.native import Call, words_of
from commonwatt_plugins.backends.banded.standard import Standard
from commonwatt_plugins.backends.common.continuous import objective_scale

Outcome = Literal["optimal", "stopped", "failed"]
_BREACH = 2e-8
_SMALLEST_GAP, _ROUNDING = 1e-10, 1e-12
_MOST_ITERATIONS, _PATIENCE = 200, 25
_DIVERGED = 1e12
# A little curvature on every column limits the weights, and with them the rounding in the normal equations.
_LEAST_STIFFNESS, _MOST_STIFFNESS = 1e-10, 1e-6
# Products of a distance and its multiplier to start from, in units of a typical variable times a typical cost.
_COLD_CENTRE, _LEAST_CENTRE = 6.0, 1e-7
# Without curvature to hold it, the optimum can lie far from a point that nearly meets its conditions.
_LINEAR_CAUTION = 50.0
# Keeps arrays apart, so that the compiled loops always take their vector path and round alike.
_PADDING = 136


@dataclass(frozen=True, eq=False)
class WarmStart:
    """An earlier optimum, in the standard form. A poor one costs iterations and nothing else."""

    x: NDArray[np.float32]
    y: NDArray[np.float32]
    scale: float
    is_quadratic: bool


class Scratch:
    """Room for the iterates of any form up to a size. Fresh pages would cost more than several iterations."""

    def __init__(self, sizes: tuple[int, int, int]) -> None:
        self.sizes = columns, nodes, entries = sizes
        lengths = np.array([0, 16, *[columns + 1] * 13, *[nodes] * 4, entries]) // 8 * 8 + _PADDING
        self.point = Point(*np.split(np.zeros(lengths.sum()), lengths.cumsum()[:-1])[1:])
        self.words = words_of(self.point)

    @staticmethod
    def serving(form: Form, old: Scratch | None) -> Scratch:
        columns, nodes, entries = (0, 0, 0) if old is None else old.sizes
        sizes = max(columns, form.columns), max(nodes, form.pattern.nodes), max(entries, len(form.pattern.other))
        return old if old is not None and sizes == old.sizes else Scratch(sizes)


class Method:
    """One objective over one standard form."""

    def __init__(self, problem: Problem, standard: Standard, scratch: Scratch) -> None:
        self._standard, self._form, self._point = standard, standard.form, scratch.point
        self._call = Call(Work(self._form, self._point), standard.words + scratch.words)
        self._scale, self._is_quadratic = objective_scale(problem), problem.is_quadratic
        self._offset = problem.objective(standard.origin) / self._scale
        cost, curvature = self._point.cost, self._point.curvature
        cost[: self._form.columns] = curvature[: self._form.columns] = 0.0
        cost[standard.place] = standard.sign * (problem.cost + problem.curvature * standard.origin) / self._scale
        curvature[standard.place] = problem.curvature / self._scale
        self.iterations = 0

    @property
    def x(self) -> Floats:
        return self._standard.restore(self._point.x)

    @property
    def duals(self) -> Floats:
        return self._point.y[: self._form.rows] * self._scale

    @property
    def warm_start(self) -> WarmStart:
        x, y = self._point.x[: self._form.columns], self._point.y[: self._form.rows]
        return WarmStart(x.astype(np.float32), y.astype(np.float32), self._scale, self._is_quadratic)

    def fits(self, start: WarmStart) -> bool:
        return (len(start.x), len(start.y)) == (self._form.columns, self._form.rows)

    def run(self, start: WarmStart | None, gap: float, deadline: float, *, careful: bool = False) -> Outcome:
        """`careful` refines every step, and moves the variables and the multipliers by the same share of it."""
        figures = self._point.figures
        figures[records.CAREFUL], figures[records.STIFFNESS] = 2 * careful, _LEAST_STIFFNESS
        self._start(start)
        floor = _ROUNDING * (abs(self._offset) + self._standard.typical * self._form.columns)
        least, waited = math.inf, 0
        ceiling = _DIVERGED * self._standard.typical * (self._form.columns + 1)
        for _ in range(_MOST_ITERATIONS):
            if time.monotonic() >= deadline:
                return "stopped"
            self._call.run(iterate)
            self.iterations += 1
            objective, products = figures.item(records.OBJECTIVE), figures.item(records.COMPLEMENTARITY)
            least, waited = (products, 0) if products < 0.9 * least else (least, waited + 1)
            if not abs(objective) + products < ceiling or waited > _PATIENCE * (1 + careful):
                break
            allowed = max(gap, _SMALLEST_GAP) * abs(objective + self._offset) + floor
            if products <= 1.5 * allowed and self._is_done(allowed):
                return "optimal"
            if products < 1e-12 * floor and self._form.bounded:
                break
        return "failed"

    def _start(self, start: WarmStart | None) -> None:
        """The further an old optimum is from meeting the new conditions, the deeper inside the bounds it is put."""
        point, figures, typical = self._point, self._point.figures, self._standard.typical
        x, y = point.x[: self._form.columns], point.y[: self._form.rows]
        if start is None:
            x[:], y[:], figures[records.BALANCE] = 0.0, 0.0, typical / 2
        else:
            x[:], y[:], figures[records.BALANCE] = start.x, start.y, typical
            y *= start.scale / self._scale
        self._call.run(survey)
        product = _COLD_CENTRE
        if start is not None:
            distance = math.sqrt(figures[records.DISTANCE] / max(len(x), 1)) / typical
            wanted = min(distance, 1.0) ** 1.25 if self._is_quadratic else _LINEAR_CAUTION * distance
            product = min(max(wanted, _LEAST_CENTRE), 1.0)
        figures[records.CENTRE] = product * typical
        self._call.run(centre)

    def _is_done(self, allowed: float) -> bool:
        figures = self._point.figures
        self._call.run(measure)
        if figures[records.BREACH] > _BREACH:
            figures[records.CAREFUL] = max(figures[records.CAREFUL], 1)
            # Near the end, the rounding of the largest weights swamps the small ones that could close the breach.
            figures[records.STIFFNESS] = min(10 * figures[records.STIFFNESS], _MOST_STIFFNESS)
        return bool(figures[records.BREACH] <= _BREACH and figures[records.GAP] <= allowed)
