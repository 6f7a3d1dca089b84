"""A retail price that follows a market price."""

from __future__ import annotations

from typing import Literal

from commonwatt.plugin import Context, Floats, NonNegative, Series
from commonwatt_plugins.pricing.billing.per_kwh import PerKwh


class Dynamic(PerKwh):
    """An import costs multiplier × price + adder. An export earns export_multiplier × price + export."""

    type: Literal["dynamic"] = "dynamic"
    price: Series
    """The market price of a kWh. It may be negative."""
    multiplier: NonNegative = 1.0
    """A factor on the market price, such as 1.2 for tax. It does not apply to `adder`."""
    adder: Series = 0.0
    """Fees for each imported kWh."""
    export_multiplier: NonNegative = 0.0
    """The share of the market price that an exported kWh earns, on top of `export`."""

    def import_price(self, context: Context) -> Floats:
        return self.multiplier * self._market(context) + context.series(self.adder, "price", "adder")

    def export_price(self, context: Context) -> Floats:
        return self.export_multiplier * self._market(context) + super().export_price(context)

    def _market(self, context: Context) -> Floats:
        return context.series(self.price, "price", "price")
