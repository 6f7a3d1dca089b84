"""An appliance that is free in both start and power (the paper's equation 15)."""

from __future__ import annotations

from typing import Literal

import numpy as np

from commonwatt.plugin import Expression, Home, Positive
from commonwatt_plugins.appliances.daily_energy import DailyEnergy
from commonwatt_plugins.appliances.runs import choose_runs, resample


class FlexibleBlock(DailyEnergy):
    """One unbroken run a day of a given length, placed freely, at a power between `min_kw` and `max_kw`."""

    type: Literal["flexible_block"] = "flexible_block"
    duration_hours: Positive
    """The length of the run."""

    def build(self, home: Home) -> Expression:
        timeline = home.timeline
        self.check_energy_fits(self.duration_hours, self.duration_hours, "run")
        shares = resample(np.ones(1), 60 * self.duration_hours, timeline.step_minutes)
        runs = choose_runs(home, self.window, self.active_days(timeline), shares)
        slots, hours_on = runs.slots, runs.spread(shares * timeline.step_hours)
        # No step takes more than the day's energy. A far higher limit would let energy slip past the run's binaries.
        most_kw = min(self.max_kw, self.energy_kwh / (shares[shares > 0].min() * timeline.step_hours))
        energy = home.variable("energy", len(slots), lower=self.min_kw * hours_on, upper=most_kw * hours_on)
        home.constrain("daily energy", energy.sum_into(slots.occurrence, len(slots.days)) == self.energy_kwh)
        return energy.sum_into(slots.step, timeline.steps)
