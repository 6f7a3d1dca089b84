"""The tasks that homes carry out. Each takes the agent last, and reports only how its imports and cost moved."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from commonwatt.plugin import FEASIBILITY_TOLERANCE, Agent, Answer, Floats, Problem
from commonwatt_plugins.strategies.coordination.signal import Signal
from commonwatt_plugins.strategies.effort import Effort
from commonwatt_plugins.strategies.integers.mixed import solve_mixed
from commonwatt_plugins.strategies.integers.sizes import size_columns


@dataclass(frozen=True, eq=False)
class Move:
    change_kwh: Floats | None
    """In the home's imports. None if it kept its plan."""
    own_cost: float
    """The objective of its problem: its cost less what the street's load adds."""
    cost: float
    """Its whole cost, if no other home moved."""
    gain: float
    """How much better its response is than its last plan; infinite if it had none."""
    is_valid: bool
    """False for a relaxed plan, one with opposed flows, or none."""
    bound: float = -np.inf
    """No response to the same signal, valid or relaxed, costs less."""


def first_guess(weights: Floats, agent: Agent) -> tuple[Floats, bool, float]:
    """Give the home its weight. Return its imports, whether it has a plan (as after a checkpoint), and its stake.

    Until it has one, or a better guess, it is taken to import the demand that cannot move.
    """
    agent.state["weight"] = weights[agent.index]
    if agent.plan is None and not agent.import_kwh.any():
        flows = agent.model.flows
        agent.import_kwh = np.maximum(flows["demand_kwh"].constant - flows["pv_kwh"].constant, 0)
    return agent.import_kwh, agent.plan is not None, _money_at_stake(agent)


def _money_at_stake(agent: Agent) -> float:
    """What a typical flow would cost the home if it ran in every step: the yardstick for a cost of about zero."""
    return agent.priced(0 * agent.slope, agent.slope).typical_cost * len(agent.slope)


def restate(signal: Signal, agent: Agent) -> Move:
    assert agent.plan is not None
    return take_plan(signal, agent.plan, agent)


def take_plan(signal: Signal, plan: Floats, agent: Agent) -> Move:
    return _move(agent, signal.problem(agent), plan)


def respond_relaxed(signal: Signal, effort: Effort, agent: Agent) -> Move:
    """The best response with integers relaxed."""
    problem = signal.problem(agent)
    # The moves of the others in a batch void the bound.
    bounded = signal.batch_size == 1 or not agent.slope.any()
    answer = agent.solver.solve(problem.relaxed(), effort.continuous(agent.memory), bounded=bounded)
    return _accept(agent, problem, effort, answer)


def respond_whole(signal: Signal, effort: Effort, agent: Agent) -> Move:
    """The best valid response that the effort finds."""
    problem = signal.problem(agent)
    start = agent.plan if _is_valid(agent) else None
    return _accept(agent, problem, effort, solve_mixed(problem, agent.solver, effort, start, agent.memory))


def respond_keeping_integers(signal: Signal, effort: Effort, agent: Agent) -> Move:
    """The best response that leaves every whole-number choice as it is."""
    problem, plan = signal.problem(agent), agent.plan
    if plan is None or not problem.has_integers:
        return respond_relaxed(signal, effort, agent)
    held = problem.fixing(problem.integer, plan[problem.integer])
    answer = agent.solver.solve(held, effort.continuous(), bounded=False)
    return replace(_accept(agent, problem, effort, answer), bound=-np.inf)


def respond_importing_no_more(signal: Signal, effort: Effort, agent: Agent) -> Move:
    """The home's cheapest plan that raises no other home's cost."""
    problem, columns = Signal(signal.load_kwh).problem(agent), agent.model.import_columns
    upper = problem.upper.copy()
    upper[columns] = np.where(agent.slope > 0, np.maximum(agent.import_kwh, problem.lower[columns]), upper[columns])
    answer = solve_mixed(replace(problem, upper=upper), agent.solver, effort, agent.plan)
    return replace(_accept(agent, problem, effort, answer), bound=-np.inf)


def make_valid(signal: Signal, effort: Effort, agent: Agent) -> Move:
    """Round a relaxed plan, and take out opposed flows."""
    problem, plan, effort = signal.problem(agent), agent.plan, effort.finishing()
    if plan is None or problem.violation(plan) > FEASIBILITY_TOLERANCE:
        # The last relaxed response is guide enough, and no bound is wanted here.
        cost = np.inf if plan is None else problem.objective(plan)
        guide = None if plan is None else Answer("feasible", plan, cost, cost)
        answer = solve_mixed(problem, agent.solver, effort, None, agent.memory, guide)
        if answer.x is None:
            raise agent.failure(problem, answer)
        plan = answer.x
    if not agent.model.accepts(agent.model.netted(plan)):
        plan = _one_way(agent, problem, plan, effort)
    return _move(agent, problem, plan)


