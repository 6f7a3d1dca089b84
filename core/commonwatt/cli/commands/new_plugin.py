"""`commonwatt new-plugin`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from commonwatt.cli.console import say


def register(app: typer.Typer) -> None:
    app.command("new-plugin")(new_plugin_command)


def new_plugin_command(
    kind: Annotated[
        str,
        typer.Argument(
            metavar="KIND", help="appliance, pv, storage, pricing, sharing, strategy, backend, reader or controller."
        ),
    ],
    name: Annotated[str, typer.Argument(metavar="NAME", help="What users will call it, such as pool_pump.")],
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="The package's folder. Default: commonwatt-NAME.")
    ] = None,
) -> None:
    """Write an installable package with a working plugin and its tests."""
    from commonwatt.scaffolding import write_plugin

    folder, files = write_plugin(kind, name, folder)
    say("\n  ".join(["Wrote:", *map(str, files)]))
    say(f'Install and test it:\n  cd {shlex.quote(str(folder))}\n  pip install -e ".[test]"\n  pytest')
