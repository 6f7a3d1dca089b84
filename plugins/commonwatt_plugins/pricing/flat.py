"""One price at all times."""

from __future__ import annotations

from typing import ClassVar, Literal

from commonwatt.plugin import Context, Floats, Series
from commonwatt_plugins.pricing.billing.per_kwh import PerKwh


class Flat(PerKwh):
    """One price for every kWh. For prices that follow the clock, take `time_of_use`."""

    gives_way: ClassVar[bool] = True

    type: Literal["flat"] = "flat"
    price: Series
    """The price of a kWh."""

    def import_price(self, context: Context) -> Floats:
        return context.series(self.price, "price", "price")
