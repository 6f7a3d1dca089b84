"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from commonwatt.plugin import Floats

_MONEY = r"[$€£¥]"
_NUMBER = re.compile(
    rf"(?P<open>[-+(]?) ?{_MONEY}? ?(?P<sign>-?)(?P<digits>\d[\d.,' ]*?|[.,]\d+)(?P<power>[eE][-+]?\d{{1,3}})?"
    rf"(?P<close>[-)]?) ?(?P<unit>(?i:[km]?wh?|%|p|ct|eur|{_MONEY})(?i:/[km]wh)?)?"
)
_BLANKS = frozenset(
    ("", "-", "--", "---", "?", "n/a", "na", "n.a.", "n/e", "nan", "null", "none", "nd", "n/d", "k.a.", "#n/a", "#nv")
) | {"unknown", "unavailable", "missing", "no data", "no ct", "<na>", "–", "—"}
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}
_LONGEST = 40


@dataclass(frozen=True)
class Numbers:
    """A column's values. If `problem` is set, it is about the cell at `row`."""

    values: Floats
    unit: str = ""
    problem: str | None = None
    row: int = 0
    key: str | None = None


def is_blank(cell: str) -> bool:
    """Whether the cell is one of the ways to say that there is no value."""
    return cell.lower() in _BLANKS


def is_number(cell: str) -> bool:
    return _split(cell) is not None


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if some cells can be read only one way; the commoner, if they disagree."""
    marks = [_sure_mark(parts["digits"]) for cell in cells if ("," in cell or "." in cell) and (parts := _split(cell))]
    return max(".,", key=marks.count) if any(marks) else None


def parse_numbers(cells: Sequence[str], mark: str | None, delimiter: str) -> Numbers:
    """Read a column. `mark` is the decimal mark that the user, or the file as a whole, gives."""
    if mark and (plain := _plain(cells, mark)) is not None:
        return Numbers(plain)
    distinct = list(dict.fromkeys(cells))
    mark = mark or evident_mark(distinct) or _likely_mark(distinct, delimiter)
    if mark is None:
        cell = next(cell for cell in distinct if "." in cell or "," in cell)
        problem = f'\'{cell}\' may have a decimal mark or a thousands mark. Set `decimal` to "." or ","'
        return Numbers(parse_numbers(cells, ".", delimiter).values, "", problem, cells.index(cell), "decimal")
    known = {cell: _value(cell, mark) for cell in distinct}
    values = np.array([known[cell] for cell in cells], dtype=np.float64)
    units = {(parts["unit"] or "").lower(): cell for cell in distinct if cell[-1:] > "9" and (parts := _split(cell))}
    for cell in distinct:
        if known[cell] is None and not is_blank(cell):
            other = _value(cell, _OTHER[mark]) is not None
            cause = f"does not use '{mark}' as its decimal mark, as the others do" if other else "is not a number"
            problem = f"'{cell[:_LONGEST]}' {cause}. Correct it, or leave the cell empty"
            return Numbers(values, "", problem, cells.index(cell))
    if len(units) > 1:
        cell = list(units.values())[-1]
        return Numbers(values, "", f"'{cell}' is in another unit than the rest. Use one unit", cells.index(cell))
    return Numbers(values, next(iter(units), ""))


def _plain(cells: Sequence[str], mark: str) -> Floats | None:
    joined = "\t".join(cells)
    if _OTHER[mark] in joined or "_" in joined:
        return None
    try:
        values = np.array([cell or "nan" for cell in joined.replace(mark, ".").split("\t")], dtype=np.float64)
    except ValueError:
        return None
    return values if len(values) == len(cells) and not np.isinf(values).any() else None


def _split(cell: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(cell.replace("−", "-").replace("’", "'")) if len(cell) <= _LONGEST else None


def _sure_mark(digits: str) -> str | None:
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0:
        return None
    mark = digits[last]
    if digits.count(mark) > 1:
        return _OTHER[mark] if _GROUPED[mark].fullmatch(digits) else None
    return None if _GROUPED[mark].fullmatch(digits) else mark


def _likely_mark(cells: Sequence[str], delimiter: str) -> str | None:
    """For a column in which every mark has three digits after it. None if it could be either."""
    marks = {mark for cell in cells if is_number(cell) for mark in ".," if mark in cell}
    if not marks or (marks == {"."} and delimiter == ","):
        return "."
    # Beside whole numbers in the hundreds, 1,234 is more likely a thousand and more.
    hundreds = any(cell.isdecimal() and len(cell) == 3 for cell in cells)
    return None if len(marks) > 1 or hundreds or (marks == {","} and delimiter == ",") else marks.pop()


def _value(cell: str, mark: str) -> float | None:
    parts = _split(cell)
    if parts is None or (parts["open"] == "(") != (parts["close"] == ")"):
        return None
    whole, _, fraction = parts["digits"].strip().partition(mark)
    grouped = re.sub(r"[ ']", _OTHER[mark], whole)
    if _GROUPED[_OTHER[mark]].fullmatch(grouped):
        whole = grouped.replace(_OTHER[mark], "")
    if not (whole + fraction).isdecimal():
        return None
    value = float(f"{whole}.{fraction}{parts['power'] or ''}")
    negative = parts["open"] in ("-", "(") or parts["sign"] or parts["close"]
    return (-value if negative else value) if np.isfinite(value) else None
