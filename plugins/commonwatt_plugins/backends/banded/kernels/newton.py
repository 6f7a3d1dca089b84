"""One iteration of Mehrotra's predictor and corrector.

A pass over the columns runs once for those with two bounds and once for those with one. Free ones are few.
"""

from __future__ import annotations

import math

from commonwatt_plugins.backends.banded.kernels.algebra import assemble, factorise, shortfall, substitute, transposed
from commonwatt_plugins.backends.banded.kernels.records import (
    CAREFUL,
    COMPLEMENTARITY,
    OBJECTIVE,
    STIFFNESS,
    Form,
    Point,
    Reals,
    Work,
)

_FOLD = 256


def iterate(work: Work) -> int:
    form, point = work.form, work.point
    careful = point.figures[CAREFUL]
    _weigh(form, point)
    assemble(form, point)
    factorise(form, point)
    _solve(form, point)
    centre, trust = _predict(form, point)
    _aim(form, point, centre, trust)
    _solve(form, point)
    if careful:
        _refine(form, point)
    primal, dual = _correct(form, point)
    # A step that is blocked early stops well short of the bound, so that the next is not blocked too.
    share = min(0.9 + 0.1 / max(primal, dual, 1.0), 0.999)
    if careful > 1:
        primal = dual = max(primal, dual)
    _advance(form, point, share / max(primal, share), share / max(dual, share))
    return 0


def _weigh(form: Form, point: Point) -> None:
    """Each column's weight in the normal equations, and where the predictor would take it if `y` stayed."""
    x, z, weight, stiffness = point.x, point.z, point.weight, point.figures[STIFFNESS]
    for j in range(form.boxed):
        both = x[j] * point.headroom[j]
        weight[j] = both / ((point.curvature[j] + stiffness) * both + z[j] * point.headroom[j] + point.v[j] * x[j])
        point.trial[j] = x[j] - weight[j] * point.slope[j]
    for j in range(form.boxed, form.bounded):
        weight[j] = x[j] / ((point.curvature[j] + stiffness) * x[j] + z[j])
        point.trial[j] = x[j] - weight[j] * point.slope[j]
    mean = point.figures[COMPLEMENTARITY] / max(form.bounded + form.boxed, 1)
    for j in range(form.bounded, form.columns):
        weight[j] = 1 / (point.curvature[j] + stiffness + 0.01 * mean / (1 + x[j] * x[j]))
        point.trial[j] = x[j] - weight[j] * point.slope[j]
    for node in range(form.rows, form.pattern.nodes):
        j = form.dense[node - form.rows]
        point.trial[j], point.dy[node] = x[j], point.slope[j]


def _solve(form: Form, point: Point) -> None:
    """Find the `dy` with which `trial + weight * pull` meets the rows."""
    shortfall(form, point.trial, point.dy)
    substitute(form, point, point.dy)
    transposed(form.matrix, form.columns, point.dy, point.pull)
    for node in range(form.rows, form.pattern.nodes):
        point.trial[form.dense[node - form.rows]] += point.dy[node]


def _refine(form: Form, point: Point) -> None:
    """Solve again for what rounding left over. This uses the weights up."""
    for j in range(form.columns):
        point.trial[j] += point.weight[j] * point.pull[j]
    for node in range(form.rows, form.pattern.nodes):
        point.correction[node] = 0.0
    shortfall(form, point.trial, point.correction)
    substitute(form, point, point.correction)
    transposed(form.matrix, form.columns, point.correction, point.dx)
    for j in range(form.columns):
        point.trial[j] += point.weight[j] * point.dx[j]
        point.pull[j] += point.dx[j]
        point.weight[j] = 0.0
    for row in range(form.rows):
        point.dy[row] += point.correction[row]
    for node in range(form.rows, form.pattern.nodes):
        point.trial[form.dense[node - form.rows]] += point.correction[node]


