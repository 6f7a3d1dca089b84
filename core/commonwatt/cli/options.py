"""Arguments and options that several commands share."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from commonwatt.errors import InputError

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A YAML or JSON file, or an example's name: paper or street.")
]
StrategyOption = Annotated[
    str, typer.Option("--strategy", help="pareto, nash, ppa-adaptive, ppa-fixed, no-ppa, or a plugin's.")
]
BackendOption = Annotated[
    str, typer.Option("--backend", help="auto, or one from `commonwatt plugins`, such as scip or pyomo:highs.")
]
GapOption = Annotated[
    float | None, typer.Option("--gap", help="The relative gap to prove, such as 1e-5. Lifts the limit on effort.")
]
TimeLimitOption = Annotated[
    float | None, typer.Option("--time-limit", metavar="SECONDS", help="Then hand in the best plan so far.")
]
WorkersOption = Annotated[
    int | None, typer.Option("--workers", help="Local processes; 0 for none. The default suits the street.")
]
SeedOption = Annotated[int, typer.Option("--seed", help="The same seed gives the same plan.")]
OutOption = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Save the result in this folder.")]
ForceOption = Annotated[
    bool, typer.Option("--force", help="Also replace files that commonwatt did not write. Inputs are never replaced.")
]
OnlineOption = Annotated[
    bool, typer.Option("--online", help="Fetch sunshine from PVGIS, which is told the location. It is then cached.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


def parse_numbers(text: str, flag: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"'{text}' is not a list of numbers. Write it like 0.3,0.7", key=flag) from None


def parse_assignments(assignments: list[str] | None, flag: str) -> dict[str, Any]:
    """`NAME=VALUE` pairs. A value that is not JSON is text."""
    values: dict[str, Any] = {}
    for assignment in assignments or []:
        name, equals, text = assignment.partition("=")
        if not (name and equals):
            raise InputError(f"'{assignment}' is not an assignment. Write it as NAME=VALUE", key=flag)
        if name in values:
            raise InputError(f"'{name}' is given twice. Keep one", key=flag)
        try:
            values[name] = json.loads(text)
        except ValueError:
            values[name] = text
    return values
