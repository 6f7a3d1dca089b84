"""A price that depends on how much the home imports in the month."""

from __future__ import annotations

from functools import partial
from typing import Literal

from commonwatt.plugin import Context, Expression, Floats, Home, Positive, Usage
from commonwatt_plugins.pricing.billing.blocks import ASSUMED_KW, EnergyTiers, PriceBlocks
from commonwatt_plugins.pricing.billing.months import BillingMonths
from commonwatt_plugins.pricing.billing.per_kwh import PerKwh


class Tiered(PerKwh):
    """Rising or falling blocks of each calendar month's imports. In a part of a month, limits shrink by its days."""

    type: Literal["tiered"] = "tiered"
    tiers: EnergyTiers
    """In the order in which they fill. Each fall in price adds a binary for each month."""
    assumed_max_kw: Positive = ASSUMED_KW
    """Where the price falls and nothing else limits a month's mean import, it may reach at least this."""

    # The lowest price is paid step by step and the rest at the month's end, so that it holds under any discounting.
    def import_price(self, context: Context) -> Floats:
        months, price_blocks = self._terms(context)
        return price_blocks.lowest[months.of_step]

    def build(self, home: Home, import_kwh: Expression, export_kwh: Expression) -> Expression:
        months, price_blocks = self._terms(home.context)
        monthly_kwh = import_kwh.sum_into(months.of_step, months.count)
        price_blocks.warn_if_partial(home.context)
        assumed_kwh = self.assumed_max_kw * 24 * months.days
        ceiling = partial(home.ceiling, monthly_kwh, assumed=assumed_kwh, key="assumed_max_kw")
        rest = price_blocks.build(home, monthly_kwh, ceiling) - price_blocks.lowest * monthly_kwh
        return super().build(home, import_kwh, export_kwh) + months.due_in_problem(rest)

    def bill(self, context: Context, usage: Usage) -> Floats:
        months, price_blocks = self._terms(context)
        monthly_kwh = months.totals(usage.import_kwh)
        return super().bill(context, usage) + months.due(
            price_blocks.cost(monthly_kwh) - price_blocks.lowest * monthly_kwh
        )

    def shown_price(self, context: Context, street_import_kwh: Floats) -> Floats:
        months, price_blocks = self._terms(context)
        return price_blocks.first[months.of_step]

    def _terms(self, context: Context) -> tuple[BillingMonths, PriceBlocks]:
        months = BillingMonths(context.timeline)
        return months, PriceBlocks(self.tiers, months, 24 * months.days)
