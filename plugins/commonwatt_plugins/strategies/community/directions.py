"""A meter or a store runs one way at a time. A relaxation may run both ways, and is then only a bound."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy import sparse

from commonwatt.plugin import FEASIBILITY_TOLERANCE, Agent, Answer, Bools, Floats, Ints, Problem, Solver
from commonwatt_plugins.strategies.effort import Effort

_TRIES = 3


@dataclass(frozen=True, eq=False)
class Pairs:
    """Variables that must not both be positive."""

    first: Ints
    second: Ints
    is_store: Bools

    @staticmethod
    def of(agent: Agent) -> Pairs:
        (first, second), meter = agent.model.opposed, agent.model.import_columns
        return Pairs(first, second, (first < meter.start) | (first >= meter.stop))

    def stores(self) -> Pairs:
        return Pairs(self.first[self.is_store], self.second[self.is_store], self.is_store[self.is_store])

    def overlap(self, problem: Problem, x: Floats) -> Floats:
        """How much of each runs both ways, beyond a solver's rounding."""
        both = np.minimum(x[self.first], x[self.second])
        return np.where(both > FEASIBILITY_TOLERANCE * problem.variable_units[self.first], both, 0.0)


def exports_own_energy(agent: Agent, steps: Bools) -> tuple[sparse.csr_array, Floats]:
    """Rows and their upper limits, which say that it exports no more than its own sources give. Every plan does."""
    model, problem = agent.model, agent.model.problem
    block, exports = problem.constraints["energy balance"], model.flows["export_kwh"]
    entries = problem.matrix[block].tocoo()
    is_export = np.isin(entries.col, exports.columns)
    is_own = ~is_export & ((entries.col < model.import_columns.start) | (entries.col >= model.import_columns.stop))
    # Measured from its lower bound, a variable either only supplies energy or only draws it.
    at_rest, supplies = np.where(is_own, entries.data * problem.lower[entries.col], 0.0), is_own & (entries.data > 0)
    has_floor = np.bincount(entries.row, np.isinf(at_rest), len(steps)) == 0
    at_rest[np.isinf(at_rest)] = 0
    spare = np.maximum(np.bincount(entries.row, at_rest, len(steps)) - problem.row_lower[block], 0)
    most = spare - np.bincount(entries.row, at_rest * supplies, len(steps))
    kept = is_export | supplies
    rows = sparse.csr_array((-entries.data[kept], (entries.row[kept], entries.col[kept])), shape=entries.shape)
    chosen = np.flatnonzero(steps & has_floor)
    return rows[chosen], most[chosen].astype(np.float64)


def one_way(problem: Problem, pairs: Pairs, x: Floats, solver: Solver, effort: Effort) -> Floats | None:
    """Solve again, with the smaller of each pair that overlaps held at zero, until none does. None if that fails."""
    held = problem.fixing(problem.integer, x[problem.integer])
    for tries in count(1):
        chosen = pairs.overlap(problem, x) > 0
        if not chosen.any():
            return x
        if tries > 2 * _TRIES:
            break
        smaller = np.where(x[pairs.first] < x[pairs.second], pairs.first, pairs.second)
        # A store that stops burning energy may have to turn its meter round.
        for some in (chosen | (tries >= _TRIES), chosen & pairs.is_store):
            trial = held.fixing(smaller[some], 0.0)
            if (found := solver.solve(trial, effort.continuous(), bounded=False).x) is not None:
                held, x = trial, found
                break
        else:
            break
    return None


def search_directions(
    problem: Problem,
    pairs: Pairs,
    root: Answer,
    best: Floats,
    solve: Callable[[Problem], Answer],
    gap: float,
    nodes: int,
) -> tuple[Floats, float]:
    """Branch and bound on which way each pair runs, from the valid plan `best`. Returns a plan and a bound."""
    order, closed = count(), np.inf
    waiting = [(root.bound, next(order), np.empty(0, dtype=np.int64), root)]
    for _ in range(nodes // 2):
        cost = problem.objective(best)
        if not waiting or cost - waiting[0][0] <= gap * abs(cost):
            break
        bound, _, stopped, answer = heapq.heappop(waiting)
        assert answer.x is not None
        overlap = pairs.overlap(problem, answer.x)
        if not overlap.any():
            best, closed = answer.x if answer.objective < cost else best, min(closed, bound)
            continue
        for column in (pairs.first[overlap.argmax()], pairs.second[overlap.argmax()]):
            found = solve(problem.fixing(columns := np.r_[stopped, column], 0.0))
            if found.x is not None:
                heapq.heappush(waiting, (max(found.bound, bound), next(order), columns, found))
            elif found.status != "infeasible":
                closed = min(closed, bound)
    return best, min(closed, problem.objective(best), *(node[0] for node in waiting))
