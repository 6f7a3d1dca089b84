"""Cooperation where weights or price slopes differ. It is not convex, so descent starts from several points."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from commonwatt.plugin import Agent, Floats, Problem, Solver, Street
from commonwatt_plugins.strategies.coordination import responses
from commonwatt_plugins.strategies.coordination.descent import Descent
from commonwatt_plugins.strategies.coordination.momentum import drift
from commonwatt_plugins.strategies.coordination.one_problem import (
    SMALL_STREET_VARIABLES,
    WholeStreet,
    count_variables,
    give_plans,
    join_homes,
    joined_plans,
    solve_joined,
)
from commonwatt_plugins.strategies.effort import Effort, share_of
from commonwatt_plugins.strategies.integers.branching import pieces

_STARTS_OF_A_SMALL_STREET, _STARTS_OF_A_LARGE_ONE = 8, 2
_MOST_TURNS = 12
_LARGEST_GLOBAL_SEARCH = 50_000


def descend_from_starts(street: Street, weights: Floats, starts: int | None, target: float) -> Descent:
    """Leave the homes with the best valid plans that any start leads to."""
    small = count_variables(street) <= SMALL_STREET_VARIABLES
    if not street.run.needs_proof:
        starts = min(starts or 2, 2) if small else 1
    elif not small and all(street.map(_has_plan)):
        starts = starts or 1  # these plans are the end of another descent, such as for the last weights of a study
    starts = starts or (_STARTS_OF_A_SMALL_STREET if small else _STARTS_OF_A_LARGE_ONE)
    effort, random = Effort.of(street, target / 3), np.random.default_rng(street.run.seed)
    whole = join_homes(street, weights) if small else None
    best_cost, best_x, history = np.inf, None, []
    for start in range(starts):
        if start:
            street.map(_forget)
        # The first start heads straight for the weights. The second comes from equal ones, the rest from random ones.
        detour = [weights, np.ones(len(street)), weights * random.lognormal(0, 1, len(street))][min(start, 2)]
        descent = Descent(replace(street, run=replace(street.run, seed=street.run.seed + start)), detour)
        if small or descent.is_uniform or not street.run.needs_proof:
            descent.relax(effort, target / 10)
        else:
            drift(descent, effort, target / 10)
        if start and descent.has_plan.all():
            if start % 2 == 0:
                descent.make_valid(effort)
            descent = Descent(descent.street, weights)
        if start and descent.must_stop(3):
            break
        _descend(descent, effort)
        history += [{**row, "start": start + 1} for row in descent.history]
        if whole is not None:
            _move_together(descent, whole, effort)
            best_x = _best_of_each_piece(whole.problem, joined_plans(street, whole), best_x)
        elif descent.weighted_cost < best_cost:
            best_cost = descent.weighted_cost
            street.map(_keep)
        if descent.must_stop(3):
            break
    street.map(_recall)
    interrupted, descent = descent.interrupted, Descent(street, weights)
    descent.history, descent.interrupted = [{**row, "iteration": n + 1} for n, row in enumerate(history)], interrupted
    descent.rounds_before = len(history)
    if whole is not None and best_x is not None:
        give_plans(descent, whole, best_x)
        if street.run.needs_proof:
            _move_together(descent, whole, descent.sparing(effort.harder()))
        _descend(descent, effort)
    return descent


def search_globally(descent: Descent, weights: Floats, target: float) -> float:
    """Hand the street to a global solver, if the caller asked for proof. Return a bound on its cost at `weights`."""
    street = descent.street
    if not street.run.insists or descent.must_stop() or count_variables(street) > _LARGEST_GLOBAL_SEARCH:
        return -np.inf
    street.run.report("searching globally")
    whole = join_homes(street, weights)
    task = partial(_search, whole, joined_plans(street, whole), descent.sparing(Effort.of(street, target)))
    x, bound = street.map(task, [0])[0]
    give_plans(descent, whole, x)
    descent.make_valid(Effort.of(street, target))
    descent.log("global search")
    descent.interrupted |= street.run.cancelled or street.run.deadline is not None
    return bound


def _descend(descent: Descent, effort: Effort) -> None:
    if not (descent.is_valid.all() and descent.has_integers):
        descent.relax(effort, effort.gap / 3)
    descent.make_valid(effort)
    choosing = [home for home in descent.flexible if descent.street.facts[home].has_integers]
    for _ in range(_MOST_TURNS if descent.has_integers else 0):
        gains = descent.run_round("adjusting", responses.respond_keeping_integers, effort)
        if descent.share_of_cost(gains) <= effort.gap:
            gains = descent.run_round(
                "best responses", responses.respond_whole, descent.sparing(effort), choosing, alone=True
            )
        if descent.share_of_cost(gains) <= effort.gap / 3 or descent.must_stop():
            break
    descent.make_valid(effort)


def _move_together(descent: Descent, whole: WholeStreet, effort: Effort) -> None:
    """Minimise a convex ceiling on the whole street's cost, repeatedly. It finds swaps that no home makes alone."""
    street = descent.street
    burdens = descent.weights[:, None] * np.array(street.slopes)
    balance = np.sqrt(np.sqrt((burdens**2).mean(axis=0)))
    for _ in range(_MOST_TURNS):
        if descent.must_stop():
            return
        x = joined_plans(street, whole)
        ceiling, start = _ceiling(whole.problem, x, np.where(balance > 0, balance, balance.max() or 1.0))
        answer = street.map(partial(solve_joined, ceiling, effort, start), [0])[0]
        if answer.x is None:
            return
        before = descent.weighted_cost
        give_plans(descent, whole, answer.x)
        descent.log("whole street")
        descent.make_valid(effort)
        if before - descent.weighted_cost <= effort.gap * abs(before):
            return


