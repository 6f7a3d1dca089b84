"""Solves a small community as one problem."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from commonwatt.plugin import Agent, Answer, Floats, Problem
from commonwatt_plugins.strategies.community import tasks
from commonwatt_plugins.strategies.community.directions import Pairs, one_way, search_directions
from commonwatt_plugins.strategies.community.feeder import out_of_reach
from commonwatt_plugins.strategies.community.joint import Joint
from commonwatt_plugins.strategies.community.market import Market
from commonwatt_plugins.strategies.community.members import Members
from commonwatt_plugins.strategies.community.proof import Proof
from commonwatt_plugins.strategies.effort import Effort
from commonwatt_plugins.strategies.integers.mixed import solve_mixed

_BRANCHED_VARIABLES = 60_000
"""Nodes times variables, for the search on which way the meters run. Insisting on a gap or a time allows more."""
_INSISTING = 30
_USUAL_LEVEL, _HIGHEST_LEVEL = 2, 8


@dataclass(frozen=True, eq=False)
class _Solved:
    relaxation: Answer
    plan: Floats | None = None
    bound: float = -np.inf


def solve_at_once(members: Members, market: Market, effort: Effort) -> Proof | None:
    """Leave the homes with valid plans. None if that failed for a reason that another method may overcome or name."""
    members.run.report("solving the community as one problem")
    joint, run = Joint.of(members, market), members.run
    # As the first home's task it runs on a worker, where a solver's crash is caught.
    solved: _Solved = members.ask(0, _solve, joint.problem, joint.pairs, effort, run.needs_proof, run.insists)
    relaxation = solved.relaxation
    if relaxation.status == "infeasible" and market.has_feeder:
        _blame_feeder(members, joint, effort)
    if solved.plan is None or relaxation.x is None:
        return None
    for home, span in enumerate(joint.spans):
        members.record(home, members.ask(home, tasks.take, solved.plan[span]))
    members.log("whole street")
    if not members.is_feasible:
        return None
    if relaxation.duals is None:
        return Proof(solved.bound)
    prices, costs = joint.prices(members, market, relaxation.x, relaxation.duals), []
    income = market.key_income(prices)
    for home, (part, span) in enumerate(zip(joint.parts, joint.spans, strict=True)):
        # At the optimum's prices, each home's part of the optimum is its own best.
        x, (on_imports, on_exports) = relaxation.x[span], market.charges(prices, home, income)
        costs.append(part.problem.objective(x) + on_imports @ (part.imports @ x) + on_exports @ (part.exports @ x))
    return Proof(solved.bound, prices, np.array(costs))


def _solve(problem: Problem, pairs: Pairs, effort: Effort, proves: bool, insists: bool, agent: Agent) -> _Solved:
    solver = agent.solver
    relaxation = solver.solve(problem.relaxed(), effort.continuous())
    if relaxation.x is None:
        return _Solved(relaxation)
    answer = solve_mixed(problem, solver, effort, relaxation=relaxation)
    highest = _HIGHEST_LEVEL if insists else _USUAL_LEVEL if proves else 0
    while answer.x is not None and problem.has_integers and effort.level < highest and not effort.expired:
        if answer.objective - answer.bound <= effort.gap * abs(answer.objective) or effort.cancelled:
            break
        effort = effort.harder()
        answer = solve_mixed(problem, solver, effort, answer.x, relaxation=relaxation)
    plan = None if answer.x is None else one_way(problem, pairs, answer.x, solver, effort.finishing())
    if plan is None:
        return _Solved(relaxation)
    nodes = proves * _BRANCHED_VARIABLES * (_INSISTING if insists else 1) // problem.size

    def solve(node: Problem) -> Answer:
        return Answer("stopped") if effort.cancelled else solve_mixed(node, solver, effort.harder())

    return _Solved(relaxation, *search_directions(problem, pairs, answer, plan, solve, effort.gap, nodes))


def _blame_feeder(members: Members, joint: Joint, effort: Effort) -> None:
    problem = joint.least_widening().relaxed()
    answer: Answer = members.ask(0, _solve_relaxed, problem, effort)
    if answer.x is not None and answer.bound > 0:
        flow, limits = joint.problem.variables["feeder"], joint.problem
        net_kwh = answer.x[flow]
        excess_kwh = net_kwh - np.clip(net_kwh, limits.lower[flow], limits.upper[flow])
        raise out_of_reach(members, excess_kwh, answer.bound)


def _solve_relaxed(problem: Problem, effort: Effort, agent: Agent) -> Answer:
    return agent.solver.fresh().solve(problem, effort.continuous())
