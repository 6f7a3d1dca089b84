"""`commonwatt inspect`: what a file holds, and how it was read."""

from __future__ import annotations

import json
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from commonwatt.errors import InputError

if TYPE_CHECKING:
    from commonwatt.reading import FileReport

_LISTED_COLUMNS = 20
_KEYS = re.compile(r"`(column|unit|timezone|stamps|date_order|decimal|counter|encoding|sheet|format)(?:: ([^`]+))?`")


def register(app: typer.Typer) -> None:
    app.command()(inspect)


def inspect(
    file: Annotated[list[Path], typer.Argument(help="A meter, PV or price file; or its parts, or their folder.")],
    column: Annotated[
        list[str] | None,
        typer.Option(help="The column to describe. Repeat it to add several up. Default: the only one that fits."),
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option(
            help="The unit of the values: kW, kWh, W, Wh, or one like EUR/MWh or ct/kWh. Default: what the file shows."
        ),
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(help="The time zone of the file's time stamps, such as UTC. Default: what the file shows."),
    ] = None,
    stamps: Annotated[
        str | None,
        typer.Option(
            help="Whether a time stamp marks the start or the end of its interval: start or end. Default: what the "
            "file shows."
        ),
    ] = None,
    date_order: Annotated[
        str | None,
        typer.Option(help="The order of day, month and year in dates: dmy, mdy or ymd. Default: what the file shows."),
    ] = None,
    decimal: Annotated[
        str | None,
        typer.Option(help="The decimal mark of the numbers: a point or a comma. Default: what the file shows."),
    ] = None,
    counter: Annotated[
        bool | None,
        typer.Option(help="Whether the values are readings of a running counter. Default: what the file shows."),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="The file's text encoding, such as cp1250. Default: what the file shows.")
    ] = None,
    sheet: Annotated[
        str | None,
        typer.Option(
            help="Which sheet of a workbook, or file of a zip, to read. Default: those that hold the readings."
        ),
    ] = None,
    format: Annotated[
        str | None,
        typer.Option(help="The reader to use, from `commonwatt plugins`. Default: the one that recognises the file."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
) -> None:
    """Show what a meter, PV or price file holds, and how it was read. Each option is also a key of a series."""
    from commonwatt.reading import inspect_file

    try:
        report = inspect_file(
            file,
            column=column or None,
            unit=unit,
            timezone=timezone,
            stamps=stamps,
            date_order=date_order,
            decimal=decimal,
            counter=counter,
            encoding=encoding,
            sheet=sheet,
            format=format,
        )
    except InputError as error:
        raise InputError([replace(fault, message=_with_flags(fault.message)) for fault in error.faults]) from None
    if as_json:
        print(json.dumps(report.to_dict(), indent=2))
        return
    # Names come from the file: keep its control characters, and letters that the terminal lacks, harmless.
    text = "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in _lines(report))
    print(text.encode(sys.stdout.encoding or "utf-8", errors="replace").decode(sys.stdout.encoding or "utf-8"))


def _with_flags(text: str) -> str:
    """Keys in backquotes, spelt as the flags that set them."""

    def flag(found: re.Match[str]) -> str:
        if found[1] == "counter":
            return "--no-counter" if found[2] == "false" else "--counter"
        return f"--{found[1].replace('_', '-')} {found[2] or ''}".rstrip()

    return _KEYS.sub(flag, text).replace("(key: --", "(--")


def _lines(report: FileReport) -> list[str]:
    spacing = f"every {report.step_minutes:g} minutes" if report.step_minutes else "at uneven times"
    facts = {
        "File": report.file,
        "Format": report.format,
        "Column": report.column and f"{report.column}{f', in {report.unit}' if report.unit else ''}",
        "Readings": f"{report.readings:,}, {spacing}",
        "Period": f"{report.start} to {report.end} ({report.timezone or 'local clock'})",
        "Total": _amount(report.total_kwh, "kWh"),
        "Export": _amount(report.export_kwh, "kWh"),
        "Peak": _amount(report.peak_kw, "kW"),
        "PV size": _amount(report.rated_kw, "kW"),
        "Mean price": None if report.mean_price_per_kwh is None else f"{report.mean_price_per_kwh:.5f} per kWh",
    }
    lines = [f"{label:<12}{value}" for label, value in facts.items() if value]
    columns = [
        f"{one['name']}: {one['role']}, {one['unit'] or 'no unit'}, {one['readings']:,} readings"
        for one in report.columns[:_LISTED_COLUMNS]
    ]
    if len(report.columns) > _LISTED_COLUMNS:
        columns.append(f"and {len(report.columns) - _LISTED_COLUMNS:,} more")
    for title, entries in (("Columns", columns), ("How it was read", report.details), ("Warnings", report.warnings)):
        lines += ["", title, *(f"  {_with_flags(entry)}" for entry in entries)] if entries else []
    return lines


def _amount(value: float | None, unit: str) -> str | None:
    return None if value is None else f"{value:,.3f} {unit}"
