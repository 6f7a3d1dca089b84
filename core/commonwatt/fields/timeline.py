"""The steps of a horizon, as arrays that plugins index instead of looping over time."""

from __future__ import annotations

import copy
import datetime as dt
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from commonwatt.arrays import Bools, Floats, Ints
from commonwatt.errors import InputError
from commonwatt.fields.holidays import holiday_dates
from commonwatt.fields.horizon import Horizon, on_clock
from commonwatt.fields.slots import Slots, lay_out
from commonwatt.fields.window import MINUTES_PER_DAY, window_minutes

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike, NDArray

__all__ = ["Slots", "Timeline"]


class Timeline:
    """A horizon laid out in steps. With a time zone, a day may have 23 or 25 hours, and the first may be partial."""

    def __init__(self, horizon: Horizon) -> None:
        if horizon.start is None or horizon.days is None:
            raise InputError("give `start` and `days`, or a load file to take them from", key="horizon")
        self.horizon = horizon
        self.start = dt.date(horizon.start.year, horizon.start.month, horizon.start.day)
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
        self.day_share: Floats = np.append(1 - horizon.first_minute / MINUTES_PER_DAY, np.ones(self.days - 1))
        """How much of each day lies in the horizon."""
        self.month: Ints = self.dates.astype("datetime64[M]").astype(np.int64) % 12 + 1
        """Each day's month, from 1."""
        self.day_numbers: Ints = np.arange(1, self.days + 1)
        """Each day's number in the scenario's horizon, from 1."""
        self._slots: dict[tuple[bytes, ...], Slots] = {}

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
        if isinstance(self.horizon.start, dt.datetime):
            try:
                # The zone may have come from the home's place, after the start was checked.
                now = pd.Timestamp(on_clock(self.horizon.start, self.horizon.timezone))
            except ValueError as error:
                raise InputError(str(error), key=("horizon", "start")) from None
            first = now.tz_convert(self.horizon.timezone) if now.tz else now.tz_localize(self.horizon.timezone)
        return pd.date_range(first, end, freq=f"{self.step_minutes}min", inclusive="left", name="time", unit=end.unit)

    @cached_property
    def weekday(self) -> Ints:
        """Each day's weekday, with Monday as 0. A holiday counts as a Sunday."""
        return self.weekday_on(self.dates)

    def weekday_on(self, dates: NDArray[np.datetime64]) -> Ints:
        """The same for any dates."""
        years = np.unique(dates.astype("datetime64[Y]")).astype(np.int64) + 1970
        holidays = np.array(holiday_dates(self.horizon.holidays, years.tolist()), dtype="datetime64[D]")
        return np.where(np.isin(dates, holidays), 6, (dates.astype(np.int64) + 3) % 7)

    @property
    def is_open(self) -> bool:
        """Whether it is planned from now, so that no window wraps from its end to its start."""
        return self.horizon.overnight == "open" or self.horizon.first_minute > 0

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
        few.day_numbers, few.day_share = self.day_numbers[days], self.day_share[days]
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
        opening = np.arange(-self.is_open, self.days) if days is None else np.flatnonzero(days)
        slots = self.slots_between(opening, *window_minutes(window))
        return np.bincount(slots.step, slots.share, self.steps).astype(np.float64)

    def slots(self, window: str | None = None, days: Bools | None = None, *, overrun_steps: int = 0) -> Slots:
        """The steps of a daily window (default: the whole day) that opens on `days` (default: all).

        Past midnight the slots follow `horizon.overnight`. `overrun_steps` lengthens the window at its end.
        An open horizon leaves out the windows that opened before its first day, or closed before its start.
        """
        start, end = window_minutes(window) if window else (0, MINUTES_PER_DAY)
        opening = np.arange(self.days) if days is None else np.flatnonzero(days)
        return self.slots_between(opening, start, end + overrun_steps * self.step_minutes)

    def slots_between(self, days: Ints, start: ArrayLike, end: ArrayLike) -> Slots:
        """The steps of a window of any length that opens on these days: in order, from 0, and negative before an open
        horizon. `start` and `end` are minutes from that day's midnight. They may have a row for each day, and a column
        for each part of the window."""
        days = np.asarray(days, dtype=np.int64)
        _, starts, ends = np.broadcast_arrays(days[:, None], start, end)
        key = (days.tobytes(), starts.tobytes(), ends.tobytes())
        if key not in self._slots:
            self._slots[key] = lay_out(self, days, starts, ends)
        return self._slots[key]

    def _clock_minutes(self) -> Ints:
        if self.horizon.timezone is None:
            return np.arange(self.horizon.first_minute, self.days * MINUTES_PER_DAY, self.step_minutes)
        clock = self.index.tz_localize(None).to_numpy().astype("datetime64[m]")
        minutes: Ints = (clock - np.datetime64(self.start, "m")).astype(np.int64)
        if (minutes % self.step_minutes).any():
            raise InputError(
                f"steps of {self.step_minutes} minutes do not fit the clock change in {self.horizon.timezone}. "
                "Use 5, 10, 15 or 30",
                key=("horizon", "step_minutes"),
            )
        return minutes
