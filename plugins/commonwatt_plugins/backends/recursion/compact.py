"""A home that answers each round from its description alone, with no sparse problem."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from commonwatt.plugin import CompactHome, Floats, Hinge, Meter, MeterTerms, Response, SolveRequest, SolveStatus
from commonwatt_plugins.backends.recursion.convex.dispatch import BREACH_KWH, Dispatcher
from commonwatt_plugins.backends.recursion.convex.layout import Arrangement, Layout
from commonwatt_plugins.backends.recursion.convex.planes import Hint
from commonwatt_plugins.backends.recursion.convex.sizing import Search
from commonwatt_plugins.backends.recursion.convex.space import Space
from commonwatt_plugins.backends.recursion.description import NO_BLOCK, OneStore, Quantity
from commonwatt_plugins.backends.recursion.interning import shared

_MOST_FAILURES = 3
"""After so many in a row, the home is left to the other backends."""


def deadline_of(request: SolveRequest) -> float:
    return math.inf if request.time_limit is None else time.monotonic() + request.time_limit


class CompactStore(CompactHome):
    label = "recursion"

    def __init__(self, store: OneStore, meter: Meter) -> None:
        self.store, self.meter = shared(store), meter
        spans = [flow.columns.span for flow in store.flows]
        self._imports = spans.index(meter.import_columns)
        self._exports = spans.index(meter.export_columns) if meter.export_columns in spans else None
        self._hint: Hint | None = None
        self._arrangement = Arrangement.of(self.store)
        self._space = Space(self.store, self._arrangement.typical_kwh)
        self._failures = 0

    @property
    def _has_given_up(self) -> bool:
        return self._failures >= _MOST_FAILURES

    def respond(self, terms: MeterTerms, request: SolveRequest) -> Response | None:
        return self._attempt(terms, request, math.inf)

    def lower_bound(self, terms: MeterTerms, request: SolveRequest, enough: float) -> float | None:
        response = self._attempt(terms, request, enough)
        return None if response is None else response.bound

    def _attempt(self, terms: MeterTerms, request: SolveRequest, enough: float) -> Response | None:
        if self._has_given_up or (priced := self._priced(terms)) is None:
            return None
        response = self._solve(*priced, terms, request, enough)
        self._failures = 0 if response else self._failures + 1
        return response

    def _solve(
        self, store: OneStore, owners: list[int], terms: MeterTerms, request: SolveRequest, enough: float
    ) -> Response | None:
        search, deadline = self._search(store, self._hint), deadline_of(request)
        is_done = search.run(request.gap, proves=request.needs_bound, enough=enough, deadline=deadline)
        if not is_done and time.monotonic() < deadline:
            return None
        if not (search.trials and search.best.schedule.breach_kwh <= BREACH_KWH):
            return Response("stopped")
        self._hint = search.next_hint()
        return self._response(search, owners, terms, "optimal" if is_done else "feasible")

    def _search(self, store: OneStore, hint: Hint | None) -> Search:
        """A hinge splits flows, so that they need another arrangement."""
        arrangement = self._arrangement if len(store.flows) == len(self.store.flows) else None
        return Search(Dispatcher(store, Layout(store, arrangement)), hint, self._space)

    def _response(self, search: Search, owners: list[int], terms: MeterTerms, status: SolveStatus) -> Response | None:
        store, (sizes, schedule) = search.store, search.result()
        flows = [search.dispatcher.flow(schedule, number) for number in range(len(store.flows))]
        for owner in reversed(owners):
            flows[owner] = flows[owner] + flows.pop()
        if self.store.shared_breach(flows, schedule.values[0], sizes) > BREACH_KWH:
            return None
        x = self.store.point(flows, schedule.values[0], sizes)
        cost = schedule.cost + store.fixed_cost(sizes)
        own_cost, is_whole = cost - terms.cost(self.meter, x), not store.sizes.integer.any()
        return Response(status, x, cost, min(search.bound, cost), own_cost, is_valid=is_whole)

    def _priced(self, terms: MeterTerms) -> tuple[OneStore, list[int]] | None:
        """The home with these terms, and for each flow that a hinge adds, the flow of which it is a piece."""
        flows = list(self.store.flows)
        owners: list[int] = []
        own = flows[self._imports]
        curvature = own.curvature + 2 * terms.import_squared if np.any(terms.import_squared) else own.curvature
        flows[self._imports] = replace(own, cost=own.cost + terms.import_price, curvature=curvature)
        if self._exports is not None and terms.export_price is not None:
            flows[self._exports] = replace(flows[self._exports], cost=flows[self._exports].cost - terms.export_price)
        for number in (self._imports, self._exports):
            if terms.hinge is not None and number is not None:
                if any(limit.value.per_size for limit in flows[number].limits):
                    return None
                flows[number], *pieces = _pieces(flows[number], terms.hinge, is_import=number == self._imports)
                flows, owners = flows + pieces, owners + [number] * len(pieces)
        return replace(self.store, flows=tuple(flows), constant=self.store.constant + terms.constant), owners


def _pieces(flow: Quantity, hinge: Hinge, *, is_import: bool) -> list[Quantity]:
    """The kWh before the hinge's ramp, on it and beyond it. Each costs more than the last, so they fill in turn."""
    lower, upper = flow.bounds(np.zeros(0))
    first, last = (0.0, hinge.most) if is_import else (-hinge.most, 0.0)
    at_zero = hinge.at_zero if is_import else -hinge.at_zero
    foot, top = (np.maximum((price - at_zero) / hinge.rise, 0) for price in (first, last))
    stretches: list[tuple[Floats | float, Floats | float, Floats | float, Floats | float]] = [
        (0.0, foot, first, 0.0),
        (foot, top - foot, np.clip(at_zero, first, last), hinge.rise),
        (top, np.inf, last, 0.0),
    ]
    return [
        Quantity(
            NO_BLOCK,
            flow.cost + flow.curvature * start + price,
            flow.curvature + rise,
            np.clip(lower - start, 0, length),
            np.clip(upper - start, 0, length),
            flow.on_meter,
            flow.on_store,
        )
        for start, length, price, rise in stretches
    ]
