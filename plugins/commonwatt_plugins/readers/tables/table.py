"""A table of named columns, whichever kind of file it came from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from commonwatt.plugin import Floats, Ints

MAX_ROWS = 5_000_000
MAX_COLUMNS = 200_000
MAX_CELLS = 100_000_000
TOO_LARGE = (
    f"the table is over the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells. "
    "Split it, or use a longer step"
)
NO_DATES = "found no column of dates. Add one, with stamps like 2024-01-31 13:00, or give the numbers as `values`"


class Column:
    """A header and its cells, held as text or, if they came that way, as numbers."""

    def __init__(self, name: str, cells: Sequence[str] | Floats, above: str = "") -> None:
        self.name = name
        self.above = above
        """What stands over the header, such as a unit."""
        self.numbers = cells if isinstance(cells, np.ndarray) else None
        self._text = None if isinstance(cells, np.ndarray) else cells

    @property
    def text(self) -> Sequence[str]:
        if self._text is None:
            assert self.numbers is not None
            self._text = ["" if value != value else f"{value:.15g}" for value in self.numbers.tolist()]
        return self._text

    def sample(self, size: int = 40) -> list[str]:
        """Cells that are not empty, from all over the column."""
        filled = list(filter(None, self.text))
        # A prime stride does not keep landing on the same time of day.
        strides = (1, 7, 13, 29, 61, 127, 251, 509, 1021, 4093, 16_381)
        return filled[:: max(stride for stride in strides if stride <= max(len(filled) // size, 1))]


@dataclass
class Table:
    columns: list[Column]
    line: Ints
    """Each row's line in the file."""
    preamble: list[list[str]] = field(default_factory=list)
    delimiter: str = ","
    zone: str | None = None
    by_day: bool = False
    """Whether the file had a row or column for each day."""
    flow: str = ""
    """A word for what these rows measure, if other blocks of the file measure something else."""


@dataclass
class Grid:
    """The cells of a file, before it is known which rows are data."""

    rows: list[list[str]]
    lines: list[int]
    delimiter: str = ","
