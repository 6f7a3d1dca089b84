"""An appliance that is free in both start and power (the paper's equation 15)."""

from __future__ import annotations

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from commonwatt.plugin import Expression, Home, Positive
from commonwatt_plugins.appliances.daily_energy import DailyEnergy, require_energy
from commonwatt_plugins.appliances.runs import DailyRun, resample


class FlexibleBlock(DailyEnergy, DailyRun):
    """One unbroken run a day of a given length, placed freely, at a power between `min_kw` and `max_kw`."""

    type: Literal["flexible_block"] = "flexible_block"
    duration_hours: Positive
    """The length of the run."""

    @model_validator(mode="after")
    def _energy_comes_from_a_run(self) -> Self:
        if self.so_far_kwh and self.running_minutes is None and not self.done:
            raise ValueError("it has taken `so_far_kwh`, so give `running_minutes` or `done` too")
        return self

    def build(self, home: Home) -> Expression:
        timeline, minutes = home.timeline, 60 * self.duration_hours
        self.check_energy_fits(self.duration_hours, self.duration_hours, "run")
        runs = self.choose_runs(home, minutes)
        slots, hours_on, later = runs.windows.slots, runs.spread(np.ones(1)), runs.later_hours
        shares = [resample(np.ones(1), minutes, timeline.step_minutes, offset) for offset in np.unique(runs.offsets)]
        least_share = min((each[each > 0].min() for each in shares), default=1.0)
        # No step takes more than the day's energy. A far higher limit would let energy slip past the run's binaries.
        most_kw = min(self.max_kw, self.energy_kwh / (least_share * timeline.step_hours))
        energy = home.variable("energy", len(slots), lower=self.min_kw * hours_on, upper=most_kw * hours_on)
        left = self.duration_hours - (self.running_minutes or 0.0) / 60 * runs.windows.is_current
        asked = self.needed_kwh(runs.windows)
        needed = np.where(runs.windows.is_current, asked.clip(self.min_kw * left, self.max_kw * left), asked)
        if (needed < asked - 1e-6).any():
            home.warn(f"the rest of its run gives {(asked - needed).max():.3g} kWh too little, after `so_far_kwh`")
        require_energy(home, energy, slots, needed - self.max_kw * later, needed - self.min_kw * later)
        return energy.sum_into(slots.step, timeline.steps)
