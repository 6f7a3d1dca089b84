"""Branch and bound on the few integers that shape many days: whole panels and modules, whether to install at all, and
a tariff's monthly switches.

Their relaxation is loose, and a year is too large for a general solver, but a handful of relaxations settles them.
"""

from __future__ import annotations

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from commonwatt.plugin import Answer, Ints, Problem
from commonwatt_plugins.strategies.effort import Effort
from commonwatt_plugins.strategies.integers.rounding import DECIDED, FEW, Choices, Solve, doubts, rounded

_HARMLESS = 1e-4


def size_columns(problem: Problem) -> Ints:
    spans = [span for span in problem.variables.values() if span.stop - span.start <= FEW]
    columns = np.array(
        [c for span in spans for c in range(span.start, span.stop) if problem.integer[c]], dtype=np.int64
    )
    return np.setdiff1d(columns, Choices.of(problem).columns) if len(columns) else columns


def tariff_columns(problem: Problem) -> Ints:
    return np.flatnonzero(problem.block_mask("tariff: ") & problem.integer)


def settle_few(
    problem: Problem, columns: Ints, root: Answer, solve: Solve, effort: Effort, nodes: int, enough: float = np.inf
) -> tuple[Problem, Answer, float]:
    """The problem with these integers fixed at their best, its relaxed solution, and a bound for all their values.

    `root` solves the relaxation. It comes back with the problem as it was if nodes or time ran out first, or if the
    bound reached `enough`.
    """
    order, choices = count(), Choices.of(problem)
    open_nodes, closed_bound = [(root.bound, next(order), problem, root)], np.inf
    for _ in range(nodes):
        bound, _, node, answer = open_nodes[0]
        assert answer.x is not None
        if bound >= enough:
            break
        values = answer.x[columns]
        doubt = np.abs(values - values.round())
        # A switch that costs nothing may rest anywhere that its rows allow, so only a broken row counts against it.
        is_free = (problem.cost[columns] == 0) & ((node.upper - node.lower)[columns] == 1)
        if is_free.any():
            doubt = np.where(is_free & (doubts(node, answer.x, columns) <= _HARMLESS), 0, doubt)
        if doubt.max(initial=0.0) <= DECIDED:
            whole = np.where(is_free, rounded(node, choices, answer.x)[columns], values.round())
            fixed = problem.fixing(columns, whole)
            settled = answer if np.allclose(whole, values, rtol=0, atol=DECIDED) else solve(fixed)
            if settled.x is None:
                break
            return fixed, settled, min(bound, closed_bound)
        if effort.expired or effort.cancelled:
            break
        heapq.heappop(open_nodes)
        # A switch for a fixed cost moves the bound most, so it goes first.
        switch = ((node.upper - node.lower)[columns] == 1) & ~is_free
        column = columns[(doubt + (switch & (doubt > DECIDED))).argmax()]
        lower, upper = node.lower.copy(), node.upper.copy()
        lower[column], upper[column] = np.ceil(answer.x[column]), np.floor(answer.x[column])
        for child in (replace(node, upper=upper), replace(node, lower=lower)):
            found = solve(child)
            if found.x is not None:
                heapq.heappush(open_nodes, (max(found.bound, bound), next(order), child, found))
            elif found.status != "infeasible":
                closed_bound = min(closed_bound, max(bound, found.bound))
        if not open_nodes:
            return problem, root, root.bound
    return problem, root, min(open_nodes[0][0], closed_bound)
