"""A charge on each month's highest import."""

from __future__ import annotations

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from commonwatt.plugin import (
    Context,
    Expression,
    Floats,
    Home,
    InputError,
    Ints,
    NonNegative,
    Positive,
    PriceLimits,
    PricingRule,
    Usage,
)
from commonwatt_plugins.pricing.billing.blocks import ASSUMED_KW, PriceBlocks, Tier, check_order
from commonwatt_plugins.pricing.billing.months import BillingMonths
from commonwatt_plugins.pricing.billing.times import Schedule, share_of_steps


class PeakTier(Tier):
    """A block of a month's peak. The last has no limit."""

    price: NonNegative
    """The price of each kW within this tier, for a month."""
    up_to_kw: Positive | None = None
    """Where it ends."""

    def limit(self, days: float, share_of_month: float) -> float:
        return self.up_to_kw or np.inf


class DemandCharge(Schedule, PricingRule):
    """A price on each calendar month's peak import within these times. A part of a month pays by its days."""

    type: Literal["demand_charge"] = "demand_charge"
    price_per_kw: NonNegative | None = None
    """For a month. Give this or `tiers`."""
    tiers: Annotated[tuple[PeakTier, ...], Field(min_length=1), AfterValidator(check_order)] | None = None
    """Blocks of the peak, each with its own price."""
    interval_minutes: Literal[5, 10, 15, 20, 30, 60] | None = None
    """The peak is the highest mean over such an interval of the clock. Default: over a step."""
    assumed_max_kw: Positive = ASSUMED_KW
    """Where the price falls from tier to tier and nothing else limits the peak, it may reach at least this."""

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if (self.price_per_kw is None) == (self.tiers is None):
            raise ValueError("give either `price_per_kw` or `tiers`")
        return self

    def build(self, home: Home, import_kwh: Expression, export_kwh: Expression) -> Expression:
        months, price_blocks = self._terms(home.context)
        steps, month = self._intervals(home.context, months, price_blocks)
        if not len(steps):
            return Expression.of(0.0)
        count, length = steps.shape
        interval_kwh = import_kwh[steps.ravel()].sum_into(np.repeat(np.arange(count), length), count)
        peak_kw = home.variable("peak", months.count, upper=np.where(np.isin(range(months.count), month), np.inf, 0))
        interval_kw = interval_kwh / (length * home.timeline.step_hours)
        home.constrain("peak", interval_kw <= peak_kw[month])
        months.warn_if_partial(
            home.context,
            "A demand charge is on a whole month's peak",
            "The plan pays only that share of the charge and does not know the peak of the other days, so it may "
            "raise a peak that the real bill charges in full. `max_import_kw` holds it to a peak already reached",
            among=np.isin(range(months.count), month),
        )

        def highest_kw() -> Floats:
            most = np.zeros(months.count)
            np.maximum.at(most, month, home.ceiling(interval_kw, assumed=self.assumed_max_kw, key="assumed_max_kw"))
            return most

        return months.due_in_problem(months.share * price_blocks.build(home, peak_kw, highest_kw))

    def bill(self, context: Context, usage: Usage) -> Floats:
        months, price_blocks = self._terms(context)
        steps, month = self._intervals(context, months, price_blocks)
        peak_kw = np.zeros(months.count)
        np.maximum.at(peak_kw, month, usage.import_kwh[steps].mean(axis=1) / context.timeline.step_hours)
        return months.due(months.share * price_blocks.cost(peak_kw))

    def price_limits(self, context: Context) -> PriceLimits:
        zero = np.zeros(context.timeline.steps)
        return PriceLimits(zero, zero, zero)

    def _terms(self, context: Context) -> tuple[BillingMonths, PriceBlocks]:
        months = BillingMonths(context.timeline)
        tiers = self.tiers or [PeakTier(price=self.price_per_kw or 0.0)]
        return months, PriceBlocks(tiers, months, np.ones(months.count))

    def _intervals(self, context: Context, months: BillingMonths, price_blocks: PriceBlocks) -> tuple[Ints, Ints]:
        """The steps of each interval that is charged for, as a row, and its billing month."""
        timeline = context.timeline
        minutes = self.interval_minutes or timeline.step_minutes
        if minutes % timeline.step_minutes:
            raise InputError(
                f"steps of {timeline.step_minutes} minutes cannot show a peak over {minutes}. "
                f"Set `horizon.step_minutes` to {minutes}, or leave this out",
                key="interval_minutes",
            )
        steps = np.arange(timeline.steps).reshape(-1, minutes // timeline.step_minutes)
        month = months.of_step[steps[:, 0]]
        counts = share_of_steps(self.calendar(), timeline)[steps].any(axis=1) & (price_blocks.highest[month] > 0)
        return steps[counts], month[counts]
