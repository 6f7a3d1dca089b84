"""`commonwatt front`, `sweep`, `compare`, `split` and `verify`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from commonwatt.cli import options
from commonwatt.cli.console import print_table, say, watching
from commonwatt.errors import InfeasibleError, InputError

if TYPE_CHECKING:
    from commonwatt.studies import Study

_MOST_ROWS = 40
_MOST_VALUES = 10_000


def register(app: typer.Typer) -> None:
    for command in (front, sweep, compare, split, verify):
        app.command()(command)


def front(
    scenario: options.ScenarioArgument,
    peak: Annotated[
        bool,
        typer.Option(
            "--peak",
            help="Trade the street's total cost against its peak load, in place of one home's cost against the "
            "others'.",
        ),
    ] = False,
    home: Annotated[
        str | None, typer.Option(help="The name of the home whose cost is set against the others'. Default: the first.")
    ] = None,
    points: Annotated[
        int | None, typer.Option(help="How many plans to make along the front. Default: 9, or 7 with --peak.")
    ] = None,
    backend: options.BackendOption = "auto",
    gap: options.GapOption = None,
    time_limit: options.TimeLimitOption = None,
    workers: options.WorkersOption = None,
    seed: options.SeedOption = 0,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Trace the Pareto front over weights, with the Nash point."""
    if peak and home is not None:
        raise InputError("the peak is the whole street's. Leave out --home")
    given = {key: value for key, value in {"home": home, "points": points}.items() if value is not None}
    limits = {"backend": backend, "gap": gap, "time_limit": time_limit, "workers": workers, "seed": seed}
    _run("peak_front" if peak else "front", scenario, out, force, as_json, given | limits)


def sweep(
    scenario: options.ScenarioArgument,
    keys: Annotated[
        list[str],
        typer.Argument(
            metavar="KEY...", help="The scenario keys to vary, such as pricing.alpha. All get the same value."
        ),
    ],
    values: Annotated[
        str,
        typer.Option(
            metavar="A,B,... or FIRST:LAST:STEP",
            help="The values to give the keys, in their own units: a list, or a range with its step.",
        ),
    ],
    strategy: options.StrategyOption = "pareto",
    backend: options.BackendOption = "auto",
    gap: options.GapOption = None,
    time_limit: options.TimeLimitOption = None,
    workers: options.WorkersOption = None,
    seed: options.SeedOption = 0,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Plan again for each value of a scenario's key, such as the cost of equipment."""
    given = {"keys": keys, "values": _parse_values(values), "strategy": strategy, "backend": backend, "gap": gap}
    _run("sweep", scenario, out, force, as_json, given | {"time_limit": time_limit, "workers": workers, "seed": seed})


def compare(
    scenario: options.ScenarioArgument,
    tries: Annotated[int, typer.Option(help="How many weights to try for a fair plan without payments.")] = 8,
    backend: options.BackendOption = "auto",
    gap: options.GapOption = None,
    time_limit: options.TimeLimitOption = None,
    workers: options.WorkersOption = None,
    seed: options.SeedOption = 0,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Set buying nothing, self-interest and cooperation side by side, with side payments."""
    given = {"tries": tries, "backend": backend, "gap": gap, "time_limit": time_limit, "workers": workers, "seed": seed}
    _run("compare", scenario, out, force, as_json, given)


def split(
    scenario: options.ScenarioArgument,
    rule: Annotated[
        str, typer.Option(help="shapley or nucleolus, which plan every group; or prices, which works at any size.")
    ] = "shapley",
    max_groups: Annotated[
        int | None,
        typer.Option(help="The most groups to plan. Default: 255, all those of 8 members; under prices, 31."),
    ] = None,
    backend: options.BackendOption = "auto",
    gap: options.GapOption = None,
    time_limit: options.TimeLimitOption = None,
    workers: options.WorkersOption = None,
    seed: options.SeedOption = 0,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Split a community's cost among its members, and say whether any group would do better by leaving."""
    limits = {"backend": backend, "gap": gap, "time_limit": time_limit, "workers": workers, "seed": seed}
    _run("split", scenario, out, force, as_json, {"rule": rule, "max_groups": max_groups, **limits})


def verify(
    scenario: options.ScenarioArgument,
    result: Annotated[
        Path, typer.Argument(metavar="RESULT_DIR", help="The folder of the plan to check, as `plan --out` wrote it.")
    ],
    backend: options.BackendOption = "auto",
    time_limit: options.TimeLimitOption = None,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Check a saved plan's feasibility, costs and Nash gap afresh."""
    if out is not None and out.resolve() == _folder_of(result).resolve():
        raise InputError("it would replace the plan's own report. Name another folder", key="--out")
    study = _run(
        "verify", scenario, out, force, as_json, {"result": result, "backend": backend, "time_limit": time_limit}
    )
    if not study.details["passed"]:
        error = InputError if study.details["feasible"] else InfeasibleError
        raise error("the plan did not pass. Plan again, or give the scenario that it came from", file=str(result))


def _folder_of(result: Path) -> Path:
    return result.parent if result.is_file() else result


def _run(kind: str, scenario: str, out: Path | None, force: bool, as_json: bool, given: dict[str, Any]) -> "Study":
    from commonwatt import studies
    from commonwatt.output import input_files
    from commonwatt.results.layout import FAMILY
    from commonwatt.results.study_folder import check_study_folder
    from commonwatt.scenario.examples import load_file_or_example

    with watching() as (progress, cancel):
        loaded = load_file_or_example(scenario)
        if out is not None:
            read = [_folder_of(given["result"]) / name for name in FAMILY] if "result" in given else []
            check_study_folder(kind, out, input_files(loaded, read), force=force)
        study: Study = getattr(studies, kind)(loaded, progress=progress, cancel=cancel, **given)
        if out is not None:
            study.save(out, force=force)
    if as_json:
        print(study.to_json(), end="")
    else:
        _print(study)
        if out is not None:
            say(f"Saved in {out}")
    return study


def _print(study: "Study") -> None:
    for name, table in study.tables.items():
        if 0 < len(table) <= _MOST_ROWS or name == next(iter(study.tables)):
            say(f"{name.capitalize()}\n")
            rows = [[_cell(*pair) for pair in row.items()] for row in table.head(_MOST_ROWS).to_dict("records")]
            print_table([str(column).replace("_", " ") for column in table.columns], rows)
            say(f"and {len(table) - _MOST_ROWS} more rows, which --out saves\n" if len(table) > _MOST_ROWS else "")
    say("\n".join(study.findings))


def _cell(column: object, value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if not isinstance(value, float):
        return str(value)
    return format(value, {"gap": ".1e", "value": "g", "weight": ".3g"}.get(str(column), "z,.2f"))


def _parse_values(text: str) -> list[Any]:
    from commonwatt.scenario.document import scalar

    ends = [scalar(part.strip()) for part in text.split(":")]
    if len(ends) == 1 or any(isinstance(end, str) for end in ends):
        return [scalar(part.strip()) for part in text.split(",")]
    if len(ends) != 3 or None in ends or not ends[2] or not 0 <= (ends[1] - ends[0]) / ends[2] < _MOST_VALUES:
        raise InputError(
            f"'{text}' is not a range of up to {_MOST_VALUES:,} values. Write it like 50:250:25", key="--values"
        )
    first, last, step = ends
    return [round(first + n * step, 12) for n in range(int((last - first) / step + 1e-9) + 1)]
