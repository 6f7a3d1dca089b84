"""Puts a channel's rows in order, and works out the interval that each one covers."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from commonwatt.arrays import Bools, Floats, Ints
from commonwatt.errors import InputError
from commonwatt.reading.clock import DAY, HOUR, Zone, spell, summer_time_rule, zone_with
from commonwatt.reading.reader import Stamps

_EARLIEST, _LATEST = -2_208_988_800, 7_289_654_400  # the years 1900 to 2200
_STEADY_ROWS = 12


@dataclass(eq=False)
class Intervals:
    """The intervals of a channel, in order of time."""

    row: Ints
    """The channel's row for each interval."""
    start: Ints
    seconds: Ints
    step: int | None = None
    """The usual length of an interval; None if the stamps are irregular."""
    absolute: bool = False
    """Whether `start` is in UTC, and not on a local clock."""
    zone: Zone | None = None
    """The local clock, if known."""
    standard_time: bool = False
    typical_year: bool = False
    repeats: bool = False
    """Whether rows were dropped for having equal values, which need not hold for another channel."""
    closing: bool = False
    """Whether each stamp marked the end of its interval."""
    details: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def jumps(self) -> list[tuple[int, Zone]]:
        """The first interval after each change of the local clock, with a zone that changes on that night."""
        leap = self.start[1:] - self.start[:-1] - self.seconds[:-1]
        found = np.flatnonzero((np.abs(leap) == HOUR) & (not self.absolute))
        rules = ((at + 1, summer_time_rule(self.start[at] + self.seconds[at], forward=leap[at] > 0)) for at in found)
        return [(int(at), rule) for at, rule in rules if rule]


def ordered_rows(stamps: Stamps, values: Floats, timezone: str | None) -> Intervals:
    """The rows that have a value, in order and without repeats, each as a moment of no length."""
    time = stamps.time if stamps.utc_offset is None else stamps.time - stamps.utc_offset
    if (wild := np.flatnonzero((time < _EARLIEST) | (time > _LATEST))).size:
        raise InputError("this date is not between 1900 and 2200. Correct it", line=line_of(stamps, wild[0]))
    row = np.flatnonzero(~np.isnan(values))
    if not row.size:
        raise InputError("the column holds no values")
    if np.sign(np.diff(time[row])).sum() < 0:
        row = row[::-1]
    row = row[np.argsort(time[row], kind="stable")]
    intervals = Intervals(row, time[row], np.zeros_like(row), absolute=stamps.utc_offset is not None)
    if (np.diff(intervals.start) == 0).any():
        _settle_repeats(intervals, stamps, values)
    intervals.typical_year = stamps.typical_year
    intervals.standard_time = stamps.standard_time and not timezone
    if name := timezone or stamps.zone:
        intervals.zone = Zone(name)
    elif stamps.utc_offset is not None and stamps.utc_offset.any():
        intervals.zone = zone_with(stamps.utc_offset[intervals.row], intervals.start)
    if intervals.zone == Zone():
        intervals.absolute, intervals.zone = True, None
    return intervals


def build_intervals(stamps: Stamps, values: Floats, timezone: str | None, marks: str | None) -> Intervals:
    """The interval of each row that has a value. `timezone` and `marks` are the user's."""
    totals = total_rows(stamps, values)
    intervals = ordered_rows(stamps, np.where(totals, np.nan, values), timezone)
    if totals.any():
        intervals.repeats |= stamps.seconds is None
        intervals.warnings.append(f"{totals.sum()} rows that total a day or more of the others were left out.")
    grid = _grid(intervals, stamps)
    if stamps.seconds is not None:
        marks = stamps.marks
        _take_stated_lengths(intervals, stamps.seconds[intervals.row])
    elif len(grid) < 2:
        raise InputError("one reading does not show how long an interval is. Export a longer period")
    else:
        marks = marks or stamps.marks
        grid, marks = _snap_to_grid(intervals, grid, marks, _edge_offset(stamps))
        marks = marks or _judge_marks(
            intervals, stamps, not values[intervals.row[0]] and all(values[intervals.row[1:4]])
        )
        intervals.seconds = _lengths(intervals, grid, marks == "end")
    if marks == "end":
        intervals.start, intervals.closing = intervals.start - intervals.seconds, True
    intervals.details.append(f"A stamp marks the {marks or 'start'} of its interval.")
    _refuse_overlap(intervals, stamps)
    return intervals


def line_of(stamps: Stamps, row: int | np.integer) -> int | None:
    """The line of the file that holds this row."""
    return None if stamps.line is None else int(stamps.line[row])


