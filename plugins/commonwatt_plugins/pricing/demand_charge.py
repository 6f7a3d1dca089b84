"""A price on the highest power through the meter."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import AfterValidator, Field, TypeAdapter, WrapValidator, model_validator

from commonwatt.plugin import (
    Context,
    Count,
    Expression,
    Floats,
    Home,
    InputError,
    Ints,
    Many,
    NonNegative,
    Positive,
    PriceLimits,
    PricingRule,
    Timeline,
    Usage,
)
from commonwatt_plugins.pricing.billing.blocks import ASSUMED_KW, PriceBlocks, Tier, check_order
from commonwatt_plugins.pricing.billing.cycles import BillingCycles, Cycle
from commonwatt_plugins.pricing.billing.times import Schedule, share_of_steps

T = TypeVar("T")


def _one_or_several(value: Any, _: Any) -> Any:
    """Pick the form from the value itself, so that a mistake gives one error and not one for each form."""
    if isinstance(value, list | tuple | np.ndarray):
        return TypeAdapter(tuple[NonNegative, ...]).validate_python(value)
    return TypeAdapter(NonNegative).validate_python(value)


class PeakTier(Tier):
    """A block of a billing cycle's peak. The last has no limit."""

    price: NonNegative
    """The price of each kW within this tier, for a cycle."""
    up_to_kw: Positive | None = None
    """Where it ends."""

    def limit(self, days: float, share_of_cycle: float) -> float:
        return self.up_to_kw or np.inf


@dataclass(frozen=True, eq=False)
class _Terms:
    cycles: BillingCycles
    price_blocks: PriceBlocks
    """They price what a cycle's peak has above `so_far_kw`."""
    steps: Ints
    """The steps of each interval that is charged for, as a row."""
    day: Ints
    """Each interval's day. The days before the horizon are numbered after its last."""
    known_kw: Floats
    """Each day's peak before the horizon."""
    cycle_of_day: Ints
    averaged_days: Ints
    """For each cycle."""
    so_far_kw: Floats
    """For each cycle."""


