"""Where a price rises with a home's net flow, and the one hinge that stands for several such stretches."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from commonwatt.plugin import Bools, Floats, Hinge


@dataclass(frozen=True, eq=False)
class Ramp:
    """By step. Its ends are counted from the home's present net flow."""

    foot_kwh: Floats
    top_kwh: Floats
    rise: Floats

    @staticmethod
    def of(price: Floats | float, least: Floats | float, most: Floats, rise: Floats) -> Ramp:
        """The price is held between two limits, and would now be `price` without them."""
        return Ramp((least - price) / rise, (most - price) / rise, rise)

    def where(self, chosen: Bools, other: Ramp) -> Ramp:
        pairs = zip((self.foot_kwh, self.top_kwh, self.rise), (other.foot_kwh, other.top_kwh, other.rise), strict=True)
        return Ramp(*(np.where(chosen, *pair) for pair in pairs))


def nearest_hinge(ramps: Sequence[Ramp], net_kwh: Floats, near_kwh: float) -> tuple[Hinge, Floats]:
    """A hinge that spans the nearest ramp and those that are `near_kwh` further off, and its price at present."""
    foot, top, rise = ramps[0].foot_kwh, ramps[0].top_kwh, ramps[0].rise
    if len(ramps) > 1:
        feet, tops, rises = np.array([(ramp.foot_kwh, ramp.top_kwh, ramp.rise) for ramp in ramps]).swapaxes(0, 1)
        distances = np.maximum(np.maximum(feet, -tops), 0)
        is_near = distances <= distances.min(axis=0) + near_kwh
        foot, top = np.where(is_near, feet, np.inf).min(axis=0), np.where(is_near, tops, -np.inf).max(axis=0)
        rise = (rises * is_near).sum(axis=0)
    most = rise * (top - foot)
    return Hinge(-rise * (foot + net_kwh), rise, most), np.clip(-rise * foot, 0, most)
