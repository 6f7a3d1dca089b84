"""Prices that change in blocks, as a month's energy or peak grows."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Annotated, Self, TypeVar

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from commonwatt.plugin import (
    Context,
    Expression,
    Floats,
    Home,
    Model,
    Months,
    Number,
    Positive,
)
from commonwatt_plugins.pricing.billing.months import BillingMonths

ASSUMED_KW = 50.0
USUAL_KW = 1000.0
"""A limit above this is geared down, so that no solver's tolerance can slip through it."""


class Tier(Model):
    price: Number
    """The price of each kWh within this tier."""
    months: Months | None = None
    """The months in which this tier exists. Default: all."""

    @abstractmethod
    def limit(self, days: float, share_of_month: float) -> float:
        """Where it ends, in a billing month of this length. The last tier's limit is infinite."""


class EnergyTier(Tier):
    """A block of a month's kWh. The last has no limit."""

    up_to_kwh: Positive | None = None
    """Where it ends, counted from the month's first kWh."""
    up_to_kwh_per_day: Positive | None = None
    """The same, for each day of the month."""

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if self.up_to_kwh and self.up_to_kwh_per_day:
            raise ValueError("give `up_to_kwh` or `up_to_kwh_per_day`, not both")
        return self

    def limit(self, days: float, share_of_month: float) -> float:
        return self.up_to_kwh_per_day * days if self.up_to_kwh_per_day else (self.up_to_kwh or np.inf) * share_of_month


T = TypeVar("T", bound=Tier)


def _in_month(tiers: Sequence[T], month: int) -> list[T]:
    return [tier for tier in tiers if tier.months is None or month in tier.months]


def check_order(tiers: tuple[T, ...]) -> tuple[T, ...]:
    for month, days in enumerate((31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31), 1):
        limits = [tier.limit(days, 1.0) for tier in _in_month(tiers, month)]
        where = f"in month {month}, " if any(tier.months for tier in tiers) else ""
        if limits != sorted(set(limits)):
            raise ValueError(f"{where}each tier but the last needs a limit above that of the tier before it")
        if limits and np.isfinite(limits[-1]):
            raise ValueError(f"{where}nothing prices what lies above the last limit. End with a tier that has no limit")
    return tiers


EnergyTiers = Annotated[tuple[EnergyTier, ...], Field(min_length=1), AfterValidator(check_order)]


class PriceBlocks:
    """Each month's cost of an amount: the first price on all of it, plus each change in price on what lies above."""

    def __init__(self, tiers: Sequence[Tier], months: BillingMonths, hours: Floats) -> None:
        """The amount is a power over these `hours` of each month. A peak has 1."""
        self._months = months
        self.first, self.lowest, self.highest = np.zeros((3, months.count))
        changes: list[tuple[int, float, float]] = []
        for month in range(months.count):
            own = _in_month(tiers, months.number[month])
            prices = [tier.price for tier in own] or [0.0]
            self.first[month], self.lowest[month], self.highest[month] = prices[0], min(prices), max(prices)
            for tier, rise in zip(own, np.diff(prices), strict=False):
                if rise:
                    changes.append((month, tier.limit(months.days[month], months.share[month]), rise))
        in_month, self._limit, self._rise = np.array(changes).reshape(-1, 3).T
        self._month = in_month.astype(np.int64)
        self._falls = np.flatnonzero(self._rise < 0)
        self._usual = USUAL_KW * hours[self._month[self._falls]]

    def warn_if_partial(self, context: Context) -> None:
        self._months.warn_if_partial(
            context,
            "Tiers count a whole month's kWh",
            "Their limits shrink to match, and what the other days use is not known, so the real bill may reach "
            "another tier",
            among=self.lowest < self.highest,
        )

    def cost(self, amount: Floats) -> Floats:
        above = np.maximum(amount[self._month] - self._limit, 0)
        return self.first * amount + np.bincount(self._month, self._rise * above, len(amount))

    def build(self, home: Home, amount: Expression, ceiling: Callable[[], Floats]) -> Expression:
        """A fall in price takes a binary, and so a `ceiling` on each month's amount."""
        if not len(self._month):
            return amount * self.first
        counted, falls, rises = amount[self._month], self._falls, np.flatnonzero(self._rise > 0)
        above = home.variable("above a tier", len(self._month), lower=np.where(self._rise < 0, -self._limit, 0))
        home.constrain("dearer tier", above[rises] >= counted[rises] - self._limit[rises])
        if len(falls):
            # A wrong binary only overstates the cost. It rules out no schedule, so the search can move on from it.
            limit = self._limit[falls]
            reached = home.variable("cheaper tier reached", len(falls), upper=1, integer=True)
            home.constrain("cheaper tier", above[falls] <= counted[falls] - limit * reached)
            room = np.maximum(ceiling()[self._month[falls]] - limit, 0)
            home.switch("cheaper tier", above[falls], room, reached, usual=self._usual)
        return amount * self.first + (above * self._rise).sum_into(self._month, len(amount))
