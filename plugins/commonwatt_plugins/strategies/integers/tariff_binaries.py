"""A tariff's binaries follow from the schedule, so they are read off a bill instead of being rounded."""

from __future__ import annotations

import numpy as np

from commonwatt.plugin import Answer, Bools, Problem, Solver
from commonwatt_plugins.strategies.effort import Effort

_MOST_ROUNDS = 4


def settle_tariff(problem: Problem, guide: Answer, solver: Solver, effort: Effort) -> tuple[Problem, Answer]:
    """The problem with the tariff's binaries fixed, and its relaxed solution, or both as they were if none is found."""
    own = problem.block_mask("tariff: ")
    switches = own & problem.integer
    if not switches.any():
        return problem, guide
    best = _by_turns(problem, own, guide, solver, effort)
    if not best.objective - guide.bound <= effort.gap * abs(guide.bound):
        # The relaxation sees only the cheapest of falling tiers. Start from the dearest too.
        dearest = problem.fixing(switches, problem.lower[switches]).relaxed()
        other = _by_turns(problem, own, solver.fresh().solve(dearest, effort.continuous()), solver, effort)
        best = min(best, other, key=lambda answer: answer.objective)
    return (problem, guide) if best.x is None else (problem.fixing(switches, best.x[switches]), best)


def _by_turns(problem: Problem, own: Bools, start: Answer, solver: Solver, effort: Effort) -> Answer:
    """Bill the schedule, plan for the binaries of that bill, and repeat."""
    switches, best, x = own & problem.integer, Answer("failed"), start.x
    for _ in range(_MOST_ROUNDS):
        if x is None or (billed := solver.solve(problem.freeing_only(own, x), effort.branching(0, None)).x) is None:
            break
        if best.x is not None and np.array_equal(billed[switches], x[switches]):
            break
        answer = solver.solve(problem.fixing(switches, billed[switches]).relaxed(), effort.continuous())
        if answer.objective >= best.objective:
            break
        best, x = answer, answer.x
    return best
