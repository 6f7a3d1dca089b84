"""The Shapley value and the nucleolus of a game of costs. A group is the set of its members' numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import TypeAlias

import numpy as np

from commonwatt.algebra.builder import ProblemBuilder
from commonwatt.algebra.expression import Expression
from commonwatt.arrays import Floats
from commonwatt.errors import SolverError
from commonwatt.solving.backend import SolveRequest
from commonwatt.solving.solver import Solver

Group: TypeAlias = frozenset[int]
Cost: TypeAlias = Callable[[Group], float]
_NOISE = 1e-7
_BINDING = 1e-3
"""Of the largest multiplier. A row that binds with less is found in a later round."""


def subgroups(members: int) -> Iterator[Group]:
    """Every group but the empty one and the whole, the smallest first."""
    return (frozenset(group) for size in range(1, members) for group in combinations(range(members), size))


def shapley(members: int, cost: Cost) -> Floats:
    """What each member adds to the cost as it joins, as a mean over all orders of joining."""
    shares = np.full(members, cost(frozenset(range(members))) / members)
    for group in subgroups(members):
        is_in = np.isin(np.arange(members), list(group))
        weight = cost(group) / math.comb(members, len(group))
        shares += weight * np.where(is_in, 1 / len(group), -1 / (members - len(group)))
    return shares


def sampled_shapley(members: int, cost: Cost, pairs: int, seed: int) -> tuple[Floats, Floats]:
    """The mean over random orders, each with its reverse; and half the width of its 95% confidence interval."""
    from scipy.special import stdtrit

    random, added = np.random.default_rng(seed), np.zeros((pairs, members))
    for pair in added:
        drawn = random.permutation(members).tolist()
        for order in (drawn, drawn[::-1]):
            pair[order] += np.diff([cost(frozenset(order[: n + 1])) for n in range(members)], prepend=0) / 2
    return added.mean(axis=0), stdtrit(pairs - 1, 0.975) * added.std(axis=0, ddof=1) / math.sqrt(pairs)


def nucleolus(members: int, cost: Cost, solver: Solver) -> Floats:
    """The split that makes the least gain of any group as large as it can be, then the next least, and so on.

    No member pays more than by itself, if the whole costs less than its members do.
    """
    groups = list(subgroups(members))
    single = np.array([cost(frozenset({member})) for member in range(members)])
    rows = np.array([[member in group for member in range(members)] for group in groups], dtype=np.float64)
    whole = single.sum() - cost(frozenset(range(members)))
    # Gains, scaled to about one, suit a solver's tolerances better than costs.
    worth = rows.reshape(-1, members) @ single - [cost(group) for group in groups]
    scale = max(abs(whole), np.abs(worth).max(initial=0)) or 1.0
    settled, gains = np.ones((1, members)), np.full(members, whole / scale / members)
    while len(settled) < members:
        is_open = np.abs(rows - rows @ np.linalg.pinv(settled) @ settled).max(axis=1) > _NOISE
        rows, worth = rows[is_open], worth[is_open]
        floor = 0.0 if whole > _NOISE * scale else -np.inf
        gains, weights = _raise_the_least(rows, worth / scale, settled, gains, floor, solver)
        for row in rows[weights >= _BINDING * weights.max()]:
            if np.linalg.matrix_rank(more := np.vstack([settled, row])) > len(settled):
                settled = more
    return np.asarray(single - scale * (gains + (whole / scale - gains.sum()) / members))


def _raise_the_least(
    rows: Floats, worth: Floats, settled: Floats, gains: Floats, floor: float, solver: Solver
) -> tuple[Floats, Floats]:
    """New gains that keep those of the settled groups, and how much each open group holds them back."""
    builder = ProblemBuilder()
    new = builder.variable("gains", len(gains), lower=floor)
    least = builder.variable("least", 1, lower=-np.inf)

    def sums(matrix: Floats) -> Expression:
        row, column = np.nonzero(matrix)
        return new[column].sum_into(row, len(matrix))

    builder.constrain("open", sums(rows) - least >= worth)
    builder.constrain("settled", sums(settled) == settled @ gains)
    builder.minimise(-least)
    answer = solver.solve(builder.build(), SolveRequest())
    if answer.status != "optimal" or answer.x is None or answer.duals is None:
        raise SolverError(f"the nucleolus was not found ({answer.message or answer.status}). Install highspy")
    return new.value(answer.x), np.abs(answer.duals[: len(rows)])
