"""The recursion: costs to go from the last step backwards, then the best moves forwards."""

from __future__ import annotations

from typing import NamedTuple

from commonwatt_plugins.backends.recursion.nonconvex.kernels.curves import (
    DONE,
    FULL,
    HUGE,
    INFEASIBLE,
    SAME,
    SLACK,
    Curves,
    Lines,
    append,
    append_lowest,
    slope_after,
    slope_beside,
    value_at,
)
from commonwatt_plugins.compiled import Indices, Reals

_BESIDE = 1e-8


class Chain(NamedTuple):
    """`level[t + 1] = retention[t] * level[t] + move[t]`, at the cost `costs[t](move[t])`."""

    length: int
    retention: Reals
    lowest: Reals
    highest: Reals
    """The limits of each level, of which there is one more than steps."""
    costs: Curves
    to_go: Curves
    """The least cost from each level onwards, less a constant. The last curve is given, and stored first."""
    tolerance: Reals
    """How far a cost to go may be bent to save a corner."""
    passed: Indices
    lines: Lines
    level: Reals
    paid: Reals
    worth: Reals
    """What a unit of stored energy is worth at the end of each step."""


def sweep_back(chain: Chain) -> int:
    costs, to_go = chain.costs, chain.to_go
    for step in range(chain.length - 1, -1, -1):
        kept, first, end = chain.retention[step], to_go.first[step + 1], to_go.end[step + 1]
        start = max(kept * chain.lowest[step], to_go.x[first] - costs.x[costs.end[step] - 1])
        stop = min(kept * chain.highest[step], to_go.x[end - 1] - costs.x[costs.first[step]])
        if start > stop + SLACK:
            return INFEASIBLE
        to_go.first[step] = to_go.end[step] = end
        _convolve(chain, step, start, stop)
        if to_go.end[step] == end:
            append(to_go, step, min(start, kept * chain.highest[step]), 0.0, 0.0)
        if to_go.end[step] == to_go.room:
            return FULL
        base = to_go.y[end]
        for corner in range(end, to_go.end[step]):
            to_go.x[corner] /= kept
            to_go.y[corner] -= base
    return DONE


def _convolve(chain: Chain, step: int, start: float, stop: float) -> None:
    """The least of `cost(move) + to_go(kept + move)`, as a function of what is kept from the step before.

    Either the move is a corner of the cost, or it ends on a corner of the cost to go. Each choice is a straight line
    until the one kind of corner passes the other.
    """
    costs, to_go, lines, passed = chain.costs, chain.to_go, chain.lines, chain.passed
    first, end = to_go.first[step + 1], to_go.end[step + 1]
    offset, moves = costs.first[step], costs.end[step] - costs.first[step]
    for move in range(moves):
        passed[move] = first
    while start < stop - SAME:
        until, count = stop, 0
        for move in range(moves):
            size, corner = costs.x[offset + move], passed[move]
            while corner < end and to_go.x[corner] - size <= start + SAME:
                corner += 1
            passed[move] = corner
            if corner < end:
                until = min(until, to_go.x[corner] - size)
            if first < corner < end:
                slope = slope_after(to_go, corner - 1)
                lines.value[count] = costs.y[offset + move] + to_go.y[corner] + slope * (start + size - to_go.x[corner])
                lines.slope[count] = slope
                count += 1
            if move and passed[move - 1] < corner:
                slope, least = slope_after(costs, offset + move - 1), HUGE
                for target in range(passed[move - 1], corner):
                    least = min(least, to_go.y[target] + slope * (to_go.x[target] - start - size))
                lines.value[count], lines.slope[count] = costs.y[offset + move] + least, -slope
                count += 1
        append_lowest(to_go, step, lines, count, start, until, chain.tolerance[0])
        start = until


def sweep_forward(chain: Chain) -> int:
    """The best levels after `level[0]`, and multipliers that go with them."""
    costs, to_go, worth = chain.costs, chain.to_go, 0.0
    for step in range(chain.length):
        kept = chain.retention[step] * chain.level[step]
        low = max(to_go.x[to_go.first[step + 1]], kept + costs.x[costs.first[step]])
        high = min(to_go.x[to_go.end[step + 1] - 1], kept + costs.x[costs.end[step] - 1])
        best, least = low, HUGE
        for choice in range(costs.first[step] - costs.end[step], to_go.end[step + 1] - to_go.first[step + 1]):
            level = kept + costs.x[costs.end[step] + choice] if choice < 0 else to_go.x[to_go.first[step + 1] + choice]
            level = min(max(level, low), high)
            cost = value_at(costs, step, level - kept) + value_at(to_go, step + 1, level)
            cost += chain.tolerance[0] * abs(level - kept)  # Of equal moves, the smallest.
            if cost < least:
                best, least = level, cost
        chain.level[step + 1] = best
        chain.paid[step] = value_at(costs, step, best - kept)
        worth = -_nearest_slope(to_go, step + 1, best, -worth / chain.retention[step])
        worth = _nearest_slope(costs, step, best - kept, worth)
        chain.worth[step] = worth
    return DONE


def _nearest_slope(curves: Curves, curve: int, x: float, wanted: float) -> float:
    return min(max(wanted, slope_beside(curves, curve, x - _BESIDE)), slope_beside(curves, curve, x + _BESIDE))
