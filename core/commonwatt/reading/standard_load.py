"""A home's load from its yearly use, by demandlib's standard household profile."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.fields.series import StandardLoad
from commonwatt.fields.timeline import Timeline
from commonwatt.reading.clock import is_southern

DEFAULT_START = dt.date(2025, 1, 1)
_HALF_YEAR = dt.timedelta(weeks=26)  # whole weeks keep the weekdays
_DAYTIME = slice(9 * 4, 17 * 4)
_MADE_UP = (
    "Made up: the hourly use, from `yearly_kwh` and the German standard profile, which is smoother than any one home "
    "and has no electric heating, cooling or car. In trials on real data, sizes chosen this way cost up to 3% more "
    "than the best, and the forecast cost was off by up to 15%."
)
_NORTH = "The standard profile has northern seasons. For a home south of the equator, set `horizon.timezone`."


def standard_load_kw(load: StandardLoad, timeline: Timeline, warn: Callable[[str], None]) -> Floats:
    """The mean of each step. The year from the horizon's start uses `yearly_kwh`."""
    zone = timeline.horizon.timezone
    warn(_MADE_UP)
    if load.hemisphere is None and zone is None:
        warn(_NORTH)
    south = load.hemisphere == "south" if load.hemisphere else zone is not None and is_southern(zone)
    kw = _profile(timeline.start + south * _HALF_YEAR, max(timeline.days, 365)).copy()
    kw[:, _DAYTIME] *= load.daytime_factor
    kw *= load.yearly_kwh / 8760 / kw[:365].mean()
    minutes = timeline.minute[:, None] + np.arange(timeline.step_minutes)
    means: Floats = kw[timeline.day[:, None], minutes // 15 % 96].mean(axis=1)
    return means


@lru_cache(maxsize=2)
def _profile(start: dt.date, days: int) -> Floats:
    """A row of quarter hours for each day, on the local clock and at any scale."""
    import pandas as pd
    from demandlib.bdew import H25

    quarters = np.asarray(H25(pd.date_range(start, periods=96 * days, freq="15min")), dtype=np.float64)
    return quarters.reshape(days, -1)
