"""Dates, clock times and ranges of them, in the spellings of meter exports."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np

from commonwatt.plugin import Floats
from commonwatt_plugins.readers.tables.words import fold

DAY = 86_400
Kind: TypeAlias = Literal["moment", "date", "time"]

_MONTHS = (
    "jan ene gen sty tammi led jaen",
    "feb fev lut helmi uno",
    "mar mrt mrz maa maer bre",
    "apr avr abr kwi huhti dub",
    "may mai mei mag maj touko kve",
    "jun juin giu cze kesa",
    "jul juil lug lip heina",
    "aug aou ago sie elo srp",
    "sep set wrz syys zar",
    "oct okt ott out paz loka rij",
    "nov lis marras",
    "dec dez dic des gru joulu pro",
)
_PREFIXES = sorted(
    ((prefix, month) for month, names in enumerate(_MONTHS, 1) for prefix in names.split()), key=lambda p: -len(p[0])
)
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
_ZONE_HOURS |= {"eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8}
_ZONE_HOURS |= {"pdt": -7, "aest": 10, "aedt": 11, "awst": 8, "nzst": 12, "nzdt": 13}

_NAME = r"[^\W\d_]{3,12}\.?"
_DATE = (
    rf"(?:[^\W\d_]{{2,12}}\.?,? )??(\d{{1,4}}(?:[-/]|\. ?)\d\d?(?:[-/]|\. ?)(?:\d{{4}}|\d\d?)(?:\.(?= |$))?"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?(?:de )?{_NAME}[-/ ,]*(?:de )?(?:\d{{4}}|\d\d)"
    rf"|{_NAME} \d\d?(?:st|nd|rd|th)?,? \d{{4}}|\d{{4}}[-/ ]{_NAME}[-/ ]\d\d?|(?:19|20)\d\d[01]\d[0-3]\d)"
)
_CLOCK = r"\d\d?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.? ?m\.?)?|\d\d? ?[ap]m"
_AFTER_DATE = rf"{_CLOCK}|\d\d?\.\d\d(?:\.\d\d)?|\d\d(?:\d\d){{0,2}}h?"
_OFFSET = r"(?:utc|gmt|[a-z]{3,5} ?(?=\+|-\d{4}))?[+-]\d\d?(?::?\d\d)?"
_ZONE = rf"(?: ?(?:uhr|h))?(?: ?\(?({_OFFSET}|{'|'.join(_ZONE_HOURS)})\)?)?"
_ZONE += r"(?: ?\[[\w/]+\]| \([a-z ]+\)|(?:(?<=\d{4})|(?<=\+\d\d:\d\d)) [a-z]{3,4})?"
_BETWEEN = r"(?:t|,? +(?:- |klo |kl\.? |at |um |à )?|[_:])?"
_TO = r"(?: ?[-–/] ?| (?:to|bis|à|a|tot|til) )"
_MOMENT = re.compile(
    rf"{_DATE}(?:{_BETWEEN}({_AFTER_DATE}){_ZONE}(?:{_TO}(?:{_DATE}{_BETWEEN})?({_CLOCK}|\d\d\.\d\d){_ZONE})?)?"
)
_TIME = re.compile(rf"({_CLOCK})(?: ?uhr| ?h)?(?:{_TO}({_CLOCK})(?: ?uhr| ?h)?)?|(\d\d?)h?{_TO}(\d\d?)h?")
_PLAIN = re.compile(r"[12]\d{3}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d)?", re.ASCII)
_LONGEST = 90
_NOTHING = ("", "", "", "", "")


class TimeError(ValueError):
    """A cell that cannot be read, by its row, and the key that would settle it."""

    def __init__(self, message: str, row: int, key: str | None = None) -> None:
        super().__init__(message)
        self.row, self.key = row, key


@dataclass(frozen=True)
class Times:
    """The parts of each cell in seconds, NaN where a cell lacks one. Dates count from 1970."""

    date: Floats
    clock: Floats
    offset: Floats
    end_date: Floats
    end_clock: Floats
    note: str | None = None


@lru_cache(maxsize=1024)
def _split(cell: str) -> tuple[str, ...]:
    """The date, clock time, zone, closing date and closing time of a cell."""
    if not 3 <= len(cell) <= _LONGEST:
        return _NOTHING
    cell = cell.lower()
    if found := _MOMENT.fullmatch(cell) or _MOMENT.fullmatch(_date_first(cell)):
        parts = found.groups("")
        return parts[:5] if _fields(parts[0]) else _NOTHING
    if found := _TIME.fullmatch(cell):
        if found[3] and (int(found[3]) > 23 or (int(found[4]) - int(found[3])) % 24 > 2):
            return _NOTHING
        return "", found[1] or f"{found[3]}:00", "", "", found[2] or (f"{found[4]}:00" if found[4] else "")
    return _NOTHING


def _date_first(cell: str) -> str:
    """Reorder '13:00 31/01/2024' and 'Wed Jan 31 13:00:00 2024'."""
    if ":" not in cell:
        return ""
    if found := re.fullmatch(rf"({_CLOCK}),? (\d.*\d)", cell):
        return f"{found[2]} {found[1]}"
    return re.sub(r"(\d\d:\d\d:\d\d(?: [a-z]{3,4})?) (\d{4})$", r"\2 \1", cell)


def kind_of(cell: str) -> Kind | None:
    """Whether the cell spells a date, a clock time, or both."""
    date, clock, *_ = _split(cell)
    return "moment" if date and clock else "date" if date else "time" if clock else None


def is_within_a_day(cell: str) -> bool:
    """Whether the cell spells a date and a time other than midnight."""
    date, clock, *_ = _split(cell)
    return bool(date) and _seconds(clock) > 0


def parse_times(cells: Sequence[str], order: str | None) -> Times:
    """Read a column. Raises TimeError at a cell that is neither blank nor a time."""
    if order in (None, "ymd") and (plain := _plain_times(cells)):
        return plain
    parts = list(map(_split, cells))
    for row, found in enumerate(parts):
        if found is _NOTHING and cells[row]:
            raise TimeError(f"'{cells[row][:_LONGEST]}' is not a date or time. Correct it, or remove the row", row)
    dates, clocks, zones, end_dates, end_clocks = zip(*parts, strict=True)
    if len({zone for zone in zones if zone.startswith("-")}) > 3:
        # 00:00-01:00 is a range, not a time one hour behind UTC.
        end_clocks, zones = tuple(zone[1:] for zone in zones), ("",) * len(zones)
    days, note = _read_dates(dates, end_dates, order)
    seconds = {clock: _seconds(clock) for clock in {*clocks, *end_clocks}}
    if wrong := [clock for clock in dict.fromkeys(clocks) if clock and np.isnan(seconds[clock])]:
        raise TimeError(f"'{wrong[0]}' is not a time of day. Correct it", clocks.index(wrong[0]))
    offsets = {zone: _offset(zone) for zone in set(zones)}
    if "" in offsets and not any(character.isdigit() or character == "z" for character in "".join(offsets)):
        # Some files name the zone only in the nights when it changes.
        offsets = dict.fromkeys(offsets, np.nan)
    pairs = ((days, dates), (seconds, clocks), (offsets, zones), (days, end_dates), (seconds, end_clocks))
    date, clock, offset, end_date, end_clock = (np.array([known[text] for text in texts]) for known, texts in pairs)
    return Times(date, clock, offset, end_date, end_clock, note)


def _plain_times(cells: Sequence[str]) -> Times | None:
    """The fast way through a column of nothing but sound stamps like 2024-01-31 13:00."""
    if not (cells and all(map(_PLAIN.fullmatch, cells))):
        return None
    try:
        seconds = np.array(cells, dtype="datetime64[s]").astype(np.float64)
    except ValueError:
        return None
    offset, end_date, end_clock = np.full((3, len(cells)), np.nan)
    return Times(seconds - seconds % DAY, seconds % DAY, offset, end_date, end_clock)


@lru_cache(maxsize=4096)
def _fields(date: str) -> tuple[int, int, int, str] | None:
    """A date's three numbers, and the orders that its spelling allows."""
    numbers = re.findall(r"\d+", date)
    if len(numbers) == 1:
        return int(date[:4]), int(date[4:6]), int(date[6:]), "ymd"
    if len(numbers) == 3:
        if len(numbers[0]) == 3 or (len(numbers[0]) < 3 and len(numbers[2]) == 1):
            return None
        orders = "ymd" if len(numbers[0]) == 4 else "dmy mdy" if len(numbers[2]) == 4 else "dmy mdy ymd"
        return int(numbers[0]), int(numbers[1]), int(numbers[2]), orders
    names = re.findall(r"[a-z]{3,}", fold(date))
    month = next((month for name in names for prefix, month in _PREFIXES if name.startswith(prefix)), None)
    if month is None:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return int(year), month, int(day), "ymd"


