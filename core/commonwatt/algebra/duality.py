"""A lower bound from a solver's multipliers, by plain arithmetic."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from commonwatt.algebra.problem import Problem
from commonwatt.arrays import Bools, Floats

_ROUNDING = 16 * np.finfo(np.float64).eps
"""A slope this small a share of its terms is lost in the sum that works it out."""
_RESIDUE = 1e-3
"""A slope beyond this share of the mean terms is no solver's leftover, and is not repaired."""
_MOST_REPAIRS = 12
_STEP, _AT_RISK, _SOFTNESS = 100.0, 1000.0, 1e-9


def dual_bound(problem: Problem, x: Floats, duals: Floats) -> float:
    """The least value of the Lagrangian of a convex problem, which no feasible point can beat.

    Any multipliers give a valid bound, and wrong ones a poor one. It is -inf if they leave a slope along which a
    variable can move without end. A solver's small residue of that kind is first taken out of the multipliers.
    """
    if np.shape(duals) != problem.row_lower.shape or not np.isfinite(duals).all():
        return -np.inf
    gradient, curvature = _underside(problem, x)
    repaired = _repaired(problem, gradient, curvature <= 0, duals)
    return -np.inf if repaired is None else _least(problem, x, *repaired, curvature, 0.0)


def nearby_estimate(problem: Problem, x: Floats, duals: Floats) -> float:
    """The same without the repair, and only as far from `x` as its largest entry. It is quicker, and proves nothing."""
    if np.shape(duals) != problem.row_lower.shape or not np.isfinite(duals).all():
        return -np.inf
    (gradient, curvature), duals = _underside(problem, x), np.clip(duals, *_signs(problem))
    return _least(problem, x, duals, gradient - problem.matrix.T @ duals, curvature, 1 + np.abs(x).max(initial=0.0))


def _underside(problem: Problem, x: Floats) -> tuple[Floats, Floats]:
    """The gradient and curvature of a separable function that lies under the objective, and touches it at `x`."""
    gradient = problem.cost + problem.curvature * x
    if problem.cross is None:
        return gradient, problem.curvature
    return gradient + problem.cross @ x, np.zeros(problem.size)


def _signs(problem: Problem) -> tuple[Floats, Floats]:
    """The least and the most that each multiplier may be: a side that is absent has none."""
    return np.where(np.isinf(problem.row_upper), 0.0, -np.inf), np.where(np.isinf(problem.row_lower), 0.0, np.inf)


def _least(problem: Problem, x: Floats, duals: Floats, slope: Floats, curvature: Floats, reach: float) -> float:
    """The Lagrangian's least value, if a variable that nothing stops moves only by `reach`."""
    curved = curvature > 0
    sides = np.where(duals > 0, problem.row_lower, np.where(duals < 0, problem.row_upper, 0.0))
    rows = (duals * (sides - problem.matrix @ x)).sum()
    ends = np.where(slope > 0, problem.lower, problem.upper) - x
    move = np.where(np.isinf(ends), np.copysign(reach, ends), ends)
    move[curved] = (
        np.clip(x - slope / np.where(curved, curvature, 1.0), problem.lower, problem.upper)[curved] - x[curved]
    )
    return problem.objective(x) + float(rows + ((slope + curvature * move / 2) * move).sum())


def _repaired(problem: Problem, gradient: Floats, straight: Bools, duals: Floats) -> tuple[Floats, Floats] | None:
    """Multipliers near these under which nothing runs downhill without end, and their slopes. None if none is found."""
    falls, rises = straight & np.isinf(problem.lower), straight & np.isinf(problem.upper)
    least, most = _signs(problem)
    columns, levelled = problem.matrix.T, np.zeros(problem.size, dtype=bool)
    terms = None
    for _ in range(_MOST_REPAIRS):
        duals = np.clip(duals, least, most)
        slope = gradient - columns @ duals
        endless = np.where(slope > 0, falls, rises & (slope < 0))
        if not endless.any():
            return duals, slope
        if terms is None:
            terms = np.abs(gradient) + abs(columns) @ (np.abs(duals) + np.abs(duals).sum() / max(len(duals), 1))
        wrong = endless & (np.abs(slope) > _ROUNDING * terms)
        if not wrong.any():
            return duals, slope
        worst = float(np.abs(slope[wrong]).max())
        if worst > _RESIDUE * terms.mean():
            return None
        levelled |= endless | (falls & rises)
        watched = levelled | ((falls | rises) & (np.abs(slope) < _AT_RISK * worst))
        room = np.minimum(np.minimum(duals - least, most - duals) / worst, _STEP)
        shift = _least_shift(problem.matrix, room, slope / worst, watched, levelled)
        if shift is None:
            return None
        duals = duals + worst * shift
    return None


def _least_shift(
    matrix: sparse.csr_array, room: Floats, slope: Floats, watched: Bools, levelled: Bools
) -> Floats | None:
    """The shift of multipliers that takes the `levelled` slopes to zero, by least squares.

    Each multiplier and each other `watched` slope may move in proportion to its distance from the wrong sign.
    """
    from scipy.sparse.linalg import splu

    row = np.repeat(np.arange(len(room)), np.diff(matrix.indptr))
    kept = watched[matrix.indices] & (room > 0)[row]
    values = matrix.data[kept] * room[row[kept]]
    rows, row = np.unique(row[kept], return_inverse=True)
    column = (np.cumsum(watched) - 1)[matrix.indices[kept]]
    slope, levelled = slope[watched], levelled[watched]
    give = np.where(levelled, 0.0, slope**2) + _SOFTNESS * (1 + np.bincount(column, values**2, len(slope)))
    column, diagonal = column + len(rows), np.arange(len(rows) + len(slope))
    places = np.r_[row, column, diagonal].astype(np.int32), np.r_[column, row, diagonal].astype(np.int32)
    system = sparse.csc_array((np.r_[values, values, np.ones(len(rows)), -give], places), shape=(len(diagonal),) * 2)
    try:
        # The system is quasi-definite, so it needs no pivoting, which would fill it in.
        factors = splu(system, diag_pivot_thresh=0.0, relax=1, panel_size=1)
    except RuntimeError:
        return None
    shift = np.zeros(len(room))
    shift[rows] = room[rows] * factors.solve(np.r_[np.zeros(len(rows)), np.where(levelled, slope, 0.0)])[: len(rows)]
    return shift if np.isfinite(shift).all() else None
