"""The tasks that homes carry out. Each takes the agent last, and reports only how its imports and cost moved."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from commonwatt.plugin import FEASIBILITY_TOLERANCE, Agent, Answer, Floats, MeterTerms, Problem, Response
from commonwatt_plugins.strategies.coordination.signal import Signal
from commonwatt_plugins.strategies.effort import Effort
from commonwatt_plugins.strategies.integers.mixed import solve_mixed
from commonwatt_plugins.strategies.integers.sizes import size_columns

_SHARE_OF_GAP = 0.9
_CLOSER = 10
_INEXACT_BOUND_SLACK = 0.25
BOUND_SLACK = 0.4
"""The most by which a quick bound lies below the best response's cost, as a share of the gap to prove."""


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


def first_guess(weights: Floats, agent: Agent) -> tuple[Floats, bool, float, bool, bool]:
    """Give the home its weight. Return its imports, whether it has a plan (as after a checkpoint), its stake, and
    whether it has a compact form, and an exact one.

    Until it has one, or a better guess, it is taken to import the demand that cannot move.
    """
    agent.state["weight"] = weights[agent.index]
    digest = agent.digest
    if agent.plan is None and digest.only_plan is not None:
        agent.import_kwh = agent.meter.import_kwh(digest.only_plan)
    elif agent.plan is None and not agent.import_kwh.any():
        flows = agent.model.flows
        agent.import_kwh = np.maximum(flows["demand_kwh"].constant - flows["pv_kwh"].constant, 0)
    is_compact, is_exact = digest.compact is not None, digest.compact is not None and digest.compact.is_exact
    return agent.import_kwh, agent.plan is not None, digest.money_at_stake, is_compact, is_exact


def restate(signal: Signal, agent: Agent) -> Move:
    assert agent.plan is not None
    if agent.settled_plan is agent.plan:
        agent.state["valid_plan"] = agent.plan
    if _is_valid(agent):
        return Move(np.zeros(len(agent.slope)), agent.own_cost, agent.cost_under(signal.terms(agent)), 0.0, True)
    return take_plan(signal, agent.plan, agent)


def take_plan(signal: Signal, plan: Floats, agent: Agent) -> Move:
    return _move(agent, signal.problem(agent), plan)


def respond_relaxed(signal: Signal, effort: Effort, agent: Agent) -> Move:
    """The best response with integers relaxed."""
    # The next move of another home voids the bound.
    bounded = signal.is_last_word or not agent.slope.any()
    return respond_to(signal.terms(agent), effort, agent, bounded=bounded)


def respond_to(terms: MeterTerms, effort: Effort, agent: Agent, *, bounded: bool = False) -> Move:
    """Take the best response to any terms on the meter, with integers relaxed."""
    return _accept(agent, terms, effort, agent.best_response(terms, effort.continuous(agent.memory), bounded=bounded))


def respond_whole(signal: Signal, effort: Effort, agent: Agent) -> Move:
    """The best valid response that the effort finds."""
    problem = signal.problem(agent)
    start = agent.plan if _is_valid(agent) else None
    return _accept(agent, problem, effort, _response(solve_mixed(problem, agent.solver, effort, start, agent.memory)))


def respond_keeping_integers(signal: Signal, effort: Effort, agent: Agent) -> Move:
    """The best response that leaves every whole-number choice as it is. A compact form only comes near it."""
    if (plan := agent.plan) is None or not agent.facts.has_integers:
        return respond_relaxed(signal, effort.nearly() if agent.digest.compact else effort, agent)
    if _is_valid(agent) and (move := _whole_from_compact(signal, effort, agent)):
        return move
    problem = signal.problem(agent)
    held = problem.fixing(problem.integer, plan[problem.integer])
    answer = agent.solver.solve(held, effort.continuous(), bounded=False)
    return replace(_accept(agent, problem, effort, _response(answer)), bound=-np.inf)


def respond_importing_no_more(signal: Signal, effort: Effort, agent: Agent) -> Move:
    """The home's cheapest plan that raises no other home's cost."""
    signal = Signal(signal.load_kwh)
    problem, columns = signal.problem(agent), agent.model.import_columns
    upper = problem.upper.copy()
    upper[columns] = np.where(agent.slope > 0, np.maximum(agent.import_kwh, problem.lower[columns]), upper[columns])
    answer = solve_mixed(replace(problem, upper=upper), agent.solver, effort, agent.plan)
    return replace(_accept(agent, problem, effort, _response(answer)), bound=-np.inf)


