"""The study: plan the community, split its cost by a rule, and test the split."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.community.books import Community
from commonwatt.errors import CancelledError, InputError, SolverError, suggest
from commonwatt.planning.location import fetch_online
from commonwatt.planning.options import PlanKeywords
from commonwatt.planning.preparation import errors_located, prepare
from commonwatt.results.result import Result
from commonwatt.results.study import Study
from commonwatt.results.wording import certainty, counted, money
from commonwatt.scenario.model import Scenario
from commonwatt.solving.solver import Solver
from commonwatt.studies.runs import Runs
from commonwatt.studies.splitting import values
from commonwatt.studies.splitting.groups import Groups
from commonwatt.studies.splitting.stability import Stability, prices_bound_groups

_RULES = {"shapley": "the Shapley value", "nucleolus": "the nucleolus", "prices": "the community's own prices"}
_MAX_GROUPS = {"shapley": 255, "nucleolus": 255, "prices": 31}
_LEAST_PAIRS = 5
_TOLERANCE = 1e-4
"""Of the members' costs. A smaller gain by leaving is within what a plan is proved to."""


def split(
    scenario: Scenario, rule: str = "shapley", *, max_groups: int | None = None, **options: Unpack[PlanKeywords]
) -> Study:
    """Split the community's least cost by `shapley`, `nucleolus` or `prices`, and see if a group would rather leave.

    `max_groups` is the most groups to plan: by default 255, which is every group of 8 members. Beyond it `shapley`
    samples and `nucleolus` refuses. `prices` plans groups only if it cannot do without, and by default up to 31.
    """
    if rule not in _RULES:
        raise InputError(f"there is no rule '{rule}'. {suggest(rule, _RULES)}", key="rule")
    if max_groups is not None and max_groups < 0:
        raise InputError(f"give 0 or more, not {max_groups}", key="max_groups")
    runs, most = Runs(scenario, options), _MAX_GROUPS[rule] if max_groups is None else max_groups
    count = sum(home.owners is None for home in scenario.households)
    can_enumerate, pairs = 2**count - 1 <= max(most, 1), most // (2 * count - 2 or 1)
    if not can_enumerate and (rule == "nucleolus" or (rule == "shapley" and pairs < _LEAST_PAIRS)):
        raise _too_many(rule, count, most)
    community = _community(runs, rule)
    result = runs.plan("pareto", baseline=True)
    groups = Groups(runs, community, result)
    homes = [result.summary.households[place] for place in groups.places]
    if any(home.cost_alone is None for home in homes):
        error = CancelledError if runs.was_cut_short else SolverError
        raise error("the members' costs alone were not found, so nothing can be split. Allow more time")
    alone, billed = np.array([home.cost_alone for home in homes]), np.array([home.cost for home in homes])
    at_prices = result.summary.details.get("costs_at_prices")
    at_prices = None if at_prices is None else np.array(at_prices)[groups.places]
    errors = None
    if rule == "prices":
        costs = _by_prices(result, at_prices, alone)
    elif rule == "nucleolus":
        costs = values.nucleolus(count, groups.cost, Solver.named("auto", None, runs.options.registry, fallback=True))
    elif can_enumerate:
        costs = values.shapley(count, groups.cost)
    else:
        costs, errors = values.sampled_shapley(count, groups.cost, pairs, runs.options.seed)
    least = at_prices if prices_bound_groups(community) and "assumed_limits" not in result.summary.details else None
    tolerance = _TOLERANCE * float(np.maximum(np.abs(alone), np.abs(billed)).sum())
    stability = Stability.of(groups, costs, alone, least, tolerance)
    if stability.is_stable is None and can_enumerate and not community.tariffs.slope.any():
        for group in values.subgroups(count):
            groups.cost(group)
        stability = Stability.of(groups, costs, alone, least, tolerance)
    names, currency = groups.names(groups.whole), scenario.currency
    table = {
        "household": names,
        "cost_alone": alone,
        "cost_as_billed": billed,
        "payment_received": billed - costs,
        "cost_after_split": costs,
        "gain": alone - costs,
        **({} if errors is None else {"sampling_error": errors}),
    }
    findings = [_gains(rule, alone, costs, currency), stability.in_words(currency)]
    if errors is not None:
        findings.append(
            f"The shares are estimates from {2 * pairs} orders of joining. Each is within its sampling error, at most "
            f"{money(errors.max(), currency)}, with about 95% confidence."
        )
    findings += [f"The community's plan. {certainty(result.summary)}", *_doubts(groups, community, tolerance, currency)]

    def by_name(amounts: Floats) -> dict[str, float]:
        return dict(zip(names, amounts.tolist(), strict=True))

    details: dict[str, Any] = {
        "rule": rule,
        "costs": by_name(costs),
        "costs_alone": by_name(alone),
        "sampling_errors": None if errors is None else by_name(errors),
        "stable": stability.is_stable,
        "leaving_group": stability.leaving or None,
        "most_gain_by_leaving": stability.most_gain,
        "tolerance": tolerance,
        "groups_planned": len(groups.priced),
    }
    return runs.study("split", findings, {"households": table, "groups": stability.groups}, details, {"plan": result})


