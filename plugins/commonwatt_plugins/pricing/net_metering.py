"""Exports cancel imports, kWh for kWh, over each billing cycle."""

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
    InputError,
    Many,
    NonNegative,
    Number,
    Positive,
    PriceLimits,
    PricingRule,
    Usage,
)
from commonwatt_plugins.pricing.billing.blocks import ASSUMED_KW, USUAL_KW, EnergyTiers, PriceBlocks
from commonwatt_plugins.pricing.billing.cycles import BillingCycles, Cycle
from commonwatt_plugins.pricing.billing.registers import SETTLED, Registers
from commonwatt_plugins.pricing.billing.times import Schedule, separate_calendars


class NettedPeriod(Schedule):
    """Times that are netted apart from all others."""

    price: NonNegative
    """The price of each kWh that is left to pay."""
    surplus_price: NonNegative | None = None
    """Default: the tariff's."""
    so_far_kwh: Number | None = None
    """Like the tariff's, for these times."""


@dataclass(frozen=True, eq=False)
class _Terms:
    """Arrays have an entry for each register."""

    registers: Registers
    price_blocks: PriceBlocks
    price: Floats
    payout: Floats
    """For a kWh of surplus: zero where it is carried on."""
    so_far_kwh: Floats

    def cost(self, reading_kwh: Floats) -> Floats:
        """Each cycle's bill, from each register's imports less its exports."""
        billed, surplus = self.registers.netted(reading_kwh)
        tiers = self.price_blocks.cost(self.registers.by_cycle(billed))
        return self.registers.by_cycle(self.price * billed - self.payout * surplus) + tiers

    @property
    def lowest_price(self) -> Floats:
        return self.price + self.price_blocks.lowest[self.registers.cycle]

    @property
    def highest_price(self) -> Floats:
        return self.price + self.price_blocks.highest[self.registers.cycle]