def make_valid(signal: Signal, effort: Effort, agent: Agent) -> Move:
    """Round a relaxed plan, and take out opposed flows."""
    plan, effort = agent.plan, effort.finishing()
    if agent.state.get("can round") and (move := _whole_from_compact(signal, effort, agent)):
        return move
    problem = signal.problem(agent)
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


def least_cost(signal: Signal, effort: Effort, agent: Agent, *, closely: bool = False) -> tuple[float, float]:
    """The home's cost, and a lower bound on that of its best response. The plan stays."""
    terms = signal.terms(agent)
    cost = agent.cost_under(terms)
    enough = cost - _SHARE_OF_GAP * effort.gap * abs(cost)
    return cost, lower_bound(terms, replace(effort, gap=effort.gap / _CLOSER) if closely else effort, agent, enough)


def least_cost_at_price(
    root_price: Floats, weights: Floats, tolls: Floats | float, effort: Effort, agent: Agent
) -> float:
    """A lower bound on the home's weighted cost when it takes a price as given: its term of the dual bound."""
    weight = float(weights[agent.index])
    return weight * lower_bound(
        MeterTerms(2 * root_price * np.sqrt(agent.slope / weight) + tolls / weight), effort, agent
    )


def lower_bound(terms: MeterTerms, effort: Effort, agent: Agent, enough: float = np.inf) -> float:
    """No plan of the home costs less under these terms."""
    may_branch = effort.level > 0 or effort.branches_on_sizes
    if may_branch and agent.facts.has_integers and (effort.level > 0 or len(size_columns(agent.model.problem))):
        problem, start = terms.added_to(agent.model.problem, agent.meter), None if terms.hinge else agent.plan
        return solve_mixed(problem, agent.solver, effort, start, agent.memory).bound
    # A compact form stops at the gap that it is given, where others go on well past it. Inexact plans need more of it.
    compact = agent.digest.compact
    slack = BOUND_SLACK if compact and compact.is_exact else _INEXACT_BOUND_SLACK
    effort = effort.rough(slack * effort.gap) if compact else effort.proving()
    return agent.lower_bound(terms, effort.continuous(agent.memory), enough)


def _whole_from_compact(signal: Signal, effort: Effort, agent: Agent) -> Move | None:
    terms, request = signal.terms(agent), effort.rough(effort.gap / 10).continuous()
    found = agent.whole_response(terms, request) if signal.says_all_in_terms else None
    return _accept(agent, terms, effort, found) if found and found.is_valid else None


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
    return agent.plan is not None and agent.state.get("valid_plan") is agent.plan


def _cost(agent: Agent, goal: MeterTerms | Problem) -> float:
    """Of the present plan, if any. A signal's problem may hold more than its terms on the meter."""
    if agent.plan is None:
        return np.inf
    return agent.cost_under(goal) if isinstance(goal, MeterTerms) else goal.objective(agent.plan)


def _response(answer: Answer) -> Response:
    """It is not known to be valid, so the model will check it."""
    return Response(answer.status, answer.x, answer.objective, answer.bound, message=answer.message)


def _accept(agent: Agent, goal: MeterTerms | Problem, effort: Effort, found: Response) -> Move:
    plan = agent.plan
    if found.x is None and (plan is None or found.status != "stopped"):
        if isinstance(goal, MeterTerms):
            goal = replace(goal, hinge=None).added_to(agent.model.problem, agent.meter)
        raise agent.failure(goal, Answer(found.status, message=found.message))
    cost = _cost(agent, goal)
    if _is_valid(agent) and not found.cost < cost - effort.least_gain * abs(cost):
        return Move(None, agent.own_cost, cost, 0.0, True, found.bound)
    response = plan if found.x is None else found.x
    assert response is not None
    return replace(_move(agent, goal, response, found, cost), bound=found.bound)


def _move(
    agent: Agent, goal: MeterTerms | Problem, plan: Floats, found: Response | None = None, old_cost: float | None = None
) -> Move:
    """The response from which the plan comes may spare it a check against the model."""
    before, old_cost = agent.import_kwh, _cost(agent, goal) if old_cost is None else old_cost
    if found is not None and (found.is_valid or found.is_fractional):
        is_valid, own_cost = found.is_valid, found.own_cost
    else:
        is_valid, own_cost = agent.model.accepts(netted := agent.model.netted(plan)), None
        plan = netted if is_valid else plan
    agent.adopt(plan, own_cost)
    # A compact form rounds only its own plans. A solver's are better rounded by a solver.
    agent.state["can round"] = found is not None and found.is_fractional
    agent.state["valid_plan"], cost = plan if is_valid else None, _cost(agent, goal)
    return Move(agent.import_kwh - before, agent.own_cost, cost, old_cost - cost, is_valid)
