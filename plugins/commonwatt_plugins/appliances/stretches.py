"""The unbroken stretches of time within an appliance's windows."""

from __future__ import annotations

import numpy as np

from commonwatt.plugin import Bools, Floats, Ints, Slots, Timeline
from commonwatt_plugins.appliances.windows import DAY


class Stretches:
    """Arrays have an entry for each slot, and count minutes."""

    def __init__(self, timeline: Timeline, slots: Slots) -> None:
        self.timeline, self.slots = timeline, slots
        step = timeline.step_minutes
        self.opens: Ints = slots.minute % step
        """Where the window begins within its step."""
        closes = self.opens + np.rint(slots.share * step)
        # The clock may jump between steps that follow each other, and the steps may where the horizon wraps.
        follows = (np.diff(slots.step) == 1) | (np.diff(slots.minute - self.opens) == step)
        joined = follows & (np.diff(slots.occurrence) == 0) & (closes[:-1] == step) & (self.opens[1:] == 0)
        ends = np.flatnonzero(np.append(~joined, True))
        own = np.arange(len(slots))
        self.last: Ints = ends[np.searchsorted(ends, own)]
        """The last slot of its stretch."""
        self.room: Floats = np.asarray((self.last - own) * step + closes[self.last], dtype=np.float64)
        """From its step's start to its stretch's end."""
        at_end = (slots.step == timeline.steps - 1) & (closes == step) & (slots.later_hours[slots.occurrence] > 0)
        self.reach_the_end: Bools = at_end[self.last]
        """Whether its stretch is cut off by the end of an open horizon."""

    @property
    def elapsed(self) -> Floats:
        """Its step's start from its day's midnight, on a clock that never changes."""
        timeline, slots = self.timeline, self.slots
        drift = np.arange(timeline.steps) * timeline.step_minutes - (timeline.day * DAY + timeline.minute)
        opened = slots.days[slots.occurrence]
        wraps = timeline.day[slots.step] != opened + slots.minute // DAY
        step = np.where(wraps, np.searchsorted(timeline.day, opened, side="right") - 1, slots.step)
        return np.asarray(slots.minute - self.opens + drift[step] - drift[0], dtype=np.float64)
