"""The best schedule of one home at given sizes, and how its cost changes with them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from commonwatt.plugin import Floats
from commonwatt_plugins.backends.recursion.convex.kernels import LIBRARY, records
from commonwatt_plugins.backends.recursion.convex.kernels.appraisal import appraise
from commonwatt_plugins.backends.recursion.convex.kernels.passes import dispatch
from commonwatt_plugins.backends.recursion.convex.layout import SCRATCH, Layout
from commonwatt_plugins.backends.recursion.description import Limit, OneStore, distinct
from commonwatt_plugins.compiled.library import Call

BREACH_KWH = 1e-7
"""The most by which a schedule may miss a balance or a limit."""
_OVERLAPS = (96, 1000)
"""Steps by which a cycle is lengthened at both ends. Once the store has been empty or full, its start is forgotten."""
_MOST_CUTS = 60
_EXACT = 1e-10


@dataclass(frozen=True, eq=False)
class Schedule:
    """Its costs leave out the sizes' own."""

    values: Floats
    """A row for each of the dispatcher's quantities."""
    price: Floats
    worth: Floats
    cost: float = math.inf
    penalised_cost: float = math.inf
    """With each breach of a balance paid for at its multiplier."""
    bound: float = -math.inf
    """No schedule at the same sizes costs less."""
    breach_kwh: float = math.inf


def refusal(store: OneStore) -> str | None:
    """Why the convex recursion cannot serve a home with these constraints."""
    if store.switches:
        return "some variables are in neither the meter's balance nor the store's"
    if any(_passes_by(distinct(flow.on_store), distinct(flow.on_meter)) for flow in store.flows):
        return "the store has a flow that does not pass the meter"
    if distinct(store.level.cost).any() or distinct(store.level.curvature).any():
        return "the level has a cost"
    if not all(np.isfinite(distinct(bound)).all() for bound in store.level.bounds(np.zeros(len(store.sizes.columns)))):
        return "the level has no limit"
    return None


def _passes_by(on_store: Floats, on_meter: Floats) -> bool:
    return bool(on_store.any() and ((on_store * on_meter < 0) != np.logical_or(on_store, on_meter)).any())