class DemandCharge(Schedule, PricingRule):
    """A price on each billing cycle's peak within these times. A part of a cycle pays by its days."""

    type: Literal["demand_charge"] = "demand_charge"
    billing_cycle: Cycle = "month"
    """A peak is charged for each `day`, calendar `month`, or `year` from the horizon's first day."""
    price_per_kw: NonNegative | None = None
    """For a cycle. Give this or `tiers`."""
    tiers: Annotated[Many[PeakTier], Field(min_length=1), AfterValidator(check_order)] | None = None
    """Blocks of the peak, each with its own price."""
    flow: Literal["import", "export", "either"] = "import"
    """Whose peak is charged. `either` takes the higher of the two."""
    highest_days: Count = 1
    """The cycle's peak is the mean of this many of its highest daily peaks."""
    interval_minutes: Literal[5, 10, 15, 20, 30, 60] | None = None
    """The peak is the highest mean over such an interval of the clock. Default: over a step."""
    so_far_kw: Annotated[Many[NonNegative] | NonNegative, WrapValidator(_one_or_several)] | None = None
    """The first cycle's peak before the horizon, or a list of its earlier days' peaks. A rise is then paid in full."""
    today_kw: NonNegative | None = None
    """The first day's peak before the horizon, where `highest_days` must tell it from those of earlier days."""
    assumed_max_kw: Positive = ASSUMED_KW
    """Where the price falls from tier to tier and nothing else limits the peak, it may reach at least this."""

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        if (self.price_per_kw is None) == (self.tiers is None):
            raise ValueError("give either `price_per_kw` or `tiers`")
        most = {"day": 1, "month": 28, "year": 365}[self.billing_cycle]
        if self.highest_days > most:
            raise ValueError(f"`highest_days` can be at most {most} in a {self.billing_cycle}. Lower it")
        if self.highest_days > 1 and isinstance(self.so_far_kw, float) and self.so_far_kw:
            raise ValueError(
                f"the mean of {self.highest_days} days' peaks needs each of them. "
                "Give `so_far_kw` as a list of the earlier days' peaks, such as [5.2, 4.8, 3.1]"
            )
        return self

    def build(self, home: Home, import_kwh: Expression, export_kwh: Expression) -> Expression:
        terms = self._terms(home.context)
        cycles, steps, cycle = terms.cycles, terms.steps, terms.cycle_of_day[terms.day]
        if not len(steps):
            return Expression.of(0.0)
        count, length = steps.shape
        rows = np.repeat(np.arange(count), length)
        flows_kw = [
            kwh[steps.ravel()].sum_into(rows, count) / (length * home.timeline.step_hours)
            for kwh in self._charged(import_kwh, export_kwh)
        ]
        is_charged = np.isin(range(cycles.count), cycle)
        rise_kw = home.variable("peak", cycles.count, upper=np.where(is_charged, np.inf, 0))
        peak_kw = rise_kw + terms.so_far_kw
        allowed_kw = peak_kw[cycle] if self.highest_days == 1 else _daily_peaks(home, terms, peak_kw)[terms.day]
        for flow_kw in flows_kw:
            home.constrain("peak", flow_kw <= allowed_kw)
        cycles.warn_if_partial(
            home.context,
            f"A demand charge is on a whole {cycles.unit}'s peak",
            "The plan pays only that share of the charge and does not know the peak of the rest, so it may "
            "raise a peak that the real bill charges in full",
            "so_far_kw",
            among=is_charged,
        )

        def highest_kw() -> Floats:
            most = cycles.in_first(terms.known_kw.max())
            for flow_kw in flows_kw:
                np.maximum.at(most, cycle, home.ceiling(flow_kw, assumed=self.assumed_max_kw, key="assumed_max_kw"))
            return most - terms.so_far_kw

        return cycles.due_in_problem(cycles.share * terms.price_blocks.build(home, rise_kw, highest_kw))

    def bill(self, context: Context, usage: Usage) -> Floats:
        terms = self._terms(context)
        cycles, daily_kw = terms.cycles, terms.known_kw.copy()
        for kwh in self._charged(usage.import_kwh + usage.shared_in_kwh, usage.export_kwh + usage.shared_out_kwh):
            np.maximum.at(daily_kw, terms.day, kwh[terms.steps].mean(axis=1) / context.timeline.step_hours)
        peak_kw = np.array(
            [_mean_of_highest(daily_kw[terms.cycle_of_day == n], days) for n, days in enumerate(terms.averaged_days)]
        )
        return cycles.due(cycles.share * terms.price_blocks.cost(peak_kw - terms.so_far_kw))

    def price_limits(self, context: Context) -> PriceLimits:
        zero = np.zeros(context.timeline.steps)
        if self.flow == "import":
            return PriceLimits(zero, zero, zero)
        terms = self._terms(context)
        cycles, is_charged = terms.cycles, np.isin(np.arange(len(zero)), terms.steps)
        per_kw = (cycles.share * terms.price_blocks.highest)[cycles.of_step] * cycles.deferral(context)
        return PriceLimits(zero, zero - is_charged * per_kw / context.timeline.step_hours, zero)

    def _charged(self, imports: T, exports: T) -> list[T]:
        return {"import": [imports], "export": [exports], "either": [imports, exports]}[self.flow]

    def _terms(self, context: Context) -> _Terms:
        timeline = context.timeline
        whole = self.so_far_kw is not None or self.today_kw is not None
        cycles = BillingCycles(timeline, self.billing_cycle, whole=whole)
        earlier_kw = np.array(self.so_far_kw or (), dtype=np.float64, ndmin=1)
        so_far_kw = _mean_of_highest(np.append(earlier_kw, self.today_kw or 0.0), self.highest_days)
        tiers = self.tiers or [PeakTier(price=self.price_per_kw or 0.0)]
        price_blocks = PriceBlocks(tiers, cycles, np.ones(cycles.count), so_far=so_far_kw)
        steps = self._intervals(timeline)
        steps = steps[price_blocks.highest[cycles.of_step[steps[:, 0]]] > 0]
        day = timeline.day[steps[:, 0]]
        known_kw = np.concatenate([[self.today_kw or 0.0], np.zeros(timeline.days - 1), earlier_kw])
        cycle_of_day = np.concatenate([cycles.of_day, np.zeros(len(earlier_kw), dtype=np.int64)])
        # A part of a cycle stands for all of it, so it has no days of zero to lower the mean.
        at_hand = np.bincount(cycles.of_day[np.unique(day)], minlength=cycles.count).clip(1, self.highest_days)
        averaged_days = np.full(cycles.count, self.highest_days) if whole else at_hand
        return _Terms(
            cycles, price_blocks, steps, day, known_kw, cycle_of_day, averaged_days, cycles.in_first(so_far_kw)
        )

    def _intervals(self, timeline: Timeline) -> Ints:
        """The steps of each interval within its times, as a row."""
        minutes = self.interval_minutes or timeline.step_minutes
        if minutes % timeline.step_minutes:
            raise InputError(
                f"steps of {timeline.step_minutes} minutes cannot show a peak over {minutes}. "
                f"Set `horizon.step_minutes` to {minutes}, or leave this out",
                key="interval_minutes",
            )
        # Where the horizon starts within an interval, its first step stands for the steps that have passed.
        passed = timeline.minute[0] % minutes // timeline.step_minutes
        steps = np.arange(-passed, timeline.steps).clip(0).reshape(-1, minutes // timeline.step_minutes)
        counted: Ints = steps[share_of_steps(self.calendar(), timeline)[steps].any(axis=1)]
        return counted


def _mean_of_highest(peaks_kw: Floats, count: int) -> float:
    return float(np.sort(peaks_kw)[-count:].sum() / count)


def _daily_peaks(home: Home, terms: _Terms, peak_kw: Expression) -> Expression:
    """A limit for each day, such that the mean of the highest few is within the cycle's peak.

    That mean is the least, over all levels, of a level plus the days' excess over it, shared among the few.
    """
    cycle = terms.cycle_of_day
    level_kw, excess_kw = home.variable("peak level", len(peak_kw)), home.variable("day's excess", len(cycle))
    home.constrain("highest days", level_kw + excess_kw.sum_into(cycle, len(peak_kw)) / terms.averaged_days <= peak_kw)
    daily_kw = level_kw[cycle] + excess_kw
    if len(known := np.flatnonzero(terms.known_kw)):
        home.constrain("peaks so far", daily_kw[known] >= terms.known_kw[known])
    return daily_kw
