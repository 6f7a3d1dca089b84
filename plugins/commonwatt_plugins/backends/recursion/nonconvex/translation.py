"""From the description of one store to a site, and from a site's schedule back to the problem's variables.

A row that the site cannot express is left out. That only lowers the bound, and the plan is checked against every row.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from commonwatt.plugin import Bools, Floats, Problem
from commonwatt_plugins.backends.recursion.description import Affine, Block, OneStore, Quantity
from commonwatt_plugins.backends.recursion.nonconvex.kernels.steps import CHARGE, CONSTANT, DISCHARGE, SUPPLY
from commonwatt_plugins.backends.recursion.nonconvex.site import Schedule, Site, at_sizes, least_in_box
from commonwatt_plugins.backends.recursion.nonconvex.switches import Switches

_MOST_ACTING_SIZES, _MOST_SIZES = 4, 8
_ROUNDING = 1e-12


class MisfitError(Exception):
    """Why this recursion cannot solve the problem."""


class Translation:
    def __init__(self, problem: Problem, store: OneStore) -> None:
        self.problem, self.store, sizes = problem, store, store.sizes
        switches = Switches.read(problem, store)
        if switches is None or problem.is_quadratic or store.level.cost.any():
            raise MisfitError("it needs a price on each flow, and no binaries but those between opposed flows")
        if problem.integer.sum() > len(switches.columns) + sizes.integer.sum():
            raise MisfitError("a flow comes in whole numbers")
        if not np.isfinite([sizes.lower, sizes.upper]).all():
            raise MisfitError("a size has no limit")
        self.switches = switches
        self._assign_roles()
        self.capacity = self._largest(self.store.level).max(axis=1)
        self.unit = np.zeros((len(self.capacity), 4, store.steps))
        """The kWh in one unit of each term. Sized, terms."""
        self.unit[:, [CHARGE, DISCHARGE]], self.unit[0, CONSTANT] = self.capacity[:, None, None], 1
        self.unit[:, SUPPLY] = self._largest(self.supply)
        if least_in_box(self.unit, sizes.lower, sizes.upper).min() < 0:
            raise MisfitError("a capacity can be negative")
        self.site = self._site()
        if self.site.acting.sum() > _MOST_ACTING_SIZES or len(sizes.cost) > _MOST_SIZES:
            raise MisfitError("it has too many sizes")

    def point(self, sizes: Floats, schedule: Schedule) -> Floats:
        """The problem's variables."""
        kwh, draw = at_sizes(self.unit, sizes) * schedule.terms, schedule.draw_kwh
        values = dict(zip((self.charge, self.discharge, self.supply), kwh, strict=False))
        for flow, direction in ((self.imports, 1), (self.exports, -1)):
            values[flow] = np.maximum(direction * draw, 0) / self._kwh_each(flow)
        level = at_sizes(self.capacity, sizes) * schedule.level[1:]
        x = self.store.point((values[flow] for flow in self.store.flows), level, sizes)
        x[np.abs(x) < _ROUNDING] = 0
        self.switches.set_in(x)
        return x

    def _assign_roles(self) -> None:
        flows, zeros = self.store.flows, np.zeros(self.store.steps)
        metered = [flow for flow in flows if not flow.on_store.any()]
        if not metered or any(flow.lower.min() < 0 for flow in flows):
            raise MisfitError("a flow runs both ways")
        self.sign = np.sign(max(metered, key=_count).on_meter.sum())
        sources = sorted((flow for flow in metered if (self.sign * flow.on_meter >= 0).all()), key=_count)
        roles = (
            [flow for flow in flows if flow.on_store.max() > 0 and (self.sign * flow.on_meter <= 0).all()],
            [flow for flow in flows if flow.on_store.min() < 0 and (self.sign * flow.on_meter >= 0).all()],
            sources[:-1],
            sources[-1:],
            [flow for flow in metered if flow not in sources and (self.sign * flow.on_meter <= 0).all()],
        )
        one_way = all(flow.on_store.min() * flow.on_store.max() >= 0 for flow in flows)
        if not one_way or max(map(len, roles)) > 1 or sum(map(len, roles)) != len(flows):
            raise MisfitError("it has flows other than charge, discharge, one supply, import and export")
        if any(supply.is_taken_for_meter for supply in sources[:-1]):
            raise MisfitError("a limit ties the import to the store")
        absent = Quantity(Block(slice(0, 0), slice(0, 0)), zeros, zeros, zeros, zeros, zeros, zeros)
        self.charge, self.discharge, self.supply, self.imports, self.exports = (
            role[0] if role else replace(absent) for role in roles
        )

    def _sized(self, value: Affine) -> Floats:
        sized = np.zeros((1 + len(self.store.sizes.cost), self.store.steps))
        sized[0] = value.constant
        for size, coefficients in value.per_size:
            sized[1 + size] += coefficients
        return sized

    def _limits(self, quantity: Quantity, is_upper: bool) -> list[Floats]:
        own = Affine(quantity.upper if is_upper else quantity.lower)
        return [self._sized(v) for v in (*(each.value for each in quantity.limits if each.is_upper == is_upper), own)]

    def _largest(self, quantity: Quantity) -> Floats:
        """The first upper limit that holds in every step. Sized."""
        for limit in self._limits(quantity, is_upper=True):
            limit[:, quantity.upper == 0] = 0
            if np.isfinite(limit).all():
                return limit
        raise MisfitError("a store or a supply has no limit")

    def _share(self, sized: Floats) -> Floats:
        """As a share of the capacity, or NaN in the steps where that share changes with the sizes."""
        main, finite = np.abs(self.capacity).argmax(), np.isfinite(sized[0])
        sized = np.where(finite, sized, 0)
        share = sized[main] / (self.capacity[main] or 1)
        exact = np.abs(sized - self.capacity[:, None] * share) <= _ROUNDING * np.abs(sized)
        return np.where(finite & exact.all(axis=0), share, np.nan)

    def _tightest_share(self, quantity: Quantity, is_upper: bool) -> Floats:
        shares = [self._share(limit) for limit in self._limits(quantity, is_upper)]
        tightest: Floats = (np.fmin if is_upper else np.fmax).reduce(shares)
        return tightest

    def _fixed_limit(self, flow: Quantity) -> Floats:
        """The tightest of its upper limits that no size moves."""
        limits: Floats = np.min(
            [np.where(each[1:].any(axis=0), np.inf, each[0]) for each in self._limits(flow, True)], 0
        )
        return limits

    def _kwh_each(self, flow: Quantity) -> Floats:
        return np.where(flow.on_meter, np.abs(flow.on_meter), 1.0)

    def _site(self) -> Site:
        store, inner = self.store, (self.charge, self.discharge, self.supply)
        lowest, highest = (self._tightest_share(store.level, is_upper) for is_upper in (False, True))
        inflow = self._share(self._sized(store.inflow))
        if np.isnan([lowest, highest, inflow]).any():
            raise MisfitError("the store's levels do not grow in step with its capacity")
        lowest, highest = (np.r_[ends[-1] * store.is_cyclic, ends] for ends in (lowest, highest))
        retention = np.where(store.retention, store.retention, 1.0)
        gain = np.array([self.charge.on_store, self.discharge.on_store])
        swing = np.array([highest[1:] - retention * lowest[:-1], lowest[1:] - retention * highest[:-1]]) - inflow
        most = np.divide(swing, gain, out=np.zeros_like(gain), where=gain != 0).clip(0)
        stated = np.array([self._tightest_share(flow, is_upper=True) for flow in inner[:2]])
        most = np.fmin(most, stated)
        draw = self._terms([-self.sign * flow.on_meter for flow in inner], self.sign * self._sized(store.demand))
        buy, sell = self.imports.cost / self._kwh_each(self.imports), -self.exports.cost / self._kwh_each(self.exports)
        most_kwh = [self._fixed_limit(flow) * self._kwh_each(flow) for flow in (self.imports, self.exports)]
        buy, sell = np.where(most_kwh[0] > 0, buy, sell), np.where(most_kwh[1] > 0, sell, buy)
        if (sell > buy)[~self.switches.keep_apart(self.imports, self.exports)].any():
            raise MisfitError("it would pay to import and export at once")
        limits = [limit for limit in (self._binding(limit, most) for limit in self._rows(draw)) if limit.any()]
        site = Site(
            capacity_kwh=self.capacity,
            retention=retention,
            gain=gain,
            inflow=inflow,
            most=most,
            lowest=lowest,
            highest=highest,
            cyclic=store.is_cyclic,
            wastes=np.zeros(store.steps, dtype=bool),
            draw_kwh=draw,
            running_cost=self._terms([flow.cost for flow in inner], 0.0),
            limits=np.stack(limits, axis=1) if limits else np.zeros((len(draw), 0, 4, store.steps)),
            import_price=buy,
            export_price=sell,
            most_import_kwh=most_kwh[0],
            most_export_kwh=most_kwh[1],
        )
        return replace(site, wastes=self._wastes(site, np.fmin(*stated) <= 0))

    def _terms(self, coefficients: list[Floats], constant: Floats | float) -> Floats:
        terms: Floats = self.unit * np.array([*coefficients, np.zeros(self.store.steps)])
        terms[:, CONSTANT] = constant
        return terms

    def _rows(self, draw: Floats) -> Iterator[Floats]:
        """Every limit within a step, as a sum that must not be positive. Sized, terms."""
        flows = (self.charge, self.discharge, self.supply, self.imports, self.exports)
        for coefficients, room in self._inequalities(flows):
            holds = np.isfinite(room[0]) & (coefficients[3:] >= 0).all(axis=0)
            inner = self._terms(list(coefficients[:3]), -np.where(holds, room, 0))
            # Only one of the meter's flows runs, and it is the larger of zero and the draw in its direction.
            yield inner * holds
            for flow, along in ((self.imports, coefficients[3]), (self.exports, -coefficients[4])):
                if along.any():
                    yield (inner + along / self._kwh_each(flow) * draw) * holds

    def _inequalities(self, flows: tuple[Quantity, ...]) -> Iterator[tuple[Floats, Floats]]:
        """The coefficient of each flow, and the sized room."""
        steps = self.store.steps
        for (number, flow), sign in product(enumerate(flows), (1, -1)):
            for limit in self._limits(flow, is_upper=sign > 0):
                if np.isfinite(limit[0]).any() and (sign > 0 or limit.max() > 0):
                    yield sign * np.outer(np.arange(len(flows)) == number, np.ones(steps)), sign * limit
        for shared in self.store.shared_limits:
            terms = {(*self.store.flows, self.store.level)[number]: part for number, part in shared.terms}
            room = self._sized(shared.room)
            room[0, terms.get(self.store.level, np.zeros(steps)) != 0] = np.inf
            if np.isfinite(room[0]).any():
                yield np.array([terms.get(flow, np.zeros(steps)) for flow in flows]), room

    def _binding(self, limit: Floats, most: Floats) -> Floats:
        """The limit, with zeros in the steps where it cannot bind."""
        sizes, worst = self.store.sizes, np.full(self.store.steps, -np.inf)
        for flow, used in product((CHARGE, DISCHARGE), (0, 1)):
            for amount in (0, most[flow]):
                value = limit[:, flow] * amount + limit[:, SUPPLY] * used + limit[:, CONSTANT]
                worst = np.maximum(worst, -least_in_box(-value, sizes.lower, sizes.upper))
        binding: Floats = limit * (worst > _ROUNDING * np.abs(limit).max(axis=(0, 1)))
        return binding

    def _wastes(self, site: Site, one_way: Bools) -> Bools:
        """Where no binary forbids charging while discharging, it must be plain that doing so gains nothing.

        Cutting both back keeps the level and draws less, which is harmless unless surplus is unwelcome. Then they are
        cut back so as to keep the draw, and the bound lets the store throw away what that leaves in it.
        """
        sizes, charge, discharge = self.store.sizes, self.charge, self.discharge
        returned = np.divide(site.gain[CHARGE], -site.gain[DISCHARGE], where=site.gain.all(axis=0), out=0 * site.inflow)
        per_draw = self._kwh_each(charge) / self._kwh_each(discharge)
        drawn = -self.sign * (charge.on_meter + returned * discharge.on_meter)

        def harmless(ratio: Floats) -> Bools:
            eased = site.limits[:, :, CHARGE] + ratio * site.limits[:, :, DISCHARGE]
            within = (least_in_box(eased, sizes.lower, sizes.upper) >= -_ROUNDING).all(axis=0)
            result: Bools = within & (charge.cost + ratio * discharge.cost >= 0) & (drawn >= -_ROUNDING)
            return result

        welcome = (np.minimum(site.import_price, site.export_price) >= 0) | (drawn <= _ROUNDING)
        wastes: Bools = ~(one_way | self.switches.keep_apart(charge, discharge) | (harmless(returned) & welcome))
        no_surplus = least_in_box(site.draw_kwh[:, CONSTANT], sizes.lower, sizes.upper) >= 0
        if not (harmless(per_draw) & no_surplus & (site.import_price >= 0))[wastes].all():
            raise MisfitError("it could pay to charge and discharge at once")
        return wastes


def _count(flow: Quantity) -> int:
    return int(flow.columns.span.stop - flow.columns.span.start)
