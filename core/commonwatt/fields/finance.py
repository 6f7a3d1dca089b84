"""The scenario's `finance` section: what money paid in each step is worth today."""

from __future__ import annotations

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt.arrays import Floats
from commonwatt.fields.model import Count, Model, Number
from commonwatt.fields.timeline import Timeline

Rate = Annotated[Number, Field(gt=-1, lt=1)]


class Finance(Model):
    """Give either `daily_interest_rate`, or `lifetime_years` with `interest_rate`. Rates are fractions: 0.04 is 4%."""

    daily_interest_rate: Rate | None = None
    """The horizon is the equipment's whole life, and day d = 1, 2, ... is discounted by (1 + rate)^-d."""
    lifetime_years: Annotated[Count, Field(le=100)] | None = None
    """The horizon stands for each of this many years, whose bills are paid at their ends."""
    interest_rate: Rate | None = None
    """Yearly discount rate."""
    price_growth: Rate = 0.0
    """The yearly rise of all bills, export pay and running costs. The first year has the prices as given."""
    pv_ageing: Annotated[Number, Field(ge=0, le=0.1)] = 0.0
    """The share of PV output that is lost each year after the first, such as 0.005."""
    residual_value: Literal["replacements", "all"] = "replacements"
    """Whose unused `life_years` are refunded at the lifetime's end. `all` takes in first purchases that outlast it."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        yearly = [self.lifetime_years is not None, self.interest_rate is not None]
        if any(yearly) if self.daily_interest_rate is not None else not all(yearly):
            raise ValueError("give either `daily_interest_rate` alone, or both `lifetime_years` and `interest_rate`")
        if self.lifetime_years is None and (self.price_growth or self.pv_ageing):
            raise ValueError("`price_growth` and `pv_ageing` are yearly, so give `lifetime_years` and `interest_rate`")
        return self

    @property
    def mean_pv_output(self) -> float:
        """The share of a new panel's output that the horizon has: the lifetime's mean, weighted as the bills are."""
        if not self.pv_ageing:
            return 1.0
        weights = self._worth_of_bills()
        return float(np.average((1 - self.pv_ageing) ** np.arange(len(weights)), weights=weights))

    def discount(self, timeline: Timeline) -> Floats:
        """The present value of one unit of money on the bill of each step."""
        if self.daily_interest_rate is not None:
            return np.asarray((1 + self.daily_interest_rate) ** -(timeline.day + 1.0), dtype=np.float64)
        return np.full(
            timeline.steps, float(self._worth_of_bills().sum()) * horizons_per_year(timeline.horizon.length_days)
        )

    def _worth_of_bills(self) -> Floats:
        """For each year, the present value of a bill that is 1 in the first."""
        years = np.arange(1.0, (self.lifetime_years or 0) + 1)
        worth = (1 + self.price_growth) ** (years - 1) / (1 + (self.interest_rate or 0.0)) ** years
        return np.asarray(worth, dtype=np.float64)


def horizons_per_year(days: float) -> float:
    return 1.0 if days in (365, 366) else 365 / days
