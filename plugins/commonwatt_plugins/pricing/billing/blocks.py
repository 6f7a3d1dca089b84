"""Prices that change in blocks, as a billing cycle's energy or peak grows."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Annotated, Self, TypeVar

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from commonwatt.plugin import (
    Context,
    Expression,
    Floats,
    Home,
    Many,
    Model,
    Months,
    Number,
    Positive,
)
from commonwatt_plugins.pricing.billing.cycles import BillingCycles

ASSUMED_KW = 50.0
USUAL_KW = 1000.0
"""A limit above this is geared down, so that no solver's tolerance can slip through it."""


class Tier(Model):
    price: Number
    """The price of each kWh within this tier."""
    months: Months | None = None
    """The months in which this tier exists. Default: all."""

    @abstractmethod
    def limit(self, days: float, share_of_cycle: float) -> float:
        """Where it ends, in a billing cycle of this length. The last tier's limit is infinite."""


class EnergyTier(Tier):
    """A block of a billing cycle's kWh. The last has no limit."""

    up_to_kwh: Positive | None = None
    """Where it ends, counted from the cycle's first kWh."""
    up_to_kwh_per_day: Positive | None = None
    """The same, for each day of the cycle."""

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if self.up_to_kwh and self.up_to_kwh_per_day:
            raise ValueError("give `up_to_kwh` or `up_to_kwh_per_day`, not both")
        return self

    def limit(self, days: float, share_of_cycle: float) -> float:
        return self.up_to_kwh_per_day * days if self.up_to_kwh_per_day else (self.up_to_kwh or np.inf) * share_of_cycle


T = TypeVar("T", bound=Tier)


def _in_month(tiers: Sequence[T], month: int) -> list[T]:
    return [tier for tier in tiers if tier.months is None or month in tier.months]


def check_order(tiers: Many[T], info: ValidationInfo) -> Many[T]:
    """The rule's `billing_cycle` must be declared before its tiers."""
    cycle = (info.data or {}).get("billing_cycle", "month")
    if cycle == "year" and any(tier.months for tier in tiers):
        raise ValueError("a tier that counts over a year cannot have `months`. Remove them, or bill by the month")
    for month, month_days in enumerate((31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31), 1):
        days = {"day": 1, "month": month_days, "year": 365}[cycle]
        limits = [tier.limit(days, 1.0) for tier in _in_month(tiers, month)]
        where = f"in month {month}, " if any(tier.months for tier in tiers) else ""
        if limits != sorted(set(limits)):
            raise ValueError(f"{where}each tier but the last needs a limit above that of the tier before it")
        if limits and np.isfinite(limits[-1]):
            raise ValueError(f"{where}nothing prices what lies above the last limit. End with a tier that has no limit")
    return tiers


EnergyTiers = Annotated[Many[EnergyTier], Field(min_length=1), AfterValidator(check_order)]


class PriceBlocks:
    """Each cycle's cost of an amount: the first price on all of it, plus each change in price on what lies above."""

    def __init__(
        self, tiers: Sequence[Tier], cycles: BillingCycles, hours: Floats, *, so_far: float = 0.0, sign: int = 1
    ) -> None:
        """The amount is a power over these `hours` of each cycle, and a peak has 1. In the first cycle it comes on top
        of `so_far`. With a `sign` of -1 the prices are earned."""
        self._cycles = cycles
        self.first, self.lowest, self.highest = np.zeros((3, cycles.count))
        changes: list[tuple[int, float, float]] = []
        for cycle, before in enumerate(cycles.in_first(so_far)):
            own = _in_month(tiers, cycles.month[cycle])
            rooms = [tier.limit(cycles.counted_days[cycle], cycles.share[cycle]) - before for tier in own]
            prices = [sign * tier.price for tier, room in zip(own, rooms, strict=True) if room > 0] or [0.0]
            self.first[cycle], self.lowest[cycle], self.highest[cycle] = prices[0], min(prices), max(prices)
            for room, rise in zip([room for room in rooms if room > 0], np.diff(prices), strict=False):
                if rise:
                    changes.append((cycle, room, rise))
        in_cycle, self._limit, self._rise = np.array(changes).reshape(-1, 3).T
        self._cycle = in_cycle.astype(np.int64)
        self._falls = np.flatnonzero(self._rise < 0)
        self._usual = USUAL_KW * hours[self._cycle[self._falls]]

    def warn_if_partial(self, context: Context) -> None:
        self._cycles.warn_if_partial(
            context,
            f"Tiers count a whole {self._cycles.unit}'s kWh",
            "Their limits shrink to match, and what the rest of it uses is not known, so the real bill may reach "
            "another tier",
            "so_far_kwh",
            among=self.lowest < self.highest,
        )

    def cost(self, amount: Floats) -> Floats:
        above = np.maximum(amount[self._cycle] - self._limit, 0)
        return self.first * amount + np.bincount(self._cycle, self._rise * above, len(amount))

    def build(self, home: Home, amount: Expression, ceiling: Callable[[], Floats]) -> Expression:
        """A fall in price takes a binary, and so a `ceiling` on each cycle's amount."""
        if not len(self._cycle):
            return amount * self.first
        counted, falls, rises = amount[self._cycle], self._falls, np.flatnonzero(self._rise > 0)
        above = home.variable("above a tier", len(self._cycle), lower=np.where(self._rise < 0, -self._limit, 0))
        home.constrain("dearer tier", above[rises] >= counted[rises] - self._limit[rises])
        if len(falls):
            # A wrong binary only overstates the cost. It rules out no schedule, so the search can move on from it.
            limit = self._limit[falls]
            reached = home.variable("cheaper tier reached", len(falls), upper=1, integer=True)
            home.constrain("cheaper tier", above[falls] <= counted[falls] - limit * reached)
            room = np.maximum(ceiling()[self._cycle[falls]] - limit, 0)
            home.switch("cheaper tier", above[falls], room, reached, usual=self._usual)
        return amount * self.first + (above * self._rise).sum_into(self._cycle, len(amount))
