"""The terms of an expression, in runs. Most runs are a block of variables times one number, and take no array."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from commonwatt.arrays import Floats, Ints


class Terms(NamedTuple):
    """Entry `rows[i]` holds `coefficients[i]` times the variable `columns[i]`."""

    rows: Ints | slice
    columns: Ints | slice
    coefficients: Floats | float

    @property
    def number(self) -> int:
        return int(self.rows.stop - self.rows.start) if isinstance(self.rows, slice) else len(self.rows)

    @property
    def end_columns(self) -> tuple[int, int]:
        """Those of the last term and of the first."""
        if isinstance(self.columns, slice):
            return self.columns.stop - 1, self.columns.start
        return int(self.columns[-1]), int(self.columns[0])

    def lowered(self, by: int) -> Terms:
        """So many entries further on."""
        rows = slice(self.rows.start + by, self.rows.stop + by) if isinstance(self.rows, slice) else self.rows + by
        return Terms(rows, self.columns, self.coefficients)

    def within(self, entries: slice) -> Terms:
        """The terms of these entries, counted from the first. Its rows must be a slice."""
        assert isinstance(self.rows, slice)
        first = max(self.rows.start, entries.start)
        end = max(min(self.rows.stop, entries.stop), first)
        kept, columns = slice(first - self.rows.start, end - self.rows.start), self.columns
        return Terms(
            slice(first - entries.start, end - entries.start),
            slice(columns.start + kept.start, columns.start + kept.stop)
            if isinstance(columns, slice)
            else columns[kept],
            self.coefficients[kept] if isinstance(self.coefficients, np.ndarray) else self.coefficients,
        )

    def times(self, factor: Floats | float) -> Terms:
        """By one number, or by one for each term."""
        return Terms(self.rows, self.columns, self.coefficients * factor)


def listed(places: Ints | slice) -> Ints:
    return np.arange(places.start, places.stop) if isinstance(places, slice) else places


def spanned(places: Ints | slice) -> Ints | slice:
    """Neighbouring places as a slice, which takes no memory. A negative place counts from the end, and stays listed."""
    if isinstance(places, slice) or not len(places):
        return places
    first, last = int(places[0]), int(places[-1])
    is_span = first >= 0 and last - first == len(places) - 1 and (places[1:] > places[:-1]).all()
    return slice(first, last + 1) if is_span else places


def taken(values: Floats, places: Ints | slice) -> Floats:
    """A slice beyond the end is an error, as an index is."""
    if isinstance(places, slice) and places.stop > len(values):
        raise IndexError(f"it needs a value for each of {places.stop} variables, and got {len(values)}")
    return values[places]


def joined(runs: Sequence[Terms]) -> tuple[Ints, Ints, Floats]:
    """The rows, columns and coefficients of all these terms in order, as new arrays."""
    none = np.empty(0, dtype=np.int64)
    return (
        np.concatenate([none, *(listed(run.rows) for run in runs)], dtype=np.int64),
        np.concatenate([none, *(listed(run.columns) for run in runs)], dtype=np.int64),
        np.concatenate([np.empty(0), *(np.full(run.number, run.coefficients) for run in runs)]),
    )


def add_at(totals: Floats, places: Ints | slice, values: Floats | float) -> None:
    """A place may come more than once."""
    if isinstance(places, slice):
        totals[places] += values
    else:
        np.add.at(totals, places, values)
