"""What the appliances share that do a job each day within a window, and where those windows fall."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import WrapValidator, model_validator

from commonwatt.plugin import (
    Appliance,
    Bools,
    Floats,
    Home,
    InputError,
    Ints,
    Many,
    NonNegative,
    Slots,
    Timeline,
    Window,
    window_minutes,
)

DAY = 1440
"""In minutes."""


def _parts(window: str | Many[str] | None) -> list[tuple[int, int]]:
    """The start and end of each part, in order. Parts that touch are joined."""
    parts: list[tuple[int, int]] = []
    for start, end in sorted(map(window_minutes, [window] if isinstance(window, str) else window or ["00:00-24:00"])):
        if parts and (start < parts[-1][1] or end > parts[0][0] + DAY):
            raise ValueError("its windows overlap. Join them into one")
        parts.append((parts.pop()[0] if parts and start == parts[-1][1] else start, end))
    return parts


def _one_or_several(value: Any, _: Any) -> str | tuple[str, ...]:
    window = tuple(map(str, value)) if isinstance(value, list | tuple) else str(value)
    if window == ():
        raise ValueError("the list is empty. Give a window, or leave this out for the whole day")
    _parts(window)
    return window


class DailyJob(Appliance):
    carries_over: ClassVar[bool] = True

    window: Annotated[Window | Many[Window], WrapValidator(_one_or_several)] | None = None
    """When it may run: a window, or a list of them that share the day's job. The default is the whole day."""
    done: bool = False
    """It has finished the job of the window that is open when the horizon starts."""
    running_minutes: NonNegative | None = None
    """It is running when the horizon starts, and has been for this long."""

    @model_validator(mode="after")
    def _one_state(self) -> Self:
        if self.done and self.running_minutes is not None:
            raise ValueError("it cannot be both `done` and running. Remove one of the two keys")
        return self

    @property
    def window_text(self) -> str:
        return self.window if isinstance(self.window, str) else " or ".join(self.window or ["the day"])

    @property
    def part_hours(self) -> Floats:
        """The length of each part of its window, by the clock."""
        return np.diff(np.array(_parts(self.window))).ravel() / 60

    def windows(self, home: Home, *, since_minutes: float = 0.0, has_begun: bool = False) -> Windows:
        """Its windows that have not closed, less one that is `done`. Its job under way began `since_minutes` ago."""
        timeline, days = home.timeline, self.opening_days(home.timeline)
        start, end = (np.tile(edges, (len(days), 1)) for edges in np.array(_parts(self.window)).T)
        now = timeline.horizon.first_minute
        opens, closes = days * DAY + start[:, 0], days * DAY + end[:, -1]
        under_way = [
            day for moment in (now - since_minutes, now) for day in days[(opens <= moment) & (moment < closes)]
        ]
        current = int(under_way[0]) if under_way else None
        if current is None and self.running_minutes is not None:
            raise InputError(
                f"it is running at {timeline.stamp(0)}, when no window of it is open. Widen the window, or add that "
                "run to the home's `load`. For a run from before midnight, set `horizon.overnight` to `open`",
                key="running_minutes",
            )
        if current is None and (self.done or has_begun) and ((days == 0) & (opens > now)).any():
            home.warn(f"its window is not yet open at {timeline.stamp(0)}, so the day's whole job was planned")
        windows = Windows(timeline, days, start, end, current)
        return windows.without(np.where(windows.is_current, self.done, closes <= now))


@dataclass(frozen=True, eq=False)
class Windows:
    """An appliance's window on each of its days. Arrays have an entry, or a row of parts, for each."""

    timeline: Timeline
    days: Ints
    start: Ints
    end: Ints
    current: int | None
    """The day whose job is under way when the horizon starts."""

    @cached_property
    def _key(self) -> tuple[object, ...]:
        return self.timeline, self.current, self.days.tobytes(), self.start.tobytes(), self.end.tobytes()

    def __eq__(self, other: object) -> bool:
        """By value, so that homes share what follows from their windows."""
        return isinstance(other, Windows) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @cached_property
    def slots(self) -> Slots:
        return self.timeline.slots_between(self.days, self.start, self.end)

    @property
    def is_current(self) -> Bools:
        return np.zeros(len(self.days), dtype=bool) if self.current is None else self.days == self.current

    @cached_property
    def hours(self) -> Floats:
        """Within the horizon."""
        steps = np.bincount(self.slots.occurrence, self.slots.share, len(self.days)).astype(np.float64)
        return steps * self.timeline.step_hours

    @property
    def later_minutes(self) -> Ints:
        """How much of each part lies after an open horizon."""
        beyond = (self.days[:, None] - self.timeline.days) * DAY + self.end
        minutes: Ints = np.clip(beyond, 0, (self.end - self.start) * self.timeline.is_open)
        return minutes

    def date(self, occurrence: int | np.integer[Any]) -> str:
        day = self.days[occurrence]
        return str(self.timeline.dates[max(day, 0)] + min(day, 0))

    def without(self, dropped: Bools) -> Windows:
        return replace(self, days=self.days[~dropped], start=self.start[~dropped], end=self.end[~dropped])

    def warn_if_cut(self, home: Home) -> None:
        if (self.later_minutes[self.days <= 0] > 0).any():
            home.warn("its window closes after the horizon, so what can wait is left out. Add a day to plan all of it")

    def at_full_length(self, home: Home, wanted: Bools) -> Windows:
        """Those of the `wanted` windows that summer time cuts short close later, as far as the next one allows."""
        windows, limit = self, np.column_stack([self.start[:, 1:], self.start[:, 0] + DAY])
        while True:
            end = np.minimum(windows.end + wanted[:, None] * self._missing_minutes(windows), limit).clip(windows.end)
            if (end == windows.end).all():
                break
            windows = replace(windows, end=end)
        for occurrence in np.flatnonzero((windows.end > self.end).any(axis=1)):
            home.warn(f"summer time cuts its window of {self.date(occurrence)} too short, so that one closes later")
        return windows

    def _missing_minutes(self, windows: Windows) -> Ints:
        """How much shorter each part of `windows` is in fact than this one's is by the clock."""
        slots, timeline = windows.slots, self.timeline
        part = (slots.minute[:, None] >= windows.start[slots.occurrence]).sum(axis=1) - 1
        found = windows.later_minutes.copy()
        np.add.at(found, (slots.occurrence, part), np.rint(slots.share * timeline.step_minutes).astype(np.int64))
        first = np.maximum(self.start, timeline.horizon.first_minute - self.days[:, None] * DAY)
        missing: Ints = np.maximum(self.end - first - found, 0)
        return missing
