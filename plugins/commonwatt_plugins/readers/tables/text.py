"""Splits delimited text into cells."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Iterator

import numpy as np

from commonwatt.plugin import Source
from commonwatt_plugins.readers.tables import words
from commonwatt_plugins.readers.tables.numbers import is_number
from commonwatt_plugins.readers.tables.table import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    NO_DATES,
    TOO_LARGE,
    Column,
    Grid,
    Table,
)
from commonwatt_plugins.readers.tables.times import kind_of

_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_CLEAN_ROW = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.+Z-]*,")
_CLEAN_HEADER = re.compile(r'[^"\t;,]*(?:,[^"\t;,]+)+')
_INVISIBLE = re.compile("[\0\x1a\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_UNTIDY = re.compile("[ \t'=\n]")
_MAX_LINES_IN_A_CELL = 5
_QUICKLY_SPLIT_LINES = 10_000


def read_text(source: Source) -> Table | Grid:
    """The file as a table if it is plainly one, or else as cells."""
    text = source.text()
    if not text.isascii() or "\0" in text or "\x1a" in text:
        text = unicodedata.normalize("NFKC", _INVISIBLE.sub("", text))
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if _has_more(text, "\n", MAX_ROWS) or any(_has_more(text, mark, MAX_CELLS) for mark in ",;\t"):
        raise source.error(TOO_LARGE)
    lines = text.rstrip("\n").split("\n")
    del text
    if any(max(map(line.count, _DELIMITERS)) > MAX_COLUMNS for line in lines if len(line) > MAX_COLUMNS):
        raise source.error(TOO_LARGE)
    if source.settings.decimal != "," and (table := _clean_table(lines)):
        source.details.append("Cells are separated by commas.")
        return table
    sample = _sample(lines)
    if sample and all(re.fullmatch(r'"(?:[^"]|"")*"[;,]*', line) for line in sample):
        # A spreadsheet took each line for one cell, and quoted it.
        lines = [line.rstrip(";,")[1:-1].replace('""', '"') if line.startswith('"') else line for line in lines]
        sample = _sample(lines)
    delimiter = max(_DELIMITERS, key=lambda mark: _sense(sample, mark))
    if not _sense(sample, delimiter) and len(sample) > 1 and not any(map(is_number, sample)):
        raise source.error("this does not look like a table of times and numbers. Export the readings as CSV or xlsx")
    if len(lines) > _QUICKLY_SPLIT_LINES and not _may_have_dates(lines, sample, delimiter):
        raise source.error(NO_DATES)
    source.details.append(f"Cells are separated by {_DELIMITERS[delimiter]}.")
    numbered = [(line, row) for line, row in _rows(lines, delimiter) if any(row)]
    return Grid([row for _, row in numbered], [line for line, _ in numbered], delimiter)


def tidy(cell: str) -> str:
    """A cell without padding, or the guards that keep a spreadsheet from changing it."""
    cell = cell.strip()
    if cell.startswith(("'", "=")):
        cell = cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.strip("'")
    return " ".join(cell.split()) if "\n" in cell or "  " in cell else cell


def _has_more(text: str, mark: str, most: int) -> bool:
    """Counting is slow, and mostly needless."""
    return len(text) > most and mark in text and text.count(mark) > most


def _clean_table(lines: list[str]) -> Table | None:
    """The fast way through a header, then an ISO stamp and plain numbers on each line."""
    header, body = lines[0], lines[1:]
    if not (body and _CLEAN_HEADER.fullmatch(header)) or _CLEAN_ROW.match(header) or header.startswith("#"):
        return None
    if not all(map(_CLEAN_ROW.match, body)):
        return None
    names = [tidy(name) for name in header.split(",")]
    try:
        numbers = np.loadtxt(map(_after_stamp, body), delimiter=",", comments=None, ndmin=2)
    except ValueError:
        return None
    if numbers.shape != (len(body), len(names) - 1) or np.isinf(numbers).any():
        return None
    stamps = Column(names[0], [line[: line.index(",")] for line in body])
    # Each column is gone through several times, which is slow while its numbers lie a row apart.
    return Table([stamps, *map(Column, names[1:], numbers.T.copy())], np.arange(2, len(lines) + 1))


def _after_stamp(line: str) -> str:
    if ",," in line or line.endswith(","):
        line = f"{line},".replace(",,", ",nan,").replace(",,", ",nan,")[:-1]
    return line[line.index(",") + 1 :]


def _sample(lines: list[str]) -> list[str]:
    filled = list(filter(None, lines))
    later = filled[len(filled) // 3 :]
    return [line[:2000] for line in later[:: len(later) // 30 | 1] if any(map(str.isdigit, line[:2000]))]


def _sense(sample: list[str], delimiter: str) -> float:
    """How much of the text falls into cells that are numbers or times."""
    rows = [_split(line, delimiter) for line in sample]
    sense = sum(len(cell) for row in rows if len(row) > 1 for cell in row if is_number(cell) or kind_of(cell))
    spaced_only = 2 * sum(bool(re.search(r"[;\t|]|\D,|,\D|:\d\d,", line)) for line in sample) < len(sample)
    return sense if delimiter != " " else sense / 2 * spaced_only


def _may_have_dates(lines: list[str], sample: list[str], delimiter: str) -> bool:
    """A glance that saves splitting a long file in vain."""
    dated = any(kind_of(cell) or re.match(r"\d{5}", cell) for line in sample for cell in _split(line, delimiter))
    return dated or any(words.TIME.search(words.fold(line)) for line in lines[:200])


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return re.split(r"(?<!\d\d[-/.]\d\d)(?<![-/.]\d{4}) +| +(?!\d\d?:\d\d)", line.strip())
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) if '"' in line else None
    except csv.Error:
        cells = None
    return list(map(tidy, cells or line.split(delimiter)))


def _rows(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    at = 0
    while at < len(lines):
        line, count = lines[at], 1
        if line.count('"') % 2:
            # A quoted cell may run over a few lines; a quote that nothing closes must not swallow the data.
            ahead = lines[at + 1 : at + _MAX_LINES_IN_A_CELL]
            closing = next((n for n, other in enumerate(ahead) if '"' in other), None)
            if closing is not None and ahead[closing].count('"') % 2 and not ahead[closing][:1].isdigit():
                count = closing + 2
                line = " ".join(lines[at : at + count])
        plain = delimiter != " " and '"' not in line and not _UNTIDY.search(line)
        yield at + 1, line.split(delimiter) if plain else _split(line, delimiter)
        at += count
