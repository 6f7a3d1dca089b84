"""`commonwatt export`."""

from pathlib import Path
from typing import Annotated

import typer

from commonwatt.cli import options
from commonwatt.cli.console import say


def register(app: typer.Typer) -> None:
    app.command("export")(export_command)


def export_command(
    scenario: options.ScenarioArgument,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The file to write. Its ending, .lp or .mps, sets the format.")
    ],
    strategy: Annotated[
        str, typer.Option(help="What the problem minimises: pareto for the total cost, nash for the game's potential.")
    ] = "pareto",
    weights: options.WeightsOption = None,
    setting: options.SettingOption = None,
    force: options.ForceOption = False,
) -> None:
    """Write the whole street as one LP or MPS file, for any solver."""
    from commonwatt.output import input_files
    from commonwatt.planning.planner import whole_problem
    from commonwatt.scenario.examples import load_file_or_example
    from commonwatt.solving.export import export_output, format_for, write_problem

    format_for(file)  # a wrong ending should not wait for a large street to be built
    settings = options.strategy_settings(setting, weights)
    loaded = load_file_or_example(scenario)
    inputs = input_files(loaded)
    export_output(file, inputs, force=force).check([file.name])
    write_problem(problem := whole_problem(loaded, strategy, settings=settings), file, inputs, force=force)
    kind = "linear" if not problem.is_quadratic else "convex quadratic" if problem.is_convex else "non-convex quadratic"
    say(
        f"Wrote {file}: {problem.size:,} variables ({problem.integer.sum():,} integer), "
        f"{len(problem.row_lower):,} constraints and a {kind} objective."
    )
