"""Where a scenario came from, so that a fault found later can still name its line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from commonwatt.errors import Fault
from commonwatt.scenario.document import line_of, parse

DEFAULTS = "household_defaults"


@dataclass(frozen=True)
class Entry:
    """Where a home was written: its place in `households`, or its line in the table."""

    place: int
    table: str | None = None
    columns: frozenset[str] = frozenset()
    """The cells of its row that are filled."""


@dataclass
class Origin:
    """All origins are equal, since scenarios compare by what they say."""

    file: str | None = field(default=None, compare=False)
    text: str = field(default="", compare=False, repr=False)
    homes: Sequence[Entry] = field(default=(), compare=False, repr=False)
    warnings: Sequence[str] = field(default=(), compare=False, repr=False)
    """What was guessed or passed over in reading it, which every plan reports."""
    path: Path | None = field(default=None, compare=False, repr=False)
    """`file`, whatever the working directory has become."""

    @property
    def files(self) -> list[Path]:
        """The scenario's own file, and its table of homes."""
        tables = [Path(table) for table in {home.table for home in self.homes} if table is not None]
        return tables if self.path is None else [self.path, *tables]

    def locate(self, fault: Fault) -> Fault:
        """The fault with the key, file and line under which its writer knows it."""
        key = fault.key
        if key[:1] == ("households",) and len(key) > 1 and isinstance(key[1], int) and key[1] < len(self.homes):
            entry, rest = self.homes[key[1]], key[2:]
            if entry.table is None:
                key = ("households", entry.place, *rest)
                own = line_of(self._document, key)[1] - 2
            else:
                own = max((_shared_length(column.split("."), rest) for column in entry.columns), default=0)
            if line_of(self._document, (DEFAULTS, *rest))[1] - 1 > max(own, 0):
                key = (DEFAULTS, *rest)
            elif entry.table is not None:
                place = {} if fault.file else {"file": entry.table, "line": entry.place}
                return replace(fault, key=rest, **place)  # type: ignore[arg-type]
        if fault.file is not None or not key:
            return replace(fault, key=key)
        line, depth = line_of(self._document, key)
        # Options such as `weights` are not keys of the file.
        return replace(fault, key=key, file=self.file, line=line) if depth else replace(fault, key=key)

    @cached_property
    def _document(self) -> Any:
        return parse(self.text, self.file)[0] if self.text else None


def _shared_length(first: Sequence[object], second: Sequence[object]) -> int:
    pairs = zip(first, second, strict=False)
    return next((depth for depth, (one, other) in enumerate(pairs) if one != other), min(len(first), len(second)))
