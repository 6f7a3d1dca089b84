"""What a member of a community does when asked. Each task takes the agent last."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from commonwatt.plugin import Agent, Answer, Bools, Floats, Problem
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


@dataclass(frozen=True, eq=False)
class Charges:
    """Costs on top of a home's own: `price * kWh + curvature * kWh**2 / 2` in each step, for each way."""

    on_imports: Floats | float = 0.0
    on_exports: Floats | float = 0.0
    import_curvature: Floats | float = 0.0
    export_curvature: Floats | float = 0.0

    def added_to(self, problem: Problem, agent: Agent) -> Problem:
        imports, exports = agent.model.import_columns, agent.model.flows["export_kwh"]
        cost, curvature = problem.cost.copy(), problem.curvature.copy()
        cost[imports] += self.on_imports
        curvature[imports] += self.import_curvature
        cost[exports.columns] += np.broadcast_to(self.on_exports, len(exports))[exports.rows]
        curvature[exports.columns] += np.broadcast_to(self.export_curvature, len(exports))[exports.rows]
        return replace(problem, cost=cost, curvature=curvature)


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
        agent.priced(0 * agent.slope, agent.slope).typical_cost * steps,
    )


def take(plan: Floats, agent: Agent) -> Reading:
    model = agent.model
    netted = model.netted(plan)
    is_valid = model.accepts(netted)
    agent.adopt(plan := netted if is_valid else plan)
    return Reading(agent.import_kwh, model.flows["export_kwh"].value(plan), model.problem.objective(plan), is_valid)


def remember(label: str, agent: Agent) -> None:
    agent.state[label] = agent.plan


def recall(label: str, agent: Agent) -> Reading:
    return take(agent.state[label], agent)


def respond_relaxed(charges: Charges, effort: Effort, agent: Agent) -> Reading | None:
    """The best response with integers relaxed. None if time ran out."""
    problem = charges.added_to(agent.model.problem, agent)
    answer = agent.solver.solve(problem.relaxed(), effort.continuous(agent.memory), bounded=False)
    return _taken(agent, problem, answer)


def respond_keeping_integers(charges: Charges, effort: Effort, agent: Agent) -> Reading | None:
    problem = charges.added_to(agent.model.problem, agent)
    if not problem.has_integers or agent.plan is None:
        return respond_relaxed(charges, effort, agent)
    held = problem.fixing(problem.integer, agent.plan[problem.integer].round())
    return _taken(agent, problem, agent.solver.solve(held, effort.continuous(), bounded=False))


def respond_valid(charges: Charges, effort: Effort, agent: Agent) -> Reading:
    """A valid response, which is found even past the deadline."""
    problem, effort, plan = charges.added_to(agent.model.problem, agent), effort.finishing(), agent.plan
    start = plan if plan is not None and agent.model.accepts(plan) else None
    answer = solve_mixed(problem, agent.solver, effort, start, agent.memory)
    if answer.x is None:
        raise agent.failure(problem, answer)
    x = answer.x
    if not agent.model.accepts(agent.model.netted(x)):
        found = one_way(problem, Pairs.of(agent), x, agent.solver, replace(effort, deadline=None))
        if found is None:
            message = "it can only meet its limits by running opposed flows at once"
            raise agent.failure(problem, Answer("failed", message=message))
        x = found
    return take(x, agent)


def respond_to_curve(curve: Curve, effort: Effort, agent: Agent) -> Reading | None:
    """A valid response to a cost of the net flow, or None. The plan before it is remembered as `last`."""
    assert agent.plan is not None
    segmented = Segmented.of(agent, curve)
    x = solve_mixed(segmented.problem, agent.solver, effort, segmented.spread(agent.plan)).x
    if x is not None and not agent.model.accepts(agent.model.netted(segmented.folded(x))):
        x = one_way(segmented.problem, Pairs.of(agent).stores(), x, agent.solver, effort)
    if x is None or not agent.model.accepts(agent.model.netted(segmented.folded(x))):
        return None
    remember("last", agent)
    return take(segmented.folded(x), agent)


def least_under_curve(curve: Curve, effort: Effort, agent: Agent) -> float:
    """A lower bound on the home's own cost plus the curve."""
    assert agent.plan is not None
    segmented = Segmented.of(agent, curve)
    return solve_mixed(segmented.problem, agent.solver, effort, segmented.spread(agent.plan)).bound


def least_at_prices(charges: Charges, tempted: Bools, effort: Effort, agent: Agent) -> float:
    """A lower bound on the home's own cost plus these. In the `tempted` steps they pay for a round trip."""
    problem = charges.added_to(agent.model.problem, agent)
    if tempted.any():
        rows, most = exports_own_energy(agent, tempted)
        return agent.solver.solve(problem.with_rows([rows], -np.inf, most).relaxed(), effort.continuous()).bound
    if effort.level and problem.has_integers:
        return solve_mixed(problem, agent.solver, effort, agent.plan, agent.memory).bound
    return agent.solver.solve(problem.relaxed(), effort.continuous(agent.memory)).bound


def least_flow(weights: Floats, effort: Effort, agent: Agent) -> float:
    """A lower bound on the weighted sum of its imports less exports, at any cost."""
    problem = agent.model.problem
    free = replace(problem, cost=np.zeros(problem.size), curvature=np.zeros(problem.size), constant=0.0)
    return (
        agent.solver.fresh()
        .solve(Charges(weights, -weights).added_to(free, agent).relaxed(), effort.continuous())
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


def _taken(agent: Agent, problem: Problem, answer: Answer) -> Reading | None:
    if answer.x is None and answer.status != "stopped":
        raise agent.failure(problem, answer)
    return None if answer.x is None else take(answer.x, agent)
