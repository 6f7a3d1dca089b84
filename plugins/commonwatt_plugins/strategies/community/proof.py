"""A lower bound on the community's cost, with the prices that show it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from commonwatt.plugin import Floats, MeterTerms
from commonwatt_plugins.strategies.community import tasks
from commonwatt_plugins.strategies.community.market import Market, Prices
from commonwatt_plugins.strategies.community.members import Members
from commonwatt_plugins.strategies.effort import Effort


@dataclass(frozen=True, eq=False)
class Proof:
    bound: float = -np.inf
    prices: Prices | None = None
    costs_at_prices: Floats | None = None
    """The least that each member could pay if it traded at these prices."""

    def or_better(self, other: Proof) -> Proof:
        return other if other.bound > self.bound or self.prices is None else self


def prove_by_prices(members: Members, market: Market, prices: Prices, effort: Effort) -> Proof:
    """Each home takes the prices as given. The sum of their optima is a bound, whatever the prices."""
    two_way = members.can_import & members.can_export
    prices = market.without_round_trips(prices, two_way)
    income, least = market.key_income(prices), np.empty(len(two_way))
    for done, home in enumerate(members.by_name):
        members.run.report("proving", done, len(least))
        on_imports, on_exports = market.charges(prices, home, income)
        if not members.street.facts[home].is_flexible:
            least[home] = (
                members.own_costs[home] + on_imports @ members.import_kwh[home] + on_exports @ members.export_kwh[home]
            )
            continue
        trip = market.round_trip[market.tariff[home]] + on_imports + on_exports
        tempted = two_way[home] & (trip < -1e-9 * market.typical_price)
        # What is left of a round trip's gain elsewhere is rounding, and would make the bound endless.
        terms = MeterTerms(on_imports - np.where(two_way[home] & ~tempted, np.minimum(trip, 0), 0), export_price=-on_exports)
        least[home] = members.ask(home, tasks.least_at_prices, terms, tempted, effort)
        if members.must_stop() or not np.isfinite(least[home]):
            return Proof(prices=prices)
    return Proof(float(least.sum()) + market.constant(prices), prices, least)
