"""Finds, for each step of the horizon, the same date and time in a year that the file covers."""

from __future__ import annotations

import numpy as np

from commonwatt.arrays import Ints
from commonwatt.fields.timeline import Timeline
from commonwatt.reading.clock import DAY, Zone, moment


def _step_starts(timeline: Timeline, zone: Zone | None) -> Ints:
    """Each step's start: in UTC if there is a zone, or else on the horizon's clock."""
    if timeline.horizon.timezone:
        return timeline.index.tz_convert(None).to_numpy().astype("datetime64[s]").astype(np.int64)
    clock: Ints = timeline.dates.astype(np.int64)[timeline.day] * DAY + timeline.minute * 60
    return zone.instants(clock) if zone else clock


def matching_starts(timeline: Timeline, zone: Zone | None, first: int, last: int, sunlit: bool) -> tuple[Ints, Ints]:
    """Where each step begins in a file that spans `first` to `last`, and by how many years it was moved.

    Sunshine keeps its solar time from year to year; habits and prices keep their clock time.
    """
    own = _step_starts(timeline, zone)
    seconds = timeline.step_minutes * 60
    best, years = own.copy(), np.zeros_like(own)
    outside = _distance(own, seconds, first, last)
    earliest = moment(first).year - moment(own[-1]).year - 1
    latest = moment(last).year - moment(own[0]).year + 1
    for shift in sorted(range(earliest, latest + 1), key=abs):
        if not outside.any():
            break
        moved = own + _days_to_year(timeline, shift)[timeline.day] * DAY
        if zone and not sunlit:
            same_clock = zone.offsets(moved) == zone.offsets(own)
            moved = np.where(same_clock, moved, zone.instants(moved + zone.offsets(own)))
        distance = _distance(moved, seconds, first, last)
        nearer = distance < outside
        best[nearer], years[nearer], outside[nearer] = moved[nearer], shift, distance[nearer]
    return best, years


def borrows_leap_day(timeline: Timeline, starts: Ints, years: Ints) -> bool:
    """Whether the horizon has a 29 February that was taken from a year with none."""
    leap_days = np.flatnonzero((timeline.month == 2) & (_day_of_month(timeline) == 28))
    noons = np.searchsorted(timeline.day * 1440 + timeline.minute, leap_days * 1440 + 720)
    return any(years[noon] and moment(starts[noon]).year % 4 for noon in noons)


def describe_years(timeline: Timeline, years: Ints, sunlit: bool) -> str:
    """How much of the horizon came from other years."""
    own = timeline.dates.astype("datetime64[Y]")[timeline.day]
    sources, steps = np.unique((own + years)[years != 0], return_counts=True)
    named = " and ".join(map(str, sources[steps > steps.max() / 200]))
    hours = steps.sum() * timeline.step_hours
    amount = f"{hours / 24:.0f} days" if hours >= 48 else f"{hours:g} h"
    weekdays = "" if sunlit or hours < 24 else ", so weekdays may not match"
    return f"{amount} of the horizon took the same dates from {named}{weekdays}."


def _distance(starts: Ints, seconds: int, first: int, last: int) -> Ints:
    return np.maximum(first - starts, 0) + np.maximum(starts + seconds - last, 0)


def _day_of_month(timeline: Timeline) -> Ints:
    days: Ints = (timeline.dates - timeline.dates.astype("datetime64[M]")).astype(np.int64)
    return days


def _days_to_year(timeline: Timeline, shift: int) -> Ints:
    month = timeline.dates.astype("datetime64[M]") + 12 * shift
    date = np.minimum(month.astype("datetime64[D]") + _day_of_month(timeline), (month + 1).astype("datetime64[D]") - 1)
    days: Ints = (date - timeline.dates).astype(np.int64)
    return days
