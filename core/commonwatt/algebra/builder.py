"""Assembles a neutral problem from named blocks of variables and constraints."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import sparse

from commonwatt.algebra.expression import Constraint, Expression
from commonwatt.algebra.problem import Problem
from commonwatt.arrays import Bools, Floats, Ints


class ProblemBuilder:
    """Collects variables, constraints and costs. A repeated name gets a number."""

    def __init__(self) -> None:
        self._variables: dict[str, slice] = {}
        self._constraints: dict[str, Constraint] = {}
        self._lower: list[Floats] = []
        self._upper: list[Floats] = []
        self._integer: list[Bools] = []
        self._costs: list[Expression] = []
        self._squares: list[tuple[Expression, Floats | float]] = []
        self._size = 0

    def variable(
        self,
        name: str,
        length: int,
        *,
        lower: float | Floats = 0.0,
        upper: float | Floats = np.inf,
        integer: bool = False,
    ) -> Expression:
        """A new vector of variables."""
        first, self._size = self._size, self._size + length
        self._variables[_unused(name, self._variables)] = slice(first, self._size)
        self._lower.append(np.full(length, lower, dtype=np.float64))
        self._upper.append(np.full(length, upper, dtype=np.float64))
        self._integer.append(np.full(length, integer))
        rows, ones, zeros = _plain_vectors(length)
        return Expression(rows, np.arange(first, self._size), ones, zeros)

    def constrain(self, name: str, constraint: Constraint) -> str:
        """Add a block of rows, and return the name that it got."""
        name = _unused(name, self._constraints)
        self._constraints[name] = constraint
        return name

    def minimise(self, cost: Expression) -> None:
        """Add the sum of these entries to the objective."""
        self._costs.append(cost)

    def minimise_squares(self, name: str, terms: Expression, weights: Floats | float) -> None:
        """Add the sum of `weights * terms**2` to the objective."""
        copies = self.variable(name, len(terms), lower=-np.inf)
        self.constrain(name, copies == terms)
        self._squares.append((copies, weights))

    def bounds(self) -> tuple[Floats, Floats]:
        """The lower and upper bound of every variable so far."""
        return _joined(self._lower, np.float64), _joined(self._upper, np.float64)

    @property
    def has_integers(self) -> bool:
        """Whether any variable so far must be whole."""
        return any(block.any() for block in self._integer)

    def build(self) -> Problem:
        """The problem so far."""
        cost, curvature = np.zeros(self._size), np.zeros(self._size)
        for term in self._costs:
            if not term.is_constant:
                first = term.columns.min()
                sums = np.bincount(term.columns - first, term.coefficients)
                cost[first : first + len(sums)] += sums
        for copies, weights in self._squares:
            curvature[copies.columns] += 2 * weights
        blocks = list(self._constraints.values())
        starts = np.cumsum([0, *(len(block.body) for block in blocks)]).tolist()
        return Problem(
            cost=cost,
            curvature=curvature,
            constant=float(sum(term.constant.sum() for term in self._costs)),
            matrix=_matrix([block.body for block in blocks], starts, self._size),
            row_lower=_joined((block.lower - block.body.constant for block in blocks), np.float64),
            row_upper=_joined((block.upper - block.body.constant for block in blocks), np.float64),
            lower=_joined(self._lower, np.float64),
            upper=_joined(self._upper, np.float64),
            integer=_joined(self._integer, np.bool_),
            variables=dict(self._variables),
            constraints={name: slice(*starts[n : n + 2]) for n, name in enumerate(self._constraints)},
        )


def _matrix(bodies: list[Expression], starts: list[int], width: int) -> sparse.csr_array:
    """Each body's rows begin at its start."""
    parts = [(start, *part) for body, start in zip(bodies, starts, strict=False) for part in body._terms(len(body))]
    count, end = sum(len(part[1]) for part in parts), 0
    rows, columns, values = np.empty(count, dtype=np.int32), np.empty(count, dtype=np.int32), np.empty(count)
    for start, own_rows, own_columns, coefficients, sign in parts:
        span = slice(end, end := end + len(own_rows))
        rows[span], columns[span] = own_rows, own_columns
        rows[span] += start
        np.multiply(coefficients, sign, out=values[span])
    entries = sparse.coo_array((values, (rows, columns)), shape=(starts[-1], width))
    entries.has_canonical_format = True  # repeats are added up below
    # Going by way of the columns leaves each row in order, and is quicker than sorting the rows.
    matrix = entries.tocsc().tocsr()
    matrix.sum_duplicates()
    if (matrix.data == 0).any():
        matrix.eliminate_zeros()
    return matrix


@lru_cache(maxsize=64)
def _plain_vectors(length: int) -> tuple[Ints, Floats, Floats]:
    """Shared by every variable of this length, in every home."""
    vectors = np.arange(length), np.ones(length), np.zeros(length)
    for vector in vectors:
        vector.flags.writeable = False
    return vectors


def _joined(parts: Iterable[NDArray[Any]], dtype: DTypeLike) -> NDArray[Any]:
    return np.concatenate([np.empty(0, dtype=dtype), *parts], dtype=dtype)


def _unused(name: str, taken: Mapping[str, object]) -> str:
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name} {number}"
    return candidate
