"""Checks each home's plan against its constraints, and prices it by plain arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from commonwatt.algebra.expression import Expression
from commonwatt.arrays import Floats
from commonwatt.community.books import Community
from commonwatt.errors import PluginError, SolverError
from commonwatt.home.model import FLOWS
from commonwatt.home.pricing import Usage
from commonwatt.planning.agent import Agent
from commonwatt.planning.assumed_limits import refuse_if_held_back
from commonwatt.planning.curtailment import curtailed_kwh
from commonwatt.planning.statements import SettledCommunity, settle_community
from commonwatt.planning.street import Street
from commonwatt.planning.workers.pool import Task
from commonwatt.results.account import Account
from commonwatt.results.economics import carbon_intensity, solar_shares
from commonwatt.solving.backend import SolveRequest

_BILL_TOLERANCE = 1e-5
_NOISE = 1e-9
_LEAST_PURCHASE = 2e-4
"""In kW or kWh. Less is a solver's rounding."""


@dataclass(frozen=True, eq=False)
class SettledHome:
    account: Account
    flows: Mapping[int, Floats]
    """By their place in FLOWS. Those that are zero throughout do not travel."""
    appliances: Mapping[str, Floats]
    traces: Mapping[str, Floats]
    backends: set[str]
    notes: list[str]
    assumes_limits: bool


@dataclass(frozen=True, eq=False)
class Settlement:
    """A checked plan of the whole street."""

    accounts: list[Account]
    flows: Floats
    """Indexed by flow (as in FLOWS), home and step."""
    appliances: list[Mapping[str, Floats]]
    traces: list[Mapping[str, Floats]]
    backends: set[str]
    notes: list[str]
    within_assumed_limits: list[int] = field(default_factory=list)
    """The homes whose problems hold a limit that their data does not imply."""
    community: SettledCommunity | None = None


@dataclass(frozen=True, eq=False)
class Baseline:
    """The street in which nobody buys anything, under the same strategy."""

    accounts: list[Account]
    street_import_kwh: Floats
    bought_kwh: Floats | None = None
    """In a community, the part of the imports that comes from suppliers."""

    @staticmethod
    def of(settlement: Settlement) -> Baseline:
        bought_kwh = settlement.community.bought_kwh if settlement.community else None
        return Baseline(settlement.accounts, settlement.flows[FLOWS.index("import_kwh")].sum(axis=0), bought_kwh)


@dataclass(frozen=True, eq=False)
class Fallback:
    """The street that buys nothing. Most of its flows are zero, so they are laid out only if it becomes the plan."""

    baseline: Baseline
    settlement: Callable[[], Settlement]

    @staticmethod
    def of(street: Street, tie_breaker: Task[None] | None) -> Fallback:
        homes = list(_settled_homes(street, tie_breaker, None))
        settlement = partial(_together, street, homes, set(street.solver.used), list(street.solver.notes))
        if street.community is not None:
            return Fallback(Baseline.of(settlement()), settlement)
        none = np.zeros(street.timeline.steps)
        import_kwh = sum((home.flows.get(FLOWS.index("import_kwh"), none) for home in homes), none)
        return Fallback(Baseline([home.account for home in homes], import_kwh), settlement)


def settle(street: Street, tie_breaker: Task[None] | None = None, afterwards: Task[None] | None = None) -> Settlement:
    """`afterwards` runs on each home as soon as it is settled."""
    homes = _settled_homes(street, tie_breaker, afterwards)
    return _together(street, homes, set(street.solver.used), list(street.solver.notes))


def _settled_homes(street: Street, before: Task[None] | None, after: Task[None] | None) -> Iterator[SettledHome]:
    task = partial(_between, before, partial(settle_home, street.import_kwh()), after)
    return (home for _, home in street.each(task, stage="checking the plan"))


def _together(street: Street, homes: Iterable[SettledHome], backends: set[str], notes: list[str]) -> Settlement:
    flows = np.zeros((len(FLOWS), len(street), street.timeline.steps))
    whole = Settlement([], flows, [], [], set(backends), list(notes))
    for index, home in enumerate(homes):
        for flow, values in home.flows.items():
            flows[flow, index] = values
        whole.accounts.append(home.account)
        whole.appliances.append(home.appliances)
        whole.traces.append(home.traces)
        whole.backends.update(home.backends)
        whole.notes.extend(f"home '{street.names[index]}': {note}" for note in dict.fromkeys(home.notes))
        if home.assumes_limits:
            whole.within_assumed_limits.append(index)
    return whole if street.community is None else _as_members(whole, street.community)


def _as_members(whole: Settlement, community: Community) -> Settlement:
    meters = whole.flows[FLOWS.index("import_kwh")], whole.flows[FLOWS.index("export_kwh")]
    if breach := community.feeder_breach(*meters):
        raise SolverError(f"the plan is not valid: {breach}. Try another strategy or backend", key="feeder")
    settled = settle_community(community, whole.accounts, *meters)
    traces: list[Mapping[str, Floats]] = [
        {**own, **more} for own, more in zip(whole.traces, settled.traces, strict=True)
    ]
    return replace(whole, accounts=settled.accounts, traces=traces, community=settled)


