"""`commonwatt plan`."""

import math
import time
from pathlib import Path
from typing import Annotated, Literal

import typer

from commonwatt.cli import options
from commonwatt.cli.console import say, watching
from commonwatt.planning.workers.tuning import put_off_imports

_CHECKPOINT = "checkpoint.zip"


def register(app: typer.Typer) -> None:
    app.command("plan")(plan_command)


def plan_command(
    scenario: options.ScenarioArgument,
    strategy: options.StrategyOption = "pareto",
    backend: options.BackendOption = "auto",
    weights: options.WeightsOption = None,
    gap: options.GapOption = None,
    time_limit: options.TimeLimitOption = None,
    workers: options.WorkersOption = None,
    seed: options.SeedOption = 0,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
    online: options.OnlineOption = False,
    setting: options.SettingOption = None,
    option: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="An option passed as it is to the solver that --backend names. Repeat it for several. Default: none.",
        ),
    ] = None,
    fallback: Annotated[bool, typer.Option(help="Let another backend step in when the named one fails.")] = True,
    baseline: Annotated[bool, typer.Option(help="Also plan the street that buys nothing, to show savings.")] = True,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="Run the homes on the Dask cluster whose scheduler has this address. Default: on this machine.",
        ),
    ] = None,
    checkpoint: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The file in which a long run saves its state, and from which it resumes. Default: checkpoint.zip in "
            "--out, or none.",
        ),
    ] = None,
    patience: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="The solver time-out: after this many seconds one solve counts as hung, and goes to another backend. "
            "Default: on workers, a minute or more, by the problem's size.",
        ),
    ] = None,
    representative_days: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Choose the sizes on this many typical days, then run them over the whole horizon. Default: choose on"
            " all days.",
        ),
    ] = None,
    refine: Annotated[
        bool,
        typer.Option(
            "--refine", help="Use --representative-days only as a starting point, and choose the sizes on all days."
        ),
    ] = False,
    tables: Annotated[
        Literal["auto", "csv", "parquet"],
        typer.Option(
            metavar="FORMAT",
            help="The format of saved tables: csv, parquet, or auto for Parquet only where a spreadsheet could not "
            "open the CSV.",
        ),
    ] = "auto",
) -> None:
    """Find what each home should buy, and when to run its appliances."""
    started = time.monotonic()
    put_off_imports()
    from commonwatt.cli.plan_table import print_plan
    from commonwatt.output import check_together
    from commonwatt.planning.location import fetch_online
    from commonwatt.planning.output_check import check_result_folder
    from commonwatt.planning.planner import plan
    from commonwatt.planning.preparation import errors_located
    from commonwatt.results.layout import FAMILY
    from commonwatt.results.saving import summary_json
    from commonwatt.scenario.examples import load_file_or_example

    settings = options.strategy_settings(setting, weights)
    with watching() as (progress, cancel):
        loaded = load_file_or_example(scenario)
        if online:
            with errors_located(loaded):
                fetch_online(loaded)
        if out is not None:
            if checkpoint is not None:
                check_together(checkpoint, out, FAMILY)
            check_result_folder(loaded, out, tables, force=force)
        if time_limit is not None and 0 < time_limit < math.inf:
            # Loading counts against the limit, but may not use it all up.
            time_limit = max(time_limit - (time.monotonic() - started), time_limit / 2)
        result = plan(
            loaded,
            strategy,
            settings=settings,
            backend=backend,
            backend_options=options.parse_assignments(option, "--option"),
            fallback=fallback,
            gap=gap,
            time_limit=time_limit,
            seed=seed,
            baseline=baseline,
            size_curves=out is not None,
            representative_days=representative_days,
            refine=refine,
            workers=workers,
            patience=patience,
            scheduler=scheduler,
            checkpoint=checkpoint or (out and out / _CHECKPOINT),
            progress=progress,
            cancel=cancel,
        )
        if out is not None:
            result.save(out, tables=tables, force=force)
    if as_json:
        print(summary_json(result), end="")
        return
    print_plan(result.summary, had_full_effort=gap is not None or time_limit is not None)
    if out is not None:
        say(f"Saved in {out}")
