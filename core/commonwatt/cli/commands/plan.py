"""`commonwatt plan`."""

import math
import time
from pathlib import Path
from typing import Annotated, Literal

import typer

from commonwatt.cli import options
from commonwatt.cli.console import say, watching
from commonwatt.errors import InputError
from commonwatt.planning.workers.tuning import put_off_imports

_CHECKPOINT = "checkpoint.zip"


def register(app: typer.Typer) -> None:
    app.command("plan")(plan_command)


def plan_command(
    scenario: options.ScenarioArgument,
    strategy: options.StrategyOption = "pareto",
    backend: options.BackendOption = "auto",
    weights: Annotated[str | None, typer.Option(metavar="W1,W2,...", help="For pareto: one for each home.")] = None,
    gap: options.GapOption = None,
    time_limit: options.TimeLimitOption = None,
    workers: options.WorkersOption = None,
    seed: options.SeedOption = 0,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
    online: options.OnlineOption = False,
    setting: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="A setting of the strategy.")] = None,
    option: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Passed to the named backend.")] = None,
    fallback: Annotated[bool, typer.Option(help="Let another backend step in when the named one fails.")] = True,
    baseline: Annotated[bool, typer.Option(help="Also plan the street that buys nothing, to show savings.")] = True,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where a long run saves its state. The default is in --out.")
    ] = None,
    patience: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="After this long, one solve counts as hung.")
    ] = None,
    representative_days: Annotated[
        int | None, typer.Option(metavar="N", help="Choose sizes on N days, and replay them on the whole horizon.")
    ] = None,
    refine: Annotated[bool, typer.Option("--refine", help="Use the representative days only as a warm start.")] = False,
    tables: Annotated[Literal["auto", "csv", "parquet"], typer.Option(help="The format of saved tables.")] = "auto",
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

    settings = options.parse_assignments(setting, "--setting")
    if weights is not None:
        if "weights" in settings:
            raise InputError("the weights are given twice. Keep either --weights or the --setting")
        settings["weights"] = options.parse_numbers(weights, "--weights")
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
    print_plan(result.summary)
    if out is not None:
        say(f"Saved in {out}")
