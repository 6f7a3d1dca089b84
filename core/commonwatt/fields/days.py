"""Choosing days by weekday and month."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from commonwatt.arrays import Bools
from commonwatt.fields.model import Count, Many
from commonwatt.fields.timeline import Timeline

_Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip


def _position(value: Any, names: Sequence[str]) -> int | None:
    word = value.strip().lower() if isinstance(value, str) else ""
    return next((n for n, name in enumerate(names) if len(word) >= 3 and name.startswith(word)), None)


def _weekday(value: Any) -> Any:
    position = _position(value, _WEEKDAYS)
    return value if position is None else _WEEKDAYS[position][:3]


def _month(value: Any) -> Any:
    position = _position(value, _MONTHS)
    return value if position is None else position + 1


Weekdays = Annotated[Many[Annotated[_Weekday, BeforeValidator(_weekday)]], Field(min_length=1)]
Months = Annotated[Many[Annotated[Count, Field(le=12), BeforeValidator(_month)]], Field(min_length=1)]


def choose_days(timeline: Timeline, weekdays: Weekdays | None = None, months: Months | None = None) -> Bools:
    """For each day of the horizon, whether it falls on one of these weekdays and in one of these months."""
    return choose_dates(timeline, timeline.dates, weekdays, months)


def choose_dates(
    timeline: Timeline, dates: NDArray[np.datetime64], weekdays: Weekdays | None = None, months: Months | None = None
) -> Bools:
    """The same for any dates, with the timeline's holidays."""
    chosen = np.ones(len(dates), dtype=bool)
    if weekdays is not None:
        chosen &= np.isin(timeline.weekday_on(dates), [get_args(_Weekday).index(day) for day in weekdays])
    if months is not None:
        chosen &= np.isin(dates.astype("datetime64[M]").astype(np.int64) % 12 + 1, months)
    return chosen
