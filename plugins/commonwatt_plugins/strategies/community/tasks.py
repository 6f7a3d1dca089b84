"""What a member of a community does when asked. Each task takes the agent last."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from commonwatt.plugin import Agent, Answer, Bools, Floats, MeterTerms, Problem
from commonwatt_plugins.strategies.community.curves import Curve, Segmented
from commonwatt_plugins.strategies.community.directions import Pairs, exports_own_energy, one_way
from commonwatt_plugins.strategies.effort import Effort
from commonwatt_plugins.strategies.integers.mixed import solve_mixed


@dataclass(frozen=True, eq=False)
class Reading:
    """A home's plan, as the community sees it."""

    import_kwh: Floats
    export_kwh: Floats
    own_cost: float
    """The objective of its problem, which bills the whole meter by its tariff."""
    is_valid: bool


def introduce(agent: Agent) -> tuple[Reading | None, Bools, Bools, float, float]:
    """Its plan if it has one, the steps in which it can import and export, its mean demand, and its money at stake."""
    model, steps = agent.model, len(agent.import_kwh)
    exports, can_export = model.flows["export_kwh"], np.zeros(steps, dtype=bool)
    can_export[exports.rows] = model.problem.upper[exports.columns] > 0
    return (
        None if agent.plan is None else take(agent.plan, agent),
        model.problem.upper[model.import_columns] > 0,
        can_export,
        float(np.abs(model.flows["demand_kwh"].constant).mean()),
        agent.digest.money_at_stake,
    )


def take(plan: Floats, agent: Agent) -> Reading:
    model = agent.model
    netted = model.netted(plan)
    is_valid = model.accepts(netted)
    agent.adopt(plan := netted if is_valid else plan)
    return Reading(agent.import_kwh, agent.meter.export_kwh(plan), agent.own_cost, is_valid)


def remember(label: str, agent: Agent) -> None:
    agent.state[label] = agent.plan


def recall(label: str, agent: Agent) -> Reading:
    return take(agent.state[label], agent)


def note(label: str, value: Any, agent: Agent) -> Any:
    """Keep a value for a later call of the strategy in the same run, and return the one that was kept."""
    kept, agent.state[label] = agent.state.get(label), value
    return kept


def respond_relaxed(terms: MeterTerms, effort: Effort, agent: Agent, *, proven: bool = False) -> Reading | None:
    """The best response with integers relaxed. None if time ran out. Unless `proven`, its sizes may stop short."""
    response = agent.best_response(terms, effort.continuous(agent.memory), bounded=proven)
    if response.x is None and response.status != "stopped":
        raise agent.failure(agent.model.problem, Answer(response.status, message=response.message))
    if response.x is None or not response.is_valid:
        return None if response.x is None else take(response.x, agent)
    agent.adopt(response.x, response.own_cost)
    return Reading(agent.import_kwh, agent.meter.export_kwh(response.x), response.own_cost, True)


def respond_keeping_integers(terms: MeterTerms, effort: Effort, agent: Agent) -> Reading | None:
    if not agent.facts.has_integers or agent.plan is None:
        return respond_relaxed(terms, effort, agent)
    problem = agent.model.problem
    held = terms.added_to(problem.fixing(problem.integer, agent.plan[problem.integer].round()), agent.meter)
    x = agent.solver.solve(held, effort.continuous(), bounded=False).x
    return None if x is None else take(x[: problem.size], agent)


def respond_valid(terms: MeterTerms, effort: Effort, agent: Agent) -> Reading:
    """A valid response, which is found even past the deadline."""
    model, effort = agent.model, effort.finishing()
    problem, size = terms.added_to(model.problem, agent.meter), model.problem.size
    answer = solve_mixed(problem, agent.solver, effort)
    x = answer.x
    if x is not None and not model.accepts(model.netted(x[:size])):
        x = one_way(problem, Pairs.of(agent), x, agent.solver, replace(effort, deadline=None))
        answer = Answer("failed", message="it can only meet its limits by running opposed flows at once")
    if x is None:
        raise agent.failure(model.problem, answer)
    return take(x[:size], agent)


def respond_to_curve(curve: Curve, effort: Effort, agent: Agent) -> Reading | None:
    """A valid response to a cost of the net flow, or None. The plan before it is remembered as `last`."""
    segmented = Segmented.of(agent, curve)
    x = _solve_segmented(segmented, effort, agent).x
    if x is not None and not agent.model.accepts(agent.model.netted(segmented.folded(x))):
        x = one_way(segmented.problem, Pairs.of(agent).stores(), x, agent.solver, effort)
    if x is None or not agent.model.accepts(agent.model.netted(segmented.folded(x))):
        return None
    remember("last", agent)
    return take(segmented.folded(x), agent)


def least_under_curve(curve: Curve, effort: Effort, agent: Agent) -> float:
    """A lower bound on the home's own cost plus the curve."""
    return _solve_segmented(Segmented.of(agent, curve), effort, agent).bound


def _solve_segmented(segmented: Segmented, effort: Effort, agent: Agent) -> Answer:
    """Each curve makes another problem, so only what a backend keeps of the sizes is carried on."""
    assert agent.plan is not None
    memory, rough = dict(agent.state.get("curves", {})), effort.rough(effort.gap / 300)
    answer = solve_mixed(segmented.problem, agent.solver, rough, segmented.spread(agent.plan), memory)
    agent.state["curves"] = {key: value for key, value in memory.items() if key.endswith(":keep")}
    return answer


def least_at_prices(terms: MeterTerms, tempted: Bools, effort: Effort, agent: Agent) -> float:
    """A lower bound on the home's own cost plus these. In the `tempted` steps they pay for a round trip."""
    if not tempted.any():
        return agent.lower_bound(terms, effort.continuous(agent.memory))
    rows, most = exports_own_energy(agent, tempted)
    problem = terms.added_to(agent.model.problem, agent.meter).with_rows([rows], -np.inf, most)
    return agent.solver.solve(problem.relaxed(), effort.continuous()).bound


def least_flow(weights: Floats, effort: Effort, agent: Agent) -> float:
    """A lower bound on the weighted sum of its imports less exports, at any cost."""
    problem = agent.model.problem
    free = replace(problem, cost=np.zeros(problem.size), curvature=np.zeros(problem.size), constant=0.0)
    return (
        agent.solver.fresh()
        .solve(MeterTerms(weights, export_price=weights).added_to(free, agent.meter).relaxed(), effort.continuous())
        .bound
    )


@dataclass(frozen=True, eq=False)
class Part:
    """A home's share of the community's one problem."""

    problem: Problem
    imports: sparse.csr_array
    exports: sparse.csr_array
    """Each gives the meter's readings from the home's variables."""
    pairs: Pairs


def describe(tempted: Bools, agent: Agent) -> Part:
    problem, meter = agent.model.problem, []
    for flow in (agent.model.flows["import_kwh"], agent.model.flows["export_kwh"]):
        meter.append(sparse.csr_array((flow.coefficients, (flow.rows, flow.columns)), shape=(len(flow), problem.size)))
    if tempted.any():
        rows, most = exports_own_energy(agent, tempted)
        problem = problem.with_rows([rows], -np.inf, most)
    return Part(problem, meter[0], meter[1], Pairs.of(agent))
