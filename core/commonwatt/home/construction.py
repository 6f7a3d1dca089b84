"""The home under construction, to which each plugin adds its part."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from commonwatt.algebra.expression import Constraint, Expression, Operand
from commonwatt.arrays import Bools, Floats
from commonwatt.errors import InputError
from commonwatt.home.connection import Connection
from commonwatt.home.context import Context
from commonwatt.home.ledger import Exclusion, FixedCost, Ledger
from commonwatt.home.pricing import PriceLimits
from commonwatt.home.switches import Switches

_USUAL_SIZE = 100.0
"""In kW or kWh. What a solver's tolerance lets past a fixed cost is at most a millionth of this."""
_USUAL_DAYS_OF_DEMAND = 1000
"""Takes its place where that is less, in a home that uses next to nothing."""


class Home:
    """What a plugin's `build` receives. A home may be built many times, and each build must be the same."""

    def __init__(
        self,
        ledger: Ledger,
        context: Context,
        prices: PriceLimits,
        max_export_kw: float | None,
        may_buy: bool,
        connection: Connection | None = None,
    ) -> None:
        self._ledger = ledger
        self._switches = Switches(ledger)
        self.context = context
        self.timeline = context.timeline
        self.prices = prices
        self.connection = connection or Connection.plain(context, max_export_kw)
        self.max_export_kw = max_export_kw
        """The highest, where it is a series."""
        self.may_buy = may_buy
        """False while working out what the street would pay if nobody bought anything."""
        self.name = ""
        self.offered: dict[str, object] = {}
        """For each appliance built so far, by name: what it passed to `offer`, or else the appliance itself."""
        self.demand_kwh = self.pv_kwh = Expression.of(np.zeros(self.timeline.steps))
        self._joint: dict[str, Expression] = {}
        self._most_charging_kw = np.inf

    @property
    def export_can_cost(self) -> Bools:
        """The steps in which a spare kWh may be unwelcome at the meter."""
        by_tariff = (self.prices.lowest_import < 0) | (self.prices.lowest_export < 0)
        return by_tariff | self.connection.limits_exports | self.connection.sharing_can_cost

    @property
    def surplus_can_cost(self) -> Bools:
        """The steps in which a spare kWh may be unwelcome. In all others, curtailing PV cannot pay."""
        return self.export_can_cost | self.connection.has_inverter

    @property
    def waste_can_pay(self) -> Bools:
        """The steps in which it could pay to burn energy in a store's losses.

        That takes a negative import price, or generation that cannot be curtailed.
        """
        paid_to_draw = bool((self.prices.lowest_import < 0).any())
        return self.surplus_can_cost & (
            paid_to_draw or (self.connection.must_take and bool(self.export_can_cost.any()))
        )

    def sure_supply_kwh(self, *, from_grid: bool) -> Floats:
        """What a store can count on to charge with in each step: existing generation, and perhaps the grid."""
        own, hours = self._ledger.available_kwh.constant, self.timeline.step_hours
        spare = own + self.connection.max_import_kw * hours - self.demand_kwh.constant
        supply = np.minimum(spare, own + (self._most_charging_kw * hours if from_grid else 0.0))
        return np.asarray(np.maximum(supply, 0), dtype=np.float64)

    def variable(
        self,
        name: str,
        length: int | None = None,
        *,
        lower: Operand = 0.0,
        upper: Operand = np.inf,
        integer: bool = False,
    ) -> Expression:
        """New variables, by default one for each step. A limit that holds variables becomes a constraint."""
        least, most = Expression.of(lower), Expression.of(upper)
        variable = self._ledger.builder.variable(
            self._ledger.label(name),
            self.timeline.steps if length is None else length,
            lower=least.constant if least.is_constant else -np.inf,
            upper=most.constant if most.is_constant else np.inf,
            integer=integer,
        )
        if not least.is_constant:
            self.constrain(f"least {name}", variable >= least)
        if not most.is_constant:
            self.constrain(f"most {name}", variable <= most)
        return variable

    def constrain(self, name: str, constraint: Constraint) -> None:
        """Add a block of constraints. If it cannot be met, the error quotes its name."""
        self._ledger.builder.constrain(self._ledger.label(name), constraint)

    def constrain_jointly(self, name: str, amount: Expression, most: Expression) -> None:
        """Hold `amount` within `most`, together with what other parts have given under the same name."""
        total = self._joint[name] = self._joint[name] + amount if name in self._joint else amount
        self.constrain(name, total <= most)

    def forbid_together(self, name: str, first: Expression, second: Expression, *, pays: Bools) -> None:
        """Keep two vectors of non-negative variables from both being positive at one entry.

        Binaries are added only where `pays`. Elsewhere an overlap is a mere tie, which is removed after solving.
        """
        self._ledger.exclusions.append(Exclusion(self._ledger.label(name), first, second, pays))

    def extremes(self, amount: Expression) -> tuple[Floats, Floats]:
        """The least and the most of each entry, by the bounds of its variables alone."""
        return amount.extremes(*self._ledger.builder.bounds())

    def ceiling(self, amount: Expression, *, assumed: float | Floats, key: str | None = None) -> Floats:
        """The most that each entry can be in any plan, worked out from the home's constraints so far.

        Where they set no limit, it is `assumed` or more, and the result says so unless that is proved harmless.
        `key` names the setting behind `assumed`.
        """
        return self._switches.ceiling(amount, assumed, key, self._daily_demand_kwh())

    def _daily_demand_kwh(self) -> float:
        """The highest day's fixed demand."""
        return float(np.bincount(self.timeline.day, self.demand_kwh.constant).max())

    def switch(
        self, name: str, amount: Expression, limit: Floats, on: Expression, *, usual: float | Floats = np.inf
    ) -> None:
        """Hold `amount` at zero or less where the binary `on` is 0, and within `limit`, from `ceiling`, where it is 1.

        However large the limit, a solver's tolerance lets no more slip through than it would of `usual`.
        """
        self._switches.switch(name, amount, limit, on, usual)

    def size(
        self,
        name: str,
        *,
        existing: float = 0.0,
        unit_cost: float | None = None,
        maximum: float | None = None,
        module: float | None = None,
        fixed_cost: float = 0.0,
    ) -> Expression:
        """An amount of equipment: what exists, plus what is bought at `unit_cost`, up to `maximum` in all.

        It is bought in whole multiples of `module`, if given. `fixed_cost` is paid on buying any, and needs `maximum`.
        """
        if unit_cost is not None and self.context.finance is None:
            raise InputError(
                "it can be bought, so the scenario needs `finance`, such as {lifetime_years: 20, interest_rate: 0.04}"
            )
        room = np.inf if maximum is None else maximum - existing
        if unit_cost is None or room <= 0:
            return Expression.of(existing)
        if not self.may_buy:
            self._ledger.forgoes_purchases = True
            return Expression.of(existing)
        if module is None:
            bought = self.variable(name, 1, upper=room)
        else:
            bought = module * self.variable(name, 1, upper=np.floor(room / module + 1e-9), integer=True)
        self._ledger.sizes[self._ledger.label(name)] = bought
        self.add_purchase(unit_cost * bought)
        if fixed_cost and maximum is None:
            raise InputError(f"a fixed cost of installing needs a largest size. Set `max_{name}`")
        self.add_fixed_cost(fixed_cost, [bought])
        return existing + bought

    def add_fixed_cost(self, cost: float, sizes: Sequence[Expression]) -> None:
        """Add money that is paid once if any of these results of `size` is bought. Each needs a `maximum`."""
        bought = [size - size.constant for size in sizes if not size.is_constant]
        if not (cost and bought):
            return
        installed = self.variable("installed", 1, upper=1, integer=True)
        daily_kwh = self._daily_demand_kwh()
        usual = min(max(_USUAL_SIZE, daily_kwh), _USUAL_DAYS_OF_DEMAND * daily_kwh) if daily_kwh > 1e-9 else _USUAL_SIZE
        for amount in bought:
            room = self.extremes(amount)[1]
            if np.isinf(room).any():
                raise InputError("a fixed cost of installing needs a largest size. Set one")
            self.switch("installing", amount, room, installed, usual=usual)
        self._ledger.fixed_costs.append(FixedCost(self._ledger.part, cost, bought, installed))
        self.add_purchase(cost * installed)

    def add_purchase(self, cost: Operand) -> None:
        """Add money that is paid at the start."""
        self._ledger.purchases.append(Expression.of(cost).sum())

    def add_later_purchase(self, cost: Operand, year: int) -> None:
        """Add money that is paid at the end of a year of the lifetime (from 1), such as for a replacement."""
        finance = self.context.finance
        if finance is None or finance.interest_rate is None or not 1 <= year <= (finance.lifetime_years or 0):
            raise InputError(f"a payment in year {year} needs `finance` with at least that many `lifetime_years`")
        paid = Expression.of(cost).sum()
        self._ledger.payments_by_year.append((year, paid))
        self._ledger.later_purchases.append(paid / (1 + finance.interest_rate) ** year)

    def add_running_cost(self, cost: Operand) -> None:
        """Add money for each step, such as wear. It is discounted like the bill."""
        self._ledger.running_costs.append(Expression.of(cost).broadcast(self.timeline.steps))

    def add_squared_cost(self, terms: Expression, weight: float | Floats) -> None:
        """Add a running cost of `weight * terms**2` for each step, such as discomfort."""
        self._ledger.squared_costs.append((terms, np.full(self.timeline.steps, weight, dtype=np.float64)))

    def offer(self, value: object) -> None:
        """Leave something in `offered` for the appliances after this one, such as the times of its runs."""
        self.offered[self._ledger.part] = value

    def warn(self, message: str) -> None:
        """Add a warning that names this home and part."""
        self.context.warn(f"home '{self.name}', {self._ledger.part}: {message}.")

    def record_face(self, name: str, capacity_kw: Expression) -> None:
        """Keep the size of the PV on one roof face, for the result's `pv_faces_kw`."""
        self._ledger.faces[name] = capacity_kw

    def record(self, name: str, values: Operand) -> None:
        """Keep a value for each step, such as a temperature, for the result's `traces` table."""
        self._ledger.traces[self._ledger.label(name)] = Expression.of(values).broadcast(self.timeline.steps)
