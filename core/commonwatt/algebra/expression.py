"""Vectors of affine expressions: what a plugin writes its model in."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from commonwatt.algebra.terms import Terms, add_at, joined, listed, spanned, taken
from commonwatt.arrays import Floats, Ints

Operand: TypeAlias = "Expression | float | NDArray[Any]"
_MOST_RUNS = 32
"""A sum of more is joined into one, or a loop that adds many small expressions would leave it slow to use."""


class Expression:
    """A vector whose entries are each a constant plus a weighted sum of variables.

    It adds, scales, indexes and compares like a NumPy vector, and one of length 1 broadcasts.
    A comparison gives a `Constraint`.
    """

    # Runs are shared between expressions, and never change. Once a caller has seen the terms as arrays, which it may
    # change, those are `_shown` and count instead.
    __slots__ = ("_runs", "_shown", "constant")
    __array_ufunc__ = None  # makes `array * expression` call __rmul__

    def __init__(self, rows: Ints, columns: Ints, coefficients: Floats, constant: Floats) -> None:
        self._runs: Sequence[Terms] = ()
        self._shown: tuple[Ints, Ints, Floats] | None = (rows, columns, coefficients)
        self.constant = constant

    def _lasting_terms(self) -> Sequence[Terms]:
        """To keep in another expression."""
        return runs_of(self) if self._shown is None or self.is_constant else [Terms(*joined(runs_of(self)))]

    def _arrays(self) -> tuple[Ints, Ints, Floats]:
        if self._shown is None:
            self._shown, self._runs = joined(self._runs), ()
        return self._shown

    @property
    def rows(self) -> Ints:
        """The entry to which each term belongs."""
        return self._arrays()[0]

    @rows.setter
    def rows(self, rows: Ints) -> None:
        self._shown = rows, self.columns, self.coefficients

    @property
    def columns(self) -> Ints:
        """The variable of each term."""
        return self._arrays()[1]

    @columns.setter
    def columns(self, columns: Ints) -> None:
        self._shown = self.rows, columns, self.coefficients

    @property
    def coefficients(self) -> Floats:
        """The weight of each term."""
        return self._arrays()[2]

    @coefficients.setter
    def coefficients(self, coefficients: Floats) -> None:
        self._shown = self.rows, self.columns, coefficients

    @staticmethod
    def of(value: Expression | ArrayLike) -> Expression:
        """The expression itself, or a constant one that holds these numbers."""
        if isinstance(value, Expression):
            return value
        return from_runs((), np.array(value, dtype=np.float64, copy=None, ndmin=1))

    @property
    def is_constant(self) -> bool:
        """Whether it holds no variable."""
        return not runs_of(self)

    def value(self, solution: Floats) -> Floats:
        """Its entries, given a value for every variable."""
        values = np.array(self.constant, dtype=np.float64)
        for rows, columns, coefficients in runs_of(self):
            add_at(values, rows, coefficients * taken(solution, columns))
        return values

    def extremes(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and greatest value of each entry, given bounds on every variable."""
        least, most = (np.array(self.constant, dtype=np.float64) for _ in range(2))
        for rows, columns, coefficients in runs_of(self):
            low, high = taken(lower, columns), taken(upper, columns)
            if isinstance(coefficients, float) and coefficients:
                low, high = (low, high) if coefficients > 0 else (high, low)
            else:  # zero times an absent bound is no number
                rises, falls = coefficients > 0, coefficients < 0
                low, high = (np.where(rises, a, np.where(falls, b, 0.0)) for a, b in ((low, high), (high, low)))
            add_at(least, rows, coefficients * low)
            add_at(most, rows, coefficients * high)
        return least, most

    def sum(self) -> Expression:
        """The sum of all entries, as a vector of length 1."""
        return self.sum_into(np.zeros(len(self), dtype=np.int64), 1)

    def sum_into(self, targets: Ints, length: int) -> Expression:
        """A vector of `length` in which entry i is added at `targets[i]`: sums by day, or slots put on steps."""
        constant = np.bincount(targets, self.constant, length).astype(np.float64, copy=False)
        moved = ((run, np.array(targets[run.rows], dtype=np.int64)) for run in self._lasting_terms())
        return from_runs([run._replace(rows=spanned(rows)) for run, rows in moved], constant)

    def previous(self, first: Operand | None = None) -> Expression:
        """Each entry's predecessor. The first entry gets `first`, or else the last one, which closes a cycle."""
        if not (length := len(self)):
            return self
        if first is None:
            return self[:-1]._from(1, length) + self[-1]._from(0, length)
        if len(head := Expression.of(first)) != 1:
            raise ValueError(f"the first entry's predecessor is one value, not {len(head)}")
        return head._from(0, length) + self[:-1]._from(1, length)

    def _from(self, start: int, length: int) -> Expression:
        """A vector of `length` that holds these entries from this place on."""
        constant = np.zeros(length)
        constant[start : start + len(self)] = self.constant
        return from_runs([run.lowered(start) for run in self._lasting_terms()], constant)

    def __len__(self) -> int:
        return len(self.constant)

    def __getitem__(self, index: int | slice | NDArray[Any]) -> Expression:
        span, runs = _span_of(index, len(self)), runs_of(self)
        if span is not None and len(runs) == 1 and isinstance(runs[0].rows, slice):
            part = runs[0].within(span)
            return from_runs([part] if part.number else [], self.constant[span].copy())
        picked = np.atleast_1d(np.arange(len(self))[index])
        constant = self.constant[picked]
        if not (runs and len(picked)):
            return Expression.of(constant)
        rows, columns, coefficients = runs[0]
        if len(runs) == 1 and isinstance(rows, slice) and runs[0].number == len(self):  # as in a plain variable
            columns = listed(columns)[picked]
            coefficients = coefficients[picked] if isinstance(coefficients, np.ndarray) else coefficients
            return from_runs([Terms(slice(0, len(picked)), columns, coefficients)], constant)
        rows, columns, coefficients = joined(runs)
        counts = np.bincount(rows, minlength=len(self))
        kept = counts[picked]
        new_rows = np.repeat(np.arange(len(picked)), kept)
        offsets = (np.cumsum(counts) - counts)[picked] - (np.cumsum(kept) - kept)
        order = np.argsort(rows, kind="stable")[np.arange(len(new_rows)) + offsets[new_rows]]
        return from_runs([Terms(new_rows, columns[order], coefficients[order])] if len(order) else [], constant)

    def __add__(self, other: Operand) -> Expression:
        return self._plus(1.0, Expression.of(other))

    __radd__ = __add__

    def _plus(self, sign: float, other: Expression) -> Expression:
        length = _common_length(len(self), len(other))
        constant = self.constant + other.constant if sign > 0 else self.constant - other.constant
        added = other._spread(length) if sign > 0 else [run.times(sign) for run in other._spread(length)]
        return from_runs([*self._spread(length), *added], constant)

    def _spread(self, length: int) -> Sequence[Terms]:
        """Its terms, once it is broadcast to this length."""
        runs = self._lasting_terms()
        if len(self) == length or not runs:
            return runs
        if not length:
            return []
        if len(runs) == runs[0].number == 1:
            (_, columns, coefficient) = runs[0]
            coefficient = coefficient.item() if isinstance(coefficient, np.ndarray) else coefficient
            return [Terms(slice(0, length), np.full(length, listed(columns)), coefficient)]
        _, columns, coefficients = joined(runs)
        rows = np.repeat(np.arange(length), len(columns))
        return [Terms(rows, np.tile(columns, length), np.tile(coefficients, length))]

    def __mul__(self, factor: float | NDArray[Any]) -> Expression:
        if isinstance(factor, Expression):
            raise TypeError("the product of two expressions is not linear")
        scale = np.asarray(factor, dtype=np.float64)
        if scale.size == 1:
            runs = [run.times(scale.item()) for run in self._lasting_terms()]
            return from_runs(runs, self.constant * scale.item())
        runs = [run.times(scale[run.rows]) for run in self._spread(_common_length(len(self), len(scale)))]
        return from_runs(runs, self.constant * scale)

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
        return from_runs(self._spread(length), np.full(length, self.constant))


