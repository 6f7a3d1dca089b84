"""Puts runs of terms into a sparse matrix. Homes with the same equipment have their entries in the same places."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from commonwatt.algebra.terms import Terms, listed
from commonwatt.arrays import Ints

_KEPT_PATTERNS, _MOST_KEPT_ENTRIES = 32, 200_000


def matrix_of(runs: Sequence[Terms], shape: tuple[int, int]) -> sparse.csr_array:
    """Repeats are added up, and zeros left out."""
    values, end = np.empty(sum(run.number for run in runs)), 0
    for run in runs:
        values[end : (end := end + run.number)] = run.coefficients
    pattern = (_kept_pattern if len(values) <= _MOST_KEPT_ENTRIES else _pattern)(_Places(runs, shape))
    matrix = sparse.csr_array((values.take(pattern.data), pattern.indices.copy(), pattern.indptr.copy()), shape=shape)
    matrix.has_canonical_format = pattern.has_canonical_format
    matrix.sum_duplicates()
    if (matrix.data == 0).any():
        matrix.eliminate_zeros()
    return matrix


class _Places:
    """The rows and the columns of each run, as a key."""

    def __init__(self, runs: Sequence[Terms], shape: tuple[int, int]) -> None:
        self.shape = shape
        self.parts: list[Any] = [
            part if isinstance(part, slice) else np.array(part, dtype=np.int32) for run in runs for part in run[:2]
        ]
        self._outline = (shape, *map(_ends, self.parts))

    def __hash__(self) -> int:
        return hash(self._outline)

    def __eq__(self, other: Any) -> bool:
        pairs = zip(self.parts, other.parts, strict=False)
        return self._outline == other._outline and all(isinstance(a, slice) or (a == b).all() for a, b in pairs)


def _ends(places: Ints | slice) -> tuple[int, ...]:
    return (places.start, places.stop) if isinstance(places, slice) else (len(places), places[0], places[-1])


def _pattern(places: _Places) -> sparse.csr_array:
    """The matrix in which each entry holds the number of its term. Repeats stay apart."""
    none = np.empty(0, dtype=np.int32)
    rows, columns = (np.concatenate([none, *map(listed, places.parts[side::2])], dtype=np.int32) for side in (0, 1))
    entries = sparse.coo_array((np.arange(len(rows), dtype=np.int32), (rows, columns)), shape=places.shape)
    entries.has_canonical_format = True  # or the repeats would be added up
    pattern = entries.tocsr()
    return pattern if pattern.has_sorted_indices else pattern.tocsc().tocsr()  # quicker than sorting the rows


_kept_pattern = lru_cache(maxsize=_KEPT_PATTERNS)(_pattern)
