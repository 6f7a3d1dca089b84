"""A battery with losses and leakage (the paper's section 2.3)."""

from __future__ import annotations

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from commonwatt.plugin import (
    Bools,
    Count,
    Efficiency,
    Expression,
    Floats,
    Grant,
    Home,
    NonNegative,
    Ownership,
    Positive,
    Rated,
    Ratings,
    Share,
    Storage,
    StorageModel,
    errors_under,
)


class Converter(Rated):
    """A battery's own converter, sized apart from its cells. It limits charge and discharge at the house side."""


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
    max_charge_kw: NonNegative | None = None
    """At the house side, whatever its capacity. It holds beside `c_rate`."""
    max_discharge_kw: NonNegative | None = None
    """At the house side, whatever its capacity. It holds beside `c_rate`."""
    converter: Converter | None = None
    """A limit on both that has its own price."""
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
    """The share of capacity that is stored at the start, in place of `boundary`. It may be below `min_soc`."""
    final_soc: Share | None = None
    """The least share of capacity that is stored at the end."""
    grid_charging: bool = True
    """If false, it takes no more in any step than the home's PV and wind give in that step."""
    grid_export: bool = True
    """If false, it never discharges more than the home is using."""
    upkeep_per_kwh: NonNegative = 0.0
    """A running cost each year, on existing and bought alike."""
    life_years: Count | None = None
    """The whole battery is replaced after each such span. The default is that it lasts the lifetime."""
    replacement_cost_per_kwh: NonNegative | None = None
    """The price of a replacement when it is due. The default is `cost_per_kwh`."""
    grant: Grant | None = None
    """Money towards the purchase. A `converter` may have its own."""

    def _ownership(self) -> Ownership:
        return Ownership("kwh", self.upkeep_per_kwh, self.life_years, self.replacement_cost_per_kwh, self.grant)

    @model_validator(mode="after")
    def _sizes_fit(self) -> Self:
        if self.max_kwh is not None and self.max_kwh < self.existing_kwh:
            raise ValueError(f"`max_kwh` counts what exists, so it must be at least {self.existing_kwh:g}")
        if self.cost_per_kwh is None and (self.fixed_cost or self.module_kwh):
            raise ValueError("`fixed_cost` and `module_kwh` apply to a purchase. Give `cost_per_kwh` too")
        self._ownership().check(self.cost_per_kwh)
        return self

    @model_validator(mode="after")
    def _levels_fit(self) -> Self:
        if self.initial_soc is not None and self.boundary != "cyclic":
            raise ValueError("`initial_soc` and `boundary` both say how it starts. Keep one")
        if self.boundary == "half_full" and max(self.min_soc, self.final_soc or 0) > 0.5:
            raise ValueError("with `boundary: half_full`, neither `min_soc` nor `final_soc` can be above 0.5")
        is_given = self.existing_kwh and self.cost_per_kwh is None
        if self.initial_soc is not None and self.initial_soc < self.min_soc and not is_given:
            raise ValueError(
                "only an existing battery that is not enlarged can start below `min_soc`. "
                f"Lower that to {self.initial_soc:g}"
            )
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
        shared = [] if self.c_rate is None else [capacity * (self.c_rate * timeline.step_hours)]
        if self.converter is not None:
            with errors_under("converter"):
                shared.append(self.converter.rating_kw(home, "converter") * timeline.step_hours)
        if capacity.is_constant and not self.existing_kwh:
            idle = Expression.of(np.zeros(timeline.steps))
            return Storage(idle, idle, idle, capacity)
        most_in, most_out = (
            shared if kw is None else [*shared, Expression.of(kw * timeline.step_hours)]
            for kw in (self.max_charge_kw, self.max_discharge_kw)
        )
        floor = self._floor(home, most_in)
        charge, discharge = self._flows(home, capacity, shared, resting=floor < self.min_soc)
        stored = home.variable("stored", lower=capacity * floor if self.min_soc else 0.0, upper=capacity)
        before = stored.previous(self._start(home, capacity))
        gained = self.charge_efficiency * charge - discharge / self.discharge_efficiency
        kept = self.retention_per_hour**timeline.step_hours
        if self.min_soc and kept < 1 and not home.context.reserve_leaks:
            # The reserve does not leak, or the battery could not rest on it.
            first = self.min_soc if self.initial_soc is None else min(self.initial_soc, self.min_soc)
            gained += capacity * ((1 - kept) * np.append(first, floor[:-1]))
        home.constrain("stored energy", stored == kept * before + gained)
        if self.boundary == "half_full":
            home.constrain("half full at the end", stored[-1] == capacity / 2)
        if self.final_soc:
            home.constrain("final state of charge", stored[-1] >= self.final_soc * capacity)
        if self.wear_cost_per_kwh:
            home.add_running_cost(self.wear_cost_per_kwh * discharge)
        self._ownership().add_costs(home, (capacity, self.cost_per_kwh))
        if not self.existing_kwh:
            self._warn_if_end_is_out_of_reach(home)
        efficiencies = (self.charge_efficiency, self.discharge_efficiency)
        ratings = Ratings(*efficiencies, kept, self.min_soc * capacity, most_in, most_out)
        return Storage(charge, discharge, stored, capacity, ratings)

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
        if not (end := 0.5 if half_full else self.final_soc or 0.0):
            return
        lit = home.pv_kwh.constant > 0
        lit[home.pv_kwh.rows] = True
        gain = self.charge_efficiency * (self.c_rate or np.inf) * timeline.step_hours
        kept = self.retention_per_hour**timeline.step_hours
        level = self.initial_soc
        if level is None:
            level = {"cyclic": max(end, self.min_soc), "empty": self.min_soc, "half_full": 0.5}[self.boundary]
        for charges in (lit | self.grid_charging).tolist():
            level = min(self.min_soc + kept * (level - self.min_soc) + (gain if charges else 0.0), 1.0)
        if level < end - 1e-9:
            causes = {"c_rate": self.c_rate, "retention_per_hour": kept < 1, "grid_charging": not self.grid_charging}
            home.context.warn(
                f"No battery can be bought that ends as full as `{'boundary' if half_full else 'final_soc'}` asks: "
                f"with its {' and '.join(f'`{key}`' for key, binds in causes.items() if binds)}, it ends at most "
                f"{np.floor(1000 * level) / 10:g}% full. Loosen one of these."
            )

    def _floor(self, home: Home, limits: list[Expression]) -> Floats:
        """The least share stored after each step. From below `min_soc` it rises as fast as it surely can."""
        if self.initial_soc is None or self.initial_soc >= self.min_soc:
            return np.full(home.timeline.steps, self.min_soc)
        most = min((float(limit.constant[0]) for limit in limits), default=np.inf)
        charged = np.minimum(home.sure_supply_kwh(from_grid=self.grid_charging), most).cumsum()
        return np.minimum(self.initial_soc + self.charge_efficiency * charged / self.existing_kwh, self.min_soc)

    def _flows(
        self, home: Home, capacity: Expression, shared: list[Expression], resting: Bools
    ) -> tuple[Expression, Expression]:
        """`shared` are the limits on both flows. It does not discharge where it is `resting`."""
        hours = home.timeline.step_hours
        ceiling = min((float(most.constant[0]) for most in shared if most.is_constant), default=np.inf)
        most_in, most_out = (
            ceiling if kw is None else min(ceiling, kw * hours) for kw in (self.max_charge_kw, self.max_discharge_kw)
        )
        charge = home.variable("charge", upper=most_in)
        discharge = home.variable("discharge", upper=np.where(resting, 0.0, most_out))
        for most in shared:
            if not most.is_constant:
                # One row serves both flows, since only one of them runs.
                home.constrain("power", charge + discharge <= most)
        if not self.grid_charging:
            home.constrain_jointly("charging from PV alone", charge, home.pv_kwh)
        if not self.grid_export:
            home.constrain_jointly("discharging for the home alone", discharge, _used_kwh(home, discharge))
        pays = home.waste_can_pay & (self.charge_efficiency * self.discharge_efficiency < 1)
        # True of any valid plan. Where a relaxation would run both flows at once, it ties them to the size.
        tempted = pays | ((home.prices.round_trip < 0) & (self.c_rate is None and not capacity.is_constant))
        if tempted.any():
            swing = self.charge_efficiency * charge + discharge / self.discharge_efficiency
            home.constrain("swing", swing[tempted] <= capacity)
        home.forbid_together("charge or discharge", charge, discharge, pays=pays)
        return charge, discharge


def _used_kwh(home: Home, discharge: Expression) -> Expression:
    """The home's demand. Where an appliance such as a car can turn that negative, the battery may rest instead."""
    demand = home.demand_kwh
    most_given = -home.extremes(demand)[0]
    if not len(giving := np.flatnonzero(most_given > 0)):
        return demand
    given = home.variable("given by appliances", len(giving), upper=most_given[giving])
    home.forbid_together("discharge or be given", discharge[giving], given, pays=np.ones(len(giving), dtype=bool))
    return demand + given.sum_into(giving, len(demand))
