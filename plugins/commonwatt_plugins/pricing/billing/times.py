"""When a price holds: by the clock, the weekday and the month."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from commonwatt.plugin import Bools, Floats, InputError, Many, Model, Months, Timeline, Weekdays, Window, window_minutes

_DAY_NAMES = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_MINUTES = 1440


class Times(Model):
    """The times that meet all of these keys."""

    window: Window | None = None
    """The hours. Default: all day. Past midnight it covers both ends of each chosen day."""
    weekdays: Weekdays | None = None
    """The days of the week. Default: all."""
    months: Months | None = None
    """The months. Default: all."""


class Schedule(Times):
    also: Many[Times] = ()
    """Further times that belong to it, each with its own `window`, `weekdays` and `months`."""

    def calendar(self) -> Bools:
        """Whether it holds, by month, weekday and minute of the day."""
        holds = np.zeros((12, 7, _MINUTES), dtype=bool)
        for times in (self, *self.also):
            start, end = window_minutes(times.window or "00:00-24:00")
            months = np.isin(np.arange(1, 13), times.months or range(1, 13))
            weekdays = np.isin(_DAY_NAMES, times.weekdays or _DAY_NAMES)
            holds[np.outer(months, weekdays)] |= (np.arange(_MINUTES) - start) % _MINUTES < end - start
        return holds


def share_of_steps(calendar: Bools, timeline: Timeline) -> Floats:
    """How much of each step lies in the calendar's times."""
    by_step = calendar.reshape(12, 7, -1, timeline.step_minutes).mean(axis=3)
    day = timeline.day
    shares: Floats = by_step[timeline.month[day] - 1, timeline.weekday[day], timeline.minute // timeline.step_minutes]
    return shares


def separate_calendars(periods: Mapping[int, Schedule]) -> list[Bools]:
    """The calendars of periods, given by their place in `periods`, and last that of all other times."""
    calendars, rest = [], np.ones((12, 7, _MINUTES), dtype=bool)
    for number, period in periods.items():
        calendars.append(period.calendar())
        if (calendars[-1] & ~rest).any():
            raise InputError("it overlaps an earlier period. Shorten one", key=("periods", number, "window"))
        rest = rest & ~calendars[-1]
    return [*calendars, rest]
