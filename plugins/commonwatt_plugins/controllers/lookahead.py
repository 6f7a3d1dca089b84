"""The cheapest way to run one store through a forecast, by dynamic programming on piecewise linear costs."""

from __future__ import annotations

from bisect import insort
from itertools import pairwise
from math import inf
from typing import NamedTuple, TypeAlias

from commonwatt.plugin import Bank

Pieces: TypeAlias = list[tuple[float, float]]
"""A convex cost: the slope and the length in kWh of each straight piece, by rising slope."""

_CURVE_SHARES = (1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2)
_SHORTEST_KWH = 1e-12


class Step(NamedTuple):
    """One step, measured or forecast. Energy is at the house side."""

    demand_kwh: float
    pv_kwh: float
    max_charge_kwh: float
    max_discharge_kwh: float
    least_net_kwh: float
    max_import_kwh: float
    import_price: float
    export_price: float
    rise: float
    tie_break: float
    """A tiny price on importing, exporting and curtailing."""
    overload_price: float
    """Of a kWh above the import limit."""

    def marginal_cost(self, energy_kwh: float) -> float:
        """Of charging one more kWh on top of this much."""
        net = self.demand_kwh + energy_kwh - self.pv_kwh
        if net > self.max_import_kwh:
            return self.overload_price
        if net < self.least_net_kwh:
            return min(self.import_price, 0.0) - self.tie_break
        if net > 0:
            return self.import_price + self.rise * energy_kwh + self.tie_break
        # Generation that would cost money is curtailed.
        if self.import_price < 0 <= self.demand_kwh + energy_kwh:
            return self.import_price
        is_curtailed = self.export_price < 0 <= self.demand_kwh + energy_kwh
        return (0.0 if is_curtailed else self.export_price) - self.tie_break

    def moves(self, battery: Bank) -> tuple[Pieces, Pieces]:
        """What each stored kWh costs to add, and what each saves when taken out, both from the first kWh on.

        Where exports pay more than imports, or prices are negative, the true cost is not convex. This one then lies
        above it and is exact at rest, so that a move never saves less than was reckoned.
        """
        idle, size = self.demand_kwh - self.pv_kwh, battery.capacity_kwh
        into, out = battery.charge_efficiency, battery.discharge_efficiency
        most = min(self.max_charge_kwh, self.max_import_kwh - idle, size / into)
        least = max(-self.max_discharge_kwh, self.least_net_kwh - self.demand_kwh, -size * out)
        corners = {-idle, self.least_net_kwh - idle, self.max_import_kwh - idle}
        if min(self.import_price, self.export_price) < 0:
            corners.add(-self.demand_kwh)
        if self.rise:
            corners.update(sign * share * size for share in _CURVE_SHARES for sign in (1, -1))
        charging: Pieces = []
        discharging: Pieces = []
        slope = -inf
        for near, far in pairwise([0.0, *sorted(each for each in corners if 0 < each < most), most]):
            if far - near > _SHORTEST_KWH:
                slope = max(slope, self.marginal_cost((near + far) / 2) / into)
                charging.append((slope, (far - near) * into))
        slope = charging[0][0] if charging else inf
        for near, far in pairwise([0.0, *sorted((each for each in corners if least < each < 0), reverse=True), least]):
            if near - far > _SHORTEST_KWH:
                slope = min(slope, self.marginal_cost((near + far) / 2) * out)
                discharging.append((slope, (near - far) / out))
        return charging, discharging


def cost_before(step: Step, after: Pieces, battery: Bank) -> Pieces:
    """The cost to go against the level, from empty to full, as this step begins."""
    charging, discharging = step.moves(battery)
    merged = after.copy()
    for slope, length in (*charging, *discharging):
        insort(merged, (-slope, length))
    below_empty, left, kept = sum(length for _, length in charging), battery.capacity_kwh, battery.retention
    pieces = []
    for slope, length in merged:
        if length <= below_empty:
            below_empty -= length
            continue
        length, below_empty = min((length - below_empty) / kept, left), 0.0
        pieces.append((slope * kept, length))
        if (left := left - length) <= 0:
            break
    return pieces


def best_move(step: Step, stored_kwh: float, after: Pieces, battery: Bank) -> float:
    """The energy to charge, or if negative to discharge, for the least cost of this step and all later ones."""
    charging, discharging = step.moves(battery)
    level = idle = battery.retention * stored_kwh
    for slope, length in charging:
        level += min(max(sum(kwh for worth, kwh in after if -worth > slope) - level, 0.0), length)
    if level > idle:
        return (level - idle) / battery.charge_efficiency
    for slope, length in discharging:
        level -= min(max(level - sum(kwh for worth, kwh in after if -worth >= slope), 0.0), length)
    return (level - idle) * battery.discharge_efficiency
