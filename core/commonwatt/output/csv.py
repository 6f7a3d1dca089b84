"""Small tables as CSV, in which a spreadsheet never runs a name."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")


def as_text(cell: Any) -> Any:
    """The cell, with an apostrophe in front if a spreadsheet would take it for a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def from_text(cell: str) -> str:
    """Undoes `as_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write a small table, without its index, into the draft of an `Output`."""
    safe = table.rename(columns=as_text).map(as_text)
    path.write_bytes(safe.to_csv(index=False, lineterminator="\n").encode())
