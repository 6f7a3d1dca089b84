"""Vectors of affine expressions: what a plugin writes its model in."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from commonwatt.arrays import Floats, Ints

Operand: TypeAlias = "Expression | float | NDArray[Any]"
Terms: TypeAlias = tuple[Ints, Ints, Floats, float]
"""Rows, columns and coefficients, and the sign to take those with."""
_NO_INDEX: Ints = np.empty(0, dtype=np.int64)
_NO_VALUE: Floats = np.empty(0)


class Expression:
    """A vector whose entries are each a constant plus a weighted sum of variables.

    It adds, scales, indexes and compares like a NumPy vector, and one of length 1 broadcasts.
    A comparison gives a `Constraint`. Expressions share their arrays: never change one in place.
    """

    __slots__ = ("_parts", "constant")
    __array_ufunc__ = None  # makes `array * expression` call __rmul__

    def __init__(self, rows: Ints, columns: Ints, coefficients: Floats, constant: Floats) -> None:
        self._parts: Sequence[Terms] = ((rows, columns, coefficients, 1.0),)
        self.constant = constant

    @staticmethod
    def _of_parts(parts: Sequence[Terms], constant: Floats) -> Expression:
        """The parts are joined only once they are read. Most sums are just added to others, or go into a matrix."""
        made = object.__new__(Expression)
        made._parts, made.constant = parts, constant
        return made

    def _whole(self) -> Terms:
        if len(parts := self._parts) > 1 or parts[0][3] < 0:
            rows, columns, coefficients, signs = zip(*parts, strict=True)
            signed = [values if sign > 0 else -values for values, sign in zip(coefficients, signs, strict=True)]
            self._parts = parts = ((np.concatenate(rows), np.concatenate(columns), np.concatenate(signed), 1.0),)
        return parts[0]

    @property
    def rows(self) -> Ints:
        """The entry to which each term belongs."""
        return self._whole()[0]

    @rows.setter
    def rows(self, rows: Ints) -> None:
        self._parts = ((rows, self.columns, self.coefficients, 1.0),)

    @property
    def columns(self) -> Ints:
        """The variable of each term."""
        return self._whole()[1]

    @columns.setter
    def columns(self, columns: Ints) -> None:
        self._parts = ((self.rows, columns, self.coefficients, 1.0),)

    @property
    def coefficients(self) -> Floats:
        """The weight of each term."""
        return self._whole()[2]

    @coefficients.setter
    def coefficients(self, coefficients: Floats) -> None:
        self._parts = ((self.rows, self.columns, coefficients, 1.0),)

    @staticmethod
    def of(value: Expression | ArrayLike) -> Expression:
        """The expression itself, or a constant one that holds these numbers."""
        if isinstance(value, Expression):
            return value
        return Expression(_NO_INDEX, _NO_INDEX, _NO_VALUE, np.array(value, dtype=np.float64, copy=None, ndmin=1))

    @property
    def is_constant(self) -> bool:
        """Whether it holds no variable."""
        return not len(self._parts[0][1])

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
        return self._plus(1.0, Expression.of(other))

    __radd__ = __add__

    def _plus(self, sign: float, other: Expression) -> Expression:
        length = _common_length(len(self), len(other))
        constant = self.constant + other.constant if sign > 0 else self.constant - other.constant
        added = other._terms(length)
        terms = self._terms(length) + (added if sign > 0 else [(*term[:3], -term[3]) for term in added])
        return Expression._of_parts(terms, constant) if terms else Expression.of(constant)

    def _terms(self, length: int) -> list[Terms]:
        """Its terms in order, once it is broadcast to this length."""
        if self.is_constant or not length:
            return []
        return list(self.broadcast(length)._parts)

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
        return self._plus(-1.0, Expression.of(other))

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
