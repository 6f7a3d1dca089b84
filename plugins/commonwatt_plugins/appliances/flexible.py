"""An appliance whose power may vary within a window (the paper's equations 9 and 11)."""

from __future__ import annotations

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from commonwatt.plugin import Expression, Floats, Home, InfeasibleError, Positive
from commonwatt_plugins.appliances.daily_energy import DailyEnergy, require_energy
from commonwatt_plugins.appliances.stretches import Stretches
from commonwatt_plugins.appliances.switching import add_switch, shortest_hours_on
from commonwatt_plugins.appliances.windows import Windows

_ROUNDING = 1e-9


class FlexibleAppliance(DailyEnergy):
    """Takes its energy each day within the window, at a power between `min_kw` and `max_kw` throughout."""

    type: Literal["flexible"] = "flexible"
    on_off: bool = False
    """It may also be off. While on, it draws at least `min_kw`, or without that, `max_kw`. This adds binaries."""
    min_run_hours: Positive | None = None
    """Once on, it stays on for this long. This implies `on_off`."""

    @property
    def _switches(self) -> bool:
        return self.on_off or self.min_run_hours is not None

    @property
    def _on_kw(self) -> float:
        return self.min_kw or self.max_kw

    @model_validator(mode="after")
    def _a_run_fits(self) -> Self:
        if self.min_run_hours and 0 < self.energy_kwh < self._on_kw * self.min_run_hours - _ROUNDING:
            raise ValueError(
                f"one run of {self.min_run_hours:g} hours at {self._on_kw:g} kW takes more than its "
                f"{self.energy_kwh:g} kWh. Lower `min_run_hours` or `min_kw`"
            )
        return self

    def build(self, home: Home) -> Expression:
        windows, needed = self._windows(home)
        slots, timeline = windows.slots, home.timeline
        if not len(slots):
            return Expression.of(0.0)
        hours, later = slots.share * timeline.step_hours, slots.later_hours
        least_kwh = (needed - self.max_kw * later).clip(0)
        if self._switches and self.max_kw:
            energy, most_kwh = self._switched(home, windows, least_kwh, needed), needed
        else:
            # On a night made long by winter time, or after a head start, `min_kw` throughout would be too much.
            total = windows.hours + later
            min_kw = np.where(self.min_kw * total > needed + _ROUNDING, needed / total.clip(_ROUNDING), self.min_kw)
            for occurrence in np.flatnonzero((min_kw < self.min_kw) & ~windows.is_current):
                home.warn(f"winter time lengthens its window of {windows.date(occurrence)}, so it runs below `min_kw`")
            energy = home.variable(
                "energy", len(slots), lower=min_kw[slots.occurrence] * hours, upper=self.max_kw * hours
            )
            most_kwh = needed - min_kw * later
        require_energy(home, energy, slots, least_kwh, most_kwh)
        return energy.sum_into(slots.step, timeline.steps)

    def _windows(self, home: Home) -> tuple[Windows, Floats]:
        """Its windows, and the energy to take in each."""
        windows = self.windows(home, has_begun=self.so_far_kwh > 0)
        windows.warn_if_cut(home)
        whole = windows.hours + windows.slots.passed_hours + windows.slots.later_hours
        by_clock = self.part_hours.sum()
        shortest, longest = (whole.min(), whole.max()) if len(whole) else (by_clock, by_clock)
        self.check_energy_fits(max(shortest, by_clock), 0.0 if self._switches else min(longest, by_clock), "window")
        usable = self.part_hours[self.part_hours >= (self.min_run_hours or 0.0) - _ROUNDING].sum()
        if usable < by_clock and self.energy_kwh > self.max_kw * usable + _ROUNDING:
            raise InfeasibleError(
                f"only {usable:g} hours of {self.window_text} can hold a run of {self.min_run_hours:g} hours, which is "
                f"too few for {self.energy_kwh:g} kWh. Lower `min_run_hours`, or widen the window",
                key="min_run_hours",
            )
        asked = self.needed_kwh(windows)
        too_short = (asked > self.max_kw * (whole - windows.slots.passed_hours) + _ROUNDING) | (
            whole < (self.min_run_hours or 0.0) - _ROUNDING
        )
        if too_short.any():
            windows = windows.at_full_length(home, too_short)
        room_kwh = self.max_kw * (windows.hours + windows.slots.later_hours)
        for occurrence in np.flatnonzero(asked > room_kwh + _ROUNDING):
            mend = ". If it has begun, give `so_far_kwh` or `done`" if windows.slots.passed_hours[occurrence] else ""
            home.warn(
                f"its window of {windows.date(occurrence)} has room for only {room_kwh[occurrence]:.3g} of its "
                f"{asked[occurrence]:.3g} kWh, so it runs at full power{mend}"
            )
        return windows, np.where(asked > room_kwh + _ROUNDING, room_kwh, asked)

    def _switched(self, home: Home, windows: Windows, least_kwh: Floats, most_kwh: Floats) -> Expression:
        slots, on_kw = windows.slots, self._on_kw
        is_running = self.running_minutes is not None and windows.is_current[0] and slots.step[0] == 0
        running_hours = (self.running_minutes or 0.0) / 60 if is_running else None
        # What is left of a job under way may be less than a run, and so may the rest of its window.
        head_start = (running_hours or 0.0) * windows.is_current
        hours_left = np.where(slots.passed_hours > 0, windows.hours + slots.later_hours, np.inf)
        run_hours = np.minimum(self.min_run_hours or 0.0, np.minimum(most_kwh / on_kw, hours_left) + head_start)
        must_run = (least_kwh > _ROUNDING) | (is_running & windows.is_current)
        hours_on = np.maximum(least_kwh / self.max_kw, (run_hours - head_start) * must_run)
        stretches = Stretches(home.timeline, slots)
        spare_hours = (shortest_hours_on(stretches, run_hours - head_start, hours_on) - most_kwh / on_kw).clip(0)
        may_run, must = add_switch(home, stretches, run_hours, spare_hours, running_hours)
        # No step takes more than the day's energy. A far higher limit would let energy slip past the binaries.
        most_kw = np.minimum(self.max_kw, np.maximum(on_kw, self.energy_kwh / (slots.share * home.timeline.step_hours)))
        energy = home.variable("energy", len(slots), upper=most_kw * may_run)
        home.constrain("least power", energy >= on_kw * must)
        return energy
