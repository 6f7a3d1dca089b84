"""Takes fixed variables, and the rows that they settle, out of a problem. Interior-point solvers stumble on both."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from commonwatt.algebra.problem import Problem
from commonwatt.arrays import Bools, Floats, Ints

_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class Reduction:
    """It depends on the constraints alone, so it serves every objective over them."""

    source: Problem
    core: Problem
    columns: Ints
    rows: Ints
    fixed: Floats
    """The value of each variable that was taken out, and zero for the others."""

    def apply(self, problem: Problem) -> Problem:
        """The reduced problem, with this problem's objective."""
        if self.core is self.source:
            return problem
        cost, cross = problem.cost, None
        if problem.cross is not None:
            cost = cost + problem.cross @ self.fixed
            cross = problem.cross[self.columns][:, self.columns]
        return replace(
            self.core,
            cost=cost[self.columns],
            curvature=problem.curvature[self.columns],
            constant=problem.objective(self.fixed),
            cross=cross if cross is not None and cross.nnz else None,
        )

    def restore(self, x: Floats) -> Floats:
        whole = self.fixed.copy()
        whole[self.columns] = x
        return whole


def reduce(problem: Problem) -> Reduction | None:
    """The reduction of a problem's constraints, or None if they plainly contradict each other."""
    matrix, count = problem.matrix, problem.matrix.shape[0]
    lower, upper = problem.lower.copy(), problem.upper.copy()
    entry_rows = np.repeat(np.arange(count), np.diff(matrix.indptr))
    live_rows = np.ones(count, dtype=bool)
    while True:
        if (lower > upper + _SLACK * (1 + np.abs(lower))).any():
            return None
        free = upper - lower > _SLACK / 100
        fixed = np.where(free, 0.0, lower)
        settled = matrix @ fixed
        row_lower, row_upper = problem.row_lower - settled, problem.row_upper - settled
        live = free[matrix.indices] & live_rows[entry_rows] & (matrix.data != 0)
        terms = np.bincount(entry_rows[live], minlength=count)
        margin = 100 * _SLACK * (1 + np.abs(settled))
        if (live_rows & (terms == 0) & ((row_lower > margin) | (row_upper < -margin))).any():
            return None
        live_rows &= terms > 1
        lone = np.flatnonzero(live & (terms == 1)[entry_rows])
        if not len(lone):
            break
        ends = row_lower[entry_rows[lone]] / matrix.data[lone], row_upper[entry_rows[lone]] / matrix.data[lone]
        np.maximum.at(lower, matrix.indices[lone], np.minimum(*ends))
        np.minimum.at(upper, matrix.indices[lone], np.maximum(*ends))
        lower[problem.integer] = np.ceil(lower[problem.integer] - _SLACK)
        upper[problem.integer] = np.floor(upper[problem.integer] + _SLACK)
    columns, rows = np.flatnonzero(free), np.flatnonzero(live_rows)
    # A reduction is kept for long, so it must not hold on to an objective.
    nothing = np.broadcast_to(0.0, problem.size)
    problem = replace(problem, cost=nothing, curvature=nothing, cross=None)
    if free.all() and live_rows.all():
        return Reduction(problem, problem, columns, rows, fixed)
    core = Problem(
        cost=nothing[: len(columns)],
        curvature=nothing[: len(columns)],
        constant=0.0,
        matrix=_compressed(matrix, live, free, terms[rows]),
        row_lower=row_lower[rows],
        row_upper=row_upper[rows],
        lower=lower[columns],
        upper=upper[columns],
        integer=problem.integer[columns],
    )
    return Reduction(problem, core, columns, rows, fixed)


def _compressed(matrix: sparse.csr_array, entries: Bools, free: Bools, row_lengths: Ints) -> sparse.csr_array:
    renumbered = (np.cumsum(free) - 1).astype(np.int32)
    starts = np.concatenate([[0], np.cumsum(row_lengths)]).astype(np.int32)
    return sparse.csr_array(
        (matrix.data[entries], renumbered[matrix.indices[entries]], starts), shape=(len(row_lengths), int(free.sum()))
    )
