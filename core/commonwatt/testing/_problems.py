"""Seeded random problems and scenarios whose optimum is known without any solver."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from commonwatt.algebra.problem import Problem
from commonwatt.arrays import Floats


@dataclass(frozen=True, eq=False)
class Case:
    problem: Problem
    best: Floats
    other: Floats
    """A feasible point that need not be good."""

    @property
    def optimum(self) -> float:
        return self.problem.objective(self.best)


def dense_problem(
    cost: Any, rows: Any, sides: tuple[Any, Any], bounds: tuple[Any, Any], integer: Any = False
) -> Problem:
    """A linear problem from plain lists or arrays."""
    size = len(cost)
    matrix = sparse.csr_array(np.array(rows, dtype=np.float64).reshape(-1, size))
    row_lower, row_upper = (np.full(matrix.shape[0], side, dtype=np.float64) for side in sides)
    lower, upper = (np.full(size, bound, dtype=np.float64) for bound in bounds)
    whole = np.full(size, integer, dtype=bool)
    return Problem(
        np.array(cost, dtype=np.float64), np.zeros(size), 0.0, matrix, row_lower, row_upper, lower, upper, whole
    )


def _with_hessian(problem: Problem, hessian: Floats) -> Problem:
    cross = hessian - np.diag(np.diag(hessian))
    return replace(problem, curvature=np.diag(hessian).copy(), cross=sparse.csr_array(cross) if cross.any() else None)


def _hessian(shape: str, size: int, rng: np.random.Generator) -> Floats:
    factor = rng.normal(size=(size, 3))
    return {
        "linear": np.zeros((size, size)),
        "squares": np.diag(rng.uniform(0.5, 3, size) * (np.arange(size) % 3 > 0)),
        "products": factor @ factor.T,
        "indefinite": factor @ np.diag([1.0, -1.0, -0.5]) @ factor.T,
    }[shape]


def _sides_around(values: Floats, kinds: Any, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Sides and multipliers by kind: on the lower side, on the upper, on both, or on neither."""
    slack = np.where(rng.random((2, len(values))) < 0.5, np.inf, rng.uniform(0.5, 2, (2, len(values))))
    lower = values - np.where(np.isin(kinds, (0, 2)), 0, slack[0])
    upper = values + np.where(np.isin(kinds, (1, 2)), 0, slack[1])
    signs = np.choose(kinds, [1, -1, rng.choice([-1, 1], len(values)), 0])
    return lower, upper, signs * rng.uniform(0.5, 2, len(values))


def _planted(shape: str, rng: np.random.Generator) -> Case:
    """Choose a point and its multipliers, then the costs that make them meet the optimality conditions."""
    size, count = 14, 10
    x, hessian = rng.uniform(-3, 3, size), _hessian(shape, size, rng)
    rows = rng.normal(size=(count, size)) * (rng.random((count, size)) < 0.6)
    row_lower, row_upper, duals = _sides_around(rows @ x, np.array([0, 0, 0, 1, 1, 1, 2, 2, 3, 3]), rng)
    lower, upper, reduced = _sides_around(x, rng.permutation([0, 0, 1, 1, 2, *[3] * 9]), rng)
    # A free direction of no cost would be a hair's breadth from unbounded.
    lower, upper = (np.where(np.diag(hessian) > 0, side, np.clip(side, -9, 9)) for side in (lower, upper))
    problem = dense_problem(rows.T @ duals + reduced - hessian @ x, rows, (row_lower, row_upper), (lower, upper))
    return Case(replace(_with_hessian(problem, hessian), constant=rng.uniform(-50, 50)), x, x)


def _enumerated(shape: str, rng: np.random.Generator) -> Case:
    """Seven small integers, and three continuous variables that follow from them."""
    lower, upper = np.array([0, 0, 0, 0, 0, -2, 1]), np.array([1, 1, 1, 1, 1, 2, 4])
    whole = np.array(list(product(*map(range, lower, upper + 1))), dtype=np.float64)
    follow, limits = rng.normal(size=(3, 7)), rng.normal(size=(3, 7))
    cost = 3 * rng.normal(size=10)
    limits[0] = -(cost[:7] + cost[7:] @ follow)  # cuts off the cheap corners, so that the relaxation is fractional
    caps = np.quantile(whole @ limits.T, 0.7, axis=0).round(2) + 0.005
    rows = np.block([[follow, -np.eye(3)], [limits, np.zeros((3, 3))]])
    sides = np.r_[np.zeros(3), np.full(3, -np.inf)], np.r_[np.zeros(3), caps]
    bounds = np.r_[lower, np.full(3, -np.inf)], np.r_[upper, np.full(3, np.inf)]
    problem = dense_problem(cost, rows, sides, bounds, np.arange(10) < 7)
    problem = replace(_with_hessian(problem, _hessian(shape, 10, rng)), constant=rng.uniform(-50, 50))
    return _best_of(problem, np.c_[whole, whole @ follow.T][(whole @ limits.T <= caps).all(axis=1)])


