"""A battery with losses and leakage (the paper's section 2.3)."""

from __future__ import annotations

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from commonwatt.plugin import (
    Count,
    Efficiency,
    Expression,
    Home,
    InputError,
    NonNegative,
    Positive,
    Share,
    Storage,
    StorageModel,
)


class Battery(StorageModel):
    """A battery that a home has, or may buy or enlarge."""

    type: Literal["battery"] = "battery"
    existing_kwh: NonNegative = 0.0
    """What is already installed."""
    cost_per_kwh: NonNegative | None = None
    """The price of more. Without it the home buys none."""
    max_kwh: NonNegative | None = None
    """The most that it may have, existing included."""
    c_rate: Positive | None = None
    """kW at the house side per kWh of capacity. The default is no limit."""
    charge_efficiency: Efficiency = 0.95
    """The share of charged energy that is stored."""
    discharge_efficiency: Efficiency = 0.95
    """The share of withdrawn energy that reaches the house."""
    retention_per_hour: Efficiency = 1.0
    """The share of the energy above `min_soc` that is left after an hour."""
    boundary: Literal["cyclic", "empty", "half_full"] = "cyclic"
    """It ends as it began, or starts empty, or is half full at both ends."""
    module_kwh: Positive | None = None
    """It is bought in whole modules of this size. The default is any size."""
    fixed_cost: NonNegative = 0.0
    """Paid once on buying any. It needs `max_kwh`."""
    wear_cost_per_kwh: NonNegative = 0.0
    """A running cost for each kWh that it delivers."""
    min_soc: Share = 0.0
    """The share of capacity that always stays stored. `boundary: empty` starts at this level."""
    initial_soc: Share | None = None
    """The share of capacity that is stored at the start. It takes the place of `boundary`."""
    final_soc: Share | None = None
    """The least share of capacity that is stored at the end."""
    grid_charging: bool = True
    """If false, it takes no more in any step than the home's PV gives in that step."""
    life_years: Count | None = None
    """The whole battery is replaced after each such span. The default is that it lasts the lifetime."""
    replacement_cost_per_kwh: NonNegative | None = None
    """The price of a replacement when it is due. The default is `cost_per_kwh`."""

    @model_validator(mode="after")
    def _sizes_fit(self) -> Self:
        if self.max_kwh is not None and self.max_kwh < self.existing_kwh:
            raise ValueError(f"`max_kwh` counts what exists, so it must be at least {self.existing_kwh:g}")
        if self.cost_per_kwh is None and (self.fixed_cost or self.module_kwh):
            raise ValueError("`fixed_cost` and `module_kwh` apply to a purchase. Give `cost_per_kwh` too")
        if self.life_years is None and self.replacement_cost_per_kwh is not None:
            raise ValueError("`replacement_cost_per_kwh` needs `life_years`, which says when it is paid")
        if self.life_years is not None and self.replacement_cost_per_kwh is None and self.cost_per_kwh is None:
            raise ValueError("`life_years` needs a price. Give `replacement_cost_per_kwh`")
        return self

    @model_validator(mode="after")
    def _levels_fit(self) -> Self:
        if self.initial_soc is not None and self.boundary != "cyclic":
            raise ValueError("`initial_soc` and `boundary` both say how it starts. Keep one")
        if self.boundary == "half_full" and max(self.min_soc, self.final_soc or 0) > 0.5:
            raise ValueError("with `boundary: half_full`, neither `min_soc` nor `final_soc` can be above 0.5")
        if self.initial_soc is not None and self.initial_soc < self.min_soc:
            raise ValueError(f"it would start below `min_soc`. Lower that to {self.initial_soc:g}")
        return self

    def build(self, home: Home) -> Storage:
        timeline = home.timeline
        capacity = home.size(
            "kwh",
            existing=self.existing_kwh,
            unit_cost=self.cost_per_kwh,
            maximum=self.max_kwh,
            module=self.module_kwh,
            fixed_cost=self.fixed_cost,
        )
        if capacity.is_constant and not self.existing_kwh:
            idle = Expression.of(np.zeros(timeline.steps))
            return Storage(idle, idle, idle, capacity)
        charge, discharge = self._flows(home, capacity)
        stored = home.variable("stored", lower=self.min_soc * capacity if self.min_soc else 0.0, upper=capacity)
        before = stored.previous(self._start(home, capacity))
        gained = self.charge_efficiency * charge - discharge / self.discharge_efficiency
        kept = self.retention_per_hour**timeline.step_hours
        if self.min_soc and kept < 1:
            # The reserve does not leak, or the battery could not rest on it.
            gained += (1 - kept) * self.min_soc * capacity
        home.constrain("stored energy", stored == kept * before + gained)
        if self.boundary == "half_full":
            home.constrain("half full at the end", stored[-1] == capacity / 2)
        if self.final_soc:
            home.constrain("final state of charge", stored[-1] >= self.final_soc * capacity)
        if self.wear_cost_per_kwh:
            home.add_running_cost(self.wear_cost_per_kwh * discharge)
        self._add_replacements(home, capacity)
        if not self.existing_kwh:
            self._warn_if_end_is_out_of_reach(home)
        return Storage(charge, discharge, stored, capacity)

    def _start(self, home: Home, capacity: Expression) -> Expression | float | None:
        """What is stored before the first step. None closes the cycle."""
        share = self.initial_soc
        if share is None:
            share = {"cyclic": None, "empty": self.min_soc, "half_full": 0.5}[self.boundary]
        elif not capacity.is_constant and share > max(self.final_soc or 0.0, self.min_soc):
            home.context.warn(
                "A battery that can be bought starts fuller than it must end, so its first charge counts as free "
                "energy and flatters the purchase. Set `final_soc` to `initial_soc`."
            )
        return share * capacity if share else share

    def _warn_if_end_is_out_of_reach(self, home: Home) -> None:
        """A level that no battery can end at is met by buying none, which would look like advice."""
        timeline, half_full = home.timeline, self.boundary == "half_full"
        end = 0.5 if half_full else self.final_soc or 0.0
        lit = home.pv_kwh.constant > 0
        lit[home.pv_kwh.rows] = True
        gain = self.charge_efficiency * (self.c_rate or np.inf) * timeline.step_hours
        kept = self.retention_per_hour**timeline.step_hours
        level = self.initial_soc
        if level is None:
            level = {"cyclic": max(end, self.min_soc), "empty": self.min_soc, "half_full": 0.5}[self.boundary]
        for charges in (lit | self.grid_charging).tolist() if end else ():
            level = min(self.min_soc + kept * (level - self.min_soc) + (gain if charges else 0.0), 1.0)
        if level < end - 1e-9:
            causes = {"c_rate": self.c_rate, "retention_per_hour": kept < 1, "grid_charging": not self.grid_charging}
            home.context.warn(
                f"No battery can be bought that ends as full as `{'boundary' if half_full else 'final_soc'}` asks: "
                f"with its {' and '.join(f'`{key}`' for key, binds in causes.items() if binds)}, it ends at most "
                f"{np.floor(1000 * level) / 10:g}% full. Loosen one of these."
            )

    def _add_replacements(self, home: Home, capacity: Expression) -> None:
        if self.life_years is None:
            return
        lifetime = home.context.finance.lifetime_years if home.context.finance else None
        if lifetime is None:
            raise InputError("a replacement needs `finance` with `lifetime_years`. Add that", key="life_years")
        price = self.cost_per_kwh if self.replacement_cost_per_kwh is None else self.replacement_cost_per_kwh
        cost = (price or 0.0) * capacity
        years = range(self.life_years, lifetime, self.life_years)
        for year in years:
            home.add_later_purchase(cost, year)
        if years and (unused := years[-1] + self.life_years - lifetime):
            home.add_later_purchase(-unused / self.life_years * cost, lifetime)

    def _flows(self, home: Home, capacity: Expression) -> tuple[Expression, Expression]:
        most = np.inf if self.c_rate is None else capacity * (self.c_rate * home.timeline.step_hours)
        ceiling = most if capacity.is_constant else np.inf
        charge, discharge = home.variable("charge", upper=ceiling), home.variable("discharge", upper=ceiling)
        if self.c_rate is not None and not capacity.is_constant:
            # One row serves both flows, since only one of them runs.
            home.constrain("power", charge + discharge <= most)
        if not self.grid_charging:
            home.constrain("charging from PV alone", charge <= home.pv_kwh)
        pays = home.waste_can_pay & (self.charge_efficiency * self.discharge_efficiency < 1)
        # True of any valid plan. Where a relaxation would run both flows at once, it ties them to the size.
        tempted = pays | ((home.prices.round_trip < 0) & (self.c_rate is None and not capacity.is_constant))
        if tempted.any():
            swing = self.charge_efficiency * charge + discharge / self.discharge_efficiency
            home.constrain("swing", swing[tempted] <= capacity)
        home.forbid_together("charge or discharge", charge, discharge, pays=pays)
        return charge, discharge
