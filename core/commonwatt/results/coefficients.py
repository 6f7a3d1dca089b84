"""Chosen static keys as the coefficient file of Spain's Real Decreto 244/2019, annex I."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.output.csv import as_text

if TYPE_CHECKING:
    from commonwatt.results.result import Result

_WHOLE = 1_000_000
_HOURS = 8760


def coefficient_name(year: int) -> str:
    """The user puts the installation's own code in place of CAU."""
    return f"CAU_{year}.txt"


def coefficient_file(result: Result) -> str | None:
    """Its name, if the plan chose keys."""
    community, start = result.summary.community, result.summary.horizon.start
    return coefficient_name(start.year) if community and community.keys_are_chosen and start else None


def coefficient_text(result: Result) -> str:
    """Rows of `CUPS;0,135464`, or of `CUPS;hour;0,135464`. A member's name stands for its CUPS."""
    community = result.summary.community
    assert community is not None
    if community.keys is None:
        keys, hours = _by_hour_of_year(result), [f"{hour};" for hour in range(1, _HOURS + 1)]
    else:
        keys, hours = np.array([[community.keys[name]] for name in result._names]), [""]
    rows = []
    for name, own in zip(result._names, millionths(keys), strict=True):
        if own.any() or name not in community.plants:
            code = as_text(re.sub(r"[;\s]+", " ", name))
            rows += [
                f"{code};{hour}{key // _WHOLE},{key % _WHOLE:06}\n"
                for hour, key in zip(hours, own.tolist(), strict=True)
            ]
    return "".join(rows)


def millionths(keys: Floats) -> Ints:
    """Rounded by largest remainders, so that each column sums to exactly a million."""
    exact = _WHOLE * keys / keys.sum(axis=0)
    rounded = np.floor(exact).astype(np.int64)
    rank = np.argsort(np.argsort(rounded - exact, axis=0, kind="stable"), axis=0)
    return np.asarray(rounded + (rank < _WHOLE - rounded.sum(axis=0)))


def _by_hour_of_year(result: Result) -> Floats:
    """Hours are counted from 1 January at 00:00 through any change of the clocks, and 29 February is left out.

    An hour that the horizon lacks gets the mean keys of that time of day.
    """
    import pandas as pd

    times, keys = result._times, np.array([traces["key"] for traces in result._traces])
    if times.tz is not None:
        new_year = pd.Timestamp(times[0].year, 1, 1).tz_localize(times.tz)
        times = times.tz_convert(None) + (new_year.utcoffset() or pd.Timedelta(0))
    is_kept = ~((times.month == 2) & (times.day == 29))
    day = times.day_of_year - 1 - (times.is_leap_year & (times.month > 2))
    hour_of_day = np.asarray(times.hour)
    means = [
        keys[:, steps].mean(axis=1) if (steps := hour_of_day == hour).any() else keys.mean(axis=1) for hour in range(24)
    ]
    year = np.tile(np.transpose(means), _HOURS // 24)
    hours, firsts = np.unique(np.asarray(24 * day + hour_of_day)[is_kept], return_index=True)
    year[:, hours] = keys[:, is_kept][:, firsts]
    return year
