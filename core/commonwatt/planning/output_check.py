"""Finds out before solving whether a scenario's result can be saved."""

from __future__ import annotations

from pathlib import Path

from commonwatt.fields.window import MINUTES_PER_DAY
from commonwatt.output import input_files
from commonwatt.planning.preparation import errors_located, prepare
from commonwatt.planning.run import Run
from commonwatt.registry import installed_plugins
from commonwatt.results.coefficients import coefficient_name
from commonwatt.results.layout import FAMILY, REPORT, SUMMARY, file_names, result_output, table_format
from commonwatt.scenario.model import Scenario
from commonwatt.solving.solver import Solver

_LEAST_BYTES_PER_CSV_ROW = 40
_LEAST_REPORT_BYTES = 3_000_000


def check_result_folder(scenario: Scenario, folder: Path, tables: str, *, force: bool) -> None:
    output, horizon = result_output(folder, input_files(scenario), force=force), scenario.horizon
    rows = len(scenario.households) * (horizon.days or 0) * MINUTES_PER_DAY // horizon.step_minutes
    names = [SUMMARY, REPORT]
    if not any(map(output.obstacle, names)) and any(map(output.obstacle, FAMILY)):
        # A table's name is taken. Whether this result needs it shows only when the homes are built.
        rows, has_traces = _shape(scenario)
        names = file_names(table_format(tables, rows), traces=has_traces, statements=scenario.sharing is not None)
    if horizon.start and getattr(scenario.sharing, "keys", None) == "optimise":
        names.append(coefficient_name(horizon.start.year))
    is_csv = table_format(tables, rows) == "csv"
    output.check(names, _LEAST_REPORT_BYTES + is_csv * rows * _LEAST_BYTES_PER_CSV_ROW)


def _shape(scenario: Scenario) -> tuple[int, bool]:
    """The schedule's rows, and whether any plugin records a trace."""
    plugins, has_traces = installed_plugins(), scenario.sharing is not None
    with errors_located(scenario):
        solver = Solver.named("auto", None, plugins, fallback=True)
        prepared = prepare(scenario, plugins, solver, Run(), is_quiet=True)
        for agent in prepared.agents:
            has_traces = has_traces or bool(agent.model.ledger.traces or agent.recipe.household.backup)
            agent.rest()
    return len(prepared.agents) * prepared.context.timeline.steps, has_traces
