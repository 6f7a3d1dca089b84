"""Works out once how a matrix is multiplied and its normal equations are factorised."""

from __future__ import annotations

import hashlib
from collections import OrderedDict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from commonwatt.plugin import Ints
from commonwatt_plugins.backends.banded.kernels.ordering import NO_ROOM, TALLIED_DEGREE, order_nodes
from commonwatt_plugins.backends.banded.kernels.records import (
    Compressed,
    Graph,
    Indices,
    Matrix,
    Pattern,
    Schedule,
    Scheduling,
    Striping,
)
from commonwatt_plugins.backends.banded.kernels.scheduling import fill_schedule, find_stripes
from commonwatt_plugins.backends.banded.native import Call

# A long column is a node of its own, since in the normal equations it would join all its rows to each other.
_LONG, _VERY_LONG = 10, 64
# Hubs are eliminated last, and end up all joined, so there must be few.
_MOST_HUBS = 32
_REMEMBERED_ENTRIES = 12_000_000  # about 80 MB


class TooDenseError(Exception):
    """The factor would fill in too much."""


class Analysis(NamedTuple):
    matrix: Matrix
    dense: Indices
    pattern: Pattern
    schedule: Schedule


class Analyses:
    """The latest analyses. Homes with like equipment have one pattern, and so share its work and its memory."""

    def __init__(self) -> None:
        self._by_pattern: OrderedDict[bytes, tuple[bytes, Analysis]] = OrderedDict()
        self._size = 0

    def of(self, matrix: sparse.csr_array, budget: int) -> Analysis:
        pattern, values = _digest(np.array(matrix.shape), matrix.indptr, matrix.indices), _digest(matrix.data)
        known_values, known = self._by_pattern.get(pattern, (None, None))
        if known is not None and len(known.schedule.update_entry) > budget:
            raise TooDenseError
        analysis = known if known is not None and known_values == values else analyse(matrix, budget, known)
        self._size += 0 if known else _weight(analysis)
        self._by_pattern[pattern] = values, analysis
        self._by_pattern.move_to_end(pattern)
        while self._size > _REMEMBERED_ENTRIES:
            self._size -= _weight(self._by_pattern.popitem(last=False)[1][1])
        return analysis


def _digest(*arrays: NDArray[Any]) -> bytes:
    return b"".join(hashlib.sha256(np.ascontiguousarray(array).data).digest() for array in arrays)


def _weight(analysis: Analysis) -> int:
    return len(analysis.schedule.update_entry) + analysis.schedule.terms + len(analysis.pattern.other)


def analyse(matrix: sparse.csr_array, budget: int, alike: Analysis | None = None) -> Analysis:
    """The matrix in stripes, its dense columns, and a factorisation of at most `budget` multiplications.

    `alike` is the analysis of a matrix with the same pattern.
    """
    by_row, by_column = _compressed(matrix), _compressed(matrix.tocsc())
    lengths = np.diff(by_column.start).astype(np.int64)
    dense = _dense_columns(by_column, lengths, by_row.rows)
    node_of = np.full(by_column.rows, -1, dtype=np.int32)
    node_of[dense] = by_row.rows + np.arange(len(dense))
    if alike is None:
        rank = _ranks(np.concatenate([np.diff(by_row.start), lengths[dense]]))
        pattern = _order(by_row, by_column, dense, node_of, rank, budget)
    else:
        pattern = alike.pattern
    degrees = np.diff(pattern.entry_start).astype(np.int64)
    updates = int((degrees * (degrees - 1)).sum()) // 2
    pairs = lengths * (lengths - 1)
    pairs[dense] = 2 * lengths[dense]
    terms = int(pairs.sum()) // 2
    schedule = Schedule(terms, _blank(terms), _blank(terms), np.empty(terms), _blank(updates))
    Call(Scheduling(by_column, node_of, pattern, _blank(pattern.nodes), schedule)).run(fill_schedule)
    if alike is not None:
        schedule = alike.schedule._replace(term_value=schedule.term_value)
    return Analysis(_striped(by_row, by_column.rows), dense, pattern, schedule)


def _dense_columns(by_column: Compressed, lengths: Ints, rows: int) -> Indices:
    dense = lengths > _LONG
    if (optional := dense & (lengths <= _VERY_LONG)).any():
        # A row whose columns were all set aside would have no pivot.
        column_of = np.repeat(np.arange(len(lengths)), lengths)
        bare = np.bincount(by_column.minor[~dense[column_of]], minlength=rows) == 0
        needed = column_of[bare[by_column.minor]]
        dense[needed[optional[needed]]] = False
    return np.flatnonzero(dense).astype(np.int32)


def _ranks(lengths: Ints) -> Indices:
    hubs = np.flatnonzero(lengths > _VERY_LONG)
    if len(hubs) > _MOST_HUBS:
        hubs = hubs[lengths[hubs] > 2 * np.sort(lengths[hubs])[-_MOST_HUBS - 1]]
    rank = _zeros(len(lengths))
    rank[hubs] = hubs + 1
    return rank


def _order(
    by_row: Compressed, by_column: Compressed, dense: Indices, node_of: Indices, rank: Indices, budget: int
) -> Pattern:
    nodes = len(rank)
    usual = 5 * (len(by_row.minor) + nodes) + 1000
    for room in (usual, usual + 2 * budget):
        pattern = Pattern(nodes, _blank(nodes), _zeros(nodes + 1), _blank(room))
        scratch = np.zeros((8, max(nodes, TALLIED_DEGREE + 1)), dtype=np.int32)
        graph = Graph(by_row, by_column, dense, node_of, rank, pattern, budget, room, _blank(room), *scratch)
        if not (fault := Call(graph).run(order_nodes)):
            return pattern._replace(other=pattern.other[: pattern.entry_start[nodes]].copy())
        if fault != NO_ROOM:
            break
    raise TooDenseError


def _striped(source: Compressed, columns: int) -> Matrix:
    size, counts = len(source.minor), _zeros(2)
    indices, values = np.empty((7, size + 1), dtype=np.int32), np.empty((2, size))
    draft = Matrix(0, indices[0], indices[1], indices[2], values[0], 0, indices[3], indices[4], indices[5], values[1])
    Call(Striping(source, draft, _zeros(source.rows + columns), indices[6], counts)).run(find_stripes)
    stripes, rows = counts.tolist()
    entries = indices[4, rows]
    stripe_row, stripe_column, length = indices[:3, :stripes].copy()
    row, start, column = indices[3, :rows].copy(), indices[4, : rows + 1].copy(), indices[5, :entries].copy()
    stripe_value, value = values[0, :stripes].copy(), values[1, :entries].copy()
    return Matrix(stripes, stripe_row, stripe_column, length, stripe_value, rows, row, start, column, value)


def _compressed(matrix: sparse.csr_array | sparse.csc_array) -> Compressed:
    start, index = (np.ascontiguousarray(part, dtype=np.int32) for part in (matrix.indptr, matrix.indices))
    return Compressed(len(start) - 1, start, index, np.ascontiguousarray(matrix.data, dtype=np.float64))


def _blank(size: int) -> Indices:
    return np.empty(size, dtype=np.int32)


def _zeros(size: int) -> Indices:
    return np.zeros(size, dtype=np.int32)