def regular_step(spacing: Ints) -> int | None:
    """The usual spacing, if the rows keep to it apart from gaps."""
    step = _commonest(spacing)
    on_grid = (spacing % step == 0) | (_steady(spacing) if len(spacing) > _STEADY_ROWS else False)
    return step if on_grid.mean() >= 0.9 and (spacing == step).mean() >= 0.4 else None


def _commonest(numbers: Ints) -> int:
    distinct, counts = np.unique(numbers, return_counts=True)
    return max(int(distinct[counts.argmax()]), 1)


def _settle_repeats(intervals: Intervals, stamps: Stamps, values: Floats) -> None:
    """Keep the hour that autumn repeats, drop exact copies, and refuse any other repeat."""
    time, row = intervals.start, intervals.row
    again = np.flatnonzero(np.diff(time) == 0) + 1
    second_pass = np.zeros(len(row), dtype=bool)
    anchor = time.copy()
    for day in [] if intervals.absolute else np.unique(time[again] // DAY):
        night = again[time[again] // DAY == day] if summer_time_rule(day * DAY, forward=False) else again[:0]
        if night.size and time[night[-1]] - time[night[0]] <= HOUR and time[night[-1]] % DAY <= 4 * HOUR:
            night = night[np.diff(night, prepend=-1) > 1]
            second_pass[night] = True
            anchor[night[0] - 1 : night[-1] + 1] = time[night[0]]
    copies = again[~second_pass[again]]
    if (clash := copies[values[row[copies]] != values[row[copies - 1]]]).size:
        first, second = row[clash[0] - 1], row[clash[0]]
        where = f" (also on line {line})" if (line := line_of(stamps, first)) else ""
        raise InputError(
            f"{spell(stamps.time[second])} appears twice{where}, with the values {values[first]:g} and "
            f"{values[second]:g}. Keep one, or add a column that tells the series apart",
            line=line_of(stamps, second),
        )
    if copies.size:
        intervals.repeats = True
        intervals.warnings.append(
            f"{copies.size} repeated rows were counted once, the first at {spell(time[copies[0]])}."
        )
    order = np.lexsort((time, second_pass, anchor))
    order = order[~np.isin(order, copies)]
    intervals.row, intervals.start, intervals.seconds = row[order], time[order], intervals.seconds[order]


def _take_stated_lengths(intervals: Intervals, seconds: Ints) -> None:
    intervals.step = step = _commonest(np.where(seconds > 0, seconds, DAY))
    if not intervals.absolute and step <= HOUR:
        # The row in which the clock changes seems an hour too long or too short.
        for at in np.flatnonzero(seconds != step):
            error = (seconds[at] - step) % DAY
            if error in (HOUR, DAY - HOUR) and summer_time_rule(intervals.start[at], forward=error == HOUR):
                seconds[at] = step
    intervals.seconds = seconds


def total_rows(stamps: Stamps, values: Floats) -> Bools:
    """Rows of a day or more that span shorter ones."""
    if stamps.seconds is None:
        return _day_sums(stamps.time, values)
    long = stamps.seconds >= 23 * HOUR
    short = np.sort(stamps.time[~long])
    return long & (np.searchsorted(short, stamps.time + stamps.seconds) - np.searchsorted(short, stamps.time) > 1)


def _day_sums(time: Ints, values: Floats) -> Bools:
    """Second rows at midnight that hold the sum of their day's other rows."""
    sums = np.zeros(len(time), dtype=bool)
    midnight = np.flatnonzero((time % DAY == 0) & (values != 0) & ~np.isnan(values))
    days, day = np.unique(time[midnight], return_inverse=True)
    if len(np.unique(stamped := time[time % DAY == 0])) == len(stamped):
        return sums
    for at in range(len(days)):
        own, rows = time // DAY == days[at] // DAY, midnight[day == at]
        largest = rows[values[rows].argmax()]
        if own.sum() > _STEADY_ROWS and np.count_nonzero(time[own] == days[at]) > 1:
            sums[largest] = np.isclose(2 * values[largest], np.nansum(values[own]), rtol=0.005)
    return sums


def _grid(intervals: Intervals, stamps: Stamps) -> Ints:
    """The stamps that show the spacing: blank rows too, unless the values keep a longer step of their own."""
    every = np.unique(stamps.time if stamps.utc_offset is None else stamps.time - stamps.utc_offset)
    own = np.unique(intervals.start)
    if _STEADY_ROWS < len(own) < len(every) and np.diff(own).min() > np.median(np.diff(every)):
        return own if regular_step(np.diff(own)) else every
    return every


def _edge_offset(stamps: Stamps) -> int:
    return 0 if stamps.utc_offset is None else int(stamps.utc_offset[0])


def _snap_to_grid(intervals: Intervals, grid: Ints, marks: str | None, offset: int) -> tuple[Ints, str | None]:
    """Round stamps that miss a round time by a little: a logger's delay, or 00:59 for the end of an hour."""
    step = max(round(float(np.quantile(np.diff(grid), 0.5, method="lower")) / 60), 1) * 60
    miss = (grid + offset + step // 2) % step - step // 2
    if not miss.any() or DAY % step:
        return grid, marks
    if step >= 300 and np.isin(miss, (-1, -60)).all():
        marks = marks or "end"
    elif step <= HOUR and (miss == -step // 2).all() and marks is None and not intervals.absolute:
        intervals.warnings.append("The stamps were taken as the middle of each interval. If not, set `stamps`.")
        intervals.start = intervals.start - step // 2
        return grid - step // 2, "start"
    elif np.abs(miss).max() > min(step / 10, 120):
        return grid, marks
    intervals.start = (intervals.start + offset + step // 2) // step * step - offset
    return np.unique(grid - miss), marks


def _judge_marks(intervals: Intervals, stamps: Stamps, opens_with_zero: bool) -> str:
    """Stamps that end their intervals run from just after midnight to midnight."""
    clock = np.unique((stamps.time + 90) // 300 * 300)
    if len(clock) < 2 or (step := _commonest(np.diff(clock))) > HOUR:
        return "start"
    first, last = clock[0] % DAY, clock[-1] % DAY
    if (
        first == last == 0
        and stamps.time[intervals.row[0]] > clock[0] + 90
        and stamps.time[intervals.row[-1]] >= clock[-1]
    ):
        # An empty row at midnight only opens the file.
        clock, first = clock[1:], step
    if first == last == 0 and stamps.time[intervals.row[-1]] >= clock[-1] and opens_with_zero:
        intervals.warnings.append(
            "The stamps run from midnight to midnight, and the first value is zero. Each was taken as the start of "
            "its interval. If not, set `stamps: end`."
        )
    if len(clock) < 2 or first == 0 or last == DAY - step or (first != clock[1] - clock[0] and last != 0):
        return "start"
    intervals.warnings.append(
        f"The stamps run from {spell(clock[0])} to {spell(clock[-1])}, so each was taken as the end of its interval. "
        "If not, set `stamps: start`."
    )
    return "end"


def _steady(spacing: Ints) -> Bools:
    """Where a spacing of up to an hour lasts long enough to be the meter's step, and not a string of gaps."""
    run = np.cumsum(np.diff(spacing, prepend=0) != 0)
    steady: Bools = (np.bincount(run)[run] >= _STEADY_ROWS) & (spacing <= HOUR)
    return steady


def _lengths(intervals: Intervals, grid: Ints, ends: bool) -> Ints:
    spacing = np.diff(grid)
    intervals.step = regular_step(spacing)
    usual = intervals.step or int(np.median(spacing))
    spacing = np.insert(spacing, 0, usual) if ends else np.append(spacing, usual)
    if intervals.step is None:
        neighbour = "the stamp before" if ends else "the next stamp"
        intervals.warnings.append(
            f"The stamps are unevenly spaced. Each value was taken to last as far as {neighbour}."
        )
        return spacing[np.searchsorted(grid, intervals.start)]
    known = np.flatnonzero(_steady(spacing))
    step = np.full(len(grid), usual)
    if known.size and (spacing[known] != usual).any():
        here = np.arange(len(grid))
        nearest = np.searchsorted(known, here) if ends else np.searchsorted(known, here, side="right") - 1
        step = spacing[known[nearest.clip(0, known.size - 1)]]
        spacing[0 if ends else -1] = step[0 if ends else -1]
        change = np.flatnonzero(np.diff(step))[0] + 1
        intervals.warnings.append(
            f"The interval changes from {step[0] / 60:g} to {step[change] / 60:g} minutes at {spell(grid[change])}."
        )
    lengths: Ints = np.minimum(spacing, step)[np.searchsorted(grid, intervals.start)]
    return lengths


def _refuse_overlap(intervals: Intervals, stamps: Stamps) -> None:
    if (empty := np.flatnonzero(intervals.seconds <= 0)).size:
        raise InputError("this interval does not end after it starts", line=line_of(stamps, intervals.row[empty[0]]))
    for at in np.flatnonzero(intervals.start[1:] < (intervals.start + intervals.seconds)[:-1]) + 1:
        if intervals.absolute or not summer_time_rule(intervals.start[at], forward=False):
            raise InputError(
                f"the interval at {spell(stamps.time[intervals.row[at]])} overlaps the one before. Keep one of them",
                line=line_of(stamps, intervals.row[at]),
            )
