"""A price that depends on how much the home imports, or exports, in a billing cycle."""

from __future__ import annotations

from functools import partial
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from commonwatt.plugin import Context, Expression, Floats, Home, NonNegative, Positive, PriceLimits, Usage
from commonwatt_plugins.pricing.billing.blocks import ASSUMED_KW, EnergyTiers, PriceBlocks
from commonwatt_plugins.pricing.billing.cycles import BillingCycles, Cycle
from commonwatt_plugins.pricing.billing.per_kwh import PerKwh


class Tiered(PerKwh):
    """Rising or falling blocks of each billing cycle's kWh. In a part of a cycle, limits shrink by its days."""

    type: Literal["tiered"] = "tiered"
    billing_cycle: Cycle = "month"
    """The tiers fill afresh in each `day`, calendar `month`, or `year` from the horizon's first day."""
    tiers: EnergyTiers
    """In the order in which they fill. Each that is better for the home than the one before adds a binary a cycle."""
    flow: Literal["import", "export"] = "import"
    """The kWh that fill the tiers. Exports earn the tiers' prices, and imports are then left to another part."""
    so_far_kwh: NonNegative | None = None
    """The first cycle's kWh before the horizon. With this, no limit shrinks."""
    assumed_max_kw: Positive = ASSUMED_KW
    """Where binaries are needed and nothing else limits a cycle's mean power, it may reach at least this."""

    @model_validator(mode="after")
    def _one_export_price(self) -> Self:
        if self.flow == "export" and not (isinstance(self.export, float | int) and self.export == 0):
            raise ValueError("with `flow: export` the tiers say what exports earn. Remove `export`")
        return self

    # The lowest cost is paid step by step and the rest at the cycle's end, so that it holds under any discounting.
    def import_price(self, context: Context) -> Floats:
        cycles, price_blocks = self._terms(context)
        return price_blocks.lowest[cycles.of_step] if self.flow == "import" else np.zeros(cycles.steps)

    def export_price(self, context: Context) -> Floats:
        cycles, price_blocks = self._terms(context)
        return super().export_price(context) if self.flow == "import" else -price_blocks.lowest[cycles.of_step]

    def build(self, home: Home, import_kwh: Expression, export_kwh: Expression) -> Expression:
        cycles, price_blocks = self._terms(home.context)
        cycle_kwh = (import_kwh if self.flow == "import" else export_kwh).sum_into(cycles.of_step, cycles.count)
        price_blocks.warn_if_partial(home.context)
        assumed_kwh = self.assumed_max_kw * 24 * cycles.days
        ceiling = partial(home.ceiling, cycle_kwh, assumed=assumed_kwh, key="assumed_max_kw")
        rest = price_blocks.build(home, cycle_kwh, ceiling) - price_blocks.lowest * cycle_kwh
        return super().build(home, import_kwh, export_kwh) + cycles.due_in_problem(rest)

    def bill(self, context: Context, usage: Usage) -> Floats:
        cycles, price_blocks = self._terms(context)
        cycle_kwh = cycles.totals(usage.import_kwh if self.flow == "import" else usage.export_kwh)
        return super().bill(context, usage) + cycles.due(price_blocks.cost(cycle_kwh) - price_blocks.lowest * cycle_kwh)

    def price_limits(self, context: Context) -> PriceLimits:
        limits = super().price_limits(context)
        if self.flow == "import":
            return limits
        cycles, price_blocks = self._terms(context)
        spread = (price_blocks.highest - price_blocks.lowest)[cycles.of_step] * cycles.deferral(context)
        return PriceLimits(limits.lowest_import, limits.highest_export - spread, limits.highest_export)

    def shown_price(self, context: Context, street_import_kwh: Floats) -> Floats:
        cycles, price_blocks = self._terms(context)
        return price_blocks.first[cycles.of_step] if self.flow == "import" else np.zeros(cycles.steps)

    def _terms(self, context: Context) -> tuple[BillingCycles, PriceBlocks]:
        cycles = BillingCycles(context.timeline, self.billing_cycle, whole=self.so_far_kwh is not None)
        sign = 1 if self.flow == "import" else -1
        return cycles, PriceBlocks(self.tiers, cycles, 24 * cycles.days, so_far=self.so_far_kwh or 0.0, sign=sign)
