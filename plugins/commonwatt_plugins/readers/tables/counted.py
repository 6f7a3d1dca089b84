"""Times that are given as numbers: epochs, spreadsheet serials, calendar columns and hours of the day."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from commonwatt.plugin import Floats, Ints
from commonwatt_plugins.readers.tables import words
from commonwatt_plugins.readers.tables.numbers import parse_numbers
from commonwatt_plugins.readers.tables.table import Column
from commonwatt_plugins.readers.tables.times import DAY, Times

_HOUR = 3600
_EXCEL_1970 = 25_569
_TYPICAL_YEAR = 2001
_PROBED_COLUMNS = 20


def _numbers(column: Column) -> Floats | None:
    values = column.numbers if column.numbers is not None else parse_numbers(column.text, None, ";").values
    return None if np.isnan(values).any() else values


def _times(date: Floats, clock: Floats | None = None, *, utc: bool = False) -> Times:
    nothing = np.full(len(date), np.nan)
    return Times(date, nothing if clock is None else clock, np.zeros(len(date)) if utc else nothing, nothing, nothing)


def serial_times(column: Column) -> Times | None:
    """Seconds, milliseconds or finer since 1970, or a spreadsheet's days since 1900."""
    values = _numbers(column)
    if values is None or not (np.ptp(values) or words.DATE.search(words.fold(column.name))):
        return None
    for per_second in (1, 1e3, 1e6, 1e9):
        if values.min() / per_second > 3e8 and values.max() / per_second < 4.2e9:
            days, clock = np.divmod(np.round(values / per_second), DAY)
            return _times(days * DAY, clock, utc=True)
    if values.min() > 30_000 and values.max() < 75_000:
        days, clock = np.divmod(np.round((values - _EXCEL_1970) * 1440) * 60, DAY)
        return _times(days * DAY, clock)
    return None


def _whole_numbers(
    columns: Sequence[Column], vocabulary: re.Pattern[str], least: int, most: int
) -> tuple[Column, Floats] | None:
    for column in columns[:_PROBED_COLUMNS]:
        if vocabulary.search(words.fold(column.name)) and not words.unit_in(column.name):
            values = _numbers(_without_hour_marks(column))
            if values is not None and not (values % 1).any() and least <= values.min() and values.max() <= most:
                return column, values
    return None


def _without_hour_marks(column: Column) -> Column:
    """The column with 'HE07' or '7h' as 7."""
    if column.numbers is not None:
        return column
    return Column(column.name, [cell.lower().removeprefix("he").strip("h ") for cell in column.text])


def calendar_days(columns: Sequence[Column]) -> tuple[tuple[Column, ...], Times, bool] | None:
    """Dates from columns for the month, the day and perhaps the year; and whether the year is only a typical one."""
    year = _whole_numbers(columns, words.YEAR, 1900, 2200)
    month, day = _whole_numbers(columns, words.MONTH, 1, 12), _whole_numbers(columns, words.DAY, 1, 31)
    if not (month and day):
        return None
    leap = ((month[1] == 2) & (day[1] == 29)).any()
    months = ((year[1] if year else _TYPICAL_YEAR - leap) - 1970) * 12 + month[1] - 1
    first = months.astype(np.int64).astype("datetime64[M]")
    date = first.astype("datetime64[D]") + day[1].astype(np.int64) - 1
    seconds = np.where(date.astype("datetime64[M]") == first, date.astype(np.int64) * DAY, np.nan)
    return tuple(found[0] for found in (year, month, day) if found), _times(seconds), year is None


def numbered_intervals(columns: Sequence[Column], date: Floats) -> tuple[tuple[Column, ...], Floats, bool] | None:
    """Clock times from a column that counts a day's hours or intervals, and whether it counts from 1 to their ends."""
    found = _whole_numbers(columns, words.HOUR, 0, 300) or _whole_numbers(columns, words.PERIOD, 0, 300)
    if found is None:
        return _times_without_colons(columns)
    column, number = found
    if minute := _whole_numbers([other for other in columns if other is not column], words.MINUTE, 0, 60):
        return (
            (column, minute[0]),
            (number - (number.min() == 1 and number.max() == 24)) * _HOUR + minute[1] * 60,
            False,
        )
    from_one = bool(number.min() > 0)
    if quarter := _whole_numbers([other for other in columns if other is not column], words.QUARTER, 1, 4):
        return (
            (column, quarter[0]),
            _on_the_clock(date, (number - from_one) * _HOUR + (quarter[1] - 1) * 900, 900),
            False,
        )
    step = DAY / next(count for count in (24, 48, 96, 144, 288, 1440) if number.max() - from_one < count * 25 / 24)
    return (column,), _on_the_clock(date, (number - from_one) * step, step) + from_one * step, from_one


def _times_without_colons(columns: Sequence[Column]) -> tuple[tuple[Column, ...], Floats, bool] | None:
    """Times such as 0030 or 23.45, or a spreadsheet's fractions of a day."""
    for column in columns[:_PROBED_COLUMNS]:
        values = _numbers(column) if words.TIME.search(words.fold(column.name)) else None
        if values is not None and not words.unit_in(column.name) and values.min() >= 0:
            if 0 < values.max() <= 1 and (values % 1).any() and np.abs((values * 288 + 0.5) % 1 - 0.5).max() < 0.05:
                return (column,), np.round(values * 288) * 300, False
            hours, minutes = np.divmod(np.round(values * (100 if values.max() <= 24 else 1)), 100)
            if 23 <= hours.max() <= 24 and np.isin(minutes, range(0, 60, 5)).all() and set(minutes) != {0, 50}:
                return (column,), hours * _HOUR + minutes * 60, False
    return None


def _on_the_clock(date: Floats, elapsed: Floats, step: float) -> Floats:
    """Clock times from the time since midnight, which differ on a Sunday of 23 or 25 hours."""
    days, day = np.unique(date, return_inverse=True)
    length = np.zeros(len(days))
    np.maximum.at(length, day, elapsed + step)
    sunday = (days // DAY + 3) % 7 == 6
    # The last day may simply be cut short.
    short = sunday & (length == DAY - _HOUR) & (days < days.max())
    long = length == DAY + _HOUR
    skipped, repeated = short[day] & (elapsed >= 2 * _HOUR), long[day] & (elapsed >= 3 * _HOUR)
    return np.where(skipped, elapsed + _HOUR, np.where(repeated, elapsed - _HOUR, elapsed))


def with_day_ends(date: Floats, clock: Floats) -> tuple[Ints, bool]:
    """The stamps, and whether they close their intervals, as a day that ends at 24:00, or at its own 00:00, shows."""
    moves = np.flatnonzero(np.diff(date + clock, prepend=np.nan) != 0)
    own_date, own_clock = date[moves], clock[moves]
    same_day = np.diff(own_date) == 0
    follows, precedes = np.insert(same_day, 0, False), np.append(same_day, False)
    after_evening = follows & ~precedes & (np.roll(own_clock, 1) >= 23 * _HOUR)
    before_evening = precedes & ~follows & (np.roll(own_clock, -1) >= 23 * _HOUR)
    closing = (own_clock == 0) & (after_evening | before_evening)
    clock = clock + DAY * np.repeat(closing, np.diff(moves, append=len(clock)))
    if clock.max() < DAY:
        return (date + clock).astype(np.int64), False
    step = float(np.min(np.diff(np.unique(clock)), initial=_HOUR))
    return (date + _on_the_clock(date, clock - step, step) + step).astype(np.int64), True
