"""Assembles a neutral problem from named blocks of variables and constraints."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import sparse

from commonwatt.algebra.expression import Constraint, Expression, from_runs, runs_of
from commonwatt.algebra.matrices import matrix_of
from commonwatt.algebra.problem import Problem
from commonwatt.algebra.terms import Terms, add_at
from commonwatt.arrays import Bools, Floats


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
        runs = [Terms(slice(0, length), slice(first, self._size), 1.0)] if length else []
        return from_runs(runs, np.zeros(length))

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
            for run in runs_of(term):
                add_at(cost, run.columns, run.coefficients)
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
    runs = [(start, run.lowered(start)) for body, start in zip(bodies, starts, strict=False) for run in runs_of(body)]
    # As a rule this leaves every row in order, so that none needs sorting.
    runs.sort(key=lambda entry: (entry[0], entry[1].end_columns))
    return matrix_of([run for _, run in runs], (starts[-1], width))


def _joined(parts: Iterable[NDArray[Any]], dtype: DTypeLike) -> NDArray[Any]:
    return np.concatenate([np.empty(0, dtype=dtype), *parts], dtype=dtype)


def _unused(name: str, taken: Mapping[str, object]) -> str:
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name} {number}"
    return candidate
