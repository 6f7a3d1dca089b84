"""`commonwatt plugins`."""

import json
from typing import Any, get_args

import typer

from commonwatt.cli import options
from commonwatt.cli.console import print_table, say


def register(app: typer.Typer) -> None:
    app.command("plugins")(plugins_command)


def plugins_command(as_json: options.JsonOption = False) -> None:
    """List the installed equipment, tariffs, sharing rules, strategies, backends, readers and controllers."""
    from commonwatt.registry import Kind, PluginManager

    manager = PluginManager()
    kinds = {
        kind: [_describe(name, cls, manager.origin(kind, name)) for name, cls in manager.classes(kind).items()]
        for kind in get_args(Kind)
    }
    if as_json:
        print(json.dumps({**kinds, "failures": manager.failures}, indent=2))
        return
    rows = [
        [kind, entry["name"], entry["summary"] if entry["installed"] else f"Not installed. Run: {entry['install']}"]
        for kind, entries in kinds.items()
        for entry in entries
    ]
    print_table(["Kind", "Name", "What it is"], rows, text_columns=3)
    for name, reason in manager.failures.items():
        say(f"Left out: {name}: {reason}")


def _describe(name: str, cls: Any, origin: str) -> dict[str, Any]:
    installed = not hasattr(cls, "is_installed") or cls.is_installed()
    return {
        "name": name,
        "summary": " ".join((cls.__doc__ or "").split("\n\n")[0].split()),
        "plugin": origin,
        "installed": installed,
        "install": None if installed else cls.install,
    }
