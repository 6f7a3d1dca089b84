"""Chooses the days on which the members' meters are set side by side."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence

import numpy as np

from commonwatt.reading.standard_load import DEFAULT_START

_YEAR = 365


def common_period(spans: Sequence[tuple[dt.date, dt.date] | None]) -> tuple[dt.date, int]:
    """The first day and the count of days, up to a year, that most meters cover; and of those the longest.

    It is at least half as long as the middle file, so that one short file does not cut everyone's year. A whole year
    covers any dates, as the loader takes them from another year; None is a typical year.
    """
    dated = np.array([[day.toordinal() for day in span] for span in spans if span is not None], dtype=np.int64)
    if not len(dated):
        return DEFAULT_START, _YEAR
    first, end = dated.T
    starts = np.unique(first)[:, None]
    ends = np.unique([*end, *(starts[:, 0] + _YEAR)])[None, :]
    is_year = np.array([is_whole_year(*span) for span in spans if span is not None])
    begun, lasting = (first <= starts).astype(np.int64), (end[:, None] >= ends).astype(np.int64)
    on_own_dates = begun @ lasting
    covering = begun[:, ~is_year] @ lasting[~is_year] + is_year.sum()
    days = ends - starts
    least = max(float(np.median(np.minimum(end - first, _YEAR))) / 2, 1)
    # A leap year is planned whole.
    most = np.array([[_YEAR + _holds_leap_day(dt.date.fromordinal(start))] for start in starts[:, 0]])
    is_allowed = (days >= least) & (days <= most) & (on_own_dates > 0)
    best = np.lexsort([each.ravel() for each in (days, on_own_dates, np.minimum(days, _YEAR), covering, is_allowed)])
    row, column = np.unravel_index(best[-1], days.shape)
    return dt.date.fromordinal(int(starts[row, 0])), int(np.clip(days[row, column], 1, most[row, 0]))


def is_whole_year(first: dt.date, end: dt.date) -> bool:
    """Whether every date of the calendar is among these days."""
    return (end - first).days >= _YEAR + _holds_leap_day(first)


def _holds_leap_day(start: dt.date) -> bool:
    return (start + dt.timedelta(days=_YEAR)).day != start.day