def least_cost(signal: Signal, effort: Effort, agent: Agent) -> tuple[float, float]:
    """The home's cost, and a lower bound on that of its best response. The plan stays."""
    problem = signal.problem(agent)
    assert agent.plan is not None
    return problem.objective(agent.plan), _lower_bound(agent, problem, effort)


def least_cost_at_price(
    root_price: Floats, weights: Floats, tolls: Floats | float, effort: Effort, agent: Agent
) -> float:
    """A lower bound on the home's weighted cost when it takes a price as given: its term of the dual bound."""
    weight = float(weights[agent.index])
    price = 2 * root_price * np.sqrt(agent.slope / weight) + tolls / weight
    return weight * _lower_bound(agent, agent.priced(price, 0.0), effort)


def _lower_bound(agent: Agent, problem: Problem, effort: Effort) -> float:
    if effort.level == 0 and not (effort.branches_on_sizes and len(size_columns(problem))):
        return agent.solver.solve(problem.relaxed(), effort.proving().continuous(agent.memory)).bound
    return solve_mixed(problem, agent.solver, effort, agent.plan, agent.memory).bound


def _one_way(agent: Agent, problem: Problem, plan: Floats, effort: Effort) -> Floats:
    """Solve again with the smaller of each opposed pair held at zero. Where an overlap is a tie, that costs nothing."""
    first, second = agent.model.opposed
    free = np.ones(len(first), dtype=bool)
    held = problem.fixing(problem.integer, plan[problem.integer])
    # Pairs that are at rest keep both ways open, unless they then overlap too.
    for threshold in (FEASIBILITY_TOLERANCE, -np.inf):
        chosen = free & (np.maximum(plan[first], plan[second]) > threshold * problem.variable_units[first])
        held = held.fixing(np.where(plan[first] < plan[second], first, second)[chosen], 0.0)
        free &= ~chosen
        answer = agent.solver.solve(held, replace(effort, deadline=None).continuous(), bounded=False)
        if answer.x is None:
            return _stores_one_way(agent, problem, plan, effort)
        plan = answer.x
        if agent.model.accepts(agent.model.netted(plan)):
            break
    return plan


def _stores_one_way(agent: Agent, problem: Problem, plan: Floats, effort: Effort) -> Floats:
    """The same, with the meter and the integers left free. Where energy costs nothing, a plan may have burnt it in
    a store's losses, and must now export it."""
    first, second = agent.model.opposed
    meter = agent.model.import_columns
    stores = (first < meter.start) | (first >= meter.stop)
    held = problem.fixing(np.where(plan[first] < plan[second], first, second)[stores], 0.0)
    answer = solve_mixed(held, agent.solver, replace(effort, deadline=None))
    if answer.x is None:
        message = "it can only meet its limits by running opposed flows at once"
        raise agent.failure(problem, replace(answer, status="failed", message=message))
    return answer.x


def _is_valid(agent: Agent) -> bool:
    return bool(agent.state.get("is_valid"))


def _accept(agent: Agent, problem: Problem, effort: Effort, answer: Answer) -> Move:
    plan = agent.plan
    if answer.x is None and (plan is None or answer.status != "stopped"):
        raise agent.failure(problem, answer)
    if plan is not None and _is_valid(agent):
        cost = problem.objective(plan)
        if not answer.objective < cost - effort.least_gain * abs(cost):
            return Move(None, agent.model.problem.objective(plan), cost, 0.0, True, answer.bound)
    response = plan if answer.x is None else answer.x
    assert response is not None
    return replace(_move(agent, problem, response), bound=answer.bound)


def _move(agent: Agent, problem: Problem, plan: Floats) -> Move:
    model, before = agent.model, agent.import_kwh
    cost = problem.objective(plan)
    gain = np.inf if agent.plan is None else problem.objective(agent.plan) - cost
    netted = model.netted(plan)
    agent.state["is_valid"] = is_valid = model.accepts(netted)
    agent.adopt(netted if is_valid else plan)
    return Move(agent.import_kwh - before, model.problem.objective(netted if is_valid else plan), cost, gain, is_valid)
