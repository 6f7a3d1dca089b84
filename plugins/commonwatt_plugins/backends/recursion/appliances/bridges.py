"""The dispatch of a home whose price of energy has no jumps.

At the meter the price jumps from what an export earns to what an import costs. Where the store holds the meter at rest,
neither it nor a job gains by moving alone, though both would together. A bridge is a made-up flow whose price ramps
across such a jump. Once it rests at the right price it carries nothing: this is the method of multipliers.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from commonwatt.plugin import Floats
from commonwatt_plugins.backends.recursion.appliances.kernels import LIBRARY, placing, records
from commonwatt_plugins.backends.recursion.appliances.timetable import Timetable
from commonwatt_plugins.backends.recursion.convex.dispatch import Dispatcher, Schedule, dot
from commonwatt_plugins.backends.recursion.convex.layout import SCRATCH, Arrangement, Layout, emergency_flows
from commonwatt_plugins.backends.recursion.description import NO_BLOCK, OneStore, Quantity, constant
from commonwatt_plugins.compiled.library import Call

_STEEPNESS = 2.0
"""As a rule, a bridge's price rises by so many typical prices over a typical step's demand."""
_WIDEST = 10.0
"""In typical prices. A jump to the penalty is bridged no further."""


@dataclass(frozen=True, eq=False)
class Bridges:
    """What one response leaves for the next, by bridge and step."""

    rest: NDArray[np.float32]
    """The share of the way across at which it carries nothing."""
    steepness: NDArray[np.float32]
    """As a multiple of the usual."""


class BridgedDispatcher(Dispatcher):
    """Its schedules leave a little demand unmet or in excess, and their costs count that at the multipliers."""

    is_bounded = False
    """Whether its schedules have a bound, which then holds for every timetable."""

    def __init__(
        self, store: OneStore, arrangement: Arrangement, timetable: Timetable, sizes: Floats, last: Bridges | Floats
    ) -> None:
        """For want of earlier bridges, it starts from a price for each step."""
        self.timetable, metered = timetable, [store.flows[n] for n in arrangement.order[arrangement.stored :]]
        typical_kwh = float(np.abs(store.demand.constant + timetable.load_kwh).mean()) or 1.0
        self._typical_price = max(float((np.abs(f.cost) + typical_kwh * f.curvature).mean()) for f in metered) or 1.0
        usual_rise = _STEEPNESS * self._typical_price / typical_kwh
        widest = _WIDEST * self._typical_price
        below, above = _jumps(metered + emergency_flows(arrangement.limited_ways, store.level, widest), sizes)
        if isinstance(last, Bridges):
            prices, rises = below + last.rest * (above - below), last.steepness.astype(np.float64) * usual_rise
        else:
            prices, rises = np.clip(last, below, above), np.full(below.shape, usual_rise)
        ones, zeros = constant(1.0, store.steps), constant(0.0, store.steps)
        bridges = [
            Quantity(NO_BLOCK, price, rise, (low - price) / rise, (high - price) / rise, ones, zeros)
            for price, rise, low, high in zip(prices, rises, below, above, strict=True)
        ]
        super().__init__(store, Layout(store, arrangement, bridges, timetable.load_kwh, timetable.jobs.most_kwh))
        home, rows = self._layout.home, SCRATCH.take("placing", 4 + len(bridges), store.steps)
        self._first_bridge, self._figures = home.quantities - len(bridges), timetable.record.figures
        self._figures[records.USUAL_RISE], rows[2:] = usual_rise, 0.0
        parts = timetable.record, home, self._latest, self._layout.merit
        self._placing = Call(
            LIBRARY, records.Placing(*parts, self._first_bridge, rows[0], rows[1], rows[2], rows[3], rows[4:])
        )

    def schedule(self, sizes: Floats) -> Schedule:
        found, table, bound = super().schedule(sizes), self.timetable, -math.inf
        if self.is_bounded:
            bound = found.bound - dot(found.price, table.load_kwh) + table.least_cost(found.price)
        cost, penalised_cost = found.cost + table.cost, found.penalised_cost + table.cost
        return replace(found, cost=cost, penalised_cost=penalised_cost, bound=bound)

    def place_jobs(self, tie: float, choices: int, steepening: float) -> tuple[float, float]:
        """Let the jobs answer the latest schedule, where prices differ by more than this share of a typical one.

        It returns the money that they saved, and that which the bridges still carry.
        """
        figures, self.timetable.record.choices[0] = self._figures, choices
        figures[records.TIE_PRICE], figures[records.STEEPENING] = tie * self._typical_price, steepening
        self._placing.run(placing.place)
        self.timetable.add_up()
        return figures.item(records.GAIN), figures.item(records.IMBALANCE)

    def bridges(self) -> Bridges:
        home = self._layout.home
        lower, upper, rise = (
            home.table[starts[self._first_bridge :] // home.steps]
            for starts in (home.lower, home.upper, home.curvature)
        )
        rest, steepness = lower / np.minimum(lower - upper, -1e-300), rise / self._figures[records.USUAL_RISE]
        return Bridges(rest.astype(np.float32), steepness.astype(np.float32))


def _jumps(flows: list[Quantity], sizes: Floats) -> tuple[Floats, Floats]:
    """The prices below and above each jump from one of the meter's flows to the next, by jump and step."""
    starts, ends = np.empty((2, len(flows), len(flows[0].cost)))
    for flow, start, end in zip(flows, starts, ends, strict=True):
        per_kwh = np.divide(1, flow.on_meter, out=np.zeros(len(start)), where=flow.on_meter != 0)
        start[:] = end[:] = flow.cost * per_kwh
        if flow.curvature.any():
            rise = flow.curvature * per_kwh
            one, other = (np.multiply(rise, b, out=np.zeros(len(rise)), where=rise != 0) for b in flow.bounds(sizes))
            start += np.minimum(one, other)
            end += np.maximum(one, other)
    for prices in (starts, ends):
        for last in range(len(flows) - 1, 0, -1):  # for so few rows, this is ten times as quick as np.sort
            for row in range(last):
                prices[row], prices[row + 1] = np.minimum(*prices[row : row + 2]), np.maximum(*prices[row : row + 2])
    above = starts[1:]
    return np.minimum(ends[:-1], above), above
