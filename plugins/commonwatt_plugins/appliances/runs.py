"""One unbroken run a day, chosen by a binary for each possible start (the paper's equations 12 to 14)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from commonwatt.plugin import Bools, Count, Expression, Floats, Home, InfeasibleError, InputError, Ints, suggest
from commonwatt_plugins.appliances.starts import Starts, possible_starts
from commonwatt_plugins.appliances.stretches import Stretches
from commonwatt_plugins.appliances.windows import DAY, DailyJob, Windows

_ROUNDING = 1e-9
_CLOCK_CHANGE = 60


@dataclass(frozen=True, eq=False)
class Runs:
    """Arrays have an entry for each possible start, in order."""

    windows: Windows
    stretches: Stretches
    minutes: float
    starts: Ints
    """Its slot."""
    offsets: Floats
    """Its minutes into that slot's step: negative for a run that is under way."""
    chosen: Expression
    waiting_days: Ints
    """The days whose runs are left for after the horizon."""

    @property
    def days(self) -> Ints:
        return self.windows.slots.days[self.windows.slots.occurrence[self.starts]]

    @property
    def begins(self) -> Floats:
        """In minutes that really pass, from a point that is the same for all runs of a day."""
        return self.stretches.elapsed[self.starts] + self.offsets

    @property
    def later_hours(self) -> Floats:
        """For each occurrence, how much of its run lies after the horizon. Such a run has only one start."""
        slots, beyond = self.windows.slots, self.offsets + self.minutes - self.stretches.room[self.starts]
        return np.bincount(slots.occurrence[self.starts], beyond * (beyond > _ROUNDING), len(slots.days)) / 60

    def spread(self, values: Floats) -> Expression:
        """For each slot, the kWh of the run that covers it, where these kW follow each other through the run."""
        timeline, total = self.windows.timeline, Expression.of(np.zeros(len(self.windows.slots)))
        for offset in np.unique(self.offsets):
            own = np.flatnonzero(self.offsets == offset)
            profile = resample(values, self.minutes / len(values), timeline.step_minutes, offset) * timeline.step_hours
            covered = self.starts[own, None] + np.arange(len(profile))
            run, step = np.nonzero(covered <= self.stretches.last[self.starts[own], None])
            total += (self.chosen[own[run]] * profile[step]).sum_into(covered[run, step], len(total))
        return total


