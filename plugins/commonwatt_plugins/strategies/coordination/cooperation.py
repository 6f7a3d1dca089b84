"""Lowers the street's weighted cost, with a proof of how far it is from the least."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from commonwatt.plugin import Floats
from commonwatt_plugins.strategies.coordination import responses
from commonwatt_plugins.strategies.coordination.descent import ROUNDING_AVERAGES_OUT, Descent
from commonwatt_plugins.strategies.coordination.one_problem import (
    SMALL_STREET_VARIABLES,
    WholeStreet,
    count_variables,
    join_homes,
    solve_whole,
)
from commonwatt_plugins.strategies.effort import Effort, finite, shares

_ROUNDING = 1e-5
"""Plans meet their constraints to 1e-6, which can lower a cost by a few times as much."""
_STALLED_AFTER = 4
_TIGHTENING = 16
_FIRST_PROOF = 5e-5
"""A run for a tighter gap proves about this much on its way, so that it has a gap to show."""
_ROUNDING_LARGELY_CANCELS = 20
"""From so many homes, most of what one home loses by rounding is won back by the next."""
_WITHIN_REACH = 5
"""A default run searches a second time only for a gap within this multiple of its target."""


def proof(cost: float, bound: float, stake: float) -> tuple[float, float]:
    """The gap, and the bound that it stands on. A bound that lies above a valid plan's cost is void."""
    if not bound <= cost + _ROUNDING * (abs(cost) + stake):
        return np.inf, -np.inf
    return float(shares(np.array([cost - bound]), np.array([cost]), np.array([stake]))[0]), min(bound, cost)


def gap_to(descent: Descent, bound: float) -> float:
    cost = descent.objective
    return proof(cost, min(bound, cost), float(descent.weights @ descent.stakes))[0]


def reported_gap(descent: Descent, bound: float) -> float:
    """The gap, which the caller is told too. A relaxed plan's cost and gap are not ones that the street can have."""
    gap = gap_to(descent, bound)
    is_valid = descent.is_valid.all()
    shown = finite(gap) if is_valid or not descent.has_integers else None
    descent.run.report("proving", gap=shown, cost=descent.weighted_cost if is_valid else None)
    return gap


def price_bound(descent: Descent, effort: Effort, weights: Floats | None = None, tolls: Floats | float = 0.0) -> float:
    """A lower bound on the weighted cost, from letting each home take the present prices as given.

    With r = sqrt(weight × slope), the coupled cost of a step is at least (Σ r·import)², by Cauchy-Schwarz, and
    that is at least 2π·Σ r·import − π² for any π. The first step loses nothing on a uniform street.
    `tolls` add to the price of every import.
    """
    root_price = np.sqrt(np.maximum(np.multiply(*descent.usual_totals), 0))
    bound = -float((root_price**2).sum())
    weights = descent.weights if weights is None else weights
    task = partial(responses.least_cost_at_price, root_price, weights, tolls, effort)
    homes = np.flatnonzero(weights).tolist()
    parts = [least for _, least in descent.street.each(task, homes, "proving", until=descent.must_stop)]
    descent.must_stop()  # it notes whether time ran out during the last homes
    return sum(parts, bound) if len(parts) == len(homes) else -np.inf


def cooperate(descent: Descent, target: float) -> float:
    """Leave the homes of a uniform street with valid plans, and return a lower bound on the weighted cost."""
    street, effort = descent.street, Effort.of(descent.street, target)
    if count_variables(street) <= SMALL_STREET_VARIABLES or len(descent.flexible) == 1:
        bound = as_one_problem(descent, join_homes(street, descent.weights), effort)
        if descent.is_valid.all():
            return bound
    bound = _relax_and_bound(descent, effort)
    relaxed_cost, is_wide = descent.objective, len(descent.flexible) >= _ROUNDING_LARGELY_CANCELS
    descent.make_valid(effort if is_wide else replace(effort, gap=target / 3))
    if not descent.has_integers or (not street.run.needs_proof and gap_to(descent, relaxed_cost) <= target / 2):
        return bound
    return _improve_integers(descent, effort, bound)


def as_one_problem(descent: Descent, whole: WholeStreet, effort: Effort, bound: float = -np.inf) -> float:
    """Solve with more and more effort, and return the best bound."""
    while (found := solve_whole(descent, whole, replace(effort, gap=0.9 * effort.gap))) is not None:
        bound, effort = max(bound, found), effort.harder()
        gap = reported_gap(descent, bound)
        hopeless = effort.level > 1 and gap > _WITHIN_REACH * effort.gap and not descent.run.insists
        if gap <= effort.gap or hopeless or not descent.allows(effort) or descent.must_stop():
            break
    return bound


def _relax_and_bound(descent: Descent, effort: Effort) -> float:
    # With integers, rounding needs its part of the gap.
    spared = 0.2 if len(descent.flexible) >= _ROUNDING_LARGELY_CANCELS else 0.5
    target = effort.gap * (1 - spared * descent.has_integers)
    # With compact forms a proof costs no more than a round, so it is worth trying sooner.
    until, proving = max(target, _FIRST_PROOF) / (5 if descent.are_compact else 10), effort
    bound, gaps = -np.inf, [np.inf] * _STALLED_AFTER
    while True:
        gain = descent.relax(effort, until)
        if not descent.run.needs_proof or not descent.has_plan.all() or descent.must_stop(2 * descent.has_integers):
            return bound
        bound = max(bound, price_bound(descent, proving))
        # It may be the bound that falls short. Asked for ever more, a compact form leaves it to a solver.
        proving = replace(proving, gap=proving.gap / _TIGHTENING) if descent.has_inexact else proving
        gap = reported_gap(descent, bound)
        stalled = gain <= 0 or gap > 0.9 * gaps[-_STALLED_AFTER]
        gaps.append(gap)
        if gap <= target or stalled or descent.is_spent or descent.must_stop(4):
            return bound
        until = gain * min(max((target / gap) ** 2, 0.01), 0.5)


def _improve_integers(descent: Descent, effort: Effort, bound: float) -> float:
    target = effort.gap
    if not descent.run.needs_proof and len(descent.flexible) >= ROUNDING_AVERAGES_OUT:
        return bound
    while reported_gap(descent, bound) > target and not descent.is_spent and not descent.must_stop():
        gain = descent.share_of_cost(descent.run_round("adjusting", responses.respond_keeping_integers, effort))
        if not descent.run.needs_proof:
            break
        if gain > target / 10 or gap_to(descent, bound) <= target:
            continue
        searching = replace(effort, gap=target / 3)
        if (
            descent.share_of_cost(descent.run_round("best responses", responses.respond_whole, searching, alone=True))
            > target / 10
        ):
            continue
        bound = max(bound, price_bound(descent, searching.on_sizes()))
        effort = effort.harder()
        if not (descent.run.insists and descent.allows(effort)):
            break
        if effort.level > 1 and count_variables(descent.street) <= effort.variable_budget:
            descent.make_valid(effort)
            return as_one_problem(descent, join_homes(descent.street, descent.weights), effort, bound)
    descent.make_valid(effort)
    return bound
