"""What the rules share that put a price on each kWh."""

from __future__ import annotations

from abc import abstractmethod

from commonwatt.plugin import Context, Expression, Floats, Home, PriceLimits, PricingRule, Series, Usage


class PerKwh(PricingRule):
    export: Series = 0.0
    """What an exported kWh earns."""

    @abstractmethod
    def import_price(self, context: Context) -> Floats:
        """The price of a kWh in each step, before the street's load adds to it."""

    def export_price(self, context: Context) -> Floats:
        return context.series(self.export, "price", "export")

    def build(self, home: Home, import_kwh: Expression, export_kwh: Expression) -> Expression:
        return self.import_price(home.context) * import_kwh - self.export_price(home.context) * export_kwh

    def bill(self, context: Context, usage: Usage) -> Floats:
        price = self.import_price(context) + self.price_slope(context) * usage.street_import_kwh
        return price * usage.import_kwh - self.export_price(context) * usage.export_kwh

    def price_limits(self, context: Context) -> PriceLimits:
        return PriceLimits(self.import_price(context), self.export_price(context), self.export_price(context))
