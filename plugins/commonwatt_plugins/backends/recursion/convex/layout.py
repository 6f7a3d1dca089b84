"""Lays a home out in memory as the kernels read it."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from commonwatt.plugin import Floats, Ints
from commonwatt_plugins.backends.recursion.convex.kernels import records
from commonwatt_plugins.backends.recursion.convex.kernels.thresholds import CORNER
from commonwatt_plugins.backends.recursion.description import OneStore, Quantity, constant, distinct

_PARTS = ("cost", "curvature", "on_meter", "on_store", "lower", "upper")
_CACHE_LINE = 64


class _Scratch(threading.local):
    """Memory that one thread reuses, since fresh pages cost as much as the recursion."""

    def __init__(self) -> None:
        self.arrays: dict[str, Floats] = {}

    def take(self, name: str, rows: int, length: int) -> Floats:
        if name not in self.arrays or len(self.arrays[name]) < rows * length:
            # A vector that straddles two cache lines takes longer to load.
            room = np.empty(rows * length + _CACHE_LINE // 8)
            self.arrays[name] = room[-room.ctypes.data % _CACHE_LINE // 8 :]
        return self.arrays[name][: rows * length].reshape(rows, length)


SCRATCH = _Scratch()


@dataclass(frozen=True)
class Arrangement:
    """The order in which the kernels take a home's flows. Prices matter to it only for the choice among equal plans."""

    order: list[int]
    """First the store's flows, then the free supplies, then the meter's other flows."""
    stored: int
    free: int
    limited_ways: list[float]
    """The ways in which the meter has a limit: 1 for energy in, and -1 for energy out."""
    typical_kwh: float

    @staticmethod
    def of(store: OneStore) -> Arrangement:
        flows = store.flows
        stored = sorted((n for n, flow in enumerate(flows) if _any(flow.on_store)), key=lambda n: _merit(flows[n]))
        metered = [n for n in range(len(flows)) if n not in stored]
        supplies = [n for n in metered if _least(flows[n].on_meter) >= 0]
        # The last supply is the grid's. Any other that costs nothing is PV, which is exported before it is curtailed.
        free = [n for n in supplies[:-1] if _is_free(flows[n])]
        order = stored + sorted(metered, key=lambda n: (n not in free, n in supplies))
        typical_kwh = float(np.abs(store.demand.constant).mean()) or 1.0
        return Arrangement(order, len(stored), len(free), _limited_ways([flows[n] for n in metered]), typical_kwh)


class Layout:
    def __init__(
        self,
        store: OneStore,
        arrangement: Arrangement | None = None,
        bridges: Sequence[Quantity] = (),
        jobs_kwh: Floats | None = None,
        reach_kwh: float = 0.0,
    ) -> None:
        """Appliances bring further flows on the meter, a demand that each `resize` reads, and the most it can be."""
        self.store, self._jobs_kwh, steps = store, jobs_kwh, store.steps
        self.arrangement = known = arrangement or Arrangement.of(store)
        self.quantities = [store.level, *(store.flows[n] for n in known.order)]
        penalty = _penalty(store, known.typical_kwh)
        quantities = self.quantities + emergency_flows(known.limited_ways, store.level, penalty) + [*bridges]
        table = SCRATCH.take("table", len(_PARTS) * len(quantities) + 3, steps)
        rows = _fill(table[3:], quantities) + 3
        self.lower, self.upper = ([table[row] for row in part[: len(self.quantities)]] for part in rows[-2:])
        self._demand, self._inflow, retention = table[:3]
        self._demand[:], self._inflow[:], retention[:] = store.demand.constant, store.inflow.constant, store.retention
        self.first_level = np.zeros(1)
        is_free = np.zeros(len(quantities), dtype=np.int32)
        is_free[1 + known.stored : 1 + known.stored + known.free] = 1
        starts: dict[str, Any] = dict(zip(_PARTS, (rows * steps).astype(np.int32), strict=True))
        self.home = records.Home(
            steps=steps,
            first_meter_flow=1 + known.stored,
            quantities=len(quantities),
            table=table,
            is_free_supply=is_free,
            demand=self._demand,
            inflow=self._inflow,
            retention=retention,
            penalty=penalty,
            reach=reach_kwh,
            **starts,
        )
        self.merit = records.Merit(*SCRATCH.take("merit", 7, (len(quantities) + 1) * steps))

    def resize(self, sizes: Floats) -> None:
        for row, value in ((self._demand, self.store.demand), (self._inflow, self.store.inflow)):
            if value.per_size:
                row[:] = value.at(sizes)
        if self._jobs_kwh is not None:
            np.add(self.store.demand.at(sizes), self._jobs_kwh, out=self._demand)
        for quantity, lower, upper in zip(self.quantities, self.lower, self.upper, strict=True):
            moving = quantity.limited_sides
            for side, row, bound in zip(("lower", "upper"), (lower, upper), quantity.bounds(sizes), strict=True):
                if side in moving:
                    row[:] = bound

    def work(self, schedule: records.Schedule, overlap: int, is_cut: bool) -> records.Dispatch:
        home = self.home
        visits, ramps = (
            home.steps + 2 * overlap,
            (home.first_meter_flow - 1) * (home.quantities - home.first_meter_flow),
        )
        foot, top, height = SCRATCH.take("ramps", 3, ramps * visits)
        by_visit, corner_room = SCRATCH.take("visits", 10, visits), 4 * (ramps + 1) * (visits + 1)
        return records.Dispatch(
            home,
            schedule,
            self.merit,
            records.Ramps(ramps, foot, top, height, by_visit[0], by_visit[1]),
            records.Visits(visits, overlap, self.first_level, *by_visit[2:]),
            SCRATCH.take("corners", 1, CORNER * corner_room)[0],
            corner_room,
            int(is_cut),
        )


