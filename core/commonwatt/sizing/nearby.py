"""Searches the sizes next to given ones. It proves nothing about those further off."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

from commonwatt.sizing.costs import Sizes
from commonwatt.sizing.request import SizingRequest

_FIRST_STRIDES = 16
_HALVINGS = 3
"""Where any size can be bought, the stride goes from a 16th of the largest down to a 128th."""
_SOMETHING = 0.01


@dataclass(frozen=True)
class Axis:
    """The sizes of one part that are on offer."""

    most: float
    module: float
    """0 for any size."""
    has_fixed_cost: bool
    least: float = 0.0

    @staticmethod
    def both(request: SizingRequest) -> tuple[Axis, Axis]:
        parts = (
            (request.max_pv_kw, request.panel_kw, request.pv_fixed_cost),
            (request.max_battery_kwh, request.module_kwh, request.battery_fixed_cost),
        )
        pv, battery = (
            Axis(module * math.floor(most / module + 1e-9) if module else most, module, bool(most and fixed))
            for most, module, fixed in parts
        )
        return pv, battery

    @property
    def strides(self) -> list[float]:
        return [self.module] if self.module else [self.most / _FIRST_STRIDES / 2**n for n in range(_HALVINGS + 1)]

    def pieces(self) -> list[Axis]:
        """Its stretches without a jump in the cost."""
        if not self.has_fixed_cost:
            return [self]
        return [replace(self, least=self.module or min(_SOMETHING, self.most)), replace(self, most=0.0)]

    def within(self, size: float) -> float:
        return min(max(size, self.least), self.most)

    def downhill(self, cost: Callable[[float], float], size: float) -> float:
        size = self.within(size)
        for stride, way in product(self.strides, (1, -1)):
            while (step := self.within(size + way * stride)) != size and cost(step) < cost(size):
                size = step
        return size

    def span(self, is_good: Callable[[float], bool], size: float) -> tuple[float, float]:
        """How far the good sizes reach from this one, without a break."""

        def reach(way: int) -> float:
            end = size
            for stride in self.strides:
                while (step := self.within(end + way * stride)) != end and is_good(step):
                    end = step
            return round(end, 6)

        return reach(-1), reach(1)


def cheapest_near(cost: Callable[[Sizes], float], start: Sizes, axes: tuple[Axis, Axis]) -> Sizes:
    """Each battery is weighed with its own best PV, since the two make each other pay."""

    def best(pv: Axis, battery: Axis) -> Sizes:
        found: dict[float, Sizes] = {}

        def with_best_pv(kwh: float) -> Sizes:
            if kwh not in found:
                first = found[min(found, key=lambda other: abs(other - kwh))] if found else start
                found[kwh] = Sizes(pv.downhill(lambda kw: cost(Sizes(kw, kwh)), first.pv_kw), kwh)
            return found[kwh]

        # Without its PV, a battery is likely to be small.
        first_kwh = 0.0 if start.pv_kw and not pv.most else start.battery_kwh
        return with_best_pv(battery.downhill(lambda kwh: cost(with_best_pv(kwh)), first_kwh))

    return min((start, *(best(*pair) for pair in product(*(axis.pieces() for axis in axes)))), key=cost)
