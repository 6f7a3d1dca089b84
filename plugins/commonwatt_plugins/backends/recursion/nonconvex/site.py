"""A store behind a meter, with its flows counted in shares of its capacity.

Counted so, the store's own limits are the same at every size, and a schedule's net draw is linear in the sizes.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from commonwatt.plugin import Bools, Floats


@dataclass(frozen=True, eq=False)
class Site:
    """The last axis of an array is the step.

    An array marked *sized* has a first axis for a constant and each size: `[1, *sizes] @ array` is its value. One
    marked *terms* has an axis for what multiplies the charge, the discharge, the share of supply that is used, and 1.
    """

    capacity_kwh: Floats
    """Sized, without an axis for the step."""
    retention: Floats
    gain: Floats
    """The change in level for each unit of charge, and of discharge."""
    inflow: Floats
    most: Floats
    """The largest charge, and discharge."""
    lowest: Floats
    highest: Floats
    """The limits of the level before the first step, and after each."""
    cyclic: bool
    wastes: Bools
    """The steps in which a bound must allow for charging and discharging at once."""
    draw_kwh: Floats
    """Imports less exports. Sized, terms."""
    running_cost: Floats
    """Sized, terms."""
    limits: Floats
    """Sums that must not be positive. Sized, then by limit, terms."""
    import_price: Floats
    export_price: Floats
    most_import_kwh: Floats
    most_export_kwh: Floats

    @property
    def steps(self) -> int:
        return len(self.retention)

    @cached_property
    def acting(self) -> Bools:
        """The sizes that any step depends on. Others, such as whether anything is installed, only cost money."""
        parts = (self.draw_kwh, self.running_cost, self.limits)
        return np.array([any(part[size].any() for part in parts) for size in range(1, len(self.draw_kwh))], dtype=bool)


@dataclass(frozen=True, eq=False)
class Schedule:
    """How a site is run at some sizes."""

    cost: float
    level: Floats
    terms: Floats
    draw_kwh: Floats
    marginal_price: Floats
    """What one more kWh of demand would cost in each step."""


def at_sizes(sized: Floats, sizes: Floats) -> Floats:
    value: Floats = sized[0] + np.einsum("i,i...->...", sizes, sized[1:])
    return value


def least_in_box(sized: Floats, lower: Floats, upper: Floats) -> Floats:
    value: Floats = sized[0].copy()
    for part, low, high in zip(sized[1:], lower, upper, strict=True):
        value += np.minimum(part * low, part * high)
    return value