def _any(values: Floats) -> bool:
    return bool(distinct(values).any())


def _least(values: Floats) -> float:
    return float(distinct(values).min())


def _largest(values: Floats) -> float:
    return float(np.abs(distinct(values)).max())


def _merit(flow: Quantity) -> tuple[float, float]:
    """Sorts the store's flows from discharging to charging: by what a kWh from the meter adds to the level."""
    step = int(np.abs(distinct(flow.on_store)).argmax())
    return flow.on_store[step] / flow.on_meter[step], -flow.on_meter[step]


def _has_upper_limit(flow: Quantity) -> bool:
    return _least(flow.upper) < np.inf or any(limit.is_upper for limit in flow.limits)


def _is_free(flow: Quantity) -> bool:
    return _has_upper_limit(flow) and not (_any(flow.cost) or _any(flow.curvature))


def _penalty(store: OneStore, typical_kwh: float) -> float:
    """A price far above any that a plan would pay."""
    dearest = max(
        (_largest(flow.cost) + 100 * typical_kwh * _largest(flow.curvature) for flow in store.flows), default=0
    )
    return float(1e3 * dearest + 1e2 * np.abs(store.sizes.cost).sum()) or 1.0


def _limited_ways(metered: list[Quantity]) -> list[float]:
    return [
        sign
        for sign in (1.0, -1.0)
        if all(_has_upper_limit(flow) or (sign * distinct(flow.on_meter)).min() <= 0 for flow in metered)
    ]


def emergency_flows(ways: list[float], level: Quantity, penalty: float) -> list[Quantity]:
    """Energy in or out at the penalty. It gives too small a size a cost and a slope."""
    steps, flows = len(level.cost), []
    for sign in ways:
        values = (penalty, 0.0, sign, 0.0, 0.0, np.inf)
        parts = {part: constant(value, steps) for part, value in zip(_PARTS, values, strict=True)}
        flows.append(replace(level, limits=(), **parts))  # type: ignore[arg-type]
    return flows


def _fill(table: Floats, quantities: list[Quantity]) -> Ints:
    """Copy the quantities' arrays into the table, each constant once. Returns their rows, by part and quantity."""
    known: dict[object, int] = {}
    rows = np.empty((len(_PARTS), len(quantities)), dtype=np.int64)
    for number, quantity in enumerate(quantities):
        moving = quantity.limited_sides
        for place, part in enumerate(_PARTS):
            values = getattr(quantity, part)
            key = (number, part) if values.strides[0] or part in moving else float(values[0])
            if key not in known:
                table[known.setdefault(key, len(known))] = values
            rows[place, number] = known[key]
    return rows
