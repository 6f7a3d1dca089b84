"""A charge for being connected."""

from __future__ import annotations

from typing import Literal

import numpy as np

from commonwatt.plugin import Context, Expression, Floats, Home, PriceLimits, PricingRule, Usage
from commonwatt_plugins.pricing.billing.cycles import Amount, BillingCycles


class StandingCharge(Amount, PricingRule):
    """Money that is due whatever the home does. The amounts add up; a part of a month or year pays by its days."""

    type: Literal["standing_charge"] = "standing_charge"

    def build(self, home: Home, import_kwh: Expression, export_kwh: Expression) -> Expression:
        return Expression.of(self._charges(home.context))

    def bill(self, context: Context, usage: Usage) -> Floats:
        return self._charges(context)

    def price_limits(self, context: Context) -> PriceLimits:
        zero = np.zeros(context.timeline.steps)
        return PriceLimits(zero, zero, zero)

    def _charges(self, context: Context) -> Floats:
        months = BillingCycles(context.timeline)
        return months.due(self.by_month(months))
