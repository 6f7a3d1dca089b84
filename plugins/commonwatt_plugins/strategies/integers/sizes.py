"""Branch and bound on the few integers that shape every day: whole panels, modules, and whether to install at all.

Their relaxation is loose, and a year is too large for a general solver, but a handful of relaxations settles them.
"""

from __future__ import annotations

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from commonwatt.plugin import Answer, Ints, Problem
from commonwatt_plugins.strategies.effort import Effort
from commonwatt_plugins.strategies.integers.rounding import DECIDED, FEW, Choices, Solve


def size_columns(problem: Problem) -> Ints:
    spans = [span for span in problem.variables.values() if span.stop - span.start <= FEW]
    columns = np.array(
        [c for span in spans for c in range(span.start, span.stop) if problem.integer[c]], dtype=np.int64
    )
    return np.setdiff1d(columns, Choices.of(problem).columns) if len(columns) else columns


def settle_sizes(problem: Problem, root: Answer, solve: Solve, effort: Effort) -> tuple[Problem, Answer, float]:
    """The problem with the best sizes found fixed, its relaxed solution, and a bound that holds for all sizes.

    `root` solves the relaxation. It comes back with the problem as it was if no whole sizes were found.
    """
    columns, order = size_columns(problem), count()
    open_nodes, closed_bound = [(root.bound, next(order), problem, root)], np.inf
    for _ in range(effort.node_limit):
        bound, _, node, answer = open_nodes[0]
        assert answer.x is not None
        values = answer.x[columns]
        doubt = np.abs(values - values.round())
        if doubt.max(initial=0.0) <= DECIDED:
            return problem.fixing(columns, values.round()), answer, min(bound, closed_bound)
        if effort.expired or effort.cancelled:
            break
        heapq.heappop(open_nodes)
        # A switch for a fixed cost moves the bound most, so it goes first.
        switch = (node.upper - node.lower)[columns] == 1
        column = columns[(doubt + (switch & (doubt > DECIDED))).argmax()]
        lower, upper = node.lower.copy(), node.upper.copy()
        lower[column], upper[column] = np.ceil(answer.x[column]), np.floor(answer.x[column])
        for child in (replace(node, upper=upper), replace(node, lower=lower)):
            found = solve(child)
            if found.x is not None:
                heapq.heappush(open_nodes, (max(found.bound, bound), next(order), child, found))
            elif found.status != "infeasible":
                closed_bound = min(closed_bound, bound)
        if not open_nodes:
            return problem, root, root.bound
    return problem, root, min(open_nodes[0][0], closed_bound)
