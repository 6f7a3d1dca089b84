"""What kernels take. Each field is one machine word, or another record."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Indices = NDArray[np.int32]


class Matrix(NamedTuple):
    """Stripes, which are stretches of a diagonal with one value, and by row the entries that lie in none."""

    stripes: int
    stripe_row: Indices
    stripe_column: Indices
    stripe_length: Indices
    stripe_value: Reals
    loose_rows: int
    row: Indices
    start: Indices
    column: Indices
    value: Reals


class Compressed(NamedTuple):
    """A sparse matrix, row by row."""

    rows: int
    start: Indices
    minor: Indices
    """The column of each entry."""
    value: Reals


class Striping(NamedTuple):
    source: Compressed
    target: Matrix
    latest: Indices
    """The stripe that last reached each column."""
    stripe_of: Indices
    counts: Indices


class Pattern(NamedTuple):
    """Where a factor's entries lie. Nodes are the rows, then the dense columns."""

    nodes: int
    order: Indices
    entry_start: Indices
    """By position in `order`."""
    other: Indices
    """Of each entry, the node that is eliminated later."""


class Graph(NamedTuple):
    """Which nodes share an entry, as elimination goes on."""

    by_row: Compressed
    by_column: Compressed
    dense: Indices
    node_of: Indices
    """The node of each dense column, and -1 for the others."""
    rank: Indices
    """Zero, or for a hub one more than its number. A node lists only neighbours of its own rank or more."""
    pattern: Pattern
    budget: int
    """The most multiplications in one factorisation."""
    room: int
    """The length of `pool` and `pattern.other`."""
    pool: Indices
    first: Indices
    degree: Indices
    capacity: Indices
    mark: Indices
    busy: Indices
    live: Indices
    tally: Indices
    counts: Indices


class Schedule(NamedTuple):
    """The arithmetic of one factorisation, as flat lists."""

    terms: int
    term_entry: Indices
    term_column: Indices
    term_value: Reals
    """Each term adds its value, times its column's weight, to an entry."""
    update_entry: Indices
    """For each pair of a node's entries, the entry that their product changes."""


class Scheduling(NamedTuple):
    by_column: Compressed
    node_of: Indices
    pattern: Pattern
    position: Indices
    schedule: Schedule


class Form(NamedTuple):
    """`matrix @ x == target`. Columns before `boxed` lie in [0, width], the rest before `bounded` are at least 0."""

    rows: int
    columns: int
    boxed: int
    bounded: int
    matrix: Matrix
    target: Reals
    width: Reals
    dense: Indices
    pattern: Pattern
    schedule: Schedule


class Point(NamedTuple):
    """An iterate, its step, and scratch space."""

    figures: Reals
    cost: Reals
    curvature: Reals
    x: Reals
    z: Reals
    """The multiplier of the lower bound."""
    slope: Reals
    """The gradient less `matrix.T @ y`."""
    weight: Reals
    trial: Reals
    pull: Reals
    """`matrix.T @ dy`."""
    dx: Reals
    dz: Reals
    headroom: Reals
    v: Reals
    """The multiplier of the upper bound."""
    dv: Reals
    y: Reals
    dy: Reals
    correction: Reals
    pivots: Reals
    factor: Reals


class Work(NamedTuple):
    form: Form
    point: Point


# Places in `Point.figures`.
OBJECTIVE, COMPLEMENTARITY, GAP, BREACH, CENTRE, BALANCE, CAREFUL, DISTANCE, STIFFNESS = range(9)
