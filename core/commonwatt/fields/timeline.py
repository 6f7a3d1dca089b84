"""The steps of a horizon, as arrays that plugins index instead of looping over time."""

from __future__ import annotations

import copy
import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from commonwatt.arrays import Bools, Floats, Ints
from commonwatt.errors import InputError
from commonwatt.fields.horizon import Horizon
from commonwatt.fields.window import MINUTES_PER_DAY, window_minutes

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Slots:
    """Every step that a daily window touches, one occurrence after another, each in clock order."""

    step: Ints
    """The step of each slot."""
    occurrence: Ints
    """Which occurrence (from 0) each slot belongs to."""
    share: Floats
    """How much of each slot's step lies inside the window: 1, except at an edge that cuts a step."""
    days: Ints
    """The day of the horizon (from 0) on which each occurrence opens."""

    def __len__(self) -> int:
        return len(self.step)


class Timeline:
    """A horizon laid out in steps. With a time zone, a day may have 23 or 25 hours."""

    def __init__(self, horizon: Horizon) -> None:
        if horizon.start is None or horizon.days is None:
            raise InputError("give `start` and `days`, or a load file to take them from", key="horizon")
        self.horizon = horizon
        self.start: dt.date = horizon.start
        self.days: int = horizon.days
        self.step_minutes = horizon.step_minutes
        self.step_hours = horizon.step_minutes / 60
        if not 1900 <= self.start.year <= 2200:
            raise InputError(f"the year {self.start.year} is out of range. Use 1900 to 2200", key=("horizon", "start"))
        minutes = self._clock_minutes()
        self.steps = len(minutes)
        self.day: Ints = minutes // MINUTES_PER_DAY
        """Each step's day of the horizon, from 0."""
        self.minute: Ints = minutes % MINUTES_PER_DAY
        """Each step's start on the local clock, in minutes from midnight."""
        self.dates = np.datetime64(self.start, "D") + np.arange(self.days)
        """Each day's date."""
        self.weekday: Ints = (self.dates.astype(np.int64) + 3) % 7
        """Each day's weekday, with Monday as 0."""
        self.month: Ints = self.dates.astype("datetime64[M]").astype(np.int64) % 12 + 1
        """Each day's month, from 1."""
        self.day_numbers: Ints = np.arange(1, self.days + 1)
        """Each day's number in the scenario's horizon, from 1."""
        self._slots: dict[tuple[int, int, bytes], Slots] = {}

    @cached_property
    def index(self) -> pd.DatetimeIndex:
        """Each step's start, zone-aware if the horizon has a time zone."""
        import pandas as pd

        first, end = (
            pd.Timestamp(self.start + dt.timedelta(days=day)).tz_localize(
                self.horizon.timezone, ambiguous=True, nonexistent="shift_forward"
            )
            for day in (0, self.days)
        )
        return pd.date_range(first, end, freq=f"{self.step_minutes}min", inclusive="left", name="time")

    @property
    def is_sample(self) -> bool:
        """Whether these are representative days, which do not follow each other."""
        return self.days != self.horizon.days

    def on_days(self, days: Ints) -> Timeline:
        """These days alone. Each wraps to its own morning."""
        few, steps = copy.copy(self), np.isin(self.day, days)
        few.horizon = self.horizon.model_copy(update={"overnight": "same_day"})
        few.days, few.steps, few._slots = len(days), int(steps.sum()), {}
        few.day, few.minute, few.index = np.searchsorted(days, self.day[steps]), self.minute[steps], self.index[steps]
        few.dates, few.weekday, few.month = self.dates[days], self.weekday[days], self.month[days]
        few.day_numbers = self.day_numbers[days]
        return few

    def __getstate__(self) -> dict[str, object]:
        # Without the index a worker need not import pandas.
        return {name: value for name, value in vars(self).items() if name != "index" or self.is_sample}

    def stamp(self, step: int) -> str:
        """A step's local start, for messages."""
        hour, minute = divmod(int(self.minute[step]), 60)
        return f"{self.dates[self.day[step]]} {hour:02d}:{minute:02d}"

    def share(self, window: str, days: Bools | None = None) -> Floats:
        """How much of each step lies inside a daily window that opens on `days` (default: all)."""
        slots = self.slots(window, days)
        return np.bincount(slots.step, slots.share, self.steps).astype(np.float64)

    def slots(self, window: str | None = None, days: Bools | None = None, *, overrun_steps: int = 0) -> Slots:
        """The steps of a daily window (default: the whole day) that opens on `days` (default: all).

        Past midnight the slots follow `horizon.overnight`. `overrun_steps` lengthens the window at its end.
        """
        start, end = window_minutes(window) if window else (0, MINUTES_PER_DAY)
        end += overrun_steps * self.step_minutes
        chosen = np.ones(self.days, dtype=bool) if days is None else days
        key = (start, end, chosen.tobytes())
        if key not in self._slots:
            self._slots[key] = self._lay_out(start, end, chosen)
        return self._slots[key]

    def _lay_out(self, start: int, end: int, chosen: Bools) -> Slots:
        previous = self.day if self.horizon.overnight == "same_day" else (self.day - 1) % self.days
        # Each step is a candidate twice: in its own day's window, and after midnight in the one before.
        opened = np.concatenate([self.day, previous])
        minute = np.concatenate([self.minute, self.minute + MINUTES_PER_DAY])
        inside = np.minimum(minute + self.step_minutes, end) - np.maximum(minute, start)
        kept = np.flatnonzero((inside > 0) & chosen[opened])
        kept = kept[np.argsort(opened[kept], kind="stable")]
        days = np.flatnonzero(chosen)
        return Slots(kept % self.steps, np.searchsorted(days, opened[kept]), inside[kept] / self.step_minutes, days)

    def _clock_minutes(self) -> Ints:
        if self.horizon.timezone is None:
            return np.arange(0, self.days * MINUTES_PER_DAY, self.step_minutes)
        clock = self.index.tz_localize(None).to_numpy().astype("datetime64[m]")
        minutes: Ints = (clock - np.datetime64(self.start, "m")).astype(np.int64)
        if (minutes % self.step_minutes).any():
            raise InputError(
                f"steps of {self.step_minutes} minutes do not fit the clock change in {self.horizon.timezone}. "
                "Use 5, 10, 15 or 30",
                key=("horizon", "step_minutes"),
            )
        return minutes