class DailyRun(DailyJob):
    after: Annotated[str, Field(min_length=1)] | None = None
    """The name of a `shiftable` or `flexible_block` listed before it, whose run of the same day must end first."""
    start_every_minutes: Annotated[Count, Field(le=DAY)] | None = None
    """It may start at each multiple of this on the clock, such as 15. Default: where a step does."""

    def choose_runs(self, home: Home, minutes: float) -> Runs:
        if minutes > DAY + _ROUNDING:
            raise InfeasibleError(f"its run of {minutes / 60:g} hours does not fit in a day. Shorten it")
        leader = self._leader(home)
        windows, waiting_days = self._windows(home, minutes, leader)
        stretches, starts, offsets, missing = self._starts(windows, minutes, leader)
        if missing.any():
            windows = windows.at_full_length(home, missing)
            stretches, starts, offsets, missing = self._starts(windows, minutes, leader)
        if missing.any():
            windows, waiting_days = self._excuse(home, windows, missing, minutes, waiting_days)
            stretches, starts, offsets, _ = self._starts(windows, minutes, leader)
        chosen = home.variable("start", len(starts), upper=1, integer=True)
        home.constrain("one run a day", chosen.sum_into(windows.slots.occurrence[starts], len(windows.days)) == 1)
        runs = Runs(windows, stretches, minutes, starts, offsets, chosen, waiting_days)
        if leader is not None:
            _keep_order(home, leader, runs, None if self.running_minutes is None else windows.current)
        home.offer(runs)
        return runs

    def _leader(self, home: Home) -> Runs | None:
        if self.after is None:
            return None
        if self.after not in home.offered:
            hint = suggest(self.after, home.offered) if home.offered else ""
            raise InputError(f"no appliance '{self.after}' is listed before it. {hint or 'List it first'}", key="after")
        leader = home.offered[self.after]
        if not isinstance(leader, Runs | DailyRun):
            raise InputError(f"'{self.after}' makes no single run. Name a `shiftable` or `flexible_block`", key="after")
        return leader if isinstance(leader, Runs) else None

    def _windows(self, home: Home, minutes: float, leader: Runs | None) -> tuple[Windows, Ints]:
        """The windows in which a run must be placed, and the days whose runs can wait until after the horizon."""
        timeline, running = home.timeline, self.running_minutes
        windows = self.windows(home, since_minutes=running or 0.0)
        is_running = windows.is_current & (running is not None)
        start, end = windows.start.copy(), windows.end.copy()
        if self.window is None:
            waits = np.zeros(len(windows.days), dtype=bool)
            steps = math.ceil(minutes / timeline.step_minutes - _ROUNDING) - (self.start_every_minutes is None)
            end += steps * timeline.step_minutes
        else:
            windows.without(is_running).warn_if_cut(home)
            waits = windows.later_minutes.max(axis=1) >= minutes - _ROUNDING
        if leader is not None:
            waits |= np.isin(windows.days, leader.waiting_days)
        # A run that is under way goes on to its end, wherever its window closes.
        now = timeline.horizon.first_minute - windows.days[is_running, None] * DAY
        start[is_running] = end[is_running] = now + math.ceil(minutes) + _CLOCK_CHANGE
        start[is_running, :1] = now - _CLOCK_CHANGE
        dropped = np.where(is_running, (running or 0.0) >= minutes, waits)
        return replace(windows, start=start, end=end).without(dropped), windows.days[dropped & ~is_running]

    def _starts(self, windows: Windows, minutes: float, leader: Runs | None) -> Starts:
        ready = np.full(len(windows.days), -np.inf)
        if leader is not None:
            days, first = np.unique(leader.days, return_index=True)
            ready[np.isin(windows.days, days)] = (leader.begins[first] + leader.minutes)[np.isin(days, windows.days)]
        rules = self.window is not None, self.start_every_minutes, self.running_minutes
        return possible_starts(windows, minutes, tuple(ready.tolist()), *rules)

    def _excuse(
        self, home: Home, windows: Windows, missing: Bools, minutes: float, waiting_days: Ints
    ) -> tuple[Windows, Ints]:
        """Leave out the runs for which an open horizon's edge leaves no room. Any other is an error."""
        slots, could_fit = windows.slots, minutes <= 60 * self.part_hours.max() + _ROUNDING
        run = f"its run of {minutes / 60:g} hours"
        place = f"inside {self.window_text}" + (f" after that of '{self.after}'" if self.after and could_fit else "")
        for occurrence in np.flatnonzero(missing):
            if not (could_fit and (slots.passed_hours[occurrence] or slots.later_hours[occurrence])):
                same_day = " Both windows count from the day on which they open." if self.after and could_fit else ""
                raise InfeasibleError(
                    f"{run} does not fit {place} on {windows.date(occurrence)}.{same_day} "
                    "Widen the window, or shorten the run",
                    key="window",
                )
            if slots.passed_hours[occurrence]:
                home.warn(
                    f"{run} no longer fits {place} on {windows.date(occurrence)}, and was left out. "
                    "If it has begun, give `done` or `running_minutes`"
                )
        return windows.without(missing), np.append(waiting_days, windows.days[missing])


def _keep_order(home: Home, leader: Runs, follower: Runs, running_day: int | None) -> None:
    """By each of the follower's starts, no more of its runs have begun than of the leader's have ended."""
    days = np.setdiff1d(np.intersect1d(leader.days, follower.days), [] if running_day is None else [running_day])
    led, own = (np.flatnonzero(np.isin(runs.days, days)) for runs in (leader, follower))
    if not len(own):
        return
    # Keys that order by the day first. A leader that ends after the last start is in no row, which rules it out.
    apart = 4.0 * DAY
    begins = (follower.begins + apart * follower.days)[own]
    row = np.searchsorted(begins, (leader.begins + leader.minutes + apart * leader.days)[led] - 1e-6)
    in_time = np.append(follower.days[own], np.nan)[row] == leader.days[led]
    ended = leader.chosen[led[in_time]].sum_into(row[in_time], len(own))
    waiting = home.variable("waiting", len(own), upper=1)
    before = waiting.previous() * (np.diff(follower.days[own], prepend=np.nan) == 0)
    home.constrain("after the run before it", waiting == before + ended - follower.chosen[own])


def resample(values: Floats, value_minutes: float, step_minutes: int, offset: float = 0.0) -> Floats:
    """The mean of a staircase that begins at `offset` minutes over each step until its end, counting zero outside."""
    edges = np.arange(len(values) + 1) * value_minutes + offset
    steps = int(np.ceil(edges[-1] / step_minutes - 1e-9))
    running_total = np.concatenate([[0.0], np.cumsum(values) * value_minutes])
    return np.asarray(np.diff(np.interp(np.arange(steps + 1) * step_minutes, edges, running_total)) / step_minutes)