def _predict(form: Form, point: Point) -> tuple[float, float]:
    """The complementarity to aim for, and how far to trust the predictor's second-order term."""
    x, z, dx, rises, falls = point.x, point.z, point.dx, point.dz, point.dv
    linear, square = 0.0, 0.0
    for j in range(form.bounded):
        dx[j] = point.trial[j] - x[j] + point.weight[j] * point.pull[j]
    for j in range(form.bounded):
        move, multiplier = dx[j], z[j]
        rises[j] = ratio = move / x[j]
        falls[j] = -ratio
        linear += multiplier * move
        square += multiplier * move * ratio
    for j in range(form.boxed):
        ratio = -dx[j] / point.headroom[j]
        rises[j], falls[j] = max(rises[j], ratio), max(falls[j], -ratio)
        linear -= point.v[j] * dx[j]
        square -= point.v[j] * dx[j] * ratio
    primal, dual = 1 / max(_largest(falls, form.bounded), 1.0), 1 / (1 + _largest(rises, form.bounded))
    now = point.figures[COMPLEMENTARITY]
    reached = now + primal * linear - dual * (now + linear) - primal * dual * (linear + square)
    ratio = min(max(reached / (now + 1e-300), 0.0), 1.0)
    return ratio * ratio * ratio * now / max(form.bounded + form.boxed, 1), min(1.0, 2 * math.sqrt(primal * dual))


def _aim(form: Form, point: Point, centre: float, trust: float) -> None:
    """The corrector's trial point. `dz` and `dv` hold the multipliers that it aims for."""
    x, dx, dz, dv = point.x, point.dx, point.dz, point.dv
    for j in range(form.bounded):
        inverse = 1 / x[j]
        dz[j] = (centre + trust * dx[j] * point.z[j] * (1 + dx[j] * inverse)) * inverse
        point.trial[j] = x[j] + point.weight[j] * (dz[j] - point.slope[j])
    for j in range(form.boxed):
        inverse = 1 / point.headroom[j]
        dv[j] = (centre - trust * dx[j] * point.v[j] * (1 - dx[j] * inverse)) * inverse
        point.trial[j] -= point.weight[j] * dv[j]
    for node in range(form.rows, form.pattern.nodes):
        j = form.dense[node - form.rows]
        point.trial[j] = x[j]
        point.dy[node] = point.slope[j] - (dz[j] if j < form.bounded else 0.0) + (dv[j] if j < form.boxed else 0.0)


def _correct(form: Form, point: Point) -> tuple[float, float]:
    """Complete the step, and return the largest share of a primal and of a dual distance that it would use."""
    x, z, v, dx = point.x, point.z, point.v, point.dx
    for j in range(form.columns):
        dx[j] = point.trial[j] - x[j] + point.weight[j] * point.pull[j]
    primal, dual = point.trial, point.weight
    for j in range(form.bounded):
        inverse = 1 / (x[j] * z[j])
        primal[j] = used = -dx[j] * z[j] * inverse
        point.dz[j] = change = point.dz[j] - z[j] * (1 - used)
        dual[j] = -change * x[j] * inverse
    for j in range(form.boxed):
        inverse = 1 / (point.headroom[j] * v[j])
        used = dx[j] * v[j] * inverse
        point.dv[j] = change = point.dv[j] - v[j] * (1 - used)
        primal[j], dual[j] = max(primal[j], used), max(dual[j], -change * point.headroom[j] * inverse)
    return _largest(primal, form.bounded), _largest(dual, form.bounded)


def _largest(values: Reals, count: int) -> float:
    """Or zero. It spoils the first values: folding the rest onto them vectorises, which a running maximum does not."""
    for start in range(_FOLD, count, _FOLD):
        for j in range(min(_FOLD, count - start)):
            values[j] = max(values[j], values[start + j])
    largest = 0.0
    for j in range(min(_FOLD, count)):
        largest = max(largest, values[j])
    return largest


def _advance(form: Form, point: Point, primal: float, dual: float) -> None:
    x, z, dx = point.x, point.z, point.dx
    objective, products = 0.0, 0.0
    for j in range(form.columns):
        x[j] = moved = x[j] + primal * dx[j]
        point.slope[j] += primal * point.curvature[j] * dx[j] - dual * point.pull[j]
        objective += moved * (point.cost[j] + 0.5 * point.curvature[j] * moved)
    for j in range(form.bounded):
        z[j] += dual * point.dz[j]
        products += x[j] * z[j]
    for j in range(form.boxed):
        point.headroom[j] -= primal * dx[j]
        point.v[j] += dual * point.dv[j]
        products += point.headroom[j] * point.v[j]
    for row in range(form.rows):
        point.y[row] += dual * point.dy[row]
    point.figures[OBJECTIVE], point.figures[COMPLEMENTARITY] = objective, products
