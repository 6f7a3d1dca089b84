"""Tells commonwatt's files by their content: those with no record, as version 0.1 saved them, and damaged ones."""

from __future__ import annotations

import csv
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from commonwatt.output.csv import from_text


def head(path: Path, size: int = 65_536) -> bytes:
    try:
        if not path.is_file():
            return b""  # a pipe would never answer
        with path.open("rb") as file:
            return file.read(size)
    except OSError:
        return b""


def document_with(path: Path, keys: Sequence[str]) -> dict[str, Any] | None:
    """The JSON document, if it has all these keys."""
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return document if isinstance(document, dict) and all(key in document for key in keys) else None


def has_columns(path: Path, *headers: Sequence[str]) -> bool:
    """Whether the table has just one of these headers, or was cut off before the end of one."""
    if path.suffix == ".parquet":
        from pyarrow import parquet

        try:
            return parquet.read_schema(path).names in map(list, headers)
        except (OSError, ValueError):
            return False
    line, end, _ = head(path).decode("utf-8-sig", errors="replace").replace("\r", "\n").partition("\n")
    if not end:
        return any(",".join(header).startswith(line) for header in headers)
    return [from_text(cell) for cell in next(csv.reader([line]), [])] in [list(header) for header in headers]


def is_report(path: Path) -> bool:
    start = head(path)
    return start.lstrip().startswith(b"<!doctype html>") and " · commonwatt</title>".encode() in start
