"""`commonwatt crosscheck`."""

from typing import TYPE_CHECKING, Annotated

import typer

from commonwatt.cli import options
from commonwatt.cli.console import print_table, say, watching
from commonwatt.errors import BackendError, CommonwattError, InfeasibleError, SolverError, UnboundedError

if TYPE_CHECKING:
    from commonwatt.studies.crosscheck import Crosscheck


def register(app: typer.Typer) -> None:
    app.command("crosscheck")(crosscheck_command)


def crosscheck_command(
    scenario: options.ScenarioArgument,
    strategy: options.StrategyOption = "pareto",
    backend: Annotated[
        list[str] | None,
        typer.Option(help="A backend to compare. Repeat it for several. Default: all that are installed."),
    ] = None,
    gap: options.GapOption = None,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="How many seconds each backend may search. Default: no limit on time, and limited effort.",
        ),
    ] = None,
    seed: options.SeedOption = 0,
    as_json: options.JsonOption = False,
) -> None:
    """Plan on every installed backend, and compare answers and times."""
    from commonwatt.scenario.examples import load_file_or_example
    from commonwatt.studies.crosscheck import crosscheck

    with watching() as (progress, cancel):
        report = crosscheck(
            load_file_or_example(scenario),
            strategy,
            backends=backend,
            gap=gap,
            time_limit=time_limit,
            seed=seed,
            progress=progress,
            cancel=cancel,
        )
    if as_json:
        print(report.model_dump_json(indent=2))
    else:
        _print_report(report)
    _raise_if_unsound(report)


def _print_report(report: "Crosscheck") -> None:
    def cell(value: float | None, form: str) -> str:
        return "" if value is None else format(value, form)

    is_game = any(each.nash_gap is not None for each in report.attempts)
    rows = [
        [
            each.backend,
            each.status.replace("_", " "),
            cell(each.total_cost, ",.4f"),
            cell(each.difference, ".1e"),
            cell(each.nash_gap if is_game else each.gap, ".1e"),
            cell(each.seconds, ".2f"),
        ]
        for each in report.attempts
    ]
    headers = ["backend", "status", "total cost", "above lowest", "Nash gap" if is_game else "gap", "seconds"]
    print_table(headers, rows, text_columns=2)
    say()
    for each in report.attempts:
        if each.message:
            say(f"{each.backend}: {each.message}")
    plans = sum(each.total_cost is not None for each in report.attempts)
    if report.compared and not report.disagreements:
        say(f"The {plans} plans agree: no bound on the {report.compared.replace('_', ' ')} is above another's plan.")
    elif plans > 1 and not report.disagreements:
        say("Right answers may differ here, as when a game has several equilibria. Judge each by its own gap.")


def _raise_if_unsound(report: "Crosscheck") -> None:
    if report.disagreements:
        raise SolverError(f"the backends disagree: {'; '.join(report.disagreements)}")
    if any(each.total_cost is not None for each in report.attempts):
        return
    kinds: dict[str, type[CommonwattError]] = {
        "infeasible": InfeasibleError,
        "unbounded": UnboundedError,
        "failed": SolverError,
        "cancelled": SolverError,
        "refused": BackendError,
    }
    for status, kind in kinds.items():
        for each in report.attempts:
            if each.status == status:
                raise kind(f"no backend found a plan: {each.message or status}")
