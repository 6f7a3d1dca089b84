"""Branch and bound, on each independent piece of a problem by itself. Without a battery, days are such pieces."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from commonwatt.plugin import Bools, Floats, Ints, Problem, Solver
from commonwatt_plugins.strategies.effort import Effort, share_of

_STRETCH_VARIABLES = 1000
_MOST_ROWS_OF_A_FLOW = 100


def branch(
    problem: Problem, solver: Solver, effort: Effort, plan: Floats, relaxed: Floats, bound: float
) -> tuple[Floats, float]:
    """A better plan and a better bound, given a valid plan and the relaxation's solution and bound."""
    labels = _label_pieces(problem)
    # A convex relaxation is at its least on every piece, so the pieces' gaps add up.
    gaps = np.bincount(labels, _terms(problem, plan) - _terms(problem, relaxed)).astype(np.float64)
    plan, budget = plan.copy(), effort.variable_budget
    for label in _worst_first(gaps, np.bincount(labels, problem.integer) > 0):
        objective = problem.objective(plan)
        allowed = effort.gap * abs(objective)
        if objective - bound <= allowed or effort.expired or effort.cancelled:
            break
        columns = np.flatnonzero(labels == label)
        if len(columns) > budget:
            if len(columns) > 2 * _STRETCH_VARIABLES and len(columns) <= 2 * budget:
                plan, budget = _improve_by_stretches(problem, solver, effort, plan, columns), 0
            continue
        budget -= len(columns)
        piece = _piece(problem, columns, plan)
        before, floor = piece.objective(plan[columns]), piece.objective(relaxed[columns])
        share = 0.8 * allowed * gaps[label] / gaps.clip(0).sum()
        answer = solver.solve(piece, effort.branching(share_of(share, before), plan[columns]))
        if answer.x is not None and answer.objective < before:
            plan[columns] = answer.x
        bound += max(min(answer.bound, before) - floor, 0.0)
    return plan, bound


def pieces(problem: Problem, plan: Floats) -> Iterator[tuple[Ints, Problem]]:
    """The independent parts of a problem that have any choice, each with its columns."""
    labels = _label_pieces(problem)
    for label in np.unique(labels[problem.lower < problem.upper]):
        columns = np.flatnonzero(labels == label)
        yield columns, _piece(problem, columns, plan)


def _improve_by_stretches(problem: Problem, solver: Solver, effort: Effort, plan: Floats, columns: Ints) -> Floats:
    """For a piece too large to prove: hold the sizes, and search a few days at a time. It gives no bound."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    local = columns[np.bincount(problem.matrix.indices, minlength=problem.size)[columns] <= _MOST_ROWS_OF_A_FLOW]
    links = abs(problem.matrix[:, local])
    in_time = local[reverse_cuthill_mckee(sparse.csr_matrix(links.T @ links), symmetric_mode=True)]
    stretches = np.array_split(in_time, max(len(in_time) // _STRETCH_VARIABLES, 1))
    plan, brief = plan.copy(), replace(effort, level=0)
    for stretch in map(np.sort, stretches):
        if effort.expired or effort.cancelled:
            break
        piece = _piece(problem, stretch, plan)
        answer = solver.solve(piece, brief.branching(max(effort.gap, 1e-3), plan[stretch]))
        if answer.x is not None and answer.objective < piece.objective(plan[stretch]):
            plan[stretch] = answer.x
    return plan


def _worst_first(gaps: Floats, has_integers: Bools) -> Iterator[int]:
    return (int(label) for label in np.argsort(-gaps, kind="stable") if has_integers[label] and gaps[label] > 0)


def _terms(problem: Problem, x: Floats) -> Floats:
    return (problem.cost + problem.curvature * x / 2) * x


def _label_pieces(problem: Problem) -> Ints:
    from scipy.sparse.csgraph import connected_components

    entries = problem.matrix.tocoo()
    free = (problem.lower < problem.upper)[entries.col]
    nodes = problem.size + problem.matrix.shape[0]
    links = sparse.coo_array(
        (np.ones(free.sum()), (entries.col[free], problem.size + entries.row[free])), (nodes, nodes)
    )
    if problem.cross is not None:
        products = problem.cross.tocoo()
        links = links + sparse.coo_array((np.ones(products.nnz), (products.row, products.col)), (nodes, nodes))
    return connected_components(links, directed=False)[1][: problem.size].astype(np.int64)


def _piece(problem: Problem, columns: Ints, plan: Floats) -> Problem:
    """The problem in these variables alone, with all others held as in `plan`."""
    part = problem.matrix[:, columns]
    rows = np.flatnonzero(np.diff(part.indptr))
    others = (problem.matrix @ plan - part @ plan[columns])[rows]
    return Problem(
        cost=problem.cost[columns],
        curvature=problem.curvature[columns],
        constant=0.0,
        matrix=part[rows],
        row_lower=problem.row_lower[rows] - others,
        row_upper=problem.row_upper[rows] - others,
        lower=problem.lower[columns],
        upper=problem.upper[columns],
        integer=problem.integer[columns],
        cross=None if problem.cross is None or not problem.cross[columns].nnz else problem.cross[columns][:, columns],
    ).with_units(problem.variable_units[columns], problem.row_units[rows])
