"""Trade-offs: one home's cost against the others', and the street's cost against its peak."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np

from commonwatt.errors import InputError, suggest
from commonwatt.planning.options import PlanKeywords
from commonwatt.results.result import Result
from commonwatt.results.study import Study
from commonwatt.results.wording import counted, money
from commonwatt.scenario.model import Scenario
from commonwatt.studies.runs import Runs, proof

_SAME = 1e-6
_PEAK_COSTS = (0.02, 5.0)
"""The range of prices put on the peak, as multiples of the cheapest plan's total cost per kW of its peak."""

Row = dict[str, Any]


def front(scenario: Scenario, *, home: str | None = None, points: int = 9, **options: Unpack[PlanKeywords]) -> Study:
    """The Pareto front between one home (default: the first) and all the others, with the Nash point.

    The home's weight runs evenly between 0 and 1, ends left out. Each other home has 1 less that weight.
    """
    names = [household.name for household in scenario.households]
    if len(names) < 2:
        raise InputError("a front between homes needs two or more. For cost against peak, use --peak", key="households")
    if home is not None and home not in names:
        raise InputError(f"no home is named '{home}'. {suggest(home, names)}", key="home")
    _check_points(points)
    place, runs = names.index(home) if home else 0, Runs(scenario, options)
    others = names[1 - place] if len(names) == 2 else "the other homes"

    def costs(result: Result) -> Row:
        own = result.summary.households[place].cost
        return {
            "home_cost": own,
            "others_cost": result.total_cost - own,
            "total_cost": result.total_cost,
            **proof(result),
        }

    nash, rows = costs(runs.plan("nash")), []
    for weight in (np.arange(1, points + 1) / (points + 1)).tolist():
        weights = [weight if other == place else 1 - weight for other in range(len(names))]
        if result := runs.plan_unless_cancelled("pareto", settings={"weights": weights}):
            rows.append({"weight": weight, **costs(result)})
    axes = ("home_cost", "others_cost")
    kept = [row for row in undominated(rows, axes) if not _dominates(nash, row, axes)]
    better = [row for row in kept if _dominates(row, nash, axes)]
    currency = scenario.currency
    findings = [
        f"Left to themselves, {names[place]} pays {money(nash['home_cost'], currency)} "
        f"and {others} {money(nash['others_cost'], currency)}."
    ]
    if kept:
        own = [row["home_cost"] for row in kept]
        findings.append(
            f"Along the front, {names[place]} pays from {money(min(own), currency)} to {money(max(own), currency)}."
        )
    decision = "No point found is better for both sides. `compare` gives the side payments that make one."
    if better:
        best = min(better, key=lambda row: row["total_cost"])
        saving = money(nash["total_cost"] - best["total_cost"], currency)
        decision = f"At weight {best['weight']:.3g}, cooperation saves {saving}, and neither side pays more for it."
    if rows:
        findings.insert(0, decision)
    details = {"home": names[place], "others": others, "removed": len(rows) - len(kept)}
    return runs.study("front", findings + _doubts(kept, len(rows)), {"front": kept, "nash": [nash]}, details)


def peak_front(scenario: Scenario, *, points: int = 7, **options: Unpack[PlanKeywords]) -> Study:
    """The least total cost for each peak of the street's import, found by putting rising prices on the peak."""
    _check_points(points)
    runs = Runs(scenario, options)

    def row(result: Result) -> Row:
        return {"peak_kw": result.summary.peak_kw, "total_cost": result.total_cost, **proof(result)}

    cheapest, nash = runs.plan("pareto"), runs.plan_unless_cancelled("nash")
    rows = [{"cost_per_peak_kw": 0.0, **row(cheapest)}]
    unit = (abs(cheapest.total_cost) or 1.0) / (cheapest.summary.peak_kw or 1.0)
    for price in (unit * np.geomspace(*_PEAK_COSTS, points - 1)).tolist():
        if result := runs.plan_unless_cancelled("pareto-peak", settings={"cost_per_kw": price}):
            rows.append({"cost_per_peak_kw": price, **row(result)})
    kept = undominated(rows, ("peak_kw", "total_cost"))
    high, low = (pick(kept, key=lambda row: row["peak_kw"]) for pick in (max, min))
    findings = [
        f"The cheapest plan costs {money(high['total_cost'], scenario.currency)} "
        f"and peaks at {high['peak_kw']:,.2f} kW.",
        f"For {money(low['total_cost'] - high['total_cost'], scenario.currency)} more, "
        f"the peak falls to {low['peak_kw']:,.2f} kW."
        if low is not high
        else "No plan with a lower peak was found.",
    ]
    if nash is not None:
        findings.append(f"Left to themselves, the homes peak at {nash.summary.peak_kw:,.2f} kW.")
    tables = {"front": kept, "nash": [row(nash)] if nash else []}
    return runs.study("peak_front", findings + _doubts(kept, len(rows)), tables, {"removed": len(rows) - len(kept)})


def undominated(rows: list[Row], axes: tuple[str, str]) -> list[Row]:
    """Of rows that are the same, the first stays."""
    kept: list[Row] = []
    for row in rows:
        if not any(_at_most(other, row, axes) for other in kept):
            kept = [other for other in kept if not _at_most(row, other, axes)] + [row]
    return kept


def _at_most(first: Row, second: Row, axes: tuple[str, str]) -> bool:
    return all(first[axis] <= second[axis] + _SAME * abs(second[axis]) for axis in axes)


def _dominates(first: Row, second: Row, axes: tuple[str, str]) -> bool:
    return _at_most(first, second, axes) and not _at_most(second, first, axes)


def _doubts(kept: list[Row], planned: int) -> list[str]:
    notes = [f"Left out as dominated or repeated: {counted(planned - len(kept), 'point')}."] * (planned > len(kept))
    if unproven := sum(row["status"] != "optimal" for row in kept):
        notes.append(
            f"Not proven optimal: {counted(unproven, 'point')}. Each has its gap; a time limit may tighten it."
        )
    return notes


def _check_points(points: int) -> None:
    if not 2 <= points <= 1000:
        raise InputError(f"give from 2 to 1000, not {points}", key="points")
