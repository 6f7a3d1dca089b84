"""Works out how large each variable can be, from the rows that it stands in."""

from __future__ import annotations

from itertools import count

import numpy as np

from commonwatt.algebra.problem import Problem
from commonwatt.arrays import Floats, Ints

_LEAST_ROUNDS = 4


def implied_bounds(problem: Problem, opposed: tuple[Ints, Ints]) -> tuple[Floats, Floats]:
    """The variables' bounds, tightened by what each row allows when its other terms take their extremes.

    Of each `opposed` pair only one runs. That is what limits a store's charge to its capacity.
    """
    entries = problem.matrix.tocoo()
    rows, columns, height = entries.row.astype(np.int64), entries.col.astype(np.int64), problem.matrix.shape[0]
    paired, partner = _partners(rows, columns, opposed, problem.size)
    lower, upper = problem.lower.copy(), problem.upper.copy()
    for done in count(1):
        open_ends = np.isinf(lower).sum() + np.isinf(upper).sum()
        for values, room in ((entries.data, problem.row_upper), (-entries.data, -problem.row_lower)):
            rising = values > 0
            least = values * np.where(rising, lower[columns], upper[columns])
            endless = np.isinf(least)
            least[endless] = 0
            others = np.bincount(rows, least, height)[rows] - least
            unknown = np.bincount(rows, endless, height)[rows] - endless
            own, idle = paired[rising[paired]], partner[rising[paired]]
            others[own] -= least[idle]
            unknown[own] -= endless[idle]
            limit = (room[rows] - others) / values
            limit[own] = np.maximum(limit[own], 0)
            capped, floored = (unknown == 0) & rising, (unknown == 0) & ~rising
            np.minimum.at(upper, columns[capped], limit[capped])
            np.maximum.at(lower, columns[floored], limit[floored])
        if done >= _LEAST_ROUNDS and np.isinf(lower).sum() + np.isinf(upper).sum() == open_ends:
            break
    return lower, upper


def _partners(rows: Ints, columns: Ints, opposed: tuple[Ints, Ints], size: int) -> tuple[Ints, Ints]:
    """The entries whose opposed variable stands in the same row, and that variable's entries."""
    opposite = np.full(size, -1)
    opposite[opposed[0]], opposite[opposed[1]] = opposed[1], opposed[0]
    paired = np.flatnonzero(opposite[columns] >= 0)
    keys, wanted = rows * size + columns, rows[paired] * size + opposite[columns[paired]]
    order = np.argsort(keys, kind="stable")
    partner = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
    found = keys[partner] == wanted
    return paired[found], partner[found]
