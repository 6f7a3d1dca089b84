"""The best schedule at given sizes, and a bound on the running cost over a box of sizes.

A schedule's cost is linear in the sizes, but for the bend in the tariff where the draw changes sign. A concave bend
does no harm. A convex one is replaced by a tangent, plus the least by which the tariff exceeds that tangent anywhere
in the box. Each schedule's cost is then concave in the sizes, and so is the least of them: it lies above the values
at the box's corners, interpolated. With the marginal prices of a nearby schedule as tangents, the error shrinks with
the square of the box's width.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from commonwatt.plugin import Floats
from commonwatt_plugins.backends.recursion.nonconvex.chain import Path, Recursion
from commonwatt_plugins.backends.recursion.nonconvex.kernels.steps import CHARGE, CONSTANT, DISCHARGE, PLANES, SUPPLY
from commonwatt_plugins.backends.recursion.nonconvex.site import Schedule, Site, at_sizes, least_in_box

_NEAR = 1e-9


class Operation:
    def __init__(self, site: Site, expired: Callable[[], bool]) -> None:
        self.site, self._recursion = site, Recursion(site, expired)
        buy, sell = site.import_price, site.export_price
        # Where exports pay more, the bill is the lower of two flat tariffs. Elsewhere the second is not read.
        self._tariffs = ((np.minimum(buy, sell), buy), (sell, sell))

    @cached_property
    def has_workable_store(self) -> bool:
        """Whether the store's own limits allow any schedule."""
        nothing = np.zeros((2, PLANES, 4, self.site.steps))
        return self._recursion.least(nothing, nothing[0, :0], 1.0, wasting=False)[1] is not None

    def schedule(self, sizes: Floats, allowed: float) -> tuple[float, Schedule | None]:
        """A lower bound on the running cost at these sizes, if that comes free, and the best schedule."""
        site = self.site
        draw, cost, limits = (at_sizes(part, sizes) for part in (site.draw_kwh, site.running_cost, site.limits))
        planes = np.array([[cost + price * draw for price in (sell, buy, buy)] for sell, buy in self._tariffs])
        bound, path = self._recursion.least(planes, limits, allowed, wasting=False)
        return -np.inf if site.wastes.any() else bound, None if path is None else self._schedule(
            path, draw, cost, limits
        )

    def corner_bounds(
        self, lower: Floats, upper: Floats, near: Schedule | None, allowed: float
    ) -> Callable[[Floats], float]:
        """The function that gives the value at a corner of this box."""
        site = self.site
        least, most = least_in_box(site.draw_kwh, lower, upper), -least_in_box(-site.draw_kwh, lower, upper)
        limits = least_in_box(site.limits, lower, upper)
        price = site.import_price if near is None else near.marginal_price
        # On a flat tariff the tangent is its own price, unless the connection is full in its direction.
        concave = site.export_price > site.import_price
        importing = np.full(site.steps, True) if near is None else near.draw_kwh > _NEAR
        exporting = ~importing if near is None else near.draw_kwh < -_NEAR
        tangents = np.array(
            [np.where(concave & ~importing, site.import_price, price), np.where(exporting, price, site.export_price)]
        )
        excess = np.zeros((2, PLANES, 4, site.steps))
        for planes, tangent, (sell, buy) in zip(excess, tangents, self._tariffs, strict=True):
            for plane, slope in enumerate((sell - tangent, buy - tangent)):
                planes[plane] = slope * np.where(slope > 0, least, most)
            for slope, room in ((tangent - sell, site.most_export_kwh), (buy - tangent, site.most_import_kwh)):
                planes[-1, CONSTANT] += slope * np.where(slope < 0, room, 0)

        def bound(corner: Floats) -> float:
            linear = at_sizes(site.running_cost, corner) + tangents[:, None] * at_sizes(site.draw_kwh, corner)
            return self._recursion.least(excess + linear[:, None], limits, allowed, wasting=True)[0]

        return bound

    def _schedule(self, path: Path, draw: Floats, cost: Floats, limits: Floats) -> Schedule:
        site = self.site
        move = path.level[1:] - site.retention * path.level[:-1] - site.inflow
        terms = np.zeros((4, site.steps))
        terms[:2] = np.divide(move, site.gain, out=terms[:2], where=site.gain != 0).clip(0, site.most)
        terms[CONSTANT] = 1
        terms[SUPPLY] = self._best_supply(terms, draw, cost, limits)
        draw_kwh = (draw * terms).sum(axis=0)
        total = float((cost * terms).sum() + self._bill(draw_kwh).sum())
        return Schedule(total, path.level, terms, draw_kwh, self._marginal_price(path, terms, draw, cost))

    def _bill(self, draw_kwh: Floats) -> Floats:
        return draw_kwh * np.where(draw_kwh > 0, self.site.import_price, self.site.export_price)

    def _best_supply(self, terms: Floats, draw: Floats, cost: Floats, limits: Floats) -> Floats:
        """The share of supply to use: the most allowed, the least, or what leaves the meter at rest."""
        if not (draw[SUPPLY].any() or cost[SUPPLY].any() or limits[:, SUPPLY].any()):
            return np.ones(self.site.steps)
        slopes, unsupplied = limits[:, SUPPLY], (draw * terms).sum(axis=0)
        ends = _ratio(-(limits * terms).sum(axis=1), slopes)
        least, most = ends.max(axis=0, where=slopes < 0, initial=0), ends.min(axis=0, where=slopes > 0, initial=1)
        shares = np.array([most, _ratio(-unsupplied, draw[SUPPLY]).clip(least, most), least]).clip(0, 1)
        costs = cost[SUPPLY] * shares + self._bill(unsupplied + draw[SUPPLY] * shares)
        best: Floats = np.choose(costs.argmin(axis=0), shares)
        return best

    def _marginal_price(self, path: Path, terms: Floats, draw: Floats, cost: Floats) -> Floats:
        """What stored energy makes a kWh worth, brought within what the supply and the meter allow."""
        site, draw_kwh, used = self.site, (draw * terms).sum(axis=0), terms[SUPPLY]
        by_flow = _ratio(path.worth * site.gain - cost[:2], draw[:2])
        price = np.where(terms[CHARGE] > 0, by_flow[CHARGE], by_flow[DISCHARGE])
        spare, supplies = _ratio(-cost[SUPPLY], draw[SUPPLY]), draw[SUPPLY] != 0
        price = np.where(supplies & (used > _NEAR), np.maximum(price, spare), price)
        price = np.where(supplies & (used < 1 - _NEAR), np.minimum(price, spare), price)
        least = np.where(draw_kwh > _NEAR, site.import_price, site.export_price)
        most = np.where(draw_kwh < -_NEAR, site.export_price, site.import_price)
        least[-draw_kwh >= site.most_export_kwh - _NEAR] = -np.inf
        most[draw_kwh >= site.most_import_kwh - _NEAR] = np.inf
        within: Floats = price.clip(least, most)
        return within


def _ratio(above: Floats, below: Floats) -> Floats:
    ratio: Floats = np.divide(above, below, out=np.zeros_like(above), where=below != 0)
    return ratio
