"""Solves one convex problem, with or without integers: relax, fix, improve, bound."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from commonwatt.plugin import Answer, Floats, Problem, Solver
from commonwatt_plugins.strategies.effort import Effort
from commonwatt_plugins.strategies.integers.branching import branch
from commonwatt_plugins.strategies.integers.rounding import Choices, dive, round_at_once, round_in_turns
from commonwatt_plugins.strategies.integers.sizes import settle_few, size_columns
from commonwatt_plugins.strategies.integers.structure import box_limit, solve_by_structure
from commonwatt_plugins.strategies.integers.tariff_binaries import settle_tariff


def solve_mixed(
    problem: Problem,
    solver: Solver,
    effort: Effort,
    start: Floats | None = None,
    memory: dict[str, Any] | None = None,
    relaxation: Answer | None = None,
) -> Answer:
    """The best plan within the effort, never worse than the valid plan `start`, with a bound on the optimum."""
    direct = solve_by_structure(problem, solver, effort, memory, box_limit(effort))
    if direct is None:
        return _from_relaxation(problem, solver, effort, start, memory, relaxation)
    best = direct
    if start is not None and problem.objective(start) < direct.objective:
        best = Answer("feasible", start, problem.objective(start))
    if direct.status != "optimal" and problem.size <= effort.variable_budget:
        best = _from_relaxation(problem, solver, effort, best.x, memory, relaxation)
    return replace(best, status="feasible", bound=min(max(direct.bound, best.bound), best.objective))


def _from_relaxation(
    problem: Problem,
    solver: Solver,
    effort: Effort,
    start: Floats | None,
    memory: dict[str, Any] | None,
    relaxation: Answer | None,
) -> Answer:
    if relaxation is None or not problem.has_integers:
        relaxation = solver.solve(problem.relaxed(), effort.continuous(memory))
    best = Answer("feasible", start, problem.objective(start)) if start is not None else Answer(relaxation.status)
    if relaxation.x is None:
        return relaxation if start is None else best
    if not problem.has_integers:
        return relaxation

    def solve(fixed: Problem) -> Answer:
        return solver.solve(fixed.relaxed(), effort.continuous())

    def complete(fixed: Problem) -> Answer:
        return solver.solve(fixed.relaxed(), effort.continuous(), bounded=False)

    def within_gap(answer: Answer) -> bool:
        return answer.x is not None and answer.objective - bound <= effort.gap * abs(answer.objective)

    choices, bound = Choices.of(problem), relaxation.bound
    sized, guide = problem, relaxation
    if not within_gap(best) and np.isfinite(effort.gap) and len(size_columns(problem)):
        sized, guide, bound = settle_few(problem, size_columns(problem), relaxation, solve, effort, effort.node_limit)
    if not within_gap(best):
        sized, guide = settle_tariff(sized, guide, solver, effort)
    for attempt in (round_at_once, round_in_turns, dive):
        if within_gap(best) or effort.expired:
            break
        assert guide.x is not None
        best = min(best, attempt(sized, choices, guide.x, complete), key=lambda answer: answer.objective)
    if best.x is None:
        best = _any_plan(problem, solver, effort, relaxation.x)
        if best.x is None:
            return best
    if effort.level > 0 and not within_gap(best):
        plan, branched_bound = branch(problem, solver, effort, best.x, relaxation.x, relaxation.bound)
        bound = max(bound, branched_bound)
        if problem.objective(plan) < best.objective:
            # Branch and bound leaves the continuous variables only roughly at their best.
            polished = complete(problem.fixing(problem.integer, plan[problem.integer]))
            best = polished if polished.x is not None else Answer("feasible", plan, problem.objective(plan))
    return replace(best, status="feasible", bound=min(bound, best.objective), duals=None)


def _any_plan(problem: Problem, solver: Solver, effort: Effort, near: Floats) -> Answer:
    """For when rounding fails. With squares a solver can search for minutes, so their tangents stand in for them."""
    tangent = replace(problem, cost=problem.cost + problem.curvature * near, curvature=np.zeros(problem.size))
    found = solver.solve(tangent, effort.branching(max(effort.gap, 0.05), None))
    if found.status == "unbounded":
        found = solver.solve(problem, effort.branching(max(effort.gap, 0.05), None))
    if found.x is None:
        return found
    polished = solver.solve(problem.fixing(problem.integer, found.x[problem.integer]), effort.continuous())
    return polished if polished.x is not None else Answer("feasible", found.x, problem.objective(found.x))
