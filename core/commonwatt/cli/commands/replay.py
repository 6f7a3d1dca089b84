"""`commonwatt replay`."""

from pathlib import Path
from typing import Annotated

import typer

from commonwatt.cli import options
from commonwatt.cli.console import say, watching
from commonwatt.errors import InputError


def register(app: typer.Typer) -> None:
    app.command("replay")(replay_command)


def replay_command(
    scenario: options.ScenarioArgument,
    result_dir: Annotated[
        Path | None,
        typer.Argument(metavar="[RESULT_DIR]", help="A saved plan, which gives the sizes. Default: plan first."),
    ] = None,
    controller: Annotated[
        str, typer.Option(help="What runs each battery: self_consumption, night_charge, mpc, or a plugin's.")
    ] = "self_consumption",
    setting: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="A setting of the controller, such as target_kwh=2. Repeat it for several. Default: the controller's "
            "own.",
        ),
    ] = None,
    baseline: Annotated[bool, typer.Option(help="Also replay the street that buys nothing, to show savings.")] = True,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
    online: options.OnlineOption = False,
) -> None:
    """Run a plan's equipment under a controller that does not know the future, and bill it."""
    from commonwatt.cli.plan_table import print_plan
    from commonwatt.planning.output_check import check_result_folder
    from commonwatt.planning.replaying.replay import replay
    from commonwatt.results.saving import summary_json
    from commonwatt.scenario.examples import load_file_or_example

    settings = options.parse_assignments(setting, "--setting")
    with watching() as (progress, cancel):
        loaded = load_file_or_example(scenario)
        if out is not None:
            held = result_dir and (result_dir.parent if result_dir.is_file() else result_dir)
            if held is not None and out.resolve() == held.resolve():
                raise InputError("it holds the plan that is replayed. Name another folder", key="--out")
            check_result_folder(loaded, out, "auto", force=force)
        result = replay(
            loaded,
            result_dir,
            controller=controller,
            settings=settings,
            baseline=baseline,
            online=online,
            progress=progress,
            cancel=cancel,
        )
        if out is not None:
            result.save(out, force=force)
    if as_json:
        print(summary_json(result), end="")
        return
    print_plan(result.summary)
    has_battery = any(home.battery_kwh for home in result.summary.households)
    if controller == "self_consumption" and has_battery and result.street["price"].round(6).nunique() > 1:
        say("This controller ignores prices, and here they vary. Try --controller night_charge or --controller mpc.")
    if out is not None:
        say(f"Saved in {out}")
