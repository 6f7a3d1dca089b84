"""A lower bound from any costs to go, right or wrong. It shares no step with the recursion that made them.

Along every schedule, the sum of `cost(move) + to_go[t + 1](level after) - to_go[t](level before)` telescopes to the
schedule's cost. So the sum of each step's least such value is a bound: this is the Bellman inequality. The value is
piecewise linear, and least where two of its three arguments are at corners.
"""

from __future__ import annotations

from typing import NamedTuple

from commonwatt_plugins.backends.recursion.nonconvex.kernels.curves import (
    DONE,
    FULL,
    HUGE,
    INFEASIBLE,
    SLACK,
    Curves,
    slope_after,
    value_at,
)
from commonwatt_plugins.backends.recursion.nonconvex.kernels.passes import Chain
from commonwatt_plugins.compiled import Reals


class Proof(NamedTuple):
    chain: Chain
    terms: Curves
    """Scratch space for a step's three terms, with arguments that add up to zero."""
    result: Reals
    """The sum, then the lowest and highest first level from which the last can be reached."""


def bellman_sum(proof: Proof) -> int:
    chain, terms = proof.chain, proof.terms
    costs, to_go = chain.costs, chain.to_go
    low_after, high_after, total = chain.lowest[chain.length], chain.highest[chain.length], 0.0
    for step in range(chain.length - 1, -1, -1):
        kept, least_move, most_move = chain.retention[step], costs.x[costs.first[step]], costs.x[costs.end[step] - 1]
        low = max(chain.lowest[step], (low_after - most_move) / kept)
        high = min(chain.highest[step], (high_after - least_move) / kept)
        if kept * (low - high) > SLACK:
            return INFEASIBLE
        low = min(low, chain.highest[step])
        high = max(high, low)
        if to_go.end[step] - to_go.first[step + 1] + costs.end[step] - costs.first[step] + 6 > terms.room:
            return FULL
        _copy(terms, 0, to_go, step, low, high, kept, -1.0)
        _copy(terms, 1, costs, step, least_move, most_move, 1.0, 1.0)
        _copy(terms, 2, to_go, step + 1, low_after, high_after, -1.0, 1.0)
        total += min(_least(terms, 0, 1, 2), _least(terms, 1, 2, 0), _least(terms, 2, 0, 1))
        low_after, high_after = low, high
    proof.result[0], proof.result[1], proof.result[2] = total, low_after, high_after
    return DONE


def _copy(
    terms: Curves, term: int, curves: Curves, curve: int, low: float, high: float, stretch: float, sign: float
) -> None:
    """A curve between two points, with its argument stretched and its value signed."""
    out = terms.first[term] = terms.end[term - 1] if term else 0
    first, end = curves.first[curve], curves.end[curve]
    for place in range(-1, end - first + 1):
        corner = first + place if stretch > 0 else end - 1 - place
        if corner < first or corner == end:
            x = low if corner < first else high
            y = value_at(curves, curve, x)
        elif low < curves.x[corner] < high:
            x, y = curves.x[corner], curves.y[corner]
        else:
            continue
        if out == terms.first[term] or stretch * x > terms.x[out - 1]:
            terms.x[out], terms.y[out] = stretch * x, sign * y
            out += 1
    terms.end[term] = out


def _least(terms: Curves, one: int, two: int, three: int) -> float:
    """The least sum with the first two terms at corners."""
    first, last, least = terms.first[three], terms.end[three] - 1, HUGE
    low, high = terms.x[first], terms.x[last]
    for i in range(terms.first[one], terms.end[one]):
        corner = last
        for j in range(terms.first[two], terms.end[two]):
            x = -terms.x[i] - terms.x[j]
            if x < low - 2 * SLACK:
                break
            if x <= high + 2 * SLACK:
                x = max(x, low)
                while terms.x[corner] > x:
                    corner -= 1
                value = terms.y[i] + terms.y[j] + terms.y[corner]
                if corner < last:
                    value += slope_after(terms, corner) * (x - terms.x[corner])
                least = min(least, value)
    return least
