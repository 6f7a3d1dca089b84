"""The convex model of a community: its cheapest allocation, and the prices that part it into single homes.

Money is at present value. No rule allocates more cheaply than this model, so its optimum bounds every plan.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from commonwatt.plugin import Bools, Community, Floats, Ints

_MOST_REPAIRS = 50


@dataclass(frozen=True, eq=False)
class Prices:
    """The multipliers of what ties the homes together, by step. Any values give a bound."""

    shared: Floats
    """Of a shared kWh."""
    scarcity: Floats
    """What each member would pay on top for a kWh beyond its key. It has no rows unless keys are limits."""
    load: Floats
    """Of the load-dependent price: twice the weighted sum of the imports, at the optimum."""
    feeder: Floats
    """Above zero where the import limit holds, and below it where the export limit does."""


@dataclass(frozen=True, eq=False)
class Market:
    tariff: Ints
    """Each member's row in the next four."""
    saved: Floats
    """What a kWh that is allocated to a buyer saves."""
    forgone: Floats
    """What a seller then loses."""
    root_slope: Floats
    """The load-dependent part of all bills is at least the square of the sum of this times what is bought."""
    round_trip: Floats
    """What the tariff charges for importing and exporting a kWh at once, or zero."""
    takes: Bools
    """Whether a member may be allocated anything, in one column or by step."""
    key_limits: Floats | None
    changes_bills: bool
    least_kwh: float
    most_kwh: float
    """Through the feeder, in a step."""
    typical_price: Floats

    @staticmethod
    def of(community: Community, keys: Floats | None) -> Market:
        """Without keys, any member may be allocated anything."""
        terms, tariffs, discount = community.terms, community.tariffs, community.context.discount
        takes = np.full((len(community.names), 1), community.rule is not None) if keys is None else keys > 0
        feeder = community.feeder
        least, most = feeder.limits_kwh(community.context.timeline) if feeder else (-np.inf, np.inf)
        sizes = (tariffs.import_price, tariffs.export_price, terms.reward)
        return Market(
            tariffs.of_member,
            discount * (terms.changes_bills * tariffs.import_price + terms.reward - terms.fee),
            discount * terms.changes_bills * tariffs.export_price,
            np.sqrt(discount * tariffs.slope),
            discount * np.maximum(tariffs.import_price - tariffs.export_price, 0),
            takes,
            keys if terms.keys_are_limits else None,
            terms.changes_bills,
            least,
            most,
            discount * (max(float(np.abs(size).mean()) for size in sizes) or 1.0),
        )

    @property
    def steps(self) -> int:
        return len(self.typical_price)

    @property
    def has_feeder(self) -> bool:
        return bool(np.isfinite([self.least_kwh, self.most_kwh]).any())

    def worth(self, load: Floats) -> Floats:
        """`saved`, with what the lower street load saves."""
        return self.saved + self.changes_bills * load * self.root_slope

    def within_reason(self, shared: Floats, load: Floats) -> Floats:
        """Beyond every buyer's and seller's own price, a price only weakens the bound."""
        own = np.vstack([self.worth(load), self.forgone])
        return np.asarray(np.clip(shared, own.min(axis=0), own.max(axis=0)))

    def shrunk(self, prices: Prices, share: float) -> Prices:
        """Moved by this share toward prices at which selling to members earns no more than exporting."""
        shared = (1 - share) * prices.shared + share * self.forgone.min(axis=0)
        return Prices(shared, *((1 - share) * each for each in (prices.scarcity, prices.load, prices.feeder)))

    def key_income(self, prices: Prices) -> Floats | float:
        """What an exported kWh is worth through the keys that it fills."""
        return 0.0 if self.key_limits is None else np.asarray((self.key_limits * prices.scarcity).sum(axis=0))

    def charges(self, prices: Prices, member: int, key_income: Floats | float) -> tuple[Floats, Floats]:
        """What these prices add to the cost of each kWh that a member imports, and of each that it exports."""
        row = self.tariff[member]
        load = prices.load * self.root_slope[row]
        on_imports, on_exports = load + prices.feeder, -prices.feeder
        if not self.takes.any():
            return on_imports, on_exports
        paid = prices.shared + (prices.scarcity[member] if len(prices.scarcity) else 0.0)
        rebate = self.takes[member] * np.maximum(self.saved[row] + self.changes_bills * load - paid, 0)
        return on_imports - rebate, on_exports - np.maximum(prices.shared - self.forgone[row], 0) - key_income

    def constant(self, prices: Prices) -> float:
        """The part of the bound that belongs to no home."""
        limits = np.where(prices.feeder > 0, self.most_kwh, np.where(prices.feeder < 0, self.least_kwh, 0.0))
        return -float((prices.load**2).sum() / 4 + prices.feeder @ limits)

    def without_round_trips(self, prices: Prices, two_way: Bools) -> Prices:
        """Prices near these at which keys tempt no member to import and export at once, where it could do both."""
        if self.key_limits is None:
            return prices
        worth = self.worth(prices.load)[self.tariff] - prices.shared
        margin = self.round_trip + prices.load * self.root_slope - np.maximum(prices.shared - self.forgone, 0)
        scarcity, room = prices.scarcity, np.where(two_way, margin[self.tariff] - worth, np.inf)
        for _ in range(_MOST_REPAIRS):
            needed = np.minimum(self.key_income(replace(prices, scarcity=scarcity)) - room, worth)
            if (needed <= scarcity + 1e-12 * self.typical_price).all():
                break
            scarcity = np.maximum(scarcity, needed)
        return replace(prices, scarcity=scarcity)
