"""The method of multipliers: the corners of the community's cost are rounded off, and the homes respond in turn."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from commonwatt.plugin import Agent, Floats, MeterTerms, UnboundedError
from commonwatt_plugins.strategies.community.market import Market, Prices
from commonwatt_plugins.strategies.community.members import Members
from commonwatt_plugins.strategies.community.ramps import Ramp, nearest_hinge
from commonwatt_plugins.strategies.community.tasks import Reading
from commonwatt_plugins.strategies.effort import Effort

_WIDTH = 6.0
"""The price crosses its range as the net flow moves by this many typical flows, times the root of the members."""
_GROWTH, _CYCLE = 1.1, 20
"""Soft corners move the sizes and find the prices, and stiff ones fit the schedules. So they take turns."""
_STIFFER, _STIFFEST = 2.0, 1e6
_LOAD_PASSES = 3
_REACH = 4
"""How many such widths stand for a ramp that has no end."""
_TIE, _SLIGHT = 1e-6, 1e-3


class Multipliers:
    """`centre` holds the multipliers of the last round. `prices` moves them as the meters are out of balance."""

    def __init__(self, members: Members, market: Market) -> None:
        self.members, self.market = members, market
        zero, count = np.zeros(market.steps), len(members.import_kwh)
        self._width_kwh = width_kwh = _WIDTH * members.typical_kwh * np.sqrt(count)
        rise = (market.root_slope**2).max(axis=0) * members.typical_kwh * count
        self._stiffness = self._softest = (market.typical_price + rise) / width_kwh
        self._rounds, self.order = 0, members.shuffled()
        self._feeder_stiffness = self._stiffness.copy()
        self._last_excess_kwh = zero + np.inf
        shared = market.within_reason(market.worth(zero).mean(axis=0) / 2 + market.forgone.mean(axis=0) / 2, zero)
        scarcity = np.empty((0, market.steps))
        if market.key_limits is not None:
            # Sellers are paid through the keys, on top of the least that any of them would take.
            able = np.where(members.can_export, market.forgone[market.tariff], np.inf).min(axis=0)
            shared, scarcity = (
                np.where(np.isfinite(able), able, market.forgone.min(axis=0)),
                np.zeros((count, market.steps)),
            )
            self._key_factors = 1 / np.sqrt(np.maximum(market.key_limits, 1 / count**2))
            self._income_factor = (market.key_limits**2 * self._key_factors).sum(axis=0)
        self.centre = Prices(shared, scarcity, zero, zero)
        self._load = zero
        self._sums = np.zeros((3, len(market.saved), market.steps))
        """By tariff: all imports, those that may be shared, and all exports."""
        self.recount()

    def recount(self) -> None:
        """Take in plans that changed outside a round."""
        self._sums[:] = 0
        for home in self.members.by_name:
            self._count(home, 1)

    def round(
        self,
        stage: str,
        task: Callable[[MeterTerms, Effort, Agent], Reading | None],
        effort: Effort,
        homes: list[int],
        *,
        to_the_end: bool = False,
    ) -> None:
        members = self.members
        for done, home in enumerate(homes):
            if members.must_stop() and not to_the_end:
                break
            members.run.report(f"{stage}, round {len(members.history) + 1}", done, len(homes))
            try:
                reading = members.ask(home, task, self.terms(home, members.typical_kwh), effort)
            except UnboundedError:
                if np.isinf(self.market.least_kwh):
                    raise
                reading = members.ask(home, task, self.terms(home, np.inf), effort)
            self._count(home, -1)
            members.record(home, reading)
            self._count(home, 1)

    def advance(self) -> None:
        """End a round. The feeder grows stiffer in the steps where its excess does not fade."""
        self.centre, self._rounds = self.prices(), self._rounds + 1
        self._stiffness = self._softest * _GROWTH ** (self._rounds % _CYCLE)
        # One order damps the prices far better than a new one in each round, but may go in circles for ever.
        self.order = self.order if self._rounds % _CYCLE else self.members.shuffled()
        excess_kwh = np.abs(self.members.excess_kwh())
        stiffer = np.minimum(_STIFFER * self._feeder_stiffness, _STIFFEST * self._stiffness)
        softer = np.where(self.centre.feeder == 0, self._feeder_stiffness / _STIFFER, self._feeder_stiffness)
        is_stuck = (excess_kwh > np.maximum(self._last_excess_kwh / 2, _SLIGHT * self.members.typical_kwh)) & (
            self._last_excess_kwh > 0
        )
        self._feeder_stiffness = np.maximum(np.where(is_stuck, stiffer, softer), self._stiffness)
        if not self._rounds % _CYCLE:
            self._feeder_stiffness = np.sqrt(self._feeder_stiffness * self._stiffness)
        self._last_excess_kwh = excess_kwh

    def prices(self) -> Prices:
        """The slopes of the rounded cost at the present meters."""
        market, prices, (imports, _, exports) = self.market, self.centre, self._sums
        if market.has_feeder:
            pushed_kwh = (imports - exports).sum(axis=0) + prices.feeder / self._feeder_stiffness
            beyond_kwh = pushed_kwh - np.clip(pushed_kwh, market.least_kwh, market.most_kwh)
            prices = replace(prices, feeder=self._feeder_stiffness * beyond_kwh)
        if not market.root_slope.any():
            return self._cleared(prices)[0]
        # The street's load sets what a shared kWh is worth, and that how much is shared.
        damping = 2 * (market.root_slope**2).max(axis=0) / self._stiffness * market.changes_bills * market.takes.any()
        for _ in range(_LOAD_PASSES):
            cleared, received_kwh = self._cleared(replace(prices, load=self._load))
            load = 2 * (market.root_slope * (imports - market.changes_bills * received_kwh)).sum(axis=0)
            self._load = (damping * self._load + np.maximum(load, 0)) / (1 + damping)
        return replace(cleared, load=self._load)

    def terms(self, home: int, near_kwh: float) -> MeterTerms:
        """The rounded cost's slopes for this home, and how they change as it moves. See `nearest_hinge`."""
        members, market, prices = self.members, self.market, self.prices()
        row, imports = market.tariff[home], members.import_kwh[home]
        income, net_kwh = market.key_income(prices), imports - members.export_kwh[home]
        on_imports, on_exports = market.charges(prices, home, income)
        # Where a round trip would pay, the way that the meter is not running is priced like the other.
        gain = np.maximum(_TIE * market.typical_price - (market.round_trip[row] + on_imports + on_exports), 0)
        on_imports, on_exports = on_imports + gain * (net_kwh < 0), on_exports + gain * (net_kwh >= 0)
        squared = 0.0 if market.changes_bills and market.takes.any() else market.root_slope[row] ** 2
        on_imports = on_imports - 2 * squared * imports
        ramps = self._ramps(home, prices, income)
        if not ramps:
            return MeterTerms(on_imports, squared, -on_exports)
        hinge, now = nearest_hinge(ramps, net_kwh, near_kwh)
        return MeterTerms(on_imports - now, squared, -on_exports - now, hinge)

    def _ramps(self, home: int, prices: Prices, income: Floats | float) -> list[Ramp]:
        members, market, centre, row = self.members, self.market, self.centre, self.market.tariff[home]
        (imports, wanted, exports), reach, ramps = self._sums.sum(axis=1), _REACH * self._width_kwh, []
        worth = market.worth(prices.load)
        if market.key_limits is not None:
            own, keys = members.import_kwh[home], market.key_limits
            most = np.maximum(worth[row] - prices.shared, 0)
            rise = self._key_factors[home] * self._stiffness
            buying = Ramp.of(centre.scarcity[home] + rise * (own - keys[home] * exports), 0.0, most, rise)
            selling = Ramp.of(income, 0.0, np.maximum(most, income), self._income_factor * self._stiffness)
            ramps.append(buying.where(own >= members.export_kwh[home], selling))
        elif market.takes.any():
            least, most = market.forgone.min(axis=0), worth.max(axis=0)
            pushed = centre.shared + self._stiffness * (wanted - exports)
            pushed = np.where((prices.shared <= least) | (prices.shared >= most), pushed, prices.shared)
            ramps.append(Ramp.of(pushed, least, np.maximum(most, least), self._stiffness))
        if market.changes_bills and market.takes.any() and market.root_slope[row].any():
            foot = np.minimum(exports - imports, 0) if market.key_limits is not None else exports - imports
            ramps.append(
                Ramp(foot, np.maximum(foot, 0) + reach, 2 * market.root_slope[row] ** 2 + _TIE * self._stiffness)
            )
        pushed_kwh = imports - exports + centre.feeder / self._feeder_stiffness
        if np.isfinite(market.most_kwh):
            foot = market.most_kwh - pushed_kwh
            ramps.append(Ramp(foot, np.maximum(foot, 0) + reach, self._feeder_stiffness))
        if np.isfinite(market.least_kwh):
            top = market.least_kwh - pushed_kwh
            ramps.append(Ramp(np.minimum(top, 0) - reach, top, self._feeder_stiffness))
        return ramps

    def _cleared(self, prices: Prices) -> tuple[Prices, Floats]:
        """The price at which buyers and sellers nearly balance, and what is then shared in, by tariff."""
        market, (_, wanted, offered), centre = self.market, self._sums, self.centre
        if not market.takes.any():
            return prices, 0 * wanted
        worth = market.worth(prices.load)
        if market.key_limits is not None:
            imports, allowed = self.members.import_kwh, market.key_limits * offered.sum(axis=0)
            most = np.maximum(worth - prices.shared, 0)[market.tariff]
            rise = self._key_factors * self._stiffness
            scarcity = np.clip(centre.scarcity + rise * (imports - allowed), 0, most)
            received = np.zeros_like(wanted)
            if market.root_slope.any():
                np.add.at(
                    received,
                    market.tariff,
                    np.clip(allowed + (scarcity - centre.scarcity) / rise, 0, imports),
                )
            return replace(prices, scarcity=scarcity), received
        # As the price passes each buyer's or seller's own, the excess of demand falls by that one's kWh.
        own, energy = np.vstack([worth, market.forgone]), np.vstack([wanted, offered])
        order = np.argsort(own, axis=0)
        own, energy = np.take_along_axis(own, order, 0), np.take_along_axis(energy, order, 0)
        excess_kwh = wanted.sum(axis=0) - np.cumsum(energy[:-1], axis=0)
        shared = np.maximum(np.minimum(centre.shared + self._stiffness * excess_kwh, own[1:]).max(axis=0), own[0])
        sure, unsure = wanted * (worth > shared), wanted * (worth == shared)
        supplied = (offered * (market.forgone <= shared)).sum(axis=0) + (shared - centre.shared) / self._stiffness
        part = np.clip((supplied - sure.sum(axis=0)) / np.maximum(unsure.sum(axis=0), 1e-12), 0, 1)
        return replace(prices, shared=shared), sure + part * unsure

    def _count(self, home: int, sign: int) -> None:
        imports, exports = self.members.import_kwh[home], self.members.export_kwh[home]
        self._sums[:, self.market.tariff[home]] += sign * np.array(
            [imports, imports * self.market.takes[home], exports]
        )