class NetMetering(PricingRule):
    """Each billing cycle bills imports less exports."""

    type: Literal["net_metering"] = "net_metering"
    billing_cycle: Cycle = "month"
    """What is netted together: each `day`, calendar `month`, or `year` from the horizon's first day."""
    price: NonNegative | None = None
    """The price of each kWh that is left to pay, outside the periods. Give this, `tiers`, or both."""
    periods: Many[NettedPeriod] = ()
    """Each is netted on its own. They must not overlap."""
    tiers: EnergyTiers | None = None
    """Blocks of all the kWh that are left to pay in a cycle. Their prices add to the others."""
    surplus: Literal["paid", "carried"] = "paid"
    """A cycle's surplus is paid for at once, or carried on as kWh and paid for when the year or the horizon ends."""
    surplus_price: NonNegative = 0.0
    """What a kWh of surplus earns when it is paid for."""
    so_far_kwh: Number | None = None
    """The first cycle's imports less exports and credit before the horizon, outside the periods."""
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
        registers, cycles = terms.registers, terms.registers.cycles
        billed = net = registers.readings(import_kwh - export_kwh) + terms.so_far_kwh
        terms.price_blocks.warn_if_partial(home.context)
        earned = Expression.of(0.0)
        if not export_kwh.is_constant or export_kwh.constant.any() or (terms.so_far_kwh < 0).any():
            billed, surplus = self._split(home, terms, net, under_minimum)
            cycles.warn_if_partial(
                home.context,
                f"Net metering nets a whole {cycles.unit}",
                "Imports and exports are netted within that time alone, so the real bill may differ",
                "so_far_kwh",
            )
            earned = terms.payout * surplus
        cycle_kwh = billed.sum_into(registers.cycle, cycles.count)
        tiers = terms.price_blocks.build(home, cycle_kwh, lambda: registers.by_cycle(self._most(home, registers, net)))
        owed = (terms.price * billed - earned).sum_into(registers.cycle, cycles.count) + tiers
        return cycles.due_in_problem(owed - terms.cost(terms.so_far_kwh))

    def _split(self, home: Home, terms: _Terms, net: Expression, under_minimum: bool) -> tuple[Expression, Expression]:
        registers = terms.registers
        billed, surplus = home.variable("billed", registers.count), home.variable("surplus", registers.count)
        home.constrain("netting", billed - surplus == net - registers.inherited(surplus))
        # The meter uses credit at once. Where keeping it would pay, it takes a binary to stop the solver from that.
        discount = home.context.discount[registers.cycles.last_step][registers.cycle]
        kept = registers.best_later(discount * terms.highest_price, discount * terms.payout)
        used = discount * (np.minimum(terms.lowest_price, 0) if under_minimum else terms.lowest_price)
        tempted = np.flatnonzero(kept > used + 1e-12 * np.abs(used))
        if len(tempted):
            owes = home.variable("owes", len(tempted), upper=1, integer=True)
            most_billed = self._most(home, registers, net)
            most_surplus = registers.netted(-self._most(home, registers, -net))[1]
            usual = USUAL_KW * 24 * registers.cycles.counted_days.cumsum()[registers.cycle[tempted]]
            home.switch("billed or surplus", billed[tempted], most_billed[tempted], owes, usual=usual)
            home.switch("billed or surplus", surplus[tempted], most_surplus[tempted], 1 - owes, usual=usual)
        return billed, surplus

    def _most(self, home: Home, registers: Registers, reading_kwh: Expression) -> Floats:
        assumed_kwh = self.assumed_max_kw * 24 * registers.cycles.counted_days[registers.cycle]
        return np.maximum(home.ceiling(reading_kwh, assumed=assumed_kwh, key="assumed_max_kw"), 0)

    def bill(self, context: Context, usage: Usage) -> Floats:
        terms = self._terms(context)
        reading_kwh = terms.registers.read(usage.import_kwh - usage.export_kwh) + terms.so_far_kwh
        return terms.registers.cycles.due(terms.cost(reading_kwh) - terms.cost(terms.so_far_kwh))

    def price_limits(self, context: Context) -> PriceLimits:
        # A kWh may end up in any later cycle, where it is billed, paid for, or lost.
        terms, zero = self._terms(context), np.zeros(context.timeline.steps)
        deferral = np.maximum(context.discount[terms.registers.cycles.last_step].max() / context.discount, 1)
        lowest = min(terms.lowest_price.min(), 0) * deferral
        highest = max(terms.highest_price.max(), terms.payout.max()) * deferral
        return PriceLimits(lowest, lowest, highest, lowest_round_trip=zero)

    def shown_price(self, context: Context, street_import_kwh: Floats) -> Floats:
        terms = self._terms(context)
        return terms.registers.by_step(terms.price + terms.price_blocks.first[terms.registers.cycle])

    def _terms(self, context: Context) -> _Terms:
        return context.remember(self, "terms", partial(self._lay_out, context))

    def _lay_out(self, context: Context) -> _Terms:
        calendars = separate_calendars(dict(enumerate(self.periods)))
        so_far = [*(period.so_far_kwh for period in self.periods), self.so_far_kwh]
        cycles = BillingCycles(context.timeline, self.billing_cycle, whole=any(kwh is not None for kwh in so_far))
        registers = Registers(calendars, context.timeline, cycles, carries=self.surplus == "carried")
        for number, kwh in enumerate(so_far):
            if kwh and number not in registers.period[registers.cycle == 0]:
                raise InputError(
                    f"these times do not occur in the first {cycles.unit}. Give the kWh to a period that does",
                    key=("periods", number, "so_far_kwh") if number < len(self.periods) else "so_far_kwh",
                )
        prices = [*(period.price for period in self.periods), self.price or 0.0]
        payouts = [self.surplus_price if each.surplus_price is None else each.surplus_price for each in self.periods]
        return _Terms(
            registers,
            PriceBlocks(self.tiers or (), cycles, 24 * cycles.counted_days),
            price=np.array(prices)[registers.period],
            payout=np.array([*payouts, self.surplus_price])[registers.period] * (registers.heir == SETTLED),
            so_far_kwh=np.array([kwh or 0.0 for kwh in so_far])[registers.period] * (registers.cycle == 0),
        )
