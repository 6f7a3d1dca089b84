"""A price that follows the clock, or a series."""

from __future__ import annotations

from functools import partial
from typing import Literal, Self

from pydantic import model_validator

from commonwatt.plugin import Context, Floats, Many, Series
from commonwatt_plugins.pricing.billing.per_kwh import PerKwh
from commonwatt_plugins.pricing.billing.times import Schedule, separate_calendars, share_of_steps


class Period(Schedule):
    """Times with their own price for imports, exports or both."""

    price: Series | None = None
    """The price of a kWh."""
    export: Series | None = None
    """What an exported kWh earns."""

    @model_validator(mode="after")
    def _says_when_and_what(self) -> Self:
        if self.price is None and self.export is None:
            raise ValueError("give the period a `price`, an `export` price, or both")
        if not (self.window or self.weekdays or self.months):
            raise ValueError("say when the period holds, with `window`, `weekdays` or `months`")
        return self


class TimeOfUse(PerKwh):
    """A tariff whose prices follow the clock, or a series."""

    type: Literal["time_of_use"] = "time_of_use"
    price: Series
    """The price of a kWh outside the periods."""
    periods: Many[Period] = ()
    """Two that set the same price must not overlap. A step that one of them cuts has the mean price."""

    def import_price(self, context: Context) -> Floats:
        return context.remember(self, "import price", partial(self._by_period, context, "price"))

    def export_price(self, context: Context) -> Floats:
        return context.remember(self, "export price", partial(self._by_period, context, "export"))

    def _by_period(self, context: Context, key: str) -> Floats:
        usual = context.series(getattr(self, key), "price", key)
        periods = {number: period for number, period in enumerate(self.periods) if getattr(period, key) is not None}
        if not periods:
            return usual
        *shares, rest = (share_of_steps(calendar, context.timeline) for calendar in separate_calendars(periods))
        price = rest * usual
        for share, (number, period) in zip(shares, periods.items(), strict=True):
            price += share * context.series(getattr(period, key), "price", ("periods", number, key))
        return price
