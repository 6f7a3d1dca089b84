"""Series that are written in the scenario, or given as pandas objects."""

from __future__ import annotations

import datetime as dt
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from commonwatt.arrays import Floats
from commonwatt.errors import InputError
from commonwatt.fields.series import PerDay, Quantity, Series, StampedValues, Values
from commonwatt.fields.timeline import Timeline
from commonwatt.reading.reader import Channel, Recording, Stamps
from commonwatt.reading.units import Unit, stated_unit

if TYPE_CHECKING:
    import pandas as pd


def stamped(
    values: pd.Series[float], *, typical_year: bool = False, site: tuple[float, float] | None = None
) -> StampedValues:
    """A pandas Series whose index marks the start of each interval, as a series that is aligned like a file.

    With `typical_year` the years of the index are ignored, so its months may come from different ones.
    `site` is latitude and longitude; it gives the local clock when the index is in UTC.
    """
    import pandas as pd

    if not isinstance(values.index, pd.DatetimeIndex):
        raise InputError("the series needs a DatetimeIndex")
    if typical_year:
        values = _in_one_year(values, values.index)
    try:
        series = TypeAdapter[Any](Series).validate_python(
            {"values": values, "typical_year": typical_year, "site": site}
        )
    except ValidationError as error:
        raise InputError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
    assert isinstance(series, StampedValues)
    return series


def _in_one_year(values: pd.Series[float], index: pd.DatetimeIndex) -> pd.Series[float]:
    import pandas as pd

    if index.tz:
        winter = (index.tz_localize(None) - index.tz_convert(None)).min()
        index = index.tz_convert(dt.timezone(winter))
    kept = (index.month != 2) | (index.day != 29)
    clock = index.tz_localize(None)[kept].to_numpy()
    month = clock.astype("datetime64[M]")
    moved = np.datetime64("2001-01") + month.astype(np.int64) % 12 + (clock - month)
    return values[kept].set_axis(pd.DatetimeIndex(moved).tz_localize(index.tz))


def as_recording(series: StampedValues) -> Recording:
    """Stamped values in the form that a reader gives."""
    count, seconds = len(series.values), round(series.step_minutes * 60)
    first = int((series.start.replace(tzinfo=None) - dt.datetime(1970, 1, 1)).total_seconds())
    offset = series.start.utcoffset()
    stamps = Stamps(
        first + seconds * np.arange(count),
        marks="start",
        seconds=np.full(count, seconds),
        utc_offset=None if offset is None else np.full(count, int(offset.total_seconds())),
        zone=series.timezone,
        standard_time=series.typical_year and offset is None and series.timezone is None,
        typical_year=series.typical_year,
    )
    values = np.array(series.values, dtype=np.float64)
    return Recording([Channel("values", stamps, values, counter=False)], site=series.site)


def resolve_inline(series: float | PerDay | Values, quantity: Quantity, timeline: Timeline) -> Floats:
    """One value for each step, from a series without dates."""
    key: tuple[str, ...] = ()
    if isinstance(series, PerDay | Values):
        unit = stated_unit(series.unit, quantity) if series.unit else Unit("")
        daily = isinstance(series, PerDay)
        key = ("per_day" if daily else "values",)
        given = np.array(getattr(series, key[0]), dtype=np.float64)
        wanted, noun = (timeline.days, "day") if daily else (timeline.steps, f"{timeline.step_minutes}-minute step")
        if len(given) != wanted:
            raise InputError(f"expected {wanted} values, one for each {noun} of the horizon, not {len(given)}", key=key)
        hours = timeline.step_hours * (np.bincount(timeline.day) / timeline.day_share if daily else 1)
        given = given * unit.factor / (hours if unit.is_energy else 1)
    else:
        daily, given = False, np.full(timeline.steps, float(series))
    if quantity in ("power", "yield") and (negative := np.flatnonzero(given < 0)).size:
        mend = "Give generation as `pv`, not as a negative load" if quantity == "power" else "Use 0 or more"
        raise InputError(f"this cannot be negative. {mend}", key=(*key, int(negative[0])) if key else ())
    return given[timeline.day] if daily else given
