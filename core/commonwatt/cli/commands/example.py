"""`commonwatt example`."""

from pathlib import Path
from typing import Annotated

import typer

from commonwatt.cli import options
from commonwatt.cli.console import say


def register(app: typer.Typer) -> None:
    app.command("example")(example_command)


def example_command(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME", help="community, street or paper; or community-france, community-spain or community-italy."
        ),
    ],
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write it.")] = Path(),
    force: options.ForceOption = False,
) -> None:
    """Write a commented scenario to edit."""
    from commonwatt.scenario.examples import write_example

    path = write_example(name, folder, force=force)
    say(f"Wrote {path}. Plan it with: commonwatt plan {path}")