@dataclass(frozen=True, eq=False)
class Constraint:
    """`lower <= body <= upper`, entry by entry."""

    body: Expression
    lower: float
    upper: float

    def __bool__(self) -> bool:
        raise TypeError("a constraint has no truth value: write `a <= x <= b` as two constraints")


# The core reads and makes runs through these functions. As methods they would be part of every plugin's interface.
def from_runs(runs: Sequence[Terms], constant: Floats) -> Expression:
    """No run may be empty."""
    made = object.__new__(Expression)
    made._runs, made._shown = runs if len(runs) <= _MOST_RUNS else [Terms(*joined(runs))], None
    made.constant = constant
    return made


def runs_of(expression: Expression) -> Sequence[Terms]:
    """To read at once. Unlike the public arrays, they leave the expression as small as it was."""
    if (shown := expression._shown) is None:
        return expression._runs
    return [Terms(*shown)] if len(shown[1]) else []


def one_run(expression: Expression) -> Terms:
    return runs[0] if len(runs := runs_of(expression)) == 1 else Terms(*joined(runs))


def _span_of(index: int | slice | NDArray[Any], length: int) -> slice | None:
    """The entries that an index picks, if it plainly picks neighbours."""
    if type(index) is int and -length <= index < length:
        return slice(index % length, index % length + 1)
    if isinstance(index, slice) and index.step is None:
        return slice(*index.indices(length)[:2])
    return None


def _common_length(first: int, second: int) -> int:
    if first != second and 1 not in (first, second):
        raise ValueError(f"vectors of length {first} and {second} do not combine")
    return second if first == 1 else first