def _ceiling(problem: Problem, x: Floats, balance: Floats) -> tuple[Problem, Floats]:
    """A convex problem that lies above this one and touches it at `x`, and `x` in its variables.

    Load times burden is (u² − d²) / 4, where u and d are the sum and the difference of the two once balanced.
    The tangent takes the place of −d².
    """
    steps = len(balance)
    load, burden = (problem.size - back * steps + np.arange(steps) for back in (2, 1))
    difference = balance * x[load] - x[burden] / balance
    cost = problem.cost.copy()
    cost[load] -= difference * balance / 2
    cost[burden] += difference / balance / 2
    rows = np.tile(np.arange(steps), 2)
    sums = sparse.csr_array((np.r_[balance, 1 / balance], (rows, np.r_[load, burden])), shape=(steps, problem.size))
    tangent = replace(problem, cost=cost, constant=problem.constant + float(difference @ difference) / 4, cross=None)
    with_sums = tangent.with_variables(np.zeros(steps), 0.5, balance * problem.variable_units[load])
    ceiling = with_sums.with_rows([sums, -sparse.eye_array(steps)], 0.0, 0.0)
    return ceiling, np.r_[x, sums @ x]


def _best_of_each_piece(problem: Problem, x: Floats, best: Floats | None) -> Floats:
    """Without a battery days are independent, so each can come from another start."""
    if best is None:
        return x
    best = best.copy()
    for columns, piece in pieces(problem, best):
        if piece.objective(x[columns]) < piece.objective(best[columns]):
            best[columns] = x[columns]
    return best


def _search(whole: WholeStreet, x: Floats, effort: Effort, agent: Agent) -> tuple[Floats, float]:
    parts, x = list(pieces(whole.problem, x)), x.copy()
    allowed = 0.9 * effort.gap * abs(whole.problem.objective(x)) / max(len(parts), 1)
    slack = 0.0
    for number, (columns, piece) in enumerate(parts):
        x[columns], bound = _search_piece(agent.solver, piece, x[columns], effort.share(len(parts) - number), allowed)
        slack += piece.objective(x[columns]) - bound
    return x, whole.problem.objective(x) - slack


def _search_piece(solver: Solver, piece: Problem, x: Floats, effort: Effort, allowed: float) -> tuple[Floats, float]:
    cost = piece.objective(x)
    request = replace(effort.branching(share_of(allowed, cost), x), node_limit=None)
    answer = solver.solve(piece, request)
    return answer.x if answer.x is not None and answer.objective < cost else x, min(answer.bound, cost)


def _has_plan(agent: Agent) -> bool:
    return agent.plan is not None


def _forget(agent: Agent) -> None:
    agent.forget_plan()
    agent.state.pop("last move", None)


def _keep(agent: Agent) -> None:
    agent.state["best"] = agent.plan


def _recall(agent: Agent) -> None:
    if (best := agent.state.pop("best", None)) is not None:
        agent.adopt(best)
