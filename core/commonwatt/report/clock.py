"""Series on the local clock, which is all that Plotly's time axis knows."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.fields.horizon import Horizon
from commonwatt.fields.timeline import Timeline
from commonwatt.fields.window import MINUTES_PER_DAY
from commonwatt.report.style import RULE, axis

_LEVELS = 32_000
_FIRST_VIEW_DAYS = 7


def chart_decimals(values: Floats) -> int:
    """As many decimals as leave every value a 16-bit whole number: about four digits of the largest."""
    largest = float(np.abs(values[np.isfinite(values)]).max(initial=0))
    return min(math.floor(math.log10(_LEVELS / largest)), 6) if largest > 1e-6 else 6


class Clock:
    """The horizon's first days, each of 24 hours. A skipped or passed hour is blank, and a repeated one is its mean."""

    def __init__(self, horizon: Horizon, most_steps: int | None = None) -> None:
        timeline = Timeline(horizon)
        self.step_hours = timeline.step_hours
        self.step_minutes = timeline.step_minutes
        self.per_day = MINUTES_PER_DAY // timeline.step_minutes
        self.days = min(timeline.days, most_steps // self.per_day) if most_steps else timeline.days
        self.is_cut = self.days < timeline.days
        self.start = np.datetime64(timeline.start, "m")
        self._first_minute = horizon.first_minute
        self.steps = int(np.count_nonzero(timeline.day < self.days))
        self._slots = (timeline.day * self.per_day + timeline.minute // timeline.step_minutes)[: self.steps]
        counts = np.bincount(self._slots, minlength=self.days * self.per_day)
        self.has_change = bool((counts[horizon.first_minute // self.step_minutes :] != 1).any())
        self._counts = np.where(counts > 0, counts, np.nan)
        self._held = np.maximum.accumulate(np.append(np.where(counts > 0, np.arange(len(counts)), 0), 0))

    def fold(self, values: Floats) -> Floats:
        """A value for each step of the clock, rounded for a chart."""
        means = np.bincount(self._slots, values[: self.steps], len(self._counts)) / self._counts
        means[~np.isfinite(means)] = np.nan
        return np.asarray(means.round(chart_decimals(means)), dtype=np.float64)

    def stamp(self, minutes: float) -> str:
        return str(self.start + np.timedelta64(round(minutes * 60), "s")).replace("T", " ")

    def positions(self, offset_steps: float = 0) -> dict[str, Any]:
        """Where a trace's values lie on the time axis."""
        return {"x0": self.stamp(offset_steps * self.step_minutes), "dx": self.step_minutes * 60_000}

    def stairs(self, values: Floats) -> dict[str, Any]:
        """The coordinates of a line that holds each value until the next: through a skipped hour, and the last step."""
        return {**self.positions(), "y": self.fold(values)[self._held]}

    def by_day(self, values: Floats) -> Floats:
        return self.fold(values).reshape(self.days, self.per_day)

    def time_axis(self, day: int, **settings: Any) -> dict[str, Any]:
        """An axis that opens on the week around a day."""
        span = min(_FIRST_VIEW_DAYS, self.days)
        first = min(max(day - span // 2, 0), self.days - span)
        formats = [
            {"dtickrange": [None, 86_399_999], "value": "%H:%M\n%a %-d %b"},
            {"dtickrange": [86_400_000, 86_400_000], "value": "%a\n%-d %b"},
            {"dtickrange": [86_400_001, 2_000_000_000], "value": "%-d %b"},
            {"dtickrange": [2_000_000_001, None], "value": "%b\n%Y"},
        ]
        return axis(
            type="date",
            range=[self.stamp(max(edge * MINUTES_PER_DAY, self._first_minute)) for edge in (first, first + span)],
            hoverformat="%a %-d %b %Y, %H:%M",
            tickformatstops=formats,
            tickangle=0,
            ticks="outside",
            tickcolor=RULE,
            **settings,
        )
