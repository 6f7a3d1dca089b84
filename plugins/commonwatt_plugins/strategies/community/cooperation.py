"""The community's least total cost, with a proof of how far the plan is from it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from commonwatt.plugin import Floats, Problem, Street, Verdict
from commonwatt_plugins.strategies.community import tasks
from commonwatt_plugins.strategies.community.at_once import solve_at_once
from commonwatt_plugins.strategies.community.deviations import Deviation
from commonwatt_plugins.strategies.community.in_turns import solve_in_turns
from commonwatt_plugins.strategies.community.joint import Joint
from commonwatt_plugins.strategies.community.market import Market
from commonwatt_plugins.strategies.community.members import Members
from commonwatt_plugins.strategies.community.multipliers import Multipliers
from commonwatt_plugins.strategies.community.proof import Proof, prove_by_prices
from commonwatt_plugins.strategies.coordination.cooperation import proof as proven_gap
from commonwatt_plugins.strategies.effort import Effort, finite

ONE_PROBLEM_VARIABLES = 25_000
_MOST_KEY_ROUNDS, _MOST_POLISHES = 8, 8
_POLISHED_VARIABLES = 1_500_000
"""Rounds times variables, unless the caller insists on a gap or a time."""


def plan_together(street: Street, target: float) -> Verdict:
    members = Members(street)
    proof = cooperate(members, target)
    members.ask(0, tasks.note, "prices", proof.prices)
    return _verdict(members, proof, target)


def judge_together(street: Street, target: float) -> Verdict:
    """The bound takes the prices of the search that left these plans. Without them it is weak."""
    members = Members(street)
    market = Market.of(members.community, members.community.terms.keys)
    prices = members.ask(0, tasks.note, "prices", None) or Multipliers(members, market).prices()
    return _verdict(members, prove_by_prices(members, market, prices, Effort.of(street, target)), target)


def joint_problem(street: Street) -> Problem:
    members = Members(street)
    return Joint.of(members, Market.of(members.community, members.community.terms.keys)).problem


def cooperate(members: Members, target: float) -> Proof:
    """Leave the homes with valid plans."""
    community, effort = members.community, Effort.of(members.street, 0.9 * target)
    proof = _solve(members, community.terms.keys, effort)
    if _is_settled(members):
        return replace(proof, bound=members.cost)

    def is_open() -> bool:
        is_wide = members.best_cost - proof.bound > target * abs(members.best_cost)
        return is_wide and bool(members.flexible) and not members.must_stop()

    if community.terms.chooses_keys and is_open():
        # Keys times exports is not convex. So keys and plans are chosen in turn, and must beat equal keys.
        _solve(members, community.equal_keys[:, None], effort)
        for _ in range(_MOST_KEY_ROUNDS):
            before = members.best_cost
            if is_open():
                _solve(members, community.keys_for(members.import_kwh, members.export_kwh), effort)
            if before - members.best_cost <= target * abs(before):
                break
    variables = sum(facts.variables for facts in members.street.facts)
    for _ in range(_MOST_POLISHES if members.run.insists else min(_POLISHED_VARIABLES // variables, _MOST_POLISHES)):
        if not is_open() or _polish(members, effort) <= target * abs(members.best_cost) / 3:
            break
    return proof


def _is_settled(members: Members) -> bool:
    """Whether nothing is left to choose."""
    return not members.flexible and members.community.has_best_keys(members.import_kwh, members.export_kwh)


def _solve(members: Members, keys: Floats | None, effort: Effort) -> Proof:
    market, proof = Market.of(members.community, keys), None
    if sum(facts.variables for facts in members.street.facts) <= ONE_PROBLEM_VARIABLES:
        proof = solve_at_once(members, market, effort)
    if proof is None:
        proof = solve_in_turns(members, market, effort)
    members.return_to_best()
    return proof


def _polish(members: Members, effort: Effort) -> float:
    """A round of best responses to the total of the real bills, where the rule is dearer than the model."""
    before, keys = members.best_cost, members.community.keys_for(members.import_kwh, members.export_kwh)
    for done, home in enumerate(members.shuffled()):
        if members.must_stop():
            break
        members.run.report("adjusting to the rule", done, len(members.flexible))
        Deviation(members, home, keys, selfish=False).respond(effort)
    members.log("adjusting to the rule")
    members.return_to_best()
    return before - members.best_cost


def _verdict(members: Members, proof: Proof, target: float) -> Verdict:
    community, discount = members.community, members.community.context.discount
    is_sound = community.is_priced_by_the_kwh or _is_settled(members)
    gap, bound = proven_gap(members.cost, proof.bound if is_sound else -np.inf, float(members.stakes.sum()))
    details: dict[str, Any] = {"target_gap": target, "weighted_cost": members.cost, "lower_bound": finite(bound)}
    if proof.prices is not None and community.rule is not None:
        market = Market.of(community, community.terms.keys)
        details["shared_price"] = ((proof.prices.shared + market.key_income(proof.prices)) / discount).tolist()
    if proof.prices is not None and community.feeder is not None:
        details["feeder_price"] = (proof.prices.feeder / discount).tolist()
    if proof.costs_at_prices is not None and community.is_priced_by_the_kwh:
        details["costs_at_prices"] = community.passed_to_owners(proof.costs_at_prices).tolist()
    return Verdict(
        "optimal" if gap <= target else "feasible",
        len(members.history),
        gap=finite(gap),
        history=members.history,
        details=details,
        interrupted=members.interrupted,
    )
