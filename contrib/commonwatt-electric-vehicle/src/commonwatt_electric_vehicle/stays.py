"""When a car stands at home."""

from __future__ import annotations

import numpy as np

from commonwatt.plugin import InputError, Ints, Slots, Timeline, Weekdays, window_minutes

_DAY = 1440
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_LONGEST_WAIT_DAYS = 28


def lay_out_stays(timeline: Timeline, days: Ints, window: str, departure_weekdays: Weekdays | None) -> Slots:
    """It arrives on `days` when the window opens, and leaves when it next closes on a day of departure."""
    start, end = window_minutes(window)
    if departure_weekdays is None or not len(days):
        return timeline.slots_between(days, start, end)
    if timeline.horizon.overnight == "same_day":
        raise InputError(
            "a stay of several days needs days that follow each other. Remove this, or `overnight: same_day`",
            key="departure_weekdays",
        )
    dates = timeline.dates[0] + days[:, None] + end // _DAY + np.arange(_LONGEST_WAIT_DAYS)
    may_leave = np.isin(timeline.weekday_on(dates), [_WEEKDAYS.index(day) for day in departure_weekdays])
    waits = may_leave.argmax(axis=1)
    # It cannot arrive while it is still there.
    arrives = np.unique(days + waits, return_index=True)[1]
    days, waits = days[arrives], waits[arrives]
    if not timeline.is_open:
        # The last stay wraps to the first days, and must be over before the first arrival.
        waits[-1] = min(waits[-1], days[0] + timeline.days - days[-1] - 1)
    return timeline.slots_between(days, start, end + _DAY * waits[:, None])
