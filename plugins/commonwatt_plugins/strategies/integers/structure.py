"""Homes whose structure allows a direct search, where rounding a relaxation would leave a wide gap."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from commonwatt.plugin import Answer, Problem, Solver
from commonwatt_plugins.strategies.effort import Effort
from commonwatt_plugins.strategies.integers.decomposition import Decomposition
from commonwatt_plugins.strategies.integers.sizes import settle_few, size_columns, tariff_columns


def box_limit(effort: Effort) -> int:
    """How many boxes of sizes a recursion may search. Each takes a few passes over the horizon."""
    return int(30 * 3**effort.level)


def solve_by_structure(
    problem: Problem, solver: Solver, effort: Effort, memory: dict[str, Any] | None, boxes: int
) -> Answer | None:
    """A plan with whole integers and its bound, or None if the problem has no such structure."""
    if not problem.has_integers or problem.is_quadratic:
        return None
    if len(tariff_columns(problem)):
        return _by_monthly_prices(problem, solver, effort)
    request = replace(effort.branching(min(effort.gap, 1.0), None), node_limit=boxes)
    answer = solver.shortcut(problem, request if memory is None else replace(request, memory=memory))
    return None if answer is None or answer.x is None else answer


def _by_monthly_prices(problem: Problem, solver: Solver, effort: Effort) -> Answer | None:
    """Branch and bound on the tariff's binaries and whole sizes, if there are no other integers."""
    few = np.union1d(size_columns(problem), tariff_columns(problem))
    decomposition = Decomposition.of(problem, solver, effort) if len(few) == problem.integer.sum() else None
    if decomposition is None or (root := decomposition.solve(problem)).x is None:
        return None
    fixed, answer, bound = settle_few(problem, few, root, decomposition.solve, effort.harder())
    if fixed is problem or answer.x is None:
        return None
    answer.x[few] = fixed.lower[few]
    return replace(answer, status="optimal", bound=min(bound, answer.objective))
