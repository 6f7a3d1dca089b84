"""The billing cycles of a horizon: its days, calendar months or years."""

from __future__ import annotations

from typing import Literal, Self, TypeAlias

import numpy as np
from pydantic import model_validator

from commonwatt.plugin import Bools, Context, Expression, Floats, InputError, Ints, Model, NonNegative, Timeline

Cycle: TypeAlias = Literal["day", "month", "year"]
_Dates: TypeAlias = np.ndarray[tuple[int, ...], np.dtype[np.datetime64]]


class BillingCycles:
    """Arrays have an entry for each cycle that the horizon touches, unless they say otherwise."""

    def __init__(self, timeline: Timeline, unit: Cycle = "month", *, whole: bool = False) -> None:
        """A part of a cycle counts by its days, or as a `whole` one where what came before it is known."""
        if timeline.is_sample and (whole or unit == "year"):
            raise InputError("a tariff that counts over a year, or from amounts so far, needs every day")
        self.unit, self.whole = unit, whole
        opens, closes = _edges(timeline.dates, unit)
        self.starts, first_day, self.of_day = np.unique(opens, return_index=True, return_inverse=True)
        self.count, self.steps = len(first_day), timeline.steps
        self.of_step: Ints = self.of_day[timeline.day]
        """Each step's cycle."""
        self.month: Ints = timeline.month[first_day]
        """The month in which it starts, from 1 for January."""
        self.days: Floats = np.bincount(self.of_day, timeline.day_share).astype(np.float64)
        """How many of its days lie in the horizon."""
        self._length = (closes - opens)[first_day].astype(np.float64)
        self.counted_days: Floats = self._length if whole else self.days
        """The days for which it has charges and allowances."""
        self.share: Floats = self.counted_days / self._length
        """The same, as a share of the cycle."""
        years = self.starts.astype("datetime64[Y]")
        self.share_of_year: Floats = self.counted_days / (_as_days(years + 1) - _as_days(years)).astype(np.float64)
        self.year: Ints = first_day // 365
        """The billing year in which it starts, from 0. The first one starts with the horizon."""
        self.last_step: Ints = np.cumsum(np.bincount(self.of_step)) - 1

    def warn_if_partial(self, context: Context, rule: str, effect: str, key: str, among: Bools | bool = True) -> None:
        """Say that a rule about whole cycles is planned over a part of one, and which `key` gives what came before."""
        names = np.datetime_as_string(self.starts, "M" if self.unit == "month" else "D")
        parts = [
            f"{24 * self.days[cycle]:.3g} hours of {names[cycle]}"
            if self.unit == "day"
            else f"{round(self.days[cycle], 1):g} of the {self._length[cycle]:.0f} days "
            f"{'of' if self.unit == 'month' else 'from'} {names[cycle]}"
            for cycle in np.flatnonzero((self.share < 1) & among)
        ]
        if parts and not context.timeline.is_sample:
            context.warn(
                f"{rule}, but the horizon holds only {' and '.join(parts)}. {effect}. "
                f"To plan from the {self.unit}'s state so far, give `{key}`."
            )

    def in_first(self, amount: float | None) -> Floats:
        """An amount so far, which belongs to the first cycle."""
        return np.where(np.arange(self.count) == 0, amount or 0.0, 0.0)

    def totals(self, by_step: Floats) -> Floats:
        return np.bincount(self.of_step, by_step, self.count).astype(np.float64)

    def due(self, by_cycle: Floats) -> Floats:
        """A bill for each step, in which each cycle's charge stands in its last."""
        return np.bincount(self.last_step, by_cycle, self.steps).astype(np.float64)

    def due_in_problem(self, by_cycle: Expression) -> Expression:
        return by_cycle.sum_into(self.last_step, self.steps)

    def deferral(self, context: Context) -> Floats:
        """For each step, what money at its cycle's end is worth in that step."""
        return context.discount[self.last_step[self.of_step]] / context.discount


def _as_days(spans: _Dates) -> _Dates:
    return spans.astype("datetime64[D]")


def _edges(dates: _Dates, unit: Cycle) -> tuple[_Dates, _Dates]:
    """For each date, the first day of its cycle and of the next. Years run from the first date."""
    if unit == "day":
        return dates, dates + 1
    months = dates.astype("datetime64[M]")
    if unit == "month":
        return _as_days(months), _as_days(months + 1)
    anniversaries = _as_days(months[0] + 12 * np.arange(len(dates) // 365 + 2)) + (dates[0] - _as_days(months)[0])
    year = np.searchsorted(anniversaries, dates, side="right") - 1
    return anniversaries[year], anniversaries[year + 1]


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

    def by_month(self, months: BillingCycles) -> Floats:
        return self.per_day * months.counted_days + self.per_month * months.share + self.per_year * months.share_of_year
