"""Exact rewritings of a quadratic objective, and linear relaxations of its convex squares by their tangents."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from commonwatt.plugin import Bools, Floats, Ints, Problem

START_OFFSETS = np.array([0.04, 0.2, 1.0])
"""Where tangents are laid around a start, so that the first linear relaxation is already close."""
_MOST_SHARED = 48


class Tangents:
    """Points at which each separable convex square `x**2` is bounded below by its tangent. Zero is always one."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.columns: Ints = np.flatnonzero(_is_plain_square(problem))
        """The squared variables."""
        self._weights = problem.curvature[self.columns] / 2
        self._squares: Ints = np.arange(len(self.columns))
        self._points: Floats = np.zeros(len(self.columns))

    def surround(self, x: Floats, offsets: Floats) -> None:
        """Add tangents at `x` and on both sides of it, at these multiples of the squared variables' typical size."""
        values = x[self.columns]
        size = float(np.abs(values).mean()) if values.any() else 1.0
        self._add(np.arange(len(values)), values[:, None] + size * np.r_[0, offsets, -offsets])

    def refine(self, x: Floats, error: float, fractions: Floats) -> bool:
        """Add tangents near `x`, at these fractions of the way to the nearest, wherever that is needed for the
        relaxation to fall short by less than `error` in all. Returns whether any was added."""
        values = x[self.columns]
        distance = np.abs(values)
        np.minimum.at(distance, self._squares, np.abs(values[self._squares] - self._points))
        coarse = np.flatnonzero((self._weights * distance**2 * len(values) > error) & (distance > 1e-7))
        self._add(coarse, values[coarse, None] + distance[coarse, None] * np.r_[0, fractions, -fractions])
        return bool(len(coarse))

    def share(self, x: Floats) -> None:
        """Add tangents at `x`, each to all squares of the same weight. Those are mostly the hours of one day, and
        the plans that come next are mostly this one with its hours swapped."""
        values = x[self.columns]
        self._add(np.arange(len(values)), values[:, None])
        order = np.argsort(self._weights, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(self._weights[order])) + 1):
            levels = np.unique(values[group].round(4))
            if len(levels) <= _MOST_SHARED:
                self._add(group, levels[None, :])

    def _add(self, squares: Ints, points: Floats) -> None:
        columns = self.columns[squares, None]
        points = np.clip(points, self._problem.lower[columns], self._problem.upper[columns])
        owners = np.concatenate([self._squares, np.repeat(squares, points.shape[1])])
        places = np.concatenate([self._points, points.ravel().round(7)])
        order = np.lexsort((places, owners))
        owners, places = owners[order], places[order]
        distinct = (np.diff(owners, prepend=-1) != 0) | (np.diff(places, prepend=np.inf) != 0)
        self._squares, self._points = owners[distinct], places[distinct]

    def as_rows(self) -> Problem:
        """The linear relaxation with one more variable for each square, and a row for each tangent."""
        problem, count, away = self._problem, len(self.columns), self._points != 0
        squares, points = self._squares[away], self._points[away]
        entries = np.concatenate([np.ones(len(points)), -2 * points])
        places = np.tile(np.arange(len(points)), 2), np.concatenate([problem.size + squares, self.columns[squares]])
        rows = sparse.csr_array((entries, places), shape=(len(points), problem.size + count))
        return _extended(problem, self._weights, (0.0, np.inf), rows, (-(points**2), np.inf))

    def lift_to_rows(self, x: Floats) -> Floats:
        """A point of the problem as a point of `as_rows`."""
        return np.concatenate([x, x[self.columns] ** 2])

    def as_segments(self) -> Problem:
        """The same relaxation with one row for each square and a variable for each tangent, which a simplex method
        finds much easier. The row is `x = the flat piece + the pieces to its right - the pieces to its left`."""
        problem, count, away = self._problem, len(self.columns), self._points != 0
        begin, end = self._reach()
        squares, points = self._squares[away], self._points[away]
        entries = np.concatenate([np.ones(count), -np.sign(points)])
        places = np.r_[np.arange(count), squares], np.r_[self.columns, problem.size + np.arange(len(points))]
        rows = sparse.csr_array((entries, places), shape=(count, problem.size + len(points)))
        slopes = 2 * self._weights[squares] * np.abs(points)
        return _extended(problem, slopes, (0.0, (end - begin)[away]), rows, (begin[~away], end[~away]))

    def lift_to_segments(self, x: Floats) -> Floats:
        """A point of the problem as a point of `as_segments`."""
        begin, end = self._reach()
        used = np.clip(x[self.columns][self._squares], begin, end) - np.where(self._points > 0, begin, end)
        return np.concatenate([x, np.abs(used[self._points != 0])])

    def _reach(self) -> tuple[Floats, Floats]:
        """Where each tangent is the highest: two tangents of a square cross midway between their points."""
        middles, neighbours = (self._points[1:] + self._points[:-1]) / 2, np.diff(self._squares) == 0
        begin, end = np.full(len(self._points), -np.inf), np.full(len(self._points), np.inf)
        begin[1:][neighbours] = end[:-1][neighbours] = middles[neighbours]
        return begin, end


