"""`commonwatt schema`."""

import json

import typer


def register(app: typer.Typer) -> None:
    app.command("schema")(schema_command)


def schema_command() -> None:
    """Print the JSON Schema of scenario files, for editors. It covers the installed plugins."""
    from commonwatt.registry import installed_plugins
    from commonwatt.scenario.schema import scenario_schema

    print(json.dumps(scenario_schema(installed_plugins()), indent=2))
