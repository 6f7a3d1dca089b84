"""A tariff made of parts."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, SerializeAsAny, model_validator

from commonwatt.plugin import (
    Context,
    Expression,
    Floats,
    Home,
    Ints,
    Many,
    Number,
    PriceLimits,
    PricingRule,
    Usage,
    errors_under,
)
from commonwatt_plugins.pricing.billing.cycles import Amount, BillingCycles
from commonwatt_plugins.pricing.net_metering import NetMetering

T = TypeVar("T")


class Combined(PricingRule):
    """The sum of its parts' bills."""

    type: Literal["combined"] = "combined"
    parts: Annotated[Many[SerializeAsAny[PricingRule]], Field(min_length=1)]
    """Pricing rules of any type. Each sees all of the home's imports and exports."""
    minimum: Amount | None = None
    """The least that the parts cost together: in each month (`per_month`, `per_day`), or in each year (`per_year`)."""
    so_far_cost: Number | None = None
    """What the parts have cost before the horizon, in the first month or year of the `minimum`."""

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if len({part.coupling for part in self.parts} - {"none"}) > 1:
            raise ValueError("the parts couple homes in different ways, which no strategy can treat. Keep one way")
        if self.minimum is None:
            if self.so_far_cost is not None:
                raise ValueError("`so_far_cost` counts towards a `minimum`. Give one, or leave this out")
            return self
        if self.coupling != "none":
            raise ValueError(
                "a `minimum` cannot cover a price that depends on other homes. "
                "Put it on an inner `combined` part that holds the rest"
            )
        if self.minimum.per_year and (self.minimum.per_month or self.minimum.per_day):
            raise ValueError("a `minimum` is for a month or for a year. For both, put one `combined` inside another")
        return self

    @property
    def coupling(self) -> str:
        return next((part.coupling for part in self.parts if part.coupling != "none"), "none")

    def build(
        self, home: Home, import_kwh: Expression, export_kwh: Expression, *, under_minimum: bool = False
    ) -> Expression:
        def build(part: PricingRule) -> Expression:
            if isinstance(part, NetMetering | Combined):
                # A minimum makes some months' kWh free, which gives the solver a reason to keep credit for later.
                return part.build(home, import_kwh, export_kwh, under_minimum=under_minimum or bool(self.minimum))
            return part.build(home, import_kwh, export_kwh)

        bill = sum(self._each(build), Expression.of(np.zeros(home.timeline.steps)))
        if self.minimum is None:
            return bill
        span, last_step, least = _spans(self.minimum, self.so_far_cost, home.context)
        if self.so_far_cost is None:
            _warn_if_partial(self.minimum, home.context)
        due = home.variable("bill", len(least), lower=least)
        home.constrain("minimum bill", due >= bill.sum_into(span, len(least)))
        return due.sum_into(last_step, len(bill))

    def bill(self, context: Context, usage: Usage) -> Floats:
        bill = _total(self._each(lambda part: part.bill(context, usage)))
        if self.minimum is None:
            return bill
        span, last_step, least = _spans(self.minimum, self.so_far_cost, context)
        return np.bincount(last_step, np.maximum(np.bincount(span, bill), least), len(bill)).astype(np.float64)

    def price_limits(self, context: Context) -> PriceLimits:
        parts = self._each(lambda part: part.price_limits(context))
        lowest_import, lowest_export, highest_export, round_trip = (
            _total([getattr(part, name) for part in parts])
            for name in ("lowest_import", "lowest_export", "highest_export", "round_trip")
        )
        if self.minimum is None:
            return PriceLimits(lowest_import, lowest_export, highest_export, round_trip)
        # Below the minimum, a kWh costs and earns nothing.
        return PriceLimits(
            np.minimum(lowest_import, 0),
            np.minimum(lowest_export, 0),
            np.maximum(highest_export, 0),
            np.minimum(round_trip, 0),
        )

    def price_slope(self, context: Context) -> Floats:
        return _total(self._each(lambda part: part.price_slope(context)))

    def shown_price(self, context: Context, street_import_kwh: Floats) -> Floats:
        return _total(self._each(lambda part: part.shown_price(context, street_import_kwh)))

    def _each(self, action: Callable[[PricingRule], T]) -> list[T]:
        results = []
        for number, part in enumerate(self.parts):
            with errors_under(("parts", number)):
                results.append(action(part))
        return results


def _total(values: list[Floats]) -> Floats:
    return sum(values[1:], values[0])


def _warn_if_partial(minimum: Amount, context: Context) -> None:
    effect = "It shrinks to match, and what the other days cost is not known, so the real bill may differ"
    days = context.timeline.days
    if not minimum.per_year:
        BillingCycles(context.timeline).warn_if_partial(
            context, "A `minimum` is on a whole month's bill", effect, "so_far_cost"
        )
    elif days < 365 and not context.timeline.is_sample:
        context.warn(
            f"A `minimum` is on a whole year's bill, but the horizon holds only {days} of its days. {effect}. "
            "To plan from the year's state so far, give `so_far_cost`."
        )


def _spans(minimum: Amount, so_far: float | None, context: Context) -> tuple[Ints, Ints, Floats]:
    """Each step's month or year, the last step of each, and the least that each costs within the horizon."""
    months = BillingCycles(context.timeline, whole=so_far is not None)
    span = months.year if minimum.per_year else np.arange(months.count)
    of_step = span[months.of_step]
    least = np.bincount(span, minimum.by_month(months)).astype(np.float64)
    if so_far is not None:
        least = np.full(len(least), minimum.per_year) if minimum.per_year else least
        least[0] -= so_far
    return of_step, np.cumsum(np.bincount(of_step)) - 1, least
