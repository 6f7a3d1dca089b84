"""Vectors of affine expressions: what a plugin writes its model in."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from commonwatt.arrays import Floats, Ints

Operand: TypeAlias = "Expression | float | NDArray[Any]"
_NO_INDEX: Ints = np.empty(0, dtype=np.int64)


class Expression:
    """A vector whose entries are each a constant plus a weighted sum of variables.

    It adds, scales, indexes and compares like a NumPy vector, and one of length 1 broadcasts.
    A comparison gives a `Constraint`.
    """

    __slots__ = ("coefficients", "columns", "constant", "rows")
    __array_ufunc__ = None  # makes `array * expression` call __rmul__

    def __init__(self, rows: Ints, columns: Ints, coefficients: Floats, constant: Floats) -> None:
        self.rows = rows
        self.columns = columns
        self.coefficients = coefficients
        self.constant = constant

    @staticmethod
    def of(value: Expression | ArrayLike) -> Expression:
        """The expression itself, or a constant one that holds these numbers."""
        if isinstance(value, Expression):
            return value
        return Expression(_NO_INDEX, _NO_INDEX, np.empty(0), np.atleast_1d(np.asarray(value, dtype=np.float64)))

    @property
    def is_constant(self) -> bool:
        """Whether it holds no variable."""
        return not len(self.columns)

    def value(self, solution: Floats) -> Floats:
        """Its entries, given a value for every variable."""
        if self.is_constant:
            return self.constant.copy()
        return self.constant + np.bincount(self.rows, self.coefficients * solution[self.columns], len(self))

    def extremes(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and greatest value of each entry, given bounds on every variable."""
        rows, columns, coefficients = self.rows, self.columns, self.coefficients
        if not (used := coefficients != 0).all():  # zero times an absent bound is no number
            rows, columns, coefficients = rows[used], columns[used], coefficients[used]
        ends = coefficients * lower[columns], coefficients * upper[columns]
        return (
            self.constant + np.bincount(rows, np.minimum(*ends), len(self)),
            self.constant + np.bincount(rows, np.maximum(*ends), len(self)),
        )

    def sum(self) -> Expression:
        """The sum of all entries, as a vector of length 1."""
        return self.sum_into(np.zeros(len(self), dtype=np.int64), 1)

    def sum_into(self, targets: Ints, length: int) -> Expression:
        """A vector of `length` in which entry i is added at `targets[i]`: sums by day, or slots put on steps."""
        constant = np.bincount(targets, self.constant, length).astype(np.float64, copy=False)
        return Expression(targets[self.rows], self.columns, self.coefficients, constant)

    def previous(self, first: Operand | None = None) -> Expression:
        """Each entry's predecessor. The first entry gets `first`, or else the last one, which closes a cycle."""
        if first is None:
            return self.sum_into(np.roll(np.arange(len(self)), -1), len(self))
        head = Expression.of(first).sum_into(np.zeros(1, dtype=np.int64), len(self))
        return head + self[:-1].sum_into(np.arange(1, len(self)), len(self))

    def __len__(self) -> int:
        return len(self.constant)

    def __getitem__(self, index: int | slice | NDArray[Any]) -> Expression:
        entries = np.arange(len(self))
        picked = np.atleast_1d(entries[index])
        if self.is_constant:
            return Expression.of(self.constant[picked])
        if np.array_equal(self.rows, entries):  # one term in each entry, as in a plain variable
            terms = self.columns[picked], self.coefficients[picked]
            return Expression(np.arange(len(picked)), *terms, self.constant[picked])
        counts = np.bincount(self.rows, minlength=len(self))
        taken = counts[picked]
        rows = np.repeat(np.arange(len(picked)), taken)
        offsets = (np.cumsum(counts) - counts)[picked] - (np.cumsum(taken) - taken)
        order = np.argsort(self.rows, kind="stable")[np.arange(len(rows)) + offsets[rows]]
        return Expression(rows, self.columns[order], self.coefficients[order], self.constant[picked])

    def __add__(self, other: Operand) -> Expression:
        right = Expression.of(other)
        length = _common_length(len(self), len(right))
        if self.is_constant or right.is_constant:
            wide = (right if self.is_constant else self).broadcast(length)
            return Expression(wide.rows, wide.columns, wide.coefficients, self.constant + right.constant)
        left, right = self.broadcast(length), right.broadcast(length)
        return Expression(
            np.concatenate([left.rows, right.rows]),
            np.concatenate([left.columns, right.columns]),
            np.concatenate([left.coefficients, right.coefficients]),
            left.constant + right.constant,
        )

    __radd__ = __add__

    def __mul__(self, factor: float | NDArray[Any]) -> Expression:
        if isinstance(factor, Expression):
            raise TypeError("the product of two expressions is not linear")
        scale = np.asarray(factor, dtype=np.float64)
        if scale.size == 1:
            return Expression(self.rows, self.columns, self.coefficients * scale.item(), self.constant * scale.item())
        wide = self.broadcast(_common_length(len(self), len(scale)))
        return Expression(wide.rows, wide.columns, wide.coefficients * scale[wide.rows], wide.constant * scale)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float | NDArray[Any]) -> Expression:
        return self * (1 / divisor)

    def __neg__(self) -> Expression:
        return self * -1.0

    def __sub__(self, other: Operand) -> Expression:
        return self + -Expression.of(other)

    def __rsub__(self, other: Operand) -> Expression:
        return -self + other

    def __le__(self, other: Operand) -> Constraint:  # type: ignore[misc]
        return Constraint(self - other, -np.inf, 0.0)

    def __ge__(self, other: Operand) -> Constraint:  # type: ignore[misc]
        return Constraint(self - other, 0.0, np.inf)

    def __eq__(self, other: Operand) -> Constraint:  # type: ignore[override]
        return Constraint(self - other, 0.0, 0.0)

    def broadcast(self, length: int) -> Expression:
        """Itself if it has this length, or else its single entry repeated."""
        if len(self) == length:
            return self
        _common_length(len(self), length)
        terms = (length, len(self.columns))
        return Expression(
            np.full(terms, np.arange(length)[:, None]).ravel(),
            np.full(terms, self.columns).ravel(),
            np.full(terms, self.coefficients).ravel(),
            np.full(length, self.constant),
        )


@dataclass(frozen=True, eq=False)
class Constraint:
    """`lower <= body <= upper`, entry by entry."""

    body: Expression
    lower: float
    upper: float

    def __bool__(self) -> bool:
        raise TypeError("a constraint has no truth value: write `a <= x <= b` as two constraints")


def _common_length(first: int, second: int) -> int:
    if first != second and 1 not in (first, second):
        raise ValueError(f"vectors of length {first} and {second} do not combine")
    return second if first == 1 else first
