"""Prices each home's audited plan by plain arithmetic, and puts the street's together."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.community.books import Community
from commonwatt.errors import PluginError, SolverError
from commonwatt.home.model import FLOWS
from commonwatt.home.pricing import Usage
from commonwatt.planning.agent import Agent
from commonwatt.planning.audit import NOISE, audit
from commonwatt.planning.statements import SettledCommunity, settle_community
from commonwatt.planning.street import Street
from commonwatt.planning.workers.pool import Task
from commonwatt.results.account import Account
from commonwatt.solving.backend import SolveRequest

_BILL_TOLERANCE = 1e-5
_Afterwards: TypeAlias = "Callable[[SettledHome, Agent], None] | None"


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


def settle(street: Street, tie_breaker: Task[None] | None = None, afterwards: _Afterwards = None) -> Settlement:
    """`afterwards` runs on each home as soon as it is settled."""
    homes = _settled_homes(street, tie_breaker, afterwards)
    return _together(street, homes, set(street.solver.used), list(street.solver.notes))


def _settled_homes(street: Street, before: Task[None] | None, after: _Afterwards) -> Iterator[SettledHome]:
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


def _between(before: Task[None] | None, task: Task[SettledHome], after: _Afterwards, agent: Agent) -> SettledHome:
    """One task does all, or a large street would build every home once more."""
    if before is not None:
        before(agent)
    settled = task(agent)
    if after is not None:
        after(settled, agent)
    return settled


def settle_home(street_import_kwh: Floats, agent: Agent) -> SettledHome:
    found, recipe, none = audit(agent), agent.recipe, np.zeros(len(street_import_kwh))
    agent.settled_plan = agent.plan
    usage = Usage(found.flows.get("import_kwh", none), found.flows.get("export_kwh", none), street_import_kwh)
    bill, discount = recipe.pricing.bill(recipe.pricing_context, usage), recipe.context.discount
    account = replace(found.account, bills=float((discount * bill).sum()), horizon_bill=float(bill.sum()))
    street_price = agent.slope * street_import_kwh
    modelled = found.objective + float((street_price * agent.import_kwh).sum())
    tolerance = _BILL_TOLERANCE * (found.turnover + abs(modelled)) + NOISE * found.typical_cost
    tolerance += found.noise_kwh * float(street_price.sum())  # what was taken for noise has a price too
    if modelled - account.cost > tolerance:
        modelled -= _tariff_slack(agent, agent.model.ledger.with_full_grants(found.plan))
    if not abs(modelled - account.cost) <= tolerance:
        raise PluginError(
            f"home '{recipe.household.name}' costs {modelled:.8g} in the problem but {account.cost:.8g} by "
            f"arithmetic. The `build` and `bill` of the pricing rule '{recipe.pricing.type}' must agree",
            key=recipe.pricing_key,
        )
    flows = {FLOWS.index(flow): values for flow, values in found.flows.items()}
    solver = agent.solver
    return SettledHome(account, flows, found.appliances, found.traces, solver.used, solver.notes, found.assumes_limits)


def _tariff_slack(agent: Agent, x: Floats) -> float:
    """How far the tariff's own variables, such as a month's peak, overstate the bill of this schedule."""
    problem = agent.model.problem
    tariff = problem.freeing_only(problem.block_mask("tariff: "), x)
    return max(problem.objective(x) - agent.solver.fresh().solve(tariff, SolveRequest(gap=1e-9)).objective, 0.0)