class Dispatcher:
    """It works in its thread's scratch memory, so only the latest one may be used."""

    def __init__(self, store: OneStore, layout: Layout | None = None) -> None:
        self.store, self._layout = store, layout or Layout(store)
        self.quantities, self.typical_kwh = self._layout.quantities, self._layout.arrangement.typical_kwh
        self._overlaps = [min(overlap, 4 * store.steps) for overlap in _OVERLAPS] if store.is_cyclic else [0]
        self._reduced_cost = SCRATCH.take("reduced costs", len(self.quantities), store.steps)
        self._sums, self._totals = SCRATCH.take("sums", 5, store.steps), np.empty(4)
        self._rows = rows = SCRATCH.take("schedule", 2 + self._layout.home.quantities, store.steps)
        self._latest = records.Schedule(rows[2:], rows[0], rows[1])
        home = self._layout.home._replace(quantities=len(self.quantities))
        sums = (*self._sums, self._totals)
        self._appraisal = Call(LIBRARY, records.Appraisal(home, self._latest, self._reduced_cost, *sums))
        self._calls: dict[tuple[int, bool], Call] = {}

    def schedule(self, sizes: Floats) -> Schedule:
        self._layout.resize(sizes)
        while self._overlaps:
            found = self._run(self._overlaps[0])
            if not self.store.is_cyclic or (_is_exact(found) and self._closes()):
                return found
            del self._overlaps[0]
        return self._cut_cycle()

    def slopes(self, sizes: Floats, schedule: Schedule) -> Floats:
        """How the bound of the latest schedule changes with each size."""
        store, slopes = self.store, np.zeros(len(sizes))
        weighed = [(store.demand, schedule.price), (store.inflow, -schedule.worth)]
        for value, multipliers in (*weighed, *((limit.value, held) for limit, held in self._holding(sizes))):
            for size, coefficients in value.per_size:
                slopes[size] += dot(coefficients, multipliers)
        return slopes

    def duals(self, sizes: Floats, schedule: Schedule) -> Floats:
        """The multipliers of the problem's rows, but for those among the sizes alone."""
        store, duals = self.store, np.zeros(self.store.shape[0])
        self._layout.resize(sizes)
        self._appraised(schedule)
        parts = [(store.meter_rows, schedule.price), (store.store_rows, -schedule.worth)]
        parts += [(rows, held) for limit, held in self._holding(sizes) for rows in limit.sources]
        for rows, multipliers in parts:
            duals[rows.block.span] += (rows.factor * multipliers)[rows.block.steps]
        return duals

    def point(self, sizes: Floats, schedule: Schedule) -> Floats:
        """The problem's variables."""
        return self.store.point(
            (self.flow(schedule, n) for n in range(len(self.store.flows))), schedule.values[0], sizes
        )

    def flow(self, schedule: Schedule, number: int) -> Floats:
        """The values of the description's flow of this number."""
        values: Floats = schedule.values[1 + self._layout.arrangement.order.index(number)]
        return values

    def held_within(self, sizes: Floats, schedule: Schedule) -> Schedule:
        """The schedule moved inside the limits of slightly different sizes."""
        self._layout.resize(sizes)
        values = np.array([*map(np.clip, schedule.values, self._layout.lower, self._layout.upper)])
        return self._appraised(replace(schedule, values=values))

    def _holding(self, sizes: Floats) -> Iterator[tuple[Limit, Floats]]:
        """Each limit, and its multipliers: the reduced costs of the steps in which it is the one that holds."""
        for row, quantity in enumerate(self.quantities):
            left = self._reduced_cost[row]
            for limit in quantity.limits:
                held = np.minimum(left, 0) if limit.is_upper else np.maximum(left, 0)
                own, tightest = (
                    (quantity.upper, self._layout.upper) if limit.is_upper else (quantity.lower, self._layout.lower)
                )
                if len(quantity.limits) > 1 or np.isfinite(distinct(own)).any():
                    held *= limit.value.at(sizes) == tightest[row]
                left = left if limit is quantity.limits[-1] else left - held
                yield limit, held

    def _run(self, overlap: int, cut_at: float | None = None) -> Schedule:
        key = (overlap, cut_at is not None)
        if key not in self._calls:
            self._calls = {key: Call(LIBRARY, self._layout.work(self._latest, *key))}
        self._layout.first_level[0] = (
            self._layout.lower[0][(-overlap - 1) % self.store.steps] if cut_at is None else cut_at
        )
        self._calls[key].run(dispatch)
        rows = self._rows[: 2 + len(self.quantities)].copy()
        return self._appraised(Schedule(rows[2:], rows[0], rows[1]), is_latest=True)

    def _appraised(self, schedule: Schedule, *, is_latest: bool = False) -> Schedule:
        values, price, worth = schedule.values, schedule.price, schedule.worth
        if not is_latest:
            self._latest.values[: len(values)], self._latest.price[:], self._latest.worth[:] = values, price, worth
        self._appraisal.run(appraise)
        cost, penalty, slack, breach = self._totals.tolist()
        if math.isnan(cost + penalty + slack):  # a maximum can lose a NaN, where a sum cannot
            return Schedule(values, price, worth, math.nan, math.nan)
        return Schedule(values, price, worth, cost, cost + penalty, cost + penalty - slack, breach)

    def _closes(self) -> bool:
        """Whether the latest schedule starts as it ends."""
        return bool(abs(self._sums[3, 0]) <= BREACH_KWH / 10)

    def _cut_cycle(self) -> Schedule:
        """Search for the level at which to start and end. The cost is convex in it, so tangents close in."""
        ends = []
        for level, outward in ((self._layout.lower[0][-1], -1), (self._layout.upper[0][-1], 1)):
            ends.append(self._cut_at(float(level)))
            if ends[-1][1] * outward <= 0:
                return ends[-1][2]
        for _ in range(_MOST_CUTS):
            (left, fall, first), (right, rise, second) = ends
            share = rise / (rise - fall)
            price, worth = (
                share * a + (1 - share) * b for a, b in ((first.price, second.price), (first.worth, second.worth))
            )
            better = min(first, second, key=lambda schedule: schedule.penalised_cost)
            found = self._appraised(Schedule(better.values, price, worth))
            level = left + (first.penalised_cost - second.penalised_cost + rise * (right - left)) / (rise - fall)
            if not left < level < right or (_is_exact(found) and found.breach_kwh <= BREACH_KWH):
                break
            cut = self._cut_at(level)
            ends[cut[1] > 0] = cut
        return found

    def _cut_at(self, level: float) -> tuple[float, float, Schedule]:
        found = self._run(0, level)
        return level, float(found.worth[-1] - self.store.retention[0] * found.worth[0]), found


def _is_exact(schedule: Schedule) -> bool:
    return schedule.penalised_cost - schedule.bound <= _EXACT * abs(schedule.penalised_cost) + 1e-12


def dot(first: Floats, second: Floats) -> float:
    """Without BLAS, whose threads cost more than they save here."""
    return float(np.einsum("i,i", first, second) if first.strides[0] else first[0] * second.sum())
