"""Restates a problem in units that suit it, since every solver's tolerances assume numbers near 1.

Units are powers of two, so restating rounds nothing. A problem of ordinary size is left as it is.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from scipy import sparse

from commonwatt.algebra.problem import Problem, are_ordinary
from commonwatt.arrays import Floats, Ints

_Runs: TypeAlias = list[tuple[int, slice]]
_ORDINARY_COSTS = (2.0**-14, 2.0**20)
_LONG_PROBLEM, _SAMPLE_EVERY, _SAMPLE_MARGIN = 5000, 23, 8
# How far each kind of number is trusted to show a size. A limit may be far above anything that happens.
_COEFFICIENT, _EQUATION, _LIMIT, _NOTHING_KNOWN = 10.0, 1.0, 0.01, 1e-7


def measured(problem: Problem) -> Problem:
    """The same problem with the units of its named blocks: those that bring its numbers nearest to 1.

    It is a least-squares fit of logarithms, so a change of the user's units changes these by just as much.
    """
    if problem.units is None and problem.size >= _LONG_PROBLEM and _looks_ordinary(problem):
        return problem
    units, columns, rows = _fitted_units(problem, 1)
    if problem.units is None and are_ordinary(units):
        return problem
    return problem.with_units(units[columns], units[rows])


def _looks_ordinary(problem: Problem) -> bool:
    """Whether a sample of its numbers shows that, with room to spare."""
    units = _fitted_units(problem, _SAMPLE_EVERY)[0]
    return are_ordinary(units * _SAMPLE_MARGIN) and are_ordinary(units / _SAMPLE_MARGIN)


def _fitted_units(problem: Problem, every: int) -> tuple[Floats, Ints, Ints]:
    """The unit of each kind, and the kinds of the columns and of the rows."""
    kinds, first_row = len(problem.variables) + len(problem.constraints) + 1, len(problem.variables) + 1
    # Kind 0 has the unit 1. It holds the integers, and the constants.
    columns = _kinds(problem.variables, problem.size, 1)
    columns[problem.integer] = 0
    rows = _kinds(problem.constraints, len(problem.row_lower), first_row)
    row_runs, trust = _runs(rows), np.zeros(kinds)
    for kind, run in row_runs:
        trust[kind] = _EQUATION if problem.row_lower[run][-1] == problem.row_upper[run][-1] else _LIMIT
    links = np.full((kinds, kinds), _COEFFICIENT)
    links[:, 0] = trust
    facts = (
        (_typical_entries(row_runs, columns, problem.matrix, kinds, every), links),
        (_typical_limits(row_runs, problem.row_lower, problem.row_upper, kinds, every), trust[:, None]),
        (_typical_limits(_runs(columns), problem.lower, problem.upper, kinds, every), np.full((1, 1), _LIMIT)),
    )
    # Each fact says that the unit of one kind is so many times that of another.
    weights, pulls = np.zeros((kinds, kinds)), np.zeros((kinds, kinds))
    for sizes, trusted in facts:
        weights += trusted * (sizes > 0)
        pulls += trusted * np.log2(np.where(sizes > 0, sizes, 1.0))
    weights += weights.T
    system = np.diag(weights.sum(axis=1) + _NOTHING_KNOWN) - weights
    units = np.exp2(np.r_[0.0, np.linalg.solve(system[1:, 1:], (pulls.sum(axis=1) - pulls.sum(axis=0))[1:])])
    return units, columns, rows


def _kinds(blocks: Mapping[str, slice], size: int, first: int) -> Ints:
    kinds = np.zeros(size, dtype=np.int64)
    for kind, block in enumerate(blocks.values(), first):
        kinds[block] = kind
    return kinds


def _runs(kinds: Ints) -> _Runs:
    """Kinds come in long runs, which are summed whole."""
    edges = [0, *(np.flatnonzero(kinds[1:] != kinds[:-1]) + 1).tolist(), len(kinds)] if len(kinds) else []
    return [(int(kinds[first]), slice(first, end)) for first, end in pairwise(edges)]


def _sample(run: slice, every: int) -> slice:
    return slice(run.start, run.stop, every if run.stop - run.start > 1000 else 1)


def _typical_entries(rows: _Runs, columns: Ints, matrix: sparse.csr_array, kinds: int, every: int) -> Floats:
    """The size for each pair of kinds, or 0. A mean of roots is swayed by neither crumbs nor a few large values."""
    roots, counts = np.zeros((2, kinds, kinds))
    for kind, run in rows:
        span = slice(matrix.indptr[run.start], matrix.indptr[run.stop], _sample(run, every).step)
        sizes, others = np.abs(matrix.data[span]), columns.take(matrix.indices[span], mode="clip")
        if not 0 < sizes.min(initial=1.0) <= sizes.max(initial=1.0) < np.inf:
            telling = (sizes > 0) & (sizes < np.inf)
            sizes, others = sizes[telling], others[telling]
        roots[kind] += np.bincount(others, np.sqrt(sizes), kinds)
        counts[kind] += np.bincount(others, minlength=kinds)
    return (roots / np.maximum(counts, 1)) ** 2


def _typical_limits(runs: _Runs, lower: Floats, upper: Floats, kinds: int, every: int) -> Floats:
    """The same for limits, which pair a kind with kind 0."""
    parts = [limits[_sample(run, every)] for _, run in runs for limits in (lower, upper)]
    sizes = np.abs(np.concatenate([np.empty(0), *parts]))
    kind_of = np.repeat(np.array([kind for kind, _ in runs], dtype=np.int64).repeat(2), list(map(len, parts)))
    telling = np.flatnonzero((sizes > 0) & (sizes < np.inf))
    roots, counts = (
        np.bincount(kind_of[telling], np.sqrt(sizes[telling]), kinds),
        np.bincount(kind_of[telling], None, kinds),
    )
    return np.outer((roots / np.maximum(counts, 1)) ** 2, np.arange(kinds) == 0)


@dataclass(frozen=True, eq=False)
class Scaling:
    """A problem's constraints in its own units. Like a reduction, it serves every objective over them."""

    source: Problem
    scaled: Problem

    @staticmethod
    def of(problem: Problem) -> Scaling:
        columns, rows, matrix = problem.variable_units, problem.row_units, problem.matrix
        values = matrix.data * columns[matrix.indices] / np.repeat(rows, np.diff(matrix.indptr))
        scaled = replace(
            problem,
            matrix=sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape),
            row_lower=problem.row_lower / rows,
            row_upper=problem.row_upper / rows,
            lower=problem.lower / columns,
            upper=problem.upper / columns,
            units=None,
        )
        return Scaling(problem, scaled)

    def apply(self, problem: Problem) -> Problem:
        """The scaled problem, with this problem's objective."""
        units, cross = problem.variable_units, problem.cross
        if cross is not None:
            cross = sparse.csr_array(sparse.diags_array(units) @ cross @ sparse.diags_array(units))
        return replace(
            self.scaled,
            cost=problem.cost * units,
            curvature=problem.curvature * units**2,
            constant=problem.constant,
            cross=cross,
        )


def in_ordinary_money(problem: Problem) -> tuple[Problem, float]:
    """The problem with its objective in a unit that suits it, and that unit."""
    typical = problem.typical_cost
    if not 0 < typical < np.inf or _ORDINARY_COSTS[0] <= typical <= _ORDINARY_COSTS[1]:
        return problem, 1.0
    unit = float(np.exp2(np.round(np.log2(typical))))
    cross = None if problem.cross is None else problem.cross * (1 / unit)
    cost, curvature, constant = problem.cost / unit, problem.curvature / unit, problem.constant / unit
    return replace(problem, cost=cost, curvature=curvature, constant=constant, cross=cross), unit
