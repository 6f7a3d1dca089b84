"""Equipment that is sized in kW: wind turbines, inverters and battery converters."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt.algebra.expression import Expression
from commonwatt.errors import InputError
from commonwatt.fields.model import Count, Model, NonNegative, Positive
from commonwatt.fields.series import Series
from commonwatt.home.equipment import Generation
from commonwatt.home.ownership import Grant, Ownership

if TYPE_CHECKING:
    from commonwatt.home.construction import Home

_MOST_KW_PER_KW = 1.5


class Rated(Model):
    """Equipment with a rating in kW, which a home has or may buy."""

    existing_kw: NonNegative = 0.0
    """What is already installed."""
    cost_per_kw: NonNegative | None = None
    """The price of more. Without it the home buys none."""
    max_kw: NonNegative | None = None
    """The most that it may have, existing included."""
    module_kw: Positive | None = None
    """It is bought in whole units of this size. The default is any size."""
    fixed_cost: NonNegative = 0.0
    """Paid once on buying any. It needs `max_kw`."""
    upkeep_per_kw: NonNegative = 0.0
    """A running cost each year, on existing and bought alike."""
    life_years: Count | None = None
    """All of it is replaced after each such span. The default is that it lasts the lifetime."""
    replacement_cost_per_kw: NonNegative | None = None
    """The price of a replacement when it is due. The default is `cost_per_kw`."""
    grant: Grant | None = None
    """Money towards the purchase."""

    @model_validator(mode="after")
    def _sizes_fit(self) -> Self:
        if self.cost_per_kw is None and not self.existing_kw:
            raise ValueError("it has no size. Give `existing_kw` above 0, or `cost_per_kw` to have the size chosen")
        if self.max_kw is not None and self.max_kw < self.existing_kw:
            raise ValueError(f"`max_kw` counts what exists, so it must be at least {self.existing_kw:g}")
        if self.cost_per_kw is None and (self.fixed_cost or self.module_kw):
            raise ValueError("`fixed_cost` and `module_kw` apply to a purchase. Give `cost_per_kw` too")
        self._ownership().check(self.cost_per_kw)
        return self

    def _ownership(self) -> Ownership:
        return Ownership("kw", self.upkeep_per_kw, self.life_years, self.replacement_cost_per_kw, self.grant)

    def rating_kw(self, home: Home, name: str = "") -> Expression:
        """Add its size and costs. `name` tells it from the part that it belongs to, if any."""
        ledger, whole = home._ledger, home._ledger.part
        ledger.part = f"{whole} {name}".strip()
        try:
            size = home.size(
                "kw",
                existing=self.existing_kw,
                unit_cost=self.cost_per_kw,
                maximum=self.max_kw,
                module=self.module_kw,
                fixed_cost=self.fixed_cost,
            )
            self._ownership().add_costs(home, (size, self.cost_per_kw))
            ledger.show_size("kw", size)
        finally:
            ledger.part = whole
        return size


class Wind(Rated):
    """Wind turbines behind the home's meter. They have their own inverter, and their output does not age."""

    yield_: Annotated[Series, Field(alias="yield")]
    """kW per installed kW."""
    curtailable: bool = True
    """If false, all its output must be used, stored or exported."""

    def build(self, home: Home) -> Generation:
        kw_per_kw = home.context.plain_series(self.yield_, "yield", "yield")
        if (peak := kw_per_kw.max()) > _MOST_KW_PER_KW:
            raise InputError(f"it reaches {peak:.4g} kW per installed kW. Divide it by the turbine's kW", key="yield")
        sized = (self.rating_kw(home), kw_per_kw * home.timeline.step_hours)
        wind = Generation.of(home, [sized], home.surplus_can_cost & self.curtailable)
        home.record("output_kwh", wind.output_kwh)
        return wind


class Inverter(Rated):
    """One inverter for the PV and the batteries. It limits PV output plus discharge less charge."""

    limits_charging: bool = False
    """Whether its rating also limits what the batteries draw from the house side."""

    def connect(self, home: Home, rating_kw: Expression, pv: Generation, net_discharge_kwh: Expression) -> Expression:
        """Add the limit, and return what is left of it in each step."""
        most, through = rating_kw * home.timeline.step_hours, pv.output_kwh + net_discharge_kwh
        live = np.unique(through.rows) if most.is_constant else np.arange(len(through))
        if most.is_constant and (np.delete(through.constant, live) > most.constant[0] + 1e-9).any():
            raise InputError("this type of PV cannot be clipped to the inverter's rating. Raise `existing_kw`")
        if len(live):
            home.constrain("rating", through[live] <= most)
            if self.limits_charging and not net_discharge_kwh.is_constant:
                home.constrain("rating for charging", -through[live] <= most)
        return most - through


def clip_only_when_full(home: Home, pv: Generation, rating_kw: Expression, spare_kwh: Expression) -> None:
    """Panels that cannot be curtailed lose only what their inverter cannot pass."""
    if pv.available_kwh is None or pv.output_kwh.is_constant:
        return
    clipped, lit = pv.available_kwh - pv.output_kwh, np.bincount(pv.output_kwh.rows, minlength=len(spare_kwh)) > 0
    most = home.extremes(pv.available_kwh)[1]
    can_clip = most > rating_kw.constant[0] * home.timeline.step_hours
    if (lit & ~can_clip).any():
        home.constrain("no curtailment", clipped[lit & ~can_clip] <= 0)
    # In the other steps a spare kWh does no harm, so no plan gains by clipping more than it must.
    if len(tempted := np.flatnonzero(lit & can_clip & home.export_can_cost)):
        full = home.variable("full", len(tempted), upper=1, integer=True)
        for amount, allowed in ((clipped[tempted], full), (spare_kwh[tempted], 1 - full)):
            home.switch("clipping", amount, home.ceiling(amount, assumed=100 * home.timeline.step_hours), allowed)
