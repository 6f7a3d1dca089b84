"""The steps that a window touches."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.fields.window import MINUTES_PER_DAY

if TYPE_CHECKING:
    from commonwatt.fields.timeline import Timeline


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
    minute: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    """Where each slot's part of the window begins on the clock, from the midnight of that day."""
    passed_hours: Floats = field(default_factory=lambda: np.empty(0))
    """How much of each occurrence lies before an open horizon."""
    later_hours: Floats = field(default_factory=lambda: np.empty(0))
    """How much of it lies after."""

    def __len__(self) -> int:
        return len(self.step)


def lay_out(timeline: Timeline, days: Ints, start: Ints, end: Ints) -> Slots:
    """`start` and `end` have a row for each day, and a column for each part of its window."""
    passed = later = np.zeros(len(days))
    if timeline.is_open:
        midnight, length = days[:, None] * MINUTES_PER_DAY, end - start
        passed = np.clip(timeline.minute[0] - midnight - start, 0, length).sum(axis=1)
        later = np.clip(midnight + end - timeline.days * MINUTES_PER_DAY, 0, length).sum(axis=1)
        touches = passed + later < length.sum(axis=1)
        days, start, end, passed, later = (each[touches] for each in (days, start, end, passed, later))
    if not len(days):
        return Slots(days, days, passed, days)
    # Each step is a candidate in its own day's window, and in that of each earlier day that reaches so far.
    back = np.arange((end.max() - 1) // MINUTES_PER_DAY + 1)[:, None]
    opened = timeline.day - back * (timeline.horizon.overnight != "same_day")
    opened = (opened if timeline.is_open else opened % timeline.days).ravel()
    minute = (timeline.minute + back * MINUTES_PER_DAY).reshape(-1, 1)
    row = np.searchsorted(days, opened).clip(max=len(days) - 1)
    begins = np.maximum(minute, start[row])
    inside = np.minimum(minute + timeline.step_minutes, end[row]) - begins
    candidate, part = np.nonzero((inside > 0) & (days[row] == opened)[:, None])
    order = np.argsort(row[candidate], kind="stable")
    kept = candidate[order], part[order]
    share = inside[kept] / timeline.step_minutes
    return Slots(kept[0] % timeline.steps, row[kept[0]], share, days, begins[kept], passed / 60, later / 60)