def _day(date: str, order: str) -> float:
    fields = _fields(date) if date else None
    if fields is None:
        return np.nan
    order = order if order in fields[3] else fields[3][:3]
    year, month, day = (int(fields[order.index(part)]) for part in "ymd")
    try:
        return (dt.date(year + (year < 100) * (2000 if year < 70 else 1900), month, day).toordinal() - 719_163) * DAY
    except (ValueError, OverflowError):
        return np.nan


def _read_dates(dates: Sequence[str], ends: Sequence[str], given: str | None) -> tuple[dict[str, float], str | None]:
    distinct = [date for date in dict.fromkeys(dates) if date]
    allowed = {order for date in distinct if (fields := _fields(date)) for order in fields[3].split()}
    orders = [given] if given else [order for order in ("dmy", "mdy", "ymd") if order in allowed] or ["ymd"]
    readings = {order: np.array([_day(date, order) for date in distinct]) for order in orders}
    valid = [order for order in orders if not np.isnan(readings[order]).any()]
    if not valid:
        nearest = min(readings.values(), key=lambda days: np.isnan(days).sum())
        wrong = distinct[int(np.isnan(nearest).argmax())]
        mend = "Check `date_order`" if given else "Correct it, and write every date in one order"
        raise TimeError(f"'{wrong}' is not a date in the order of the others. {mend}", dates.index(wrong))
    order, note = valid[0], None
    if any(not np.array_equal(readings[other], readings[order]) for other in valid):
        order, note = _likely_order({order: readings[order] for order in valid}, distinct, dates)
    return {date: _day(date, order) for date in {*distinct, *ends, ""}}, note


