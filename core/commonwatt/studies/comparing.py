"""Buying nothing, self-interest and cooperation side by side, and how to make cooperation pay for everyone."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.errors import InputError
from commonwatt.planning.options import PlanKeywords
from commonwatt.results.result import Result
from commonwatt.results.study import Study
from commonwatt.results.wording import counted, money
from commonwatt.scenario.model import Scenario
from commonwatt.studies.runs import Runs, proof

_NOISE = 1e-7
_FIRST_PACE, _LARGEST_STEP = 5.0, 0.7


def compare(scenario: Scenario, *, tries: int = 8, **options: Unpack[PlanKeywords]) -> Study:
    """Each home's cost three ways, the price of anarchy, and side payments by Nash bargaining.

    `tries` is how many sets of weights to try in search of a plan that costs no home more without payments.
    """
    if tries < 0:
        raise InputError(f"give 0 or more, not {tries}", key="tries")
    runs, currency = Runs(scenario, options), scenario.currency
    nash, cooperative = runs.plan("nash", baseline=True), runs.plan_unless_cancelled("pareto")
    if cooperative is None:
        return _equilibrium_alone(runs, nash)
    selfish, shared = _costs(nash), _costs(cooperative)
    surplus = float(selfish.sum() - shared.sum())
    gains = surplus > _NOISE * np.abs(selfish).sum()
    # With money to pass around, the bargaining solution gives each home an equal part of the surplus.
    bargained = selfish - surplus / len(selfish) if gains else shared
    fair = (
        _without_payments(runs, selfish, cooperative, 0 if cooperative.summary.community else tries) if gains else None
    )
    homes = {
        **_homes(nash),
        "cooperation": shared,
        "payment_received": shared - bargained,
        "after_payments": bargained,
        **({"without_payments": _costs(fair)} if fair else {}),
    }
    plans = {"nash": nash, "cooperation": cooperative, **({"without_payments": fair} if fair else {})}
    anarchy = nash.total_cost / cooperative.total_cost if min(nash.total_cost, cooperative.total_cost) > 0 else None
    findings = [
        f"The street pays {money(nash.total_cost, currency)} if each home looks to itself, "
        f"and {money(cooperative.total_cost, currency)} if they cooperate."
    ]
    if nash.summary.total_cost_before is not None:
        findings.append(f"Buying nothing, it would pay {money(nash.summary.total_cost_before, currency)}.")
    community = nash.summary.community
    if community and community.rule and (alone := community.total_cost_alone) is not None:
        findings.append(
            f"Both plans share energy by the rule. With nothing shared, it would pay {money(alone, currency)}."
        )
    if anarchy is not None:
        findings.append(f"The price of anarchy at this equilibrium is {anarchy:.4f}.")
    findings += (
        _fairness(selfish, shared, fair, currency)
        if gains
        else ["Planning together was found to gain nothing over self-interest, so no payments are needed."]
    )
    details = {
        "price_of_anarchy": anarchy,
        "surplus": surplus,
        "weights_without_payments": fair and (fair.summary.settings["weights"] or [1.0] * len(selfish)),
    }
    return runs.study("compare", findings, {"households": homes, "street": _street(plans)}, details, plans)


def _equilibrium_alone(runs: Runs, nash: Result) -> Study:
    """What is left of a study that was cut short before it had a cooperative plan."""
    finding = f"The street pays {money(nash.total_cost, runs.scenario.currency)} if each home looks to itself."
    details, plans = dict.fromkeys(("price_of_anarchy", "surplus", "weights_without_payments")), {"nash": nash}
    return runs.study("compare", [finding], {"households": _homes(nash), "street": _street(plans)}, details, plans)


def _homes(nash: Result) -> dict[str, Any]:
    return {
        "household": [home.name for home in nash.summary.households],
        "buying_nothing": [home.cost_before for home in nash.summary.households],
        "nash": _costs(nash),
    }


def _street(plans: dict[str, Result]) -> list[dict[str, Any]]:
    return [
        {"plan": name, "total_cost": each.total_cost, "peak_kw": each.summary.peak_kw, **proof(each)}
        for name, each in plans.items()
    ]


def _fairness(selfish: Floats, shared: Floats, fair: Result | None, currency: str) -> list[str]:
    each = money(float((selfish - shared).mean()), currency)
    losers = int((_gains(selfish, shared) < 0).sum())
    if not losers:
        return [f"Every home gains from cooperation as it is. Side payments would even the gain out at {each} each."]
    return [
        f"Cooperation alone leaves {counted(losers, 'home')} worse off. With side payments, every home saves {each}.",
        "No plan was found that costs no home more without payments."
        if fair is None
        else f"Another plan needs no payments: no home pays more, "
        f"and together they save {money(selfish.sum() - fair.total_cost, currency)}.",
    ]


def _without_payments(runs: Runs, selfish: Floats, plan: Result, tries: int) -> Result | None:
    """Shift weight toward the homes that gain least, at a pace learnt from the last shift."""
    log_weights, pace = np.zeros(len(selfish)), _FIRST_PACE
    gains = _gains(selfish, _costs(plan))
    for _ in range(tries):
        if gains.min() >= 0:
            break
        # No weight helps a home that the others do not affect, such as one that never imports.
        is_affected = gains != 0
        lag = np.average(gains, weights=_scale(selfish) * is_affected) - gains
        step = np.clip(pace * lag * is_affected, -_LARGEST_STEP, _LARGEST_STEP)
        log_weights += step
        found = runs.plan_unless_cancelled("pareto", settings={"weights": np.exp(log_weights).tolist()})
        if found is None:
            break
        plan, before, gains = found, gains, _gains(selfish, _costs(found))
        moved = gains - before
        pace = min(float(step @ moved) / float(moved @ moved), 2 * pace) if step @ moved > 0 else pace / 2
    return plan if gains.min() >= 0 else None


def _gains(selfish: Floats, costs: Floats) -> Floats:
    """As shares, without the solvers' rounding."""
    gains = (selfish - costs) / _scale(selfish)
    return np.where(np.abs(gains) <= _NOISE, 0.0, gains)


def _scale(selfish: Floats) -> Floats:
    return np.asarray(np.maximum(np.abs(selfish), 0.1 * np.abs(selfish).mean()))


def _costs(result: Result) -> Floats:
    return np.array([home.cost for home in result.summary.households])
