"""Builds one home's problem from its plugins."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from commonwatt.algebra.builder import ProblemBuilder
from commonwatt.algebra.expression import Expression
from commonwatt.arrays import Floats
from commonwatt.errors import CommonwattError, InfeasibleError, InputError, Key, PluginError
from commonwatt.home.construction import Home
from commonwatt.home.context import Context, errors_under
from commonwatt.home.equipment import Appliance, Generation, Storage
from commonwatt.home.exclusions import enforce_exclusions
from commonwatt.home.household import Household
from commonwatt.home.ledger import Ledger
from commonwatt.home.model import FLOWS, HomeModel
from commonwatt.home.pricing import PriceLimits, PricingRule

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that it takes to build and price one home, in any process."""

    index: int
    household: Household
    context: Context
    pricing: PricingRule
    pricing_context: Context

    @property
    def key(self) -> Key:
        return ("households", self.index)

    @property
    def pricing_key(self) -> Key:
        return ("pricing",) if self.household.pricing is None else (*self.key, "pricing")

    @property
    def slope(self) -> Floats:
        """The present value of the rise in the price of a kWh for each kWh that the street imports, by step."""
        context = self.pricing_context
        return context.remember(self.pricing, "slope", lambda: context.discount * self.pricing.price_slope(context))


def assemble(recipe: Recipe, *, may_buy: bool = True) -> HomeModel:
    """The home's problem. An error holds the faults of all its parts."""
    return _Assembly(recipe, may_buy).finish()


def assemble_demand(recipe: Recipe) -> tuple[Ledger, Expression]:
    """The load and appliances alone, under a tariff of zero."""
    assembly = _Assembly(recipe, may_buy=False, priced=False)
    assembly.add_demand()
    raise_together(assembly.errors)
    return assembly.ledger, assembly.home.demand_kwh


def raise_together(errors: list[CommonwattError]) -> None:
    """Raise all these faults as one error, without repeats. Bad input outranks the infeasibility that it may cause."""
    if errors:
        first = min(errors, key=lambda error: error.exit_code)
        raise type(first)(list(dict.fromkeys(fault for error in errors for fault in error.faults)))


