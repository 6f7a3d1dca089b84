"""The calendar months of a horizon, which are its billing periods."""

from __future__ import annotations

from typing import Self

import numpy as np
from pydantic import model_validator

from commonwatt.plugin import Bools, Context, Expression, Floats, Ints, Model, NonNegative, Timeline


class BillingMonths:
    """Arrays have an entry for each month that the horizon touches, unless they say otherwise."""

    def __init__(self, timeline: Timeline) -> None:
        self.starts, first_day, of_day, days = np.unique(
            timeline.dates.astype("datetime64[M]"), return_index=True, return_inverse=True, return_counts=True
        )
        self.count, self.steps = len(days), timeline.steps
        self.of_step: Ints = of_day[timeline.day]
        """Each step's billing month."""
        self.number: Ints = timeline.month[first_day]
        """From 1 for January."""
        self.days: Floats = days.astype(np.float64)
        """How many of its days lie in the horizon."""
        self.share: Floats = self.days / _days_in(self.starts)
        """How much of it lies in the horizon."""
        self.share_of_year: Floats = self.days / _days_in(self.starts.astype("datetime64[Y]"))
        self.year: Ints = first_day // 365
        """The billing year in which it starts, from 0. The first one starts with the horizon."""
        self.last_step: Ints = np.cumsum(np.bincount(self.of_step)) - 1

    def warn_if_partial(self, context: Context, rule: str, effect: str, among: Bools | bool = True) -> None:
        """Say that a rule about whole months is planned over a part of one."""
        parts = [
            f"{self.days[month]:.0f} of the {self.days[month] / self.share[month]:.0f} days of {self.starts[month]}"
            for month in np.flatnonzero((self.share < 1) & among)
        ]
        if parts and not context.timeline.is_sample:
            context.warn(f"{rule}, but the horizon holds only {' and '.join(parts)}. {effect}.")

    def totals(self, by_step: Floats) -> Floats:
        return np.bincount(self.of_step, by_step, self.count).astype(np.float64)

    def due(self, by_month: Floats) -> Floats:
        """A bill for each step, in which each month's charge stands in its last."""
        return np.bincount(self.last_step, by_month, self.steps).astype(np.float64)

    def due_in_problem(self, by_month: Expression) -> Expression:
        return by_month.sum_into(self.last_step, self.steps)


def _days_in(spans: np.ndarray[tuple[int, ...], np.dtype[np.datetime64]]) -> Ints:
    days: Ints = ((spans + 1).astype("datetime64[D]") - spans.astype("datetime64[D]")).astype(np.int64)
    return days


class Amount(Model):
    """Money for a span of time. A part of a month or a year counts by its days."""

    per_day: NonNegative = 0.0
    """For each day."""
    per_month: NonNegative = 0.0
    """For each calendar month."""
    per_year: NonNegative = 0.0
    """For each year."""

    @model_validator(mode="after")
    def _is_given(self) -> Self:
        if not self.model_fields_set & {"per_day", "per_month", "per_year"}:
            raise ValueError("give `per_day`, `per_month` or `per_year`")
        return self

    def by_month(self, months: BillingMonths) -> Floats:
        return self.per_day * months.days + self.per_month * months.share + self.per_year * months.share_of_year
