"""Adds to a plan how long each critical load survives an outage, and what requiring that costs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.errors import CancelledError, SolverError
from commonwatt.planning.agent import Agent
from commonwatt.planning.settlement import Settlement
from commonwatt.planning.street import Street
from commonwatt.results.outages import HOURS_SURVIVED
from commonwatt.results.result import Result
from commonwatt.scenario.model import Scenario

_LONGEST_HOURS = 168.0
_DURATIONS_HOURS = (1, 2, 4, 8, 12, 24, 48, 72, 168)


def survey_outages(
    scenario: Scenario, street: Street, settled: Settlement, warn: Callable[[str], None]
) -> dict[str, Any]:
    """Add each home's trace to `settled`, and return the result's details."""
    rows, homes = [], [index for index, home in enumerate(scenario.households) if home.backup is not None]
    for index, found in street.each(_survival, homes, stage="trying outages") if homes else ():
        if isinstance(found, str):
            warn(f"home '{street.names[index]}': no outages are tried, since {found}.")
            continue
        hours, row = found
        settled.traces[index] = {**settled.traces[index], HOURS_SURVIVED: hours}
        rows.append({"household": street.names[index], **row})
    return {"outages": {"homes": rows}} if rows else {}


def _survival(agent: Agent) -> tuple[Floats, dict[str, Any]] | str:
    from commonwatt.control.columns import NotSteppableError
    from commonwatt.control.survival import Island

    backup, x = agent.recipe.household.backup, agent.plan
    assert backup is not None
    assert x is not None
    try:
        island = Island(agent.recipe, backup, agent.model, x)
    except NotSteppableError as error:
        return str(error)
    longest = max(_LONGEST_HOURS, backup.hours or 0.0)
    hours = island.hours_survived(island.levels_kwh, longest)
    durations = sorted({*_DURATIONS_HOURS, *([backup.hours] if backup.hours else [])})
    return hours, {
        "required_hours": backup.hours,
        "least_hours": float(hours.min()),
        "median_hours": float(np.median(hours)),
        "longest_tried_hours": longest,
        "share_survived": {f"{duration:g}": float((hours >= duration - 1e-4).mean()) for duration in durations},
    }


def with_cost_of_backup(result: Result, scenario: Scenario, plan: Callable[[Scenario], Result]) -> Result:
    """Plan again with no hours required, and add the difference."""
    homes, summary = scenario.households, result.summary
    if not any(home.backup and home.backup.hours for home in homes):
        return result
    freed = tuple(home.model_copy(update={"backup": None}) for home in homes)
    try:
        free = plan(scenario.model_copy(update={"households": freed})).summary
    except (CancelledError, SolverError) as error:
        warning = (
            f"What `backup.hours` costs is not known, since no plan was made without it: {error.faults[0].message}"
        )
        return replace(result, summary=summary.model_copy(update={"warnings": [*summary.warnings, warning]}))
    extra = {
        f"extra_{key}": sum(getattr(home, key) for home in summary.households)
        - sum(getattr(home, key) for home in free.households)
        for key in ("cost", "pv_kw", "battery_kwh")
    }
    is_proven = {summary.status, free.status} <= {"optimal", "equilibrium"}
    outages = {"homes": [], **summary.details.get("outages", {}), **extra, "is_proven": is_proven}
    return replace(result, summary=summary.model_copy(update={"details": {**summary.details, "outages": outages}}))