class _Assembly:
    def __init__(self, recipe: Recipe, may_buy: bool, priced: bool = True) -> None:
        self.recipe, self.household = recipe, recipe.household
        self.timeline = recipe.context.timeline
        self.ledger = Ledger()
        self.errors: list[CommonwattError] = []
        self.zero = Expression.of(np.zeros(self.timeline.steps))
        prices = PriceLimits(self.zero.constant, self.zero.constant, self.zero.constant)
        if priced:
            prices = self.attempt(recipe.pricing_key, "", self.price_limits) or prices
        self.home = Home(self.ledger, recipe.context, prices, self.household.max_export_kw, may_buy)

    def attempt(self, key: Key, part: str, action: Callable[[], T]) -> T | None:
        self.ledger.part = part
        subject = f"home '{self.household.name}'" if key[0] == "households" else ""
        try:
            with errors_under(key, ", ".join(filter(None, [subject, part])) if subject else ""):
                return _blaming_plugin(action)
        except CommonwattError as error:
            self.errors.append(error)
            return None
        finally:
            self.ledger.part = ""

    def price_limits(self) -> PriceLimits:
        pricing, context = self.recipe.pricing, self.recipe.pricing_context
        if (self.recipe.slope < 0).any():
            raise InputError("the price must not fall as the street's load rises")
        return context.remember(pricing, "limits", lambda: pricing.price_limits(context))

    def add_demand(self) -> dict[str, Expression]:
        household, key = self.household, self.recipe.key
        if household.load is not None:
            load_kw = self.attempt(key, "", partial(self.recipe.context.series, household.load, "power", "load"))
            self.home.demand_kwh = self.zero if load_kw is None else Expression.of(load_kw * self.timeline.step_hours)
        appliances = {}
        for number, (name, appliance) in enumerate(zip(household.appliance_names, household.appliances, strict=True)):
            energy = self.attempt((*key, "appliances", number), name, partial(self.appliance_energy, appliance))
            if energy is not None:
                appliances[name] = energy
                self.home.demand_kwh += energy
        return appliances

    def appliance_energy(self, appliance: Appliance) -> Expression:
        if not appliance.active_days(self.timeline).any():
            self.home.context.warn(f"home '{self.household.name}': {self.ledger.part} runs on no day of the horizon")
            return self.zero
        return Expression.of(_built(appliance, self.home)).broadcast(self.timeline.steps)

    def finish(self) -> HomeModel:
        home, household, key, zero = self.home, self.household, self.recipe.key, self.zero
        appliances = self.add_demand()
        generation, storage = Generation(zero, zero[0]), Storage(zero, zero, zero, zero[0])
        if household.pv is not None:
            generation = self.attempt((*key, "pv"), "pv", partial(_built, household.pv, home)) or generation
        home.pv_kwh = generation.output_kwh
        if household.battery is not None:
            storage = self.attempt((*key, "battery"), "battery", partial(_built, household.battery, home)) or storage
        raise_together(self.errors)
        if self.timeline.is_sample and not storage.stored_kwh.is_constant:
            # Otherwise a store would carry energy from a day that counts once to a day that counts fifty times.
            ends = storage.stored_kwh[np.flatnonzero(np.diff(self.timeline.day, append=-1))]
            home.constrain("one level at every midnight", ends[1:] == ends[:-1])
        supply = home.pv_kwh + storage.discharge_kwh
        metered = self.attempt(key, "", partial(self.add_meter, home.demand_kwh + storage.charge_kwh - supply))
        raise_together(self.errors)
        imports, exports = metered or (zero, zero)
        home.context = self.recipe.pricing_context
        self.attempt(self.recipe.pricing_key, "tariff", partial(self.add_costs, imports, exports))
        raise_together(self.errors)
        flows = (home.demand_kwh, home.pv_kwh, storage.charge_kwh, storage.discharge_kwh, storage.stored_kwh)
        problem = self.ledger.builder.build()
        self.ledger.builder = ProblemBuilder()  # its expressions would double the model's memory
        return HomeModel(
            problem=problem,
            import_columns=slice(int(imports.columns[0]), int(imports.columns[-1]) + 1),
            flows=dict(zip(FLOWS, (*flows, imports, exports), strict=True)),
            appliances=appliances,
            pv_kw=generation.capacity_kw,
            battery_kwh=storage.capacity_kwh,
            ledger=self.ledger,
            opposed=self.ledger.opposed(),
        )

    def add_meter(self, net: Expression) -> tuple[Expression, Expression]:
        home, steps = self.home, self.timeline.steps
        most_import, most_export = (
            np.inf if limit is None else limit * self.timeline.step_hours
            for limit in (self.household.max_import_kw, self.household.max_export_kw)
        )
        least, most = net.extremes(*self.ledger.builder.bounds())
        self.check_connection(least - most_import, "max_import_kw", "draw")
        self.check_connection(-most - most_export, "max_export_kw", "feed in")
        # Where nothing can move, the meter's readings are fixed here and no solver sees them.
        settled = least == most
        known_import, known_export = np.maximum(least, 0), np.maximum(-most, 0)
        imports = home.variable(
            "import", lower=np.where(settled, known_import, 0), upper=np.where(settled, known_import, most_import)
        )
        spilling = np.flatnonzero((least < 0) & (most_export > 0))
        spill = home.variable(
            "export",
            len(spilling),
            lower=np.where(settled, known_export, 0)[spilling],
            upper=np.where(settled, known_export, most_export)[spilling],
        )
        exports = spill.sum_into(spilling, steps)
        home.constrain("energy balance", imports - exports == net)
        if len(spilling):
            pays = (home.prices.round_trip < 0) & ~settled
            home.forbid_together("import or export", imports[spilling], spill, pays=pays[spilling])
        enforce_exclusions(home, self.ledger, net[spilling] if len(spilling) else None)
        return imports, exports

    def check_connection(self, excess_kwh: Floats, key: str, verb: str) -> None:
        step = int(excess_kwh.argmax())
        limit = getattr(self.household, key)
        if excess_kwh[step] > 1e-9 * min(limit or 1.0, 1.0):
            needed = limit + excess_kwh[step] / self.timeline.step_hours
            raise InfeasibleError(
                f"it must {verb} at least {needed:.4g} kW at {self.timeline.stamp(step)}, above its limit of "
                f"{limit:g} kW. Raise `{key}`, or lower the load that cannot move",
                key=key,
            )

    def add_costs(self, imports: Expression, exports: Expression) -> None:
        ledger, discount = self.ledger, self.recipe.context.discount
        bill = Expression.of(_built(self.recipe.pricing, self.home, imports, exports)).broadcast(self.timeline.steps)
        for cost in (bill, *ledger.running_costs):
            ledger.builder.minimise(cost * discount)
        for cost in (*ledger.purchases, *ledger.later_purchases):
            ledger.builder.minimise(cost)
        for terms, weights in ledger.squared_costs:
            ledger.builder.minimise_squares("squared cost", terms, weights * discount)


def _built(part: Any, *arguments: Any) -> Any:
    built = part.build(*arguments)
    if built is None:
        raise PluginError(f"the `build` of '{part.type}' returned nothing. Add a `return`")
    return built


def _blaming_plugin(action: Callable[[], T]) -> T:
    try:
        return action()
    except (CommonwattError, MemoryError):
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        place = next((f for f in frames if not Path(f.filename).is_relative_to(Path(__file__).parents[1])), frames[-1])
        raise PluginError(
            f"its plugin raised {type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"
        ) from error