def _likely_order(readings: dict[str, Floats], distinct: list[str], dates: Sequence[str]) -> tuple[str, str | None]:
    """Rows that run through the day follow each other by days, not by months."""
    gaps = {order: np.diff(np.unique(days)) for order, days in readings.items()}
    running = [order for order, gap in gaps.items() if gap.size and np.quantile(gap, 0.5, method="lower") == DAY]
    if len(running) == 1 and (len(dates) > len(distinct) or len(distinct) > 12 or gaps[running[0]].size < 11):
        spelt = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}[running[0]]
        if len(distinct) > 12:
            return running[0], None
        return running[0], f"Dates were read {spelt}, which makes the days follow each other. If not, set `date_order`."
    if "dmy" in readings and "." in distinct[0]:
        return "dmy", None
    if len(usual := [order for order in readings if order != "ymd"]) == 1:
        return usual[0], "Two-digit years were taken to come last. If not, set `date_order`."
    raise TimeError(
        f"'{distinct[0]}' may have its day or its month first. Set `date_order` to {' or '.join(readings)}",
        dates.index(distinct[0]),
        "date_order",
    )


def _seconds(clock: str) -> float:
    if not clock:
        return np.nan
    numbers = re.findall(r"\d+", clock)
    if len(numbers) == 1 and len(numbers[0]) > 2:
        numbers = re.findall(r"\d\d", numbers[0])
    hour, minute, second = (*map(int, numbers[:3]), 0, 0)[:3]
    twelve = "m" in clock
    if hour > (12 if twelve else 25) or minute > 59 or second > 60:
        return np.nan
    hour = hour % 12 + 12 * ("p" in clock) if twelve else hour
    return hour * 3600 + minute * 60 + second + (len(numbers) > 3 and numbers[3].startswith("99"))


def _offset(zone: str) -> float:
    if found := re.search(r"([+-])(\d\d?):?(\d\d)?$", zone):
        return (int(found[2]) * 3600 + int(found[3] or 0) * 60) * (1 if found[1] == "+" else -1)
    return _ZONE_HOURS[zone] * 3600 if zone else np.nan
