"""The table of homes: a CSV file whose headers are keys of a household."""

from __future__ import annotations

import csv
import difflib
import io
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from commonwatt.errors import InputError
from commonwatt.home.household import Household
from commonwatt.scenario.document import TEXT_KEYS, parse, scalar
from commonwatt.scenario.footers import Row, without_footer
from commonwatt.scenario.households import Repeated, merged
from commonwatt.scenario.origin import Entry
from commonwatt.scenario.text import read_text

_Warn = Callable[[str], None]

_KEYS = (*Household.model_fields, *Repeated.model_fields)
_TOTALS = frozenset({"total", "totals", "sum", "summe", "gesamt", "totaal", "totale"})
_REMARKS = re.compile(
    r"#.*|(not[ae]s?|remarks?|comments?|description|(an|be)merkung(en)?|kommentare?|notiz(en)?|remarques?"
    r"|commentaires?|opmerking(en)?|comentarios?|observaciones|uwagi|poznámk[ay])[ _\d]*"
)
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*( ?(%|[kM]?Wh?p?))?", re.IGNORECASE)
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_MAX_TITLE_LINES = 50
_LISTED_HOMES = 5


def table_rows(path: Path, defaults: Mapping[str, Any], warn: _Warn) -> Iterator[tuple[dict[str, Any], Entry]]:
    """Each row as a household's keys. An empty cell leaves the default."""
    file = str(path)

    def note(message: str) -> None:
        warn(f"{path.name}: {message}")

    separator, (top, headers), rows = _split(_INVISIBLE.sub("", read_text(path, warn)), file, note)
    rows = without_footer(rows, headers.index("name"), note)
    remarks = {at for at, header in enumerate(headers) if _holds_remarks(header, at, rows, note)}
    keys = [header for at, header in enumerate(headers) if header and at not in remarks]
    if repeated := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f"two columns are headed '{repeated[0]}'. Keep one", file=file, line=top)
    has_loads = any(key.partition(".")[0] == "load" for key in keys)
    unloaded = []
    for line, row in rows:
        filled = {at: cell for at, cell in enumerate(row) if cell and at not in remarks}
        if any(at >= len(headers) or not headers[at] for at in filled):
            raise InputError("a cell has no header. Put text that has a comma in quotes", file=file, line=line)
        if not (cells := {headers[at]: cell for at, cell in filled.items()}):
            continue
        if cells.get("name", "").lower().rstrip(":") in _TOTALS:
            raise InputError("this looks like a row of totals. Remove it, or rename the home", file=file, line=line)
        home = _nested(cells, separator, file, line)
        if "load" not in home and defaults.get("load") is None and (has_loads or not _has_appliances(defaults, home)):
            unloaded.append(f"'{cells.get('name', '')}' (line {line})")
        yield home, Entry(line, file, frozenset(cells))
    if unloaded:
        more = f" and {len(unloaded) - _LISTED_HOMES:,} more" if len(unloaded) > _LISTED_HOMES else ""
        note(
            f"No load is given for {', '.join(unloaded[:_LISTED_HOMES])}{more}, so it was taken as 0. "
            "Fill in `load`, with 0 if that is meant, or give one in `household_defaults`."
        )


def _has_appliances(defaults: Mapping[str, Any], home: Mapping[str, Any]) -> bool:
    return bool(merged(defaults, home).get("appliances"))


def _split(text: str, file: str, note: _Warn) -> tuple[str, Row, list[Row]]:
    """The separator, the header, and the rows below it."""
    lines = text.split("\n")
    places = [(at, mark) for at in range(min(len(lines), _MAX_TITLE_LINES)) for mark in ",;\t|"]
    top, separator = max(places, key=lambda place: _likeness(_cells(lines[place[0]], place[1])))
    reader = csv.reader(io.StringIO("\n".join(lines[top:])), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        rows = [(top + reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        message = f"this is not valid CSV ({error}). Check the quotes"
        raise InputError(message, file=file, line=top + reader.line_num) from None
    headers = [header.lower() for header in rows[0][1]] if rows else []
    body = [(line, row) for line, row in rows if [cell.lower() for cell in row] != headers]
    if not body or "name" not in headers:
        raise InputError("it needs a header that has `name`, and then a row for each home", file=file, line=1)
    for line, title in enumerate(lines[:top], 1):
        cells = _cells(title, separator)
        if any(cells[1:]) and (len(cells) == len(headers) or any(map(_NUMBER.fullmatch, cells[1:]))):
            note(f"Line {line} stands above the header, and was passed over. If it is a home, move it below.")
    return separator, (rows[0][0], headers), body


def _cells(line: str, separator: str) -> list[str]:
    return [cell.strip().strip('"').strip().lower() for cell in line.split(separator)]


def _likeness(cells: list[str]) -> tuple[bool, int]:
    """How much a line looks like the header."""
    return "name" in cells, sum(cell.partition(".")[0] in _KEYS for cell in cells)


def _holds_remarks(header: str, at: int, rows: list[Row], note: _Warn) -> bool:
    """Whether a column is only for people. One that may be a misspelt key is kept, to be refused by name."""
    if _REMARKS.fullmatch(header):
        return True
    if re.split(r"[\W_]", header)[0] in _KEYS or re.search(r"\w\.\w", header):
        return False
    if difflib.get_close_matches(header, _KEYS, n=1, cutoff=0.7):
        return False
    cells = [row[at] for _, row in rows if at < len(row) and row[at]]
    if not cells or all(_NUMBER.fullmatch(cell) or cell[0] in "[{" for cell in cells):
        return False
    column = f"The column '{header}'" if header else f"Column {at + 1}"
    note(f"{column} is not a key of a home, and was passed over. If it holds remarks, head it `notes`.")
    return True


def _nested(cells: Mapping[str, str], separator: str, file: str, line: int) -> dict[str, Any]:
    home: dict[str, Any] = {}
    for header, cell in cells.items():
        *parents, leaf = header.split(".")
        if any(".".join(parents[:depth]) in cells for depth in range(1, len(parents) + 1)):
            raise InputError("both it and its section are filled. Empty one", key=header, file=file, line=line)
        section = home
        for parent in parents:
            section = section.setdefault(parent, {})
        try:
            section[leaf] = cell if header == "name" else _cell_value(cell, leaf, separator)
        except InputError as error:
            raise InputError(error.faults[0].message, key=header, file=file, line=line) from None
    return home


def _cell_value(cell: str, key: str, separator: str) -> Any:
    value = scalar(cell, key)
    if key in TEXT_KEYS:
        return value
    if cell[0] in "[{":
        value, faults = parse(cell, None)
        if faults:
            raise InputError(faults)
    elif separator == ";" and re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell):
        raise InputError(f"{cell} may be thousands or a fraction. Write it with no separator, or add a decimal 0")
    elif separator == ";" and re.fullmatch(r"-?\d+,\d+", cell):
        value = float(cell.replace(",", "."))
    return value
