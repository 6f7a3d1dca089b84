"""The scenario's `feeder` section."""

from __future__ import annotations

from typing import Self

import numpy as np
from pydantic import model_validator

from commonwatt.arrays import Floats
from commonwatt.fields.model import Model, NonNegative
from commonwatt.fields.timeline import Timeline

_TOLERANCE = 1e-6
"""A share of all that passes the meters in a step, plus a kWh."""


class Feeder(Model):
    """Limits on the sum of all homes' imports less exports."""

    max_import_kw: NonNegative | None = None
    """The most that the homes may draw together."""
    max_export_kw: NonNegative | None = None
    """The most that they may send together."""

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.max_import_kw is None and self.max_export_kw is None:
            raise ValueError("give `max_import_kw`, `max_export_kw` or both")
        return self

    def limits_kwh(self, timeline: Timeline) -> tuple[float, float]:
        """The least and the most net flow in a step."""
        least, most = (np.inf if limit is None else limit for limit in (self.max_export_kw, self.max_import_kw))
        return -least * timeline.step_hours, most * timeline.step_hours

    def excess_kwh(self, timeline: Timeline, import_kwh: Floats, export_kwh: Floats) -> Floats:
        """By step, from the sums of the meters: above zero for too much import, below it for too much export."""
        net = import_kwh - export_kwh
        excess = net - np.clip(net, *self.limits_kwh(timeline))
        return np.where(np.abs(excess) > _TOLERANCE * (1 + import_kwh + export_kwh), excess, 0.0)

    def breach(self, timeline: Timeline, import_kwh: Floats, export_kwh: Floats) -> str | None:
        """The worst breach of a limit, in words."""
        excess = self.excess_kwh(timeline, import_kwh, export_kwh)
        step = int(np.abs(excess).argmax())
        if not excess[step]:
            return None
        verb, limit = ("draw", self.max_import_kw) if excess[step] > 0 else ("send", self.max_export_kw)
        flow_kw = abs(import_kwh[step] - export_kwh[step]) / timeline.step_hours
        return f"the homes {verb} {flow_kw:.6g} kW at {timeline.stamp(step)}, above the feeder's {limit:g} kW"