def _concave(rng: np.random.Generator) -> Case:
    """A concave objective on a box is least at a corner, and most corners are local minima."""
    lower, upper = -rng.uniform(1, 2, 6), rng.uniform(1, 2, 6)
    problem = _with_hessian(
        dense_problem(rng.normal(size=6), [], (0, 0), (lower, upper)), -_hessian("products", 6, rng)
    )
    return _best_of(problem, np.array(list(product(*zip(lower, upper, strict=True)))))


def _best_of(problem: Problem, points: Floats) -> Case:
    order = np.argsort(points @ problem.cost + ((points @ problem.hessian.toarray()) * points).sum(axis=1) / 2)
    return Case(problem, points[order[0]], points[order[len(order) // 2]])


def hard_case(seed: int, *, squares: bool) -> Case:
    """Equations in 50 binaries with one planted solution, far beyond a few nodes. Misses cost; the optimum is 100."""
    rng = np.random.default_rng(seed)
    weights, chosen = rng.integers(1, 100, (6, 50)) / 50, rng.integers(0, 2, 50).astype(np.float64)
    targets, misses = weights @ chosen, np.arange(62) >= 50
    rows = np.c_[weights, np.eye(6), -np.eye(6)]
    problem = dense_problem(misses, rows, (targets, targets), (0, np.where(misses, np.inf, 1)), ~misses)
    problem = replace(problem, constant=100.0, curvature=np.where(misses, float(squares), 0.0))
    return Case(problem, np.r_[chosen, np.zeros(12)], np.r_[np.zeros(50), targets, np.zeros(6)])


KINDS: dict[str, Callable[[np.random.Generator], Case]] = {
    **{shape: partial(_planted, shape) for shape in ("linear", "squares", "products")},
    **{f"integer {shape}": partial(_enumerated, shape) for shape in ("linear", "squares", "products", "indefinite")},
    "concave": _concave,
}


def random_case(kind: str, seed: int) -> Case:
    return KINDS[kind](np.random.default_rng(seed))


def random_street(seed: int, *, squares: bool, integers: bool) -> tuple[dict[str, Any], float]:
    """A day for two homes, and its least total cost, by trying every start and pouring the flexible energy."""
    rng = np.random.default_rng(seed)
    loads, base = rng.uniform(0.2, 2, (2, 24)).round(2), rng.uniform(0.1, 0.4, 24).round(3)
    alpha, energy_kwh = round(rng.uniform(0.02, 0.2), 3), round(rng.uniform(2, 8), 1)
    profiles = rng.uniform(0.5, 2.5, (2, 2)).round(1) * integers
    homes: list[dict[str, Any]] = [
        {
            "name": f"home {n + 1}",
            "load": {"values": loads[n].tolist()},
            "appliances": [{"name": "washer", "type": "shiftable", "profile_kw": profiles[n].tolist()}] * integers,
        }
        for n in range(2)
    ]
    homes[0]["appliances"].append({"name": "boiler", "type": "flexible", "energy_kwh": energy_kwh, "max_kw": 10})
    prices = {"values": base.tolist()}
    pricing = (
        {"type": "load_dependent", "alpha": alpha, "base": prices}
        if squares
        else {"type": "time_of_use", "price": prices}
    )
    scenario = {"version": 1, "horizon": {"start": "2025-01-01", "days": 1}, "pricing": pricing, "households": homes}

    first, second = (np.array([np.roll(np.r_[run, np.zeros(22)], hour) for hour in range(24)]) for run in profiles)
    demand = loads.sum(axis=0) + (first[:, None] + second[None, :]).reshape(-1, 24)
    if not squares:
        return scenario, float((demand @ base).min() + energy_kwh * base.min())
    # The boiler raises the cheapest hours to one level of marginal cost.
    floors = demand + base / (2 * alpha)
    levels = ((np.sort(floors).cumsum(axis=1) + energy_kwh) / np.arange(1, 25)).min(axis=1, keepdims=True)
    demand += np.maximum(levels - floors, 0)
    return scenario, float(((base + alpha * demand) * demand).sum(axis=1).min())
