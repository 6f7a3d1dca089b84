"""Checks a saved plan afresh against its scenario."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from commonwatt.errors import InputError
from commonwatt.home.model import FLOWS
from commonwatt.planning.assumed_limits import qualified
from commonwatt.planning.planner import choose_strategy
from commonwatt.planning.preparation import Prepared, errors_located, prepare
from commonwatt.planning.run import Progress, Run
from commonwatt.planning.settlement import settle
from commonwatt.planning.street import Street
from commonwatt.registry import PluginManager, installed_plugins
from commonwatt.results.account import Account
from commonwatt.results.loading import load_result
from commonwatt.results.result import Result
from commonwatt.results.study import Study
from commonwatt.results.summary import Summary
from commonwatt.results.wording import counted, money, percent_at_most
from commonwatt.scenario.model import Scenario
from commonwatt.solving.backend import CancelSignal
from commonwatt.solving.solver import Solver
from commonwatt.studies.rebuilding import SavedHome, rebuild
from commonwatt.studies.runs import Runs

_COST_TOLERANCE = 1e-5
_MOST_NAMED = 10
_EARLIER_RULE = (
    "The plan was checked by the rule of 0.1, under which a battery's `min_soc` reserve leaks too. "
    "Now only the energy above it does, so planning again may cost less."
)


def verify(
    scenario: Scenario,
    result: Result | str | os.PathLike[str],
    *,
    backend: str = "auto",
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: CancelSignal | None = None,
    plugins: PluginManager | None = None,
) -> Study:
    """Check a result, or its folder: feasibility, costs and the Nash gap. `details["passed"]` sums it up."""
    saved = result if isinstance(result, Result) else load_result(result)
    plugins, run = plugins or installed_plugins(), Run.starting_now(None, time_limit, 0, progress, cancel)
    summary, runs = saved.summary, Runs(scenario, {})
    if "replay" in summary.details:
        raise InputError("it is a replay, which claims no proof and need not end as a plan does. Verify its plan")
    runs.inputs.extend(saved._files)
    with errors_located(scenario):
        solver = Solver.named(backend, None, plugins, fallback=True)
        prepared = prepare(scenario, plugins, solver, run)
        street, faults = _rebuild_street(prepared, run, saved)
        # Results of 0.1 state no curtailment.
        if any(faults) and all(home.curtailed_kwh is None for home in summary.households):
            earlier = prepare(scenario, plugins, solver, run, is_quiet=True, reserve_leaks=True)
            street_then, faults_then = _rebuild_street(earlier, run, saved)
            if faults_then.count(None) > faults.count(None):
                street, faults = street_then, faults_then
                prepared.warn(_EARLIER_RULE)
        rows = [
            {"household": home.name, "feasible": fault is None, "saved_cost": home.cost, "recomputed_cost": None}
            for home, fault in zip(summary.households, faults, strict=True)
        ]
        details: dict[str, Any] = {
            "feasible": not any(faults),
            "costs_agree": None,
            "nash_gap": None,
            "proof_holds": None,
        }
        findings = [
            f"Home '{name}' breaks its constraints: {fault}."
            for name, fault in zip(street.names, faults, strict=True)
            if fault
        ][:_MOST_NAMED]
        if details["feasible"] and street.community and (breach := street.community.feeder_breach(*street.meters())):
            details["feasible"], findings = False, [f"The plan breaks a limit: {breach}."]
        if details["feasible"]:
            settled = settle(street)
            findings = [
                "Every home's schedule meets its constraints.",
                _check_costs(settled.accounts, summary, rows, details),
                _check_proof(street, summary, plugins, details, settled.within_assumed_limits, prepared.warn),
            ]
    details["passed"] = all(details[check] is not False for check in ("feasible", "costs_agree", "proof_holds"))
    runs.warnings.update(prepared.warnings)
    findings.insert(0, "The plan passed." if details["passed"] else "The plan failed.")
    return runs.study("verify", findings, {"households": rows}, details)


def _rebuild_street(prepared: Prepared, run: Run, saved: Result) -> tuple[Street, list[str | None]]:
    """The street with the saved plan adopted, and what is wrong with each home's."""
    street = prepared.street(run)
    _check_match(street, saved.summary)
    return street, [_rebuild_home(street, saved, home) for home in range(len(street))]


def _check_match(street: Street, summary: Summary) -> None:
    mend = "Give the scenario that it was planned from"
    if [home.name for home in summary.households] != list(street.names):
        raise InputError(f"the result is for other homes. {mend}", key="households")
    if summary.horizon != street.timeline.horizon:
        raise InputError(f"the result is for other days or steps. {mend}", key="horizon")


def _rebuild_home(street: Street, saved: Result, home: int) -> str | None:
    street.run.raise_if_stopped()
    street.run.report("checking homes", home, len(street))
    row = saved.summary.households[home]
    series = dict(zip(FLOWS, saved._flows[:, home], strict=True))
    series |= {"pv_kw": np.array([row.pv_kw]), "battery_kwh": np.array([row.battery_kwh])}
    series |= {key: np.array([size]) for key, size in row.sizes.items()}
    return street.map(partial(rebuild, SavedHome(series, saved._appliances[home])), [home])[0]


def _check_costs(accounts: list[Account], summary: Summary, rows: list[dict[str, Any]], details: dict[str, Any]) -> str:
    wrong = []
    for row, account in zip(rows, accounts, strict=True):
        row["recomputed_cost"] = account.cost
        if abs(account.cost - row["saved_cost"]) > _COST_TOLERANCE * (abs(account.bills) + account.purchases + 1):
            wrong.append(row["household"])
    total, scale = sum(account.cost for account in accounts), sum(abs(account.cost) + 1 for account in accounts)
    details["total_cost"] = total
    details["costs_agree"] = not wrong and abs(total - summary.total_cost) <= _COST_TOLERANCE * scale
    if details["costs_agree"]:
        return f"The saved costs are right, and total {money(total, summary.currency)}."
    where = f"{counted(len(wrong), 'home')}: {', '.join(wrong[:_MOST_NAMED])}" if wrong else "the street"
    return (
        f"The saved cost is wrong for {where}. The total is {total:,.2f}, and was saved as {summary.total_cost:,.2f}."
    )


def _check_proof(
    street: Street,
    summary: Summary,
    plugins: PluginManager,
    details: dict[str, Any],
    assuming: list[int],
    warn: Callable[[str], None],
) -> str:
    game = choose_strategy("nash", None, plugins)
    claimed = None
    if summary.status == "equilibrium":
        claimed = max(summary.nash_gap or 0.0, float(summary.details.get("target_gap", 0.0)))
        street = replace(street, run=replace(street.run, gap=claimed))
    verdict = qualified(game.judge(street), game, street, assuming, warn)
    gap = details["nash_gap"] = verdict.nash_gap
    if gap is None:
        details["proof_holds"] = False if claimed is not None else None
        mend = "It rests on assumed limits" if "assumed_limits" in verdict.details else "Allow more time"
        if (estimate := verdict.details.get("estimated_nash_gap")) is not None:
            mend = f"It is estimated at {percent_at_most(estimate)}, since a member's bill is not convex"
        return f"The Nash gap could not be bounded. {mend}."
    found = f"No home can save more than {percent_at_most(gap)} by changing its plan alone."
    if claimed is None:
        return found if summary.strategy == "nash" else f"{found} Only an equilibrium is meant to make that small."
    details["proof_holds"] = gap <= claimed + _COST_TOLERANCE
    return (
        found
        if details["proof_holds"]
        else f"{found} That falls short of the saved claim of {percent_at_most(claimed)}."
    )