def _between(before: Task[None] | None, task: Task[SettledHome], after: Task[None] | None, agent: Agent) -> SettledHome:
    """One task does all, or a large street would build every home once more."""
    if before is not None:
        before(agent)
    settled = task(agent)
    if after is not None:
        after(agent)
    return settled


def settle_home(street_import_kwh: Floats, agent: Agent) -> SettledHome:
    model, recipe, x = agent.model, agent.recipe, agent.plan
    name, discount = recipe.household.name, recipe.context.discount
    if x is None or not model.accepts(x):
        raise SolverError(f"home '{name}' was left without a valid plan. Try another strategy or backend")
    agent.settled_plan = x
    refuse_if_held_back(agent, x)
    _check_fixed_costs(agent, x)
    x = model.ledger.with_full_grants(x)
    units = model.problem.variable_units
    noise_kwh = _NOISE * float(units[model.import_columns][0])
    flows = {flow: _denoised(model.flows[flow].value(x), noise_kwh) for flow in FLOWS}
    if np.array_equal(flows["import_kwh"], flows["demand_kwh"]):
        flows["import_kwh"] = flows["demand_kwh"]  # it then travels, and is kept, only once
    usage = Usage(flows["import_kwh"], flows["export_kwh"], street_import_kwh)
    bill = recipe.pricing.bill(recipe.pricing_context, usage)
    ledger = model.ledger
    running = np.zeros(len(discount)) + sum(cost.value(x) for cost in ledger.running_costs)
    running += sum(weights * terms.value(x) ** 2 for terms, weights in ledger.squared_costs)
    curtailed = curtailed_kwh(model, x, agent.solver)
    self_consumption, self_sufficiency = solar_shares(flows, curtailed)
    intensity = carbon_intensity(recipe.context)
    account = Account(
        pv_kw=_total([model.pv_kw], x),
        battery_kwh=_total([model.battery_kwh], x),
        pv_bought_kw=_total([model.pv_kw - model.pv_kw.constant], x),
        battery_bought_kwh=_total([model.battery_kwh - model.battery_kwh.constant], x),
        bills=float((discount * bill).sum()),
        running_costs=float((discount * running).sum()),
        purchases=_total(ledger.purchases, x),
        later_purchases=_total(ledger.later_purchases, x),
        horizon_bill=float(bill.sum()),
        horizon_running_costs=float(running.sum()),
        payments_by_year=[(year, _total([paid], x)) for year, paid in ledger.payments_by_year],
        pv_faces_kw={face: _total([size], x) for face, size in ledger.faces.items()},
        self_consumption=self_consumption,
        self_sufficiency=self_sufficiency,
        horizon_co2_kg=None if intensity is None else float((intensity * flows["import_kwh"]).sum()),
        curtailed_kwh=curtailed,
        sizes={name: _total([size], x) for name, size in ledger.shown_sizes.items()},
        sizes_bought={name: _total([size - size.constant], x) for name, size in ledger.shown_sizes.items()},
        grants=_total([grant.paid for grant in ledger.grants], x),
    )
    modelled = model.problem.objective(x) + float((agent.slope * street_import_kwh * agent.import_kwh).sum())
    scale = float((np.abs(model.problem.cost) * (np.abs(x) + 1e-2 * units)).sum()) + abs(modelled)
    tolerance = _BILL_TOLERANCE * scale + _NOISE * model.problem.typical_cost
    tolerance += noise_kwh * float((agent.slope * street_import_kwh).sum())  # what was taken for noise has a price too
    if modelled - account.cost > tolerance:
        modelled -= _tariff_slack(agent, x)
    if not abs(modelled - account.cost) <= tolerance:
        raise PluginError(
            f"home '{name}' costs {modelled:.8g} in the problem but {account.cost:.8g} by arithmetic. "
            f"The `build` and `bill` of the pricing rule '{recipe.pricing.type}' must agree",
            key=recipe.pricing_key,
        )
    return SettledHome(
        account,
        {place: values for place, values in enumerate(flows.values()) if values.any()},
        {label: _denoised(energy.value(x), noise_kwh) for label, energy in model.appliances.items()},
        {label: values.value(x) for label, values in ledger.traces.items()},
        agent.solver.used,
        agent.solver.notes,
        bool(ledger.assumed),
    )


def _tariff_slack(agent: Agent, x: Floats) -> float:
    """How far the tariff's own variables, such as a month's peak, overstate the bill of this schedule."""
    problem = agent.model.problem
    tariff = problem.freeing_only(problem.block_mask("tariff: "), x)
    return max(problem.objective(x) - agent.solver.fresh().solve(tariff, SolveRequest(gap=1e-9)).objective, 0.0)


def _check_fixed_costs(agent: Agent, x: Floats) -> None:
    for fixed in agent.model.ledger.fixed_costs:
        bought = max(_total([amount], x) for amount in fixed.bought)
        if bought > _LEAST_PURCHASE and _total([fixed.installed], x) < 0.5:
            raise SolverError(
                f"home '{agent.recipe.household.name}': the plan buys {fixed.part} without paying its fixed cost of "
                f"{fixed.cost:g}. Try another strategy or backend",
                key=agent.recipe.key,
            )


def _total(amounts: list[Expression], x: Floats) -> float:
    return float(sum(amount.value(x).sum() for amount in amounts))


def _denoised(values: Floats, noise: float) -> Floats:
    return np.where(np.abs(values) < noise, 0.0, values)
