"""How long a critical load survives, by when the outage starts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from commonwatt.errors import InputError
from commonwatt.report import style
from commonwatt.report.clock import Clock
from commonwatt.report.time_charts import day_map
from commonwatt.results.outages import HOURS_SURVIVED

if TYPE_CHECKING:
    from commonwatt.results.result import Result


def has_outages(result: Result) -> bool:
    return any(HOURS_SURVIVED in traces for traces in result._traces)


def outage_chart(result: Result, clock: Clock, home: int | None) -> style.Chart:
    """For a home, or for whichever home of the street fails first."""
    traces = result._traces if home is None else [result._traces[home]]
    if not (series := [own[HOURS_SURVIVED] for own in traces if HOURS_SURVIVED in own]):
        raise InputError("no outages were tried. Give the home a `backup`, such as {load: 0.3}, and plan again")
    hours = clock.by_day(np.min(series, axis=0)).T
    colours = [[0, style.ALERT], [0.15, "#f5c662"], [0.4, "#a9dcd4"], [1, style.PLAN]]
    return day_map(clock, hours, "hours", zmin=0, zmax=max(float(np.nanmax(hours)), 1.0), colorscale=colours)
