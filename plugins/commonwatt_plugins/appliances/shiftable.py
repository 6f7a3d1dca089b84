"""An appliance with a given pattern and a free start."""

from __future__ import annotations

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from commonwatt.plugin import Count, Expression, Home, Many, NonNegative
from commonwatt_plugins.appliances.runs import DailyRun


class ShiftableAppliance(DailyRun):
    """One unbroken run a day, which follows a power profile. It lies inside a window, or else starts on its day."""

    type: Literal["shiftable"] = "shiftable"
    profile_kw: Annotated[Many[NonNegative], Field(min_length=1)]
    """Its power through the run."""
    profile_step_minutes: Count = 60
    """How long each value of the profile lasts."""

    def build(self, home: Home) -> Expression:
        runs = self.choose_runs(home, len(self.profile_kw) * self.profile_step_minutes)
        return runs.spread(np.array(self.profile_kw)).sum_into(runs.windows.slots.step, home.timeline.steps)
