"""Finds the header and the data among a file's rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from commonwatt.plugin import Source
from commonwatt_plugins.readers.tables import words
from commonwatt_plugins.readers.tables.blocks import by_flow
from commonwatt_plugins.readers.tables.numbers import is_blank, is_number
from commonwatt_plugins.readers.tables.table import MAX_CELLS, TOO_LARGE, Column, Grid, Table
from commonwatt_plugins.readers.tables.times import kind_of

_HEADER_REACH = 6
_PROBED_COLUMNS = 60
_BARE_UNIT = re.compile(r"[(\[].*[)\]]|[km]?(?:wh?|varh?|va)|\S+/[km]?wh?|[-%va]|hz|°c")


def find_tables(source: Source, grid: Grid, *, split: bool = True) -> list[Table]:
    """The table inside a grid, without its preamble, repeated headers and footer; or one for each flow."""
    later = grid.rows[len(grid.rows) // 3 :]
    sample = later[:: len(later) // 60 | 1]
    key, is_key = _key_column(sample)
    numeric = [at for at in _probed(sample) if at != key and _share(sample, at, is_number) > 0.3]
    keyed = [key < len(row) and is_key(row[key]) for row in grid.rows]
    if not numeric:
        numeric = [at for at in _probed(grid.rows[:2000]) if at != key and _share(grid.rows[:2000], at, is_number)]
    data = (at for at, row in enumerate(grid.rows) if keyed[at] and _holds_readings(row, numeric))
    first = next(data, None)
    if first is None:
        raise source.error("found no rows with a time and a number. Export the readings, each with its date and time")
    if split and (flows := by_flow(grid, keyed, key, first, _looks_like_header)):
        source.details.append(f"The rows come in blocks: {' and '.join(flows)}.")
        return [replace(find_tables(source, own, split=False)[0], flow=flow) for flow, own in flows.items()]
    first = _past_summary_table(grid.rows, keyed, first)
    header = _units_row(grid.rows, keyed, first) or _header_row(grid.rows, keyed, first, sample)
    names = grid.rows[header] if header is not None else []
    kept = _data_rows(source, grid, keyed, first if header is None else header + 1, names, key, numeric)
    rows = [grid.rows[at] for at in kept]
    if len(rows) * max(map(len, rows)) > MAX_CELLS:
        raise source.error(TOO_LARGE)
    preamble = grid.rows[: first if header is None else header]
    names, above, preamble = _joined_header(names, preamble)
    cells = list(zip_longest(*rows, fillvalue=""))
    if preamble or header:
        source.details.append(f"The data begin on line {grid.lines[kept[0]]}.")
    _refuse_extra_cells(source, grid, kept, names, cells)
    columns = [
        Column(name or f"column {at + 1}", column, over)
        for at, (name, over, column) in enumerate(zip_longest(names, above, cells, fillvalue=""))
        if column
    ]
    if is_key is _is_time:
        columns = _with_section_dates(grid, kept, key, columns)
    return [Table(columns, np.array([grid.lines[at] for at in kept]), preamble, grid.delimiter)]


def _probed(sample: list[list[str]]) -> range:
    return range(min(max(map(len, sample), default=0), _PROBED_COLUMNS))


def _share(sample: list[list[str]], at: int, test: Callable[[str], object]) -> float:
    return sum(at < len(row) and bool(test(row[at])) for row in sample) / len(sample)


def _is_dated(cell: str) -> bool:
    return kind_of(cell) in ("moment", "date")


def _is_time(cell: str) -> bool:
    return kind_of(cell) == "time"


def _key_column(sample: list[list[str]]) -> tuple[int, Callable[[str], bool]]:
    """The column that marks a row as data, and the test of its cells."""
    for test, least in ((_is_dated, 0.5), (_is_time, 0.5), (_is_dated, 0.1), (is_number, 0.1)):
        found = [[row[at] for row in sample if at < len(row) and test(row[at])] for at in _probed(sample)]
        scores = [(len(cells), len(set(cells)) * (test is not is_number)) for cells in found]
        if scores and max(scores)[0] > least * len(sample):
            return scores.index(max(scores)), test
    return 0, _is_dated


def _holds_readings(row: list[str], numeric: list[int]) -> bool:
    return any(at < len(row) and is_number(row[at]) for at in numeric) and 2 * sum(
        at < len(row) and (is_number(row[at]) or is_blank(row[at])) for at in numeric
    ) > min(len(numeric), len(row) - 1)


def _past_summary_table(rows: list[list[str]], keyed: list[bool], first: int) -> int:
    """The first row of the main table, if a few dated figures stand above it under another header."""
    for at in range(min(first + len(rows) // 20, len(rows) - 2), first, -1):
        if not keyed[at] and keyed[at + 1] and _looks_like_header(rows[at]) and rows[at] not in rows[:first]:
            return at + 1
    return first


def _looks_like_header(row: list[str]) -> bool:
    names = list(filter(None, row))
    worded = len(names) > 1 and not any(is_number(name) or kind_of(name) for name in names)
    return worded and bool(words.TIME.search(words.fold(" ".join(names))))


def _is_spoilt_reading(row: list[str]) -> bool:
    numbers = [cell for cell in row if is_number(cell)]
    if not numbers or words.TIME.search(words.fold(" ".join(row))):
        return False
    return bool(row[0]) or not all(map(str.isdecimal, numbers))


def _header_row(rows: list[list[str]], keyed: list[bool], first: int, sample: list[list[str]]) -> int | None:
    """The nearest row above the data that has about a name for each column."""
    width = Counter(sum(map(bool, row)) for row in sample).most_common(1)[0][0]
    above = [at for at in range(first - 1, -1, -1) if not keyed[at]][:_HEADER_REACH]
    if len(above) > 1 and _is_spoilt_reading(rows[above[0]]) and _looks_like_header(rows[above[1]]):
        return above[1]
    named = {at: sum(bool(cell.strip("-=_ ")) for cell in rows[at]) for at in above}
    candidates = [at for at in above if len(rows[at]) > 1 and named[at] >= (2 if rows[at][0] else 1)]
    uncommented = [at for at in candidates if not rows[at][0].startswith("#")] or candidates
    return next(
        (at for at in uncommented if named[at] >= width - 1), max(uncommented, key=named.__getitem__, default=None)
    )


def _is_units(row: list[str]) -> bool:
    filled = [cell for cell in row[1:] if cell]
    return bool(filled) and 2 * sum(bool(_BARE_UNIT.fullmatch(cell.lower())) for cell in filled) >= len(filled)


def _units_row(rows: list[list[str]], keyed: list[bool], first: int) -> int | None:
    """The row just above the data, if it gives units for the names above it. Some columns may have none."""
    at = next((at for at in range(first - 1, 0, -1) if not keyed[at]), None)
    return at if at and _is_units(rows[at]) and _names_above(rows[at], rows[:at]) is not None else None


def _names_above(units: list[str], preamble: list[list[str]]) -> int | None:
    """The row that tells the columns apart best, among the full rows just above their units."""
    full = []
    for at in range(len(preamble) - 1, -1, -1)[:_HEADER_REACH]:
        if len(preamble[at]) < len(units) - 1 or sum(map(bool, preamble[at])) < 2:
            break
        full.append(at)
    if len(units) <= 2:
        return full[0] if full else None
    return max(full, key=lambda at: len(set(filter(None, preamble[at][1:]))), default=None)


def _joined_header(names: list[str], preamble: list[list[str]]) -> tuple[list[str], list[str], list[list[str]]]:
    """The names, joined to a row above if they are only units; what stands over each; and the rest of the preamble."""
    if _is_units(names) and (at := _names_above(names, preamble)) is not None:
        pairs = zip_longest(preamble[at], names, fillvalue="")
        return [f"{name} ({unit.strip('()[]')})".strip() if unit else name for name, unit in pairs], [], preamble[:at]
    # A line of a key and its value belongs to the whole file, not to the second column.
    near = [row for row in preamble[-3:] if len(row) == len(names) and (not row[0] or sum(map(bool, row)) != 2)]
    return names, [" ".join(cells).strip() for cells in zip(*near, strict=False)][: len(names)], preamble


def _data_rows(
    source: Source, grid: Grid, keyed: list[bool], start: int, names: list[str], key: int, numeric: list[int]
) -> list[int]:
    """The rows of readings. A row that has numbers and a spoilt stamp is kept, so that it is reported."""
    last = len(keyed) - 1 - keyed[::-1].index(True)
    kept, skipped = [], []
    for at in range(start, len(keyed)):
        row = grid.rows[at]
        if keyed[at]:
            kept.append(at)
        elif row == names or row[0].startswith("#") or list(map(words.fold, row)) == list(map(words.fold, names)):
            continue
        elif not _holds_readings(row, numeric):
            if kept and at < last and keyed[at + 1] and _looks_like_header(row):
                raise source.error(
                    "a second table begins here, and its header names no other flow. Keep one table in the file",
                    line=grid.lines[at],
                )
        elif _is_summary(row) or (at > last and not (key < len(row) and row[key][:1].isdigit())):
            skipped.append(grid.lines[at])
            if not _is_summary(row):
                source.warnings.append(f"Line {grid.lines[at]} has numbers but no date, and was left out.")
        else:
            kept.append(at)
    if skipped:
        source.details.append(f"{len(skipped)} rows of totals or notes were left out, the first on line {skipped[0]}.")
    return kept


def _is_summary(row: list[str]) -> bool:
    label = words.fold(" ".join(row[:4]))
    return bool(words.TOTAL.search(label) or words.SUMMARY.search(label))


def _refuse_extra_cells(
    source: Source, grid: Grid, kept: list[int], names: list[str], cells: Sequence[Sequence[str]]
) -> None:
    """Digits beyond the last name are what a decimal comma leaves in a comma-separated file."""
    for column in cells[len(names) :] if names and grid.delimiter == "," else ():
        for at, cell in zip(kept, column, strict=True):
            if cell.isdecimal():
                raise source.error(
                    f"this row has more cells than the header has names ({len(names)}). If its numbers have decimal "
                    "commas, quote them or separate the cells with semicolons",
                    line=grid.lines[at],
                )


def _with_section_dates(grid: Grid, kept: list[int], key: int, columns: list[Column]) -> list[Column]:
    """Add a column of dates, if each day's rows stand under a line that gives the date."""
    if any(_is_dated(cell) for column in columns[:_PROBED_COLUMNS] for cell in column.sample(2)):
        return columns
    date, dates = "", []
    for row in grid.rows:
        if sum(map(bool, row)) == 1 and _is_dated(cell := max(row)):
            date = cell
        dates.append(date)
    return [*columns[:key], Column("date", [dates[at] for at in kept]), *columns[key:]] if date else columns