def product_groups(problem: Problem) -> list[sparse.coo_array]:
    """The quadratic terms that `Tangents` leaves, in independent groups. Each entry is a product's coefficient."""
    left = np.where(_is_plain_square(problem), 0.0, problem.curvature)
    if problem.cross is None and not left.any():
        return []
    from scipy.sparse.csgraph import connected_components

    products = sparse.coo_array(sparse.diags_array(left / 2))
    if problem.cross is not None:
        products = sparse.coo_array(products + sparse.triu(problem.cross, 1))
    products.eliminate_zeros()
    labels = connected_components(products, directed=False)[1][products.row]
    order = np.argsort(labels, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    return [
        sparse.coo_array((products.data[group], (products.row[group], products.col[group])), shape=products.shape)
        for group in groups
        if len(group)
    ]


def separated(problem: Problem) -> tuple[Problem, sparse.csr_array]:
    """A convex problem rewritten with squares alone, and the matrix that gives its added variables from the rest."""
    axes, curvatures = [sparse.csr_array((0, problem.size))], [np.empty(0)]
    for group in product_groups(problem):
        members = np.union1d(group.row, group.col)
        half = sparse.csr_array(group)[members][:, members].toarray()
        values, vectors = np.linalg.eigh(half + half.T)
        curved = values > 1e-12 * values[-1]
        axes.append(sparse.csr_array(vectors.T[curved]) @ sparse.eye_array(problem.size, format="csr")[members])
        curvatures.append(values[curved])
    lift = sparse.csr_array(sparse.vstack(axes))
    rows = sparse.csr_array(sparse.hstack([lift, -sparse.eye_array(lift.shape[0])]))
    linear = _extended(problem, np.zeros(lift.shape[0]), (-np.inf, np.inf), rows, (0.0, 0.0))
    kept = np.where(_is_plain_square(problem), problem.curvature, 0.0)
    return replace(linear, curvature=np.concatenate([kept, *curvatures])), lift


def _is_plain_square(problem: Problem) -> Bools:
    convex = problem.curvature > 0
    return convex if problem.cross is None else convex & (np.diff(problem.cross.indptr) == 0)


_Range = tuple[Floats | float, Floats | float]


def _extended(problem: Problem, cost: Floats, bounds: _Range, rows: sparse.csr_array, sides: _Range) -> Problem:
    """The problem's linear part, with more continuous variables and more rows after its own."""
    matrix, (count, size) = problem.matrix, rows.shape
    widened = sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], size))
    return Problem(
        cost=np.concatenate([problem.cost, cost]),
        curvature=np.zeros(size),
        constant=problem.constant,
        matrix=sparse.csr_array(sparse.vstack([widened, rows], format="csr")),
        row_lower=np.concatenate([problem.row_lower, np.full(count, sides[0])]),
        row_upper=np.concatenate([problem.row_upper, np.full(count, sides[1])]),
        lower=np.concatenate([problem.lower, np.full(len(cost), bounds[0])]),
        upper=np.concatenate([problem.upper, np.full(len(cost), bounds[1])]),
        integer=np.concatenate([problem.integer, np.zeros(len(cost), dtype=bool)]),
    )
