"""Cuts a problem's matrix along its blocks of rows and of columns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from commonwatt.plugin import Bools, Floats, Ints, Problem


def spans(named: Iterable[slice], count: int) -> list[slice]:
    """The blocks that hold anything, and one for whatever lies in none."""
    edges = sorted({0, count, *(edge for span in named for edge in (span.start, span.stop))})
    return [slice(start, stop) for start, stop in pairwise(edges)]


def length(span: slice) -> int:
    return int(span.stop - span.start)


@dataclass(frozen=True, eq=False)
class Entries:
    """Where a block of rows meets a block of columns, row by row. Both are counted from the block's start."""

    rows: Ints
    columns: Ints
    values: Floats

    def only(self, chosen: Bools) -> Entries:
        places = np.flatnonzero(chosen)
        return Entries(self.rows.take(places), self.columns.take(places), self.values.take(places))


class Splitter:
    def __init__(self, problem: Problem, column_blocks: list[slice]) -> None:
        self.problem, self.column_blocks = problem, column_blocks
        numbers = np.arange(len(column_blocks), dtype=np.min_scalar_type(len(column_blocks)))
        self.block_of = np.repeat(numbers, list(map(length, column_blocks)))

    def entries(self, rows: slice) -> dict[int, Entries]:
        """The entries of these rows, by their block of columns."""
        matrix = self.problem.matrix
        starts = matrix.indptr[rows.start : rows.stop + 1]
        columns, values = matrix.indices[starts[0] : starts[-1]], matrix.data[starts[0] : starts[-1]]
        count, width = length(rows), int(starts[1] - starts[0])
        if len(columns) == count * width and (found := self.stripes(starts, columns, values, width)):
            return found
        row_of, found = np.repeat(np.arange(count), np.diff(starts)), {}
        block_of = self.block_of.take(columns)
        for block, span in enumerate(self.column_blocks):
            if len(chosen := np.flatnonzero(block_of == block)):
                found[block] = Entries(row_of.take(chosen), columns.take(chosen) - span.start, values.take(chosen))
        return found

    def stripes(self, starts: Any, columns: Any, values: Floats, width: int) -> dict[int, Entries]:
        """The same, more quickly, if every row has its entries in the same blocks. Otherwise nothing."""
        blocks = self.block_of[columns[:width]].tolist()
        if (np.diff(starts) != width).any():
            return {}
        found, rows = {}, np.arange(len(starts) - 1)
        for block in dict.fromkeys(blocks):
            places = [place for place, own in enumerate(blocks) if own == block]
            own_columns = _interleaved([columns[place::width] for place in places]) - self.column_blocks[block].start
            if own_columns.min() < 0 or own_columns.max() >= length(self.column_blocks[block]):
                return {}
            own_values = _interleaved([values[place::width] for place in places])
            found[block] = Entries(np.repeat(rows, len(places)), own_columns, own_values)
        return found


def _interleaved(stripes: list[Any]) -> Any:
    joined = np.empty(len(stripes) * len(stripes[0]), dtype=stripes[0].dtype)
    for place, stripe in enumerate(stripes):
        joined[place :: len(stripes)] = stripe
    return joined
