"""The solver-neutral problem: sparse arrays that every backend translates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from commonwatt.arrays import Bools, Floats, Ints

FEASIBILITY_TOLERANCE = 1e-6
"""The most that a plan may break a constraint by, relative to its unit plus the size of its terms."""
_ORDINARY_SIZES = (2.0**-9, 2.0**13)


@dataclass(frozen=True, eq=False)
class Units:
    """The typical size of each variable and of each row, as powers of two. An integer's is 1."""

    variables: Floats
    rows: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise `constant + cost @ x + x @ hessian @ x / 2`
    subject to `row_lower <= matrix @ x <= row_upper`, `lower <= x <= upper` and `x[integer]` whole.

    The Hessian is `diag(curvature) + cross`. Absent bounds are infinite. Arrays are shared: never change one in place.
    """

    cost: Floats
    curvature: Floats
    constant: float
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    cross: sparse.csr_array | None = None
    """The Hessian off its diagonal, symmetric. None for a separable objective."""
    variables: Mapping[str, slice] = field(default_factory=dict)
    """Named blocks of variables."""
    constraints: Mapping[str, slice] = field(default_factory=dict)
    """Named blocks of rows."""
    units: Units | None = None
    """Set where its numbers are far from 1. Tolerances are relative to them. A backend never meets any."""

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.cost)

    @property
    def variable_units(self) -> Floats:
        """The typical size of each variable: 1, unless the problem's numbers are far from that."""
        return _filled(None if self.units is None else self.units.variables, self.size)

    @property
    def row_units(self) -> Floats:
        """The same for each row."""
        return _filled(None if self.units is None else self.units.rows, len(self.row_lower))

    @property
    def typical_cost(self) -> float:
        """What a variable's unit costs, as a rule: a geometric mean. It is zero if nothing has a price."""
        units = self.variable_units
        curved = np.abs(self.curvature)
        sizes = np.abs(self.cost) + curved if self.units is None else (np.abs(self.cost) + curved * units) * units
        if self.cross is not None:
            sizes = sizes + abs(self.cross) @ units * units
        sizes = sizes[sizes > 0]
        return float(np.exp(np.log(sizes).mean())) if len(sizes) else 0.0

    def with_units(self, variables: Floats, rows: Floats) -> Problem:
        """The same problem, whose variables and rows are typically of these sizes. A size of 0 stands for 1."""
        sizes = np.r_[variables, rows]
        sizes[sizes == 0] = 1.0
        if are_ordinary(sizes):
            return self if self.units is None else replace(self, units=None)
        return replace(self, units=Units(*np.split(np.exp2(np.log2(sizes).round()), [self.size])))

    def has_constraints_of(self, other: Problem) -> bool:
        """Whether the two share their very constraints, so that only the objective can differ."""
        parts = ("matrix", "row_lower", "row_upper", "lower", "upper", "units")
        same = all(getattr(self, part) is getattr(other, part) for part in parts)
        return same and np.array_equal(self.integer, other.integer)

    @property
    def has_integers(self) -> bool:
        return bool(self.integer.any())

    @property
    def is_quadratic(self) -> bool:
        return self.cross is not None or bool(self.curvature.any())

    @property
    def hessian(self) -> sparse.csr_array:
        """The whole symmetric Hessian."""
        curved = np.flatnonzero(self.curvature)
        diagonal = sparse.csr_array((self.curvature[curved], (curved, curved)), shape=(self.size, self.size))
        return diagonal if self.cross is None else sparse.csr_array(diagonal + self.cross)

    @property
    def is_convex(self) -> bool:
        """Whether the objective is convex."""
        if (self.curvature < 0).any():
            return False
        if self.cross is None:
            return True
        from scipy.sparse.csgraph import connected_components

        hessian, labels = self.hessian, connected_components(self.cross, directed=False)[1]
        for label in np.flatnonzero(np.bincount(labels) > 1):
            members = np.flatnonzero(labels == label)
            eigenvalues = np.linalg.eigvalsh(hessian[members][:, members].toarray())
            if eigenvalues[0] < -1e-12 * abs(eigenvalues[-1]):
                return False
        return True

    def objective(self, x: Floats) -> float:
        """The objective at `x`, by plain arithmetic."""
        crossed = 0.0 if self.cross is None else (x * (self.cross @ x)).sum() / 2
        curved = (self.curvature * x * x).sum() / 2 if self.curvature.any() else 0.0
        return float(self.constant + (self.cost * x).sum() + curved + crossed)

    def violation(self, x: Floats) -> float:
        """The worst breach of a row, a bound or integrality at `x`, to compare with FEASIBILITY_TOLERANCE."""
        if x.shape != self.cost.shape or not np.isfinite(x).all():
            return np.inf
        out = np.flatnonzero(~((self.lower <= x) & (x <= self.upper)))
        beyond = np.maximum(self.lower[out] - x[out], x[out] - self.upper[out])
        bounds = beyond / (self.variable_units[out] + np.abs(x[out]))
        fractions = np.abs((whole := x[self.integer]) - np.round(whole))
        return float(max(part.max(initial=0.0) for part in (self.row_breaches(x), bounds, fractions)))

    def row_breaches(self, x: Floats) -> Floats:
        """How far `x` breaks each row; zero or less where it holds."""
        activity = self.matrix @ x
        breach: Floats = np.maximum(self.row_lower - activity, activity - self.row_upper)
        if self.units is not None or breach.max(initial=0.0) > FEASIBILITY_TOLERANCE:
            breach = breach / (self.row_units + abs(self.matrix) @ np.abs(x))
        return breach

    def relaxed(self) -> Problem:
        """The same problem without integrality."""
        return replace(self, integer=np.zeros(self.size, dtype=bool)) if self.has_integers else self

    def with_variables(self, cost: Floats, curvature: float = 0.0, sizes: Floats | float = 1.0) -> Problem:
        """The same problem with further non-negative variables of these typical sizes, which are in no row yet."""
        zeros, size = np.zeros(len(cost)), self.size + len(cost)
        return replace(
            self,
            cost=np.r_[self.cost, cost],
            curvature=np.r_[self.curvature, zeros + curvature],
            cross=None if self.cross is None else _resized(self.cross, size, size),
            matrix=_resized(self.matrix, len(self.row_lower), size),
            lower=np.r_[self.lower, zeros],
            upper=np.r_[self.upper, zeros + np.inf],
            integer=np.r_[self.integer, zeros > 0],
        ).with_units(np.r_[self.variable_units, zeros + sizes], self.row_units)

    def with_rows(self, blocks: Sequence[Any], lower: Floats | float, upper: Floats | float) -> Problem:
        """The same problem with further rows, whose matrix is these sparse blocks side by side."""
        rows = sparse.csr_array(sparse.hstack(blocks))
        sizes = abs(rows) @ self.variable_units / np.maximum(np.diff(rows.indptr), 1)
        return replace(
            self,
            matrix=sparse.csr_array(sparse.vstack([self.matrix, rows])),
            row_lower=np.r_[self.row_lower, np.full(rows.shape[0], lower)],
            row_upper=np.r_[self.row_upper, np.full(rows.shape[0], upper)],
        ).with_units(self.variable_units, np.r_[self.row_units, sizes])

    def block_mask(self, prefix: str) -> Bools:
        """The variables of the blocks whose names start so, such as `tariff: `."""
        mask = np.zeros(self.size, dtype=bool)
        for name, block in self.variables.items():
            mask[block] = name.startswith(prefix)
        return mask

    def freeing_only(self, free: Bools, x: Floats) -> Problem:
        """The problem with all other variables held as in `x`. Rows among those alone are dropped, rounding and all."""
        settled = abs(self.matrix) @ free == 0
        return replace(
            self.fixing(~free, x[~free]),
            row_lower=np.where(settled, -np.inf, self.row_lower),
            row_upper=np.where(settled, np.inf, self.row_upper),
        )

    def fixing(self, columns: Ints | Bools, values: Floats | float) -> Problem:
        """The same problem with these variables held at these values."""
        lower, upper, integer = self.lower.copy(), self.upper.copy(), self.integer.copy()
        lower[columns] = upper[columns] = values
        integer[columns] = False
        return replace(self, lower=lower, upper=upper, integer=integer)


def are_ordinary(sizes: Floats) -> bool:
    """Whether numbers of these sizes can do without units."""
    return bool(_ORDINARY_SIZES[0] <= sizes.min(initial=1.0) and sizes.max(initial=1.0) <= _ORDINARY_SIZES[1])


def _filled(units: Floats | None, length: int) -> Floats:
    """A plugin may have added variables or rows by hand, and those have the unit 1."""
    if units is None or len(units) > length:
        return np.broadcast_to(1.0, length)
    return units if len(units) == length else np.r_[units, np.ones(length - len(units))]


def _resized(matrix: sparse.csr_array, rows: int, columns: int) -> sparse.csr_array:
    starts = np.pad(matrix.indptr, (0, rows - matrix.shape[0]), mode="edge")
    return sparse.csr_array((matrix.data, matrix.indices, starts), shape=(rows, columns))
