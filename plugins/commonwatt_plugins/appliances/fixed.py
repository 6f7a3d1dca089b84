"""An appliance whose hours and power are given (the paper's equation 10)."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from commonwatt.plugin import Appliance, Floats, Home, InputError, Many, NonNegative, Window, window_minutes


class FixedAppliance(Appliance):
    """On throughout its windows."""

    carries_over: ClassVar[bool] = True

    type: Literal["fixed"] = "fixed"
    power_kw: NonNegative
    """Its power while on."""
    windows: Annotated[Many[Window], Field(min_length=1)] = ("00:00-24:00",)
    """When it is on. They must not overlap."""

    def build(self, home: Home) -> Floats:
        timeline = home.timeline
        slots = timeline.slots_between(
            self.opening_days(timeline), *np.transpose(list(map(window_minutes, self.windows)))
        )
        share = np.bincount(slots.step, slots.share, timeline.steps).astype(np.float64)
        if share.max() > 1 + 1e-9:
            raise InputError(
                f"its windows overlap at {timeline.stamp(int(share.argmax()))}. Join them into one", key="windows"
            )
        return self.power_kw * timeline.step_hours * share
