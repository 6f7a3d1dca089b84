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
from commonwatt.algebra.expression import Expression, one_run
from commonwatt.algebra.terms import spanned
from commonwatt.arrays import Bools, Floats
from commonwatt.errors import CommonwattError, InfeasibleError, InputError, Key, PluginError
from commonwatt.home.connection import Connection, limit_kw
from commonwatt.home.construction import Home
from commonwatt.home.context import Context, errors_under
from commonwatt.home.equipment import Appliance
from commonwatt.home.exclusions import enforce_exclusions
from commonwatt.home.hardware import Hardware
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
    feeder_limits_exports: bool = False
    sharing_can_cost: Bools | bool = False
    """As in `Connection`."""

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
    return Outline(recipe, may_buy=may_buy).finish()


class Outline:
    """All that the home's plugins declare. That reads its files and finds its faults, in half the time of a model."""

    def __init__(self, recipe: Recipe, *, may_buy: bool = True) -> None:
        assembly = _Assembly(recipe, may_buy)
        self._parts, self.ledger = assembly.add_all(), assembly.ledger

    def finish(self) -> HomeModel:
        """It uses the outline up."""
        problem = self.ledger.builder.build()
        self.ledger.builder = ProblemBuilder()  # its expressions would double the model's memory
        return self._parts(problem=problem, opposed=self.ledger.opposed())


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
        connection = self.connection()
        self.home = Home(self.ledger, recipe.context, prices, connection.highest_export_kw, may_buy, connection)
        self.home.name = self.household.name

    def connection(self) -> Connection:
        household, context, limits = self.household, self.recipe.context, []
        for key in ("max_import_kw", "max_export_kw"):
            limit = self.attempt(self.recipe.key, "", partial(limit_kw, context, getattr(household, key), key))
            limits.append(limit_kw(context, None, key) if limit is None else limit)
        pv, wind = household.pv, household.wind
        return Connection(
            limits[0],
            limits[1],
            limits_exports=self.recipe.feeder_limits_exports
            or (household.max_export_kw, household.max_export_share) != (None, None),
            has_inverter=household.inverter is not None,
            must_take=(pv is not None and pv.cannot_be_curtailed) or (wind is not None and not wind.curtailable),
            sharing_can_cost=self.recipe.sharing_can_cost,
        )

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
        self.home.offer(appliance)
        if not (appliance.active_days(self.timeline).any() or (appliance.carries_over and self.timeline.is_open)):
            self.home.context.warn(f"home '{self.household.name}': {self.ledger.part} runs on no day of the horizon")
            return self.zero
        return Expression.of(_built(appliance, self.home)).broadcast(self.timeline.steps)

    def add_all(self) -> partial[HomeModel]:
        """The model, but for what is joined up from the ledger."""
        home, household, key, zero = self.home, self.household, self.recipe.key, self.zero
        appliances = self.add_demand()
        hardware = Hardware(home, household, key, self.attempt, _built)
        generation, storage = hardware.pv, hardware.storage
        raise_together(self.errors)
        for store in self.ledger.stores:
            if self.timeline.is_sample and not store.stored_kwh.is_constant:
                # Otherwise a store would carry energy from a day that counts once to a day that counts fifty times.
                ends = store.stored_kwh[np.flatnonzero(np.diff(self.timeline.day, append=-1))]
                home.constrain("one level at every midnight", ends[1:] == ends[:-1])
        supply = home.pv_kwh + storage.discharge_kwh
        net = home.demand_kwh + storage.charge_kwh - supply
        metered = self.attempt(key, "", partial(self.add_meter, net, hardware.export_share_kw()))
        raise_together(self.errors)
        imports, exports = metered or (zero, zero)
        hardware.add_requirements(imports, exports)
        home.context = self.recipe.pricing_context
        self.attempt(self.recipe.pricing_key, "tariff", partial(self.add_costs, imports, exports))
        raise_together(self.errors)
        flows = (home.demand_kwh, home.pv_kwh, storage.charge_kwh, storage.discharge_kwh, storage.stored_kwh)
        last_import, first_import = one_run(imports).end_columns
        return partial(
            HomeModel,
            import_columns=slice(first_import, last_import + 1),
            flows=dict(zip(FLOWS, (*flows, imports, exports), strict=True)),
            appliances=appliances,
            pv_kw=generation.capacity_kw,
            battery_kwh=storage.capacity_kwh,
            ledger=self.ledger,
        )

    def add_meter(self, net: Expression, export_share_kw: float) -> tuple[Expression, Expression]:
        home, steps, hours = self.home, self.timeline.steps, self.timeline.step_hours
        least, most = net.extremes(*self.ledger.builder.bounds())
        self.check_connection(least, home.connection.max_import_kw, "max_import_kw", "draw")
        self.check_connection(spare := -most, home.connection.max_export_kw, "max_export_kw", "feed in")
        self.check_connection(spare, np.full(steps, export_share_kw), "max_export_share", "feed in")
        most_import = home.connection.max_import_kw * hours
        most_export = np.minimum(home.connection.max_export_kw, export_share_kw) * hours
        # Where nothing can move, the meter's readings are fixed here and no solver sees them.
        settled = least == most
        imports = self.meter_flow("import", settled, least, most_import)
        spilling = np.flatnonzero((least < 0) & (most_export > 0))
        some = spanned(spilling)
        spill = self.meter_flow("export", settled[some], spare[some], most_export[some])
        exports = spill.sum_into(spilling, steps)
        home.constrain("energy balance", imports - exports == net)
        if len(spilling):
            pays = (home.prices.round_trip < 0) & ~settled
            home.forbid_together("import or export", imports[some], spill, pays=pays[some])
        enforce_exclusions(home, self.ledger, net, spilling)
        return imports, exports

    def meter_flow(self, name: str, settled: Bools, known_kwh: Floats, most_kwh: Floats) -> Expression:
        lower, upper = np.zeros(len(settled)), most_kwh.copy()
        lower[settled] = upper[settled] = np.maximum(known_kwh[settled], 0)
        return self.home.variable(name, len(settled), lower=lower, upper=upper)

    def check_connection(self, needed_kwh: Floats, limit_kw: Floats, key: str, verb: str) -> None:
        if limit_kw.min() == np.inf:
            return
        excess_kwh = needed_kwh - limit_kw * self.timeline.step_hours
        step = int(excess_kwh.argmax())
        limit = limit_kw[step]
        if excess_kwh[step] > 1e-9 * min(limit or 1.0, 1.0):
            needed = limit + excess_kwh[step] / self.timeline.step_hours
            other = "lower the load that cannot move" if verb == "draw" else "let generation be curtailed"
            raise InfeasibleError(
                f"it must {verb} at least {needed:.4g} kW at {self.timeline.stamp(step)}, above its limit of "
                f"{limit:g} kW. Raise `{key}`, or {other}",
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
