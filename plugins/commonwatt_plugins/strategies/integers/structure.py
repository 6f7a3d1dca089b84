"""Homes whose structure allows a direct search, where rounding a relaxation would leave a wide gap."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from commonwatt.plugin import Answer, Problem, Solver
from commonwatt_plugins.strategies.effort import Effort
from commonwatt_plugins.strategies.integers.decomposition import Decomposition
from commonwatt_plugins.strategies.integers.sizes import settle_few, size_columns, tariff_columns

_KEY = "monthly prices"


def box_limit(effort: Effort) -> int:
    """How many boxes of sizes, or nodes, a search may take. Each takes a few passes over the horizon."""
    return int(30 * 3**effort.level)


def solve_by_structure(
    problem: Problem, solver: Solver, effort: Effort, memory: dict[str, Any] | None, boxes: int
) -> Answer | None:
    """A plan with whole integers and its bound, or None if the problem has no such structure."""
    if not problem.has_integers or problem.is_quadratic:
        return None
    if len(tariff_columns(problem)):
        return _by_monthly_prices(problem, solver, effort, {} if memory is None else memory, boxes)
    request = replace(effort.branching(min(effort.gap, 1.0), None), node_limit=boxes)
    answer = solver.shortcut(problem, request if memory is None else replace(request, memory=memory))
    return None if answer is None or answer.x is None else answer


def _by_monthly_prices(
    problem: Problem, solver: Solver, effort: Effort, memory: dict[str, Any], nodes: int
) -> Answer | None:
    """Branch and bound on the tariff's binaries and whole sizes, if there are no other integers."""
    few = np.union1d(size_columns(problem), tariff_columns(problem))
    decomposition: Decomposition | None = memory.pop(_KEY, None)
    if not (isinstance(decomposition, Decomposition) and decomposition.is_for(problem)):
        decomposition = Decomposition.of(problem, solver, effort) if len(few) == problem.integer.sum() else None
    if decomposition is None:
        return None
    decomposition.effort = effort
    if (root := decomposition.solve(problem)).x is None:
        return None
    best = decomposition.best_mix()
    # With no plan to show in the meantime, the search runs to its end.
    nodes = max(nodes, effort.harder().node_limit) if best.x is None else nodes
    enough = np.inf if best.x is None else best.objective - effort.gap * abs(best.objective)
    fixed, settled, bound = settle_few(problem, few, root, decomposition.solve, effort, nodes, enough)
    best = decomposition.best_mix()
    if fixed is not problem and settled.x is not None and settled.objective < best.objective:
        best = replace(settled, x=settled.x.clip(fixed.lower, fixed.upper))
    if best.x is None:
        return None
    is_over = fixed is not problem or best.objective - bound <= effort.gap * abs(best.objective)
    if not is_over:
        memory[_KEY] = decomposition
    return replace(best, status="optimal" if is_over else "feasible", bound=min(bound, best.objective))
