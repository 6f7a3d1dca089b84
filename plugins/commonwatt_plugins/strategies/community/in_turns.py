"""Solves a large community by the method of multipliers, one home at a time."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from commonwatt_plugins.strategies.community import tasks
from commonwatt_plugins.strategies.community.feeder import bring_within_limits, not_met, refuse_if_out_of_reach
from commonwatt_plugins.strategies.community.market import Market
from commonwatt_plugins.strategies.community.members import Members
from commonwatt_plugins.strategies.community.multipliers import Multipliers
from commonwatt_plugins.strategies.community.proof import Proof, prove_by_prices
from commonwatt_plugins.strategies.effort import Effort

_MOST_ROUNDS, _MOST_ROUNDS_INSISTING = 150, 2000
_ROUNDS_BETWEEN_PROOFS, _ROUNDS_BETWEEN_EXACT = 4, 3
_STALLED_AFTER, _STALLED_INSISTING = 4, 12
"""Proofs in which the gap has not shrunk by a tenth."""
_ROUNDS_AFTER_ROUNDING = 6


def solve_in_turns(members: Members, market: Market, effort: Effort) -> Proof:
    """Leave the homes with valid plans within the feeder's limits."""
    lacking = [home for home in members.by_name if not members.has_plan[home]]
    # A home that could earn without limit alone may be held back by the feeder.
    is_held = np.isfinite(market.least_kwh)
    members.plan_alone(effort, [home for home in lacking if not (is_held and home in members.flexible)])
    method = Multipliers(members, market)
    method.round("sharing", tasks.respond_relaxed, effort, [home for home in lacking if not members.has_plan[home]])
    if not members.has_plan.all():
        members.run.raise_if_stopped()
    proof = _converge(method, effort)
    if members.has_integers:
        method.round("rounding", tasks.respond_valid, effort, members.shuffled(), to_the_end=True)
        members.log("rounding")
        for _ in range(_ROUNDS_AFTER_ROUNDING):
            if members.best_cost - proof.bound <= effort.gap * abs(members.cost) or members.must_stop():
                break
            method.round("adjusting", tasks.respond_keeping_integers, effort, method.order)
            method.advance()
            members.log("adjusting")
    _finish(method, effort)
    members.return_to_best()
    if not members.is_feasible:
        refuse_if_out_of_reach(members, method.centre.feeder, effort)
        raise not_met(members)
    return proof


def _converge(method: Multipliers, effort: Effort) -> Proof:
    members, run = method.members, method.members.run
    target = effort.gap / (2 if members.has_integers else 1)
    patience = _STALLED_INSISTING if run.insists else _STALLED_AFTER
    proof, gaps, rough = Proof(), [np.inf] * patience, effort.rough(target / 30)
    costs, due = [np.inf], 0
    excesses: list[float] = []
    for done in range(1, (_MOST_ROUNDS_INSISTING if run.insists else _MOST_ROUNDS) + 1):
        # A proof leaves each home's search for sizes far from its plan.
        is_exact = done % _ROUNDS_BETWEEN_EXACT == 0 or done == due - _ROUNDS_BETWEEN_PROOFS + 1
        method.round("sharing", partial(tasks.respond_relaxed, proven=is_exact), rough, method.order)
        method.advance()
        members.log("sharing")
        if members.must_stop():
            break
        excess_kwh, tolls = members.excess_kwh(), method.centre.feeder
        excesses.append(float(np.abs(excess_kwh).max()))
        if done.bit_count() == 1 and done > 2 and excesses[-1] > excesses[done // 2 - 1] / 2:
            refuse_if_out_of_reach(members, tolls * (np.abs(excess_kwh) >= np.abs(excess_kwh).max() / 2), effort)
        costs.append(members.cost + 2 * float(np.abs(tolls * excess_kwh).sum()))
        scale = max(abs(costs[-1]), 1e-8 * float(members.stakes.sum()), 1e-300)
        # A proof costs as much as a round, so it waits until the cost has nearly come to rest.
        is_resting = abs(costs[-2] - costs[-1]) <= target * scale
        if min(costs[-1], members.best_cost) - proof.bound > target * scale:
            if done < due or not (is_resting or done >= due + 3 * _ROUNDS_BETWEEN_PROOFS):
                continue
            proof = proof.or_better(prove_by_prices(members, method.market, method.centre, rough))
            due = done + _ROUNDS_BETWEEN_PROOFS
            gaps.append((min(costs[-1], members.best_cost) - proof.bound) / scale)
            run.report("proving", gap=max(gaps[-1], 0.0))
            if gaps[-1] > target:
                if len(gaps) > 2 * patience and not gaps[-1] < 0.9 * gaps[-1 - patience]:
                    break
                continue
        if members.has_integers:
            break
        _finish(method, effort)
        if members.best_cost - proof.bound <= target * scale:
            break
    return proof


def _finish(method: Multipliers, effort: Effort) -> None:
    """Make the present plans valid, and bring them within the feeder's limits."""
    members = method.members
    if members.is_feasible or (members.must_stop() and np.isfinite(members.best_cost)):
        return
    invalid = [home for home in members.shuffled() if not members.is_valid[home]]
    method.round("rounding", tasks.respond_valid, replace(effort, gap=effort.gap / 3), invalid, to_the_end=True)
    bring_within_limits(members, effort)
    method.recount()
    members.log("within limits")
