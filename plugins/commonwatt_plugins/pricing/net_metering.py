"""Exports cancel imports, kWh for kWh, over each month."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from commonwatt.plugin import (
    Context,
    Expression,
    Floats,
    Home,
    NonNegative,
    Positive,
    PriceLimits,
    PricingRule,
    Usage,
)
from commonwatt_plugins.pricing.billing.blocks import ASSUMED_KW, USUAL_KW, EnergyTiers, PriceBlocks
from commonwatt_plugins.pricing.billing.registers import SETTLED, Registers
from commonwatt_plugins.pricing.billing.times import Schedule, separate_calendars


class NettedPeriod(Schedule):
    """Times that are netted apart from all others."""

    price: NonNegative
    """The price of each kWh that is left to pay."""
    surplus_price: NonNegative | None = None
    """Default: the tariff's."""


@dataclass(frozen=True, eq=False)
class _Terms:
    """Arrays have an entry for each register."""

    registers: Registers
    price_blocks: PriceBlocks
    price: Floats
    payout: Floats
    """For a kWh of surplus: zero where it is carried on."""

    @property
    def lowest_price(self) -> Floats:
        return self.price + self.price_blocks.lowest[self.registers.month]

    @property
    def highest_price(self) -> Floats:
        return self.price + self.price_blocks.highest[self.registers.month]


class NetMetering(PricingRule):
    """Each calendar month bills imports less exports."""

    type: Literal["net_metering"] = "net_metering"
    price: NonNegative | None = None
    """The price of each kWh that is left to pay, outside the periods. Give this, `tiers`, or both."""
    periods: tuple[NettedPeriod, ...] = ()
    """Each is netted on its own. They must not overlap."""
    tiers: EnergyTiers | None = None
    """Blocks of all the kWh that are left to pay in a month. Their prices add to the others."""
    surplus: Literal["paid", "carried"] = "paid"
    """A month's surplus is paid for at once, or carried on as kWh and paid for when the year or the horizon ends."""
    surplus_price: NonNegative = 0.0
    """What a kWh of surplus earns when it is paid for."""
    assumed_max_kw: Positive = ASSUMED_KW
    """Where binaries are needed and nothing else limits the mean net import or export, it may reach at least this."""

    @model_validator(mode="after")
    def _has_a_price(self) -> Self:
        if self.price is None and self.tiers is None:
            raise ValueError("give `price` or `tiers`")
        return self

    def build(
        self, home: Home, import_kwh: Expression, export_kwh: Expression, *, under_minimum: bool = False
    ) -> Expression:
        terms = self._terms(home.context)
        registers, months = terms.registers, terms.registers.months
        billed = net = registers.readings(import_kwh - export_kwh)
        terms.price_blocks.warn_if_partial(home.context)
        earned = Expression.of(0.0)
        if not export_kwh.is_constant or export_kwh.constant.any():
            billed, surplus = self._split(home, terms, net, under_minimum)
            months.warn_if_partial(
                home.context,
                "Net metering nets a whole month",
                "Imports and exports are netted within those days alone, so the real bill may differ",
            )
            earned = terms.payout * surplus
        monthly_kwh = billed.sum_into(registers.month, months.count)
        tiers = terms.price_blocks.build(
            home, monthly_kwh, lambda: registers.by_month(self._most(home, registers, net))
        )
        return months.due_in_problem((terms.price * billed - earned).sum_into(registers.month, months.count) + tiers)

    def _split(self, home: Home, terms: _Terms, net: Expression, under_minimum: bool) -> tuple[Expression, Expression]:
        registers = terms.registers
        billed, surplus = home.variable("billed", registers.count), home.variable("surplus", registers.count)
        home.constrain("netting", billed - surplus == net - registers.inherited(surplus))
        # The meter uses credit at once. Where keeping it would pay, it takes a binary to stop the solver from that.
        discount = home.context.discount[registers.months.last_step][registers.month]
        kept = registers.best_later(discount * terms.highest_price, discount * terms.payout)
        used = discount * (np.minimum(terms.lowest_price, 0) if under_minimum else terms.lowest_price)
        tempted = np.flatnonzero(kept > used + 1e-12 * np.abs(used))
        if len(tempted):
            owes = home.variable("owes", len(tempted), upper=1, integer=True)
            most_billed = self._most(home, registers, net)
            most_surplus = registers.netted_readings(-self._most(home, registers, -net))[1]
            usual = USUAL_KW * 24 * registers.months.days.cumsum()[registers.month[tempted]]
            home.switch("billed or surplus", billed[tempted], most_billed[tempted], owes, usual=usual)
            home.switch("billed or surplus", surplus[tempted], most_surplus[tempted], 1 - owes, usual=usual)
        return billed, surplus

    def _most(self, home: Home, registers: Registers, reading_kwh: Expression) -> Floats:
        assumed_kwh = self.assumed_max_kw * 24 * registers.months.days[registers.month]
        return np.maximum(home.ceiling(reading_kwh, assumed=assumed_kwh, key="assumed_max_kw"), 0)

    def bill(self, context: Context, usage: Usage) -> Floats:
        terms = self._terms(context)
        registers = terms.registers
        billed, surplus = registers.netted(usage.import_kwh - usage.export_kwh)
        tiers = terms.price_blocks.cost(registers.by_month(billed))
        return registers.months.due(registers.by_month(terms.price * billed - terms.payout * surplus) + tiers)

    def price_limits(self, context: Context) -> PriceLimits:
        # A kWh may end up in any later month, where it is billed, paid for, or lost.
        terms, zero = self._terms(context), np.zeros(context.timeline.steps)
        deferral = np.maximum(context.discount[terms.registers.months.last_step].max() / context.discount, 1)
        lowest = min(terms.lowest_price.min(), 0) * deferral
        highest = max(terms.highest_price.max(), terms.payout.max()) * deferral
        return PriceLimits(lowest, lowest, highest, lowest_round_trip=zero)

    def shown_price(self, context: Context, street_import_kwh: Floats) -> Floats:
        terms = self._terms(context)
        return terms.registers.by_step(terms.price + terms.price_blocks.first[terms.registers.month])

    def _terms(self, context: Context) -> _Terms:
        return context.remember(self, "terms", partial(self._lay_out, context))

    def _lay_out(self, context: Context) -> _Terms:
        calendars = separate_calendars(dict(enumerate(self.periods)))
        registers = Registers(calendars, context.timeline, carries=self.surplus == "carried")
        prices = [*(period.price for period in self.periods), self.price or 0.0]
        payouts = [self.surplus_price if each.surplus_price is None else each.surplus_price for each in self.periods]
        return _Terms(
            registers,
            PriceBlocks(self.tiers or (), registers.months, 24 * registers.months.days),
            price=np.array(prices)[registers.period],
            payout=np.array([*payouts, self.surplus_price])[registers.period] * (registers.heir == SETTLED),
        )
