"""A lower bound on the community's cost, with the prices that show it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from commonwatt.plugin import Floats, MeterTerms
from commonwatt_plugins.strategies.community import tasks
from commonwatt_plugins.strategies.community.market import Market, Prices
from commonwatt_plugins.strategies.community.members import Members
from commonwatt_plugins.strategies.effort import Effort

_SHRINKING = (1e-4, 2e-3, 0.03, 0.3)


@dataclass(frozen=True, eq=False)
class Proof:
    bound: float = -np.inf
    prices: Prices | None = None
    costs_at_prices: Floats | None = None
    """The least that each member could pay if it traded at these prices."""

    def or_better(self, other: Proof) -> Proof:
        return other if other.bound > self.bound or self.prices is None else self


def prove_by_prices(members: Members, market: Market, prices: Prices, effort: Effort) -> Proof:
    """Each home takes the prices as given. The sum of their optima is a bound, whatever the prices.

    A size with no maximum breaks even at the best prices, and may earn without limit near them. Then they shrink.
    """
    homes, least = list(members.by_name), np.empty(len(members.by_name))
    # PV that only the feeder holds back needs a higher price on exports, and not a lower one.
    signs = (1, -1) if np.isfinite(market.least_kwh) else (1,)
    for share in (0.0, *(sign * size for size in _SHRINKING for sign in signs)):
        tried = market.without_round_trips(market.shrunk(prices, share), members.can_import & members.can_export)
        income = market.key_income(tried)
        for done, home in enumerate(homes):
            members.run.report("proving", done, len(homes))
            least[home] = _least_cost(members, market, home, *market.charges(tried, home, income), effort)
            if members.must_stop():
                return Proof(prices=prices)
            if not np.isfinite(least[home]):
                homes.insert(0, homes.pop(done))
                break
        else:
            return Proof(float(least.sum()) + market.constant(tried), tried, least)
    return Proof(prices=prices)


def _least_cost(
    members: Members, market: Market, home: int, on_imports: Floats, on_exports: Floats, effort: Effort
) -> float:
    if not members.street.facts[home].is_flexible:
        return float(
            members.own_costs[home] + on_imports @ members.import_kwh[home] + on_exports @ members.export_kwh[home]
        )
    trip = market.round_trip[market.tariff[home]] + on_imports + on_exports
    loss = np.where(members.can_import[home] & members.can_export[home], np.minimum(trip, 0), 0)
    tempted = loss < -1e-9 * market.typical_price
    # What is left of a round trip's gain elsewhere is rounding, and would make the bound endless.
    terms = MeterTerms(on_imports - loss * ~tempted, export_price=-on_exports)
    return float(members.ask(home, tasks.least_at_prices, terms, tempted, effort))
