"""Arguments and options that several commands share."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from commonwatt.errors import InputError

ScenarioArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO", help="The scenario: a YAML or JSON file, or the name of a shipped example, such as street."
    ),
]
StrategyOption = Annotated[
    str,
    typer.Option(
        "--strategy",
        metavar="NAME",
        help="How the homes decide: pareto (they cooperate), nash (each looks to itself), or another from "
        "`commonwatt plugins`.",
    ),
]
WeightsOption = Annotated[
    str | None,
    typer.Option(
        metavar="W1,W2,...",
        help="How much each home's cost counts under pareto, in the scenario's order. Default: 1 for each.",
    ),
]
SettingOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUE",
        help="A setting of the strategy, such as starts=4. Repeat it for several. Default: the strategy's own.",
    ),
]
BackendOption = Annotated[
    str,
    typer.Option(
        "--backend",
        metavar="NAME",
        help="The solver: auto picks one for each problem, or name one from `commonwatt plugins`, such as scip or "
        "pyomo:highs.",
    ),
]
GapOption = Annotated[
    float | None,
    typer.Option(
        "--gap",
        metavar="FRACTION",
        help="Search until the plan is proven within this fraction of the best, or no more can be proved. Default: "
        "1e-4 for pareto and 1e-5 to 1e-3 for nash, with limited effort.",
    ),
]
TimeLimitOption = Annotated[
    float | None,
    typer.Option(
        "--time-limit",
        metavar="SECONDS",
        help="Search for up to this many seconds, then return the best plan so far with its gap. A study has this "
        "long for each plan. Default: no limit on time, and limited effort.",
    ),
]
WorkersOption = Annotated[
    int | None,
    typer.Option(
        "--workers",
        metavar="N",
        help="How many processes share the homes; 0 keeps them in this one. Default: one for each core (up to 8) "
        "on a large street, and 0 on a small one.",
    ),
]
SeedOption = Annotated[
    int,
    typer.Option(
        "--seed", metavar="N", help="Seeds the order in which homes respond. The same seed gives the same plan."
    ),
]
OutOption = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="DIR", help="Save the result, its tables and its report in this folder. Default: save nothing."
    ),
]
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


def strategy_settings(assignments: list[str] | None, weights: str | None) -> dict[str, Any]:
    settings = parse_assignments(assignments, "--setting")
    if weights is not None:
        if "weights" in settings:
            raise InputError("the weights are given twice. Keep either --weights or the --setting")
        settings["weights"] = parse_numbers(weights, "--weights")
    return settings