def _too_many(rule: str, count: int, most: int) -> InputError:
    needed = f"2^{count} - 1" if count > 30 else f"{2**count - 1:,}"
    if rule == "shapley":
        needed = f"at least {min(_LEAST_PAIRS * (2 * count - 2), 2**count - 1):,}"
    return InputError(
        f"{_RULES[rule]} of {count:,} members needs plans for {needed} groups, and the limit is {most:,}. "
        "Raise it, or use the rule `prices`, which works at any size",
        key="max_groups",
    )


def _community(runs: Runs, rule: str) -> Community:
    scenario, options = runs.scenario, runs.options
    with errors_located(scenario):
        if scenario.sharing is None:
            raise InputError(
                "the homes share no energy, so there is nothing to split. Add `sharing: {type: pro_rata}`, "
                "or use `compare` for homes that meet in their price"
            )
        if options.online:
            fetch_online(scenario)
        run = options.start_run()
        community = prepare(
            scenario, options.registry, options.solver(), run, keep_models=False, is_quiet=True
        ).community
        assert community is not None
        if rule != "prices" and community.tariffs.slope.any():
            raise InputError(
                "under a load-dependent price a group's cost depends on those outside it, so "
                f"{_RULES[rule]} is not defined. Use the rule `prices`",
                key="pricing",
            )
    return community


def _by_prices(result: Result, at_prices: Floats | None, alone: Floats) -> Floats:
    """Each pays its cost at the prices. What the plan costs beyond those comes out of the gains, in proportion.

    What it costs less, such as the rent of a full feeder, goes to all alike.
    """
    if at_prices is None:
        raise InputError(
            "this plan has no prices: it was cut short, or a tariff has tiers or nets a month's energy. "
            "Allow more time, or use the rule `shapley` or `nucleolus`"
        )
    gains = np.maximum(alone - at_prices, 0)
    rest = result.total_cost - (alone - gains).sum()
    gains *= 1 - np.clip(rest / (gains.sum() or 1.0), 0, 1)
    return np.asarray(alone - gains + (result.total_cost - (alone - gains).sum()) / len(alone))


def _gains(rule: str, alone: Floats, costs: Floats, currency: str) -> str:
    gains = alone - costs
    least, most, whole = (money(each, currency) for each in (gains.min(), gains.max(), abs(gains.sum())))
    return (
        f"The {counted(len(gains), 'member')} pay {whole} {'less' if gains.sum() >= 0 else 'more'} than alone. "
        f"Split by {_RULES[rule]}, each gains from {least} to {most}."
    )


def _doubts(groups: Groups, community: Community, tolerance: float, currency: str) -> list[str]:
    doubts = []
    widest = max(each.cost - each.bound for each in groups.priced.values())
    if len(groups.priced) > 1 and widest > tolerance:
        by = f"by up to {money(widest, currency)}" if np.isfinite(widest) else "by an unknown amount"
        doubts.append(f"A group's best plan may cost less than the one that was found, {by}.")
    if community.feeder is not None:
        doubts.append("A member or group that leaves is taken to be free of the feeder's limits.")
    if community.owners:
        doubts.append("A group that leaves takes its share of each shared plant with it.")
    return doubts
