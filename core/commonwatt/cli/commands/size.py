"""`commonwatt size`."""

import json
import logging
import re
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from commonwatt.cli import options
from commonwatt.cli.console import printable, say, watching
from commonwatt.errors import CommonwattError, Fault, InputError

_USE, _SUN, _PRICES, _EQUIPMENT, _MONEY = "Use", "Sunshine", "Prices", "Equipment", "Finance"
_FILES = "Reading the files"
_METER_KEYS = ("column", "unit", "max_gap_hours", "date_order", "negatives")
_KEY_FLAGS = {"meter": "--meter-key", "exports": "--exports-key", "pv": "--pv-key", "price_file": "--price-key"}
_WIDTH = 100


def register(app: typer.Typer) -> None:
    app.command("size")(size_command)


def _flag(panel: str, text: str, metavar: str = "NUMBER") -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel)


def size_command(
    context: typer.Context,
    meter: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[METER_FILE]...", help="Your consumption, best a full year, in one file or several."),
    ] = None,
    yearly_kwh: Annotated[
        float | None,
        _flag(
            _USE, "Your yearly use in kWh, spread by a standard load profile. Default: read from the meter file.", "KWH"
        ),
    ] = None,
    exports: Annotated[
        Path | None,
        _flag(_USE, "A file of what your panels feed in. Default: the exports in the meter file, if any.", "FILE"),
    ] = None,
    location: Annotated[
        str | None,
        _flag(
            _SUN,
            "The home's latitude and longitude in degrees, south and west negative. Default: the sunshine comes "
            "from --pv or --weather.",
            "LAT,LON",
        ),
    ] = None,
    yearly_yield: Annotated[
        float | None,
        _flag(
            _SUN,
            "The kWh that one kW of panels on your roof gives in a year. Needed with --location, unless --online "
            "is given.",
            "KWH_PER_KW",
        ),
    ] = None,
    online: Annotated[
        bool,
        typer.Option("--online", help="With --location: send it to PVGIS, for real sunshine.", rich_help_panel=_SUN),
    ] = False,
    pv: Annotated[
        Path | None,
        _flag(
            _SUN,
            "A file of hourly PV output at your home, from PVGIS or PVWatts. Needed unless --location or "
            "--weather is given.",
            "FILE",
        ),
    ] = None,
    weather: Annotated[
        Path | None,
        _flag(_SUN, "An EPW, TMY3 or PVGIS weather file. Needed unless --location or --pv is given.", "FILE"),
    ] = None,
    tilt: Annotated[
        float | None,
        _flag(_SUN, "The panels' tilt, in degrees from horizontal. Default: the weather file's plane, or 30."),
    ] = None,
    azimuth: Annotated[
        float | None,
        _flag(
            _SUN,
            "The panels' direction in degrees: 90 is east, 180 south, 270 west. Default: the weather file's "
            "plane, or the equator.",
        ),
    ] = None,
    price: Annotated[
        float | None,
        _flag(
            _PRICES,
            "The price of a kWh from the grid, such as 0.30. Needed unless --price-file is given, to whose prices"
            " it is added.",
        ),
    ] = None,
    export_price: Annotated[float | None, _flag(_PRICES, "What a kWh that you feed in earns. Default: 0.")] = None,
    cheap_window: Annotated[
        str | None,
        _flag(
            _PRICES,
            "The hours in which --cheap-price holds, such as 22:00-06:00. Default: one price all day.",
            "HH:MM-HH:MM",
        ),
    ] = None,
    cheap_price: Annotated[
        float | None, _flag(_PRICES, "The price of a kWh in the cheap hours. Needed with --cheap-window.")
    ] = None,
    price_file: Annotated[
        Path | None,
        _flag(_PRICES, "A file of prices per kWh that change over time. Default: --price at all times.", "FILE"),
    ] = None,
    currency: Annotated[
        str | None, _flag(_PRICES, "A label for all money, such as EUR. Default: none.", "TEXT")
    ] = None,
    pv_cost: Annotated[
        float | None, _flag(_EQUIPMENT, "The installed cost of each kW of panels. Default: 1300.")
    ] = None,
    pv_fixed_cost: Annotated[
        float | None, _flag(_EQUIPMENT, "A cost paid once if any panels are bought. Default: 1000.")
    ] = None,
    max_pv_kw: Annotated[
        float | None, _flag(_EQUIPMENT, "The most kW of panels that the roof takes; 0 considers none. Default: 10.")
    ] = None,
    panel_kw: Annotated[
        float | None, _flag(_EQUIPMENT, "The kW of one panel; 0 allows any size. Default: 0.44.")
    ] = None,
    battery_cost: Annotated[
        float | None, _flag(_EQUIPMENT, "The installed cost of each usable kWh of battery. Default: 500.")
    ] = None,
    battery_fixed_cost: Annotated[
        float | None, _flag(_EQUIPMENT, "A cost paid once if any battery is bought. Default: 0.")
    ] = None,
    max_battery_kwh: Annotated[
        float | None, _flag(_EQUIPMENT, "The largest battery to consider, in kWh; 0 considers none. Default: 20.")
    ] = None,
    module_kwh: Annotated[
        float | None, _flag(_EQUIPMENT, "The kWh of one battery module; 0 allows any size. Default: 2.5.")
    ] = None,
    battery_efficiency: Annotated[
        float | None, _flag(_EQUIPMENT, "The battery's round-trip efficiency, as a fraction. Default: 0.9.")
    ] = None,
    battery_life: Annotated[
        int | None, _flag(_EQUIPMENT, "The years until the battery is bought again. Default: 15.", "YEARS")
    ] = None,
    grid_charging: Annotated[
        bool | None, _flag(_EQUIPMENT, "Whether the grid may charge the battery. Default: it may.", "")
    ] = None,
    controller: Annotated[
        str | None,
        _flag(
            _EQUIPMENT,
            "Choose the sizes for this battery controller: self_consumption, night_charge or mpc. "
            "Default: for perfect foresight.",
            "NAME",
        ),
    ] = None,
    max_export_kw: Annotated[
        float | None, _flag(_EQUIPMENT, "The most kW that you may feed in. Default: no limit.")
    ] = None,
    lifetime: Annotated[
        int | None, _flag(_MONEY, "The years over which the purchase is judged. Default: 25.", "YEARS")
    ] = None,
    interest: Annotated[
        float | None, _flag(_MONEY, "The yearly interest rate that discounts savings, as a fraction. Default: 0.04.")
    ] = None,
    price_growth: Annotated[
        float | None, _flag(_MONEY, "The yearly rise of import and export prices, as a fraction. Default: 0.02.")
    ] = None,
    pv_ageing: Annotated[
        float | None, _flag(_MONEY, "The yearly loss of PV output, as a fraction. Default: 0.005.")
    ] = None,
    column: Annotated[
        list[str] | None,
        _flag(
            _FILES,
            "The meter file's column to read. Repeat it to add several up. Default: the only one that fits.",
            "NAME",
        ),
    ] = None,
    unit: Annotated[
        str | None, _flag(_FILES, "The unit of the meter file: kWh, Wh, kW or W. Default: what the file shows.", "UNIT")
    ] = None,
    max_gap_hours: Annotated[
        float | None,
        _flag(_FILES, "The longest gap in the meter file to fill from neighbouring days, in hours. Default: 6."),
    ] = None,
    date_order: Annotated[
        str | None,
        _flag(
            _FILES,
            "The order of day, month and year in the meter file: dmy, mdy or ymd. Default: what the file shows.",
            "ORDER",
        ),
    ] = None,
    negatives: Annotated[
        str | None, _flag(_FILES, "What to do with negative meter readings: refuse or zero. Default: refuse.", "RULE")
    ] = None,
    rated_kw: Annotated[
        float | None,
        _flag(_FILES, "The kW of the system whose output the PV file holds. Default: what the file shows."),
    ] = None,
    timezone: Annotated[
        str | None,
        _flag(
            _FILES,
            "Your home's time zone, such as Europe/Vienna. Default: from the location or the meter file.",
            "ZONE",
        ),
    ] = None,
    meter_key: Annotated[
        list[str] | None,
        _flag(
            _FILES,
            "Any other setting for reading the meter file, such as decimal=, or stamps=end. Default: what the "
            "file shows.",
            "NAME=VALUE",
        ),
    ] = None,
    exports_key: Annotated[
        list[str] | None,
        _flag(
            _FILES,
            "A setting for reading the exports file, such as unit=Wh. Default: what the file shows.",
            "NAME=VALUE",
        ),
    ] = None,
    pv_key: Annotated[
        list[str] | None,
        _flag(
            _FILES,
            "A setting for reading the PV file, such as timezone=UTC. Default: what the file shows.",
            "NAME=VALUE",
        ),
    ] = None,
    price_key: Annotated[
        list[str] | None,
        _flag(
            _FILES,
            "A setting for reading the price file, such as unit=EUR/MWh. Default: what the file shows.",
            "NAME=VALUE",
        ),
    ] = None,
    step_minutes: Annotated[
        int | None, typer.Option(help="The length in minutes of the steps on which sizes are chosen. Default: 60.")
    ] = None,
    time_limit: options.TimeLimitOption = None,
    write_scenario: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Save the scenario behind the advice in this file, to edit. Default: save nothing."
        ),
    ] = None,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Advise one home on PV and a battery, from its meter file or yearly use. Every default that it uses is printed."""
    from commonwatt.output import input_files, without_folders
    from commonwatt.scenario.saving import save_scenario
    from commonwatt.sizing import size_home

    keys = _request_keys({name: value for name, value in context.params.items() if value not in (None, (), [])})
    inputs = _inputs([*(meter or ()), exports, pv, weather, price_file])
    _check_outputs(out, write_scenario, inputs, force)
    with watching() as (progress, cancel), _speaking_in_flags():
        advice = size_home(**keys, time_limit=time_limit, progress=progress, cancel=cancel)
    files = {file: input_files(getattr(advice.request, file)) for file in _KEY_FLAGS if file in keys}
    names, *notes = without_folders([files, advice.cautions, advice.warnings], inputs)
    cautions, warnings = ([_about_a_file(note, names) for note in each] for each in notes)
    assumptions = list(map(_with_flags, advice.assumptions))
    made_up = [replace(one, note=_with_flags(one.note)) for one in advice.made_up]
    advice = replace(advice, cautions=cautions, assumptions=assumptions, warnings=warnings, made_up=made_up)
    if out is not None:
        replace(advice.result, _inputs=inputs).save(out, force=force)
    if write_scenario is not None:
        save_scenario(advice.scenario, write_scenario, force=force)
    if as_json:
        print("".join(printable(f"warning: {warning}\n") for warning in cautions + warnings), end="", file=sys.stderr)
        print(json.dumps(advice.to_dict(), indent=2))
        return
    for line in str(advice).splitlines():
        say(textwrap.fill(line, _WIDTH, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False))
    if write_scenario is not None:
        say(f"\nThe scenario is in {write_scenario}. Edit it, and run `commonwatt plan` on it.")
    if out is not None:
        say(f"\nSaved in {out}")


def _inputs(paths: list[Path | None]) -> tuple[Path, ...]:
    from commonwatt.fields.series import FileSeries
    from commonwatt.output import input_files

    return input_files([FileSeries(file=path) for path in paths if path is not None])


def _check_outputs(out: Path | None, scenario: Path | None, inputs: tuple[Path, ...], force: bool) -> None:
    from commonwatt.output import Output, check_together
    from commonwatt.results.layout import FAMILY, file_names, result_output

    if scenario is not None:
        if out is not None:
            check_together(scenario, out, FAMILY)
        Output.file(scenario, inputs, force=force).check([scenario.name])
    if out is not None:
        result_output(out, inputs, force=force).check(file_names("csv", traces=False))


def _request_keys(given: dict[str, Any]) -> dict[str, Any]:
    """The keywords of `size_home`, from the flags that were given."""
    from commonwatt.sizing import SizingRequest

    for name in given.keys() & {"meter", "column"}:
        given = {**given, name: list(given[name]) if len(given[name]) > 1 else given[name][0]}
    keys = {name: value for name, value in given.items() if name in SizingRequest.model_fields}
    own_flags = {"meter": _METER_KEYS, "exports": (), "pv": ("rated_kw",), "price_file": ()}
    for file, flag in _KEY_FLAGS.items():
        settings = options.parse_assignments(given.get(flag[2:].replace("-", "_")), flag)
        settings |= {name: given[name] for name in own_flags[file] if name in given}
        if file in keys:
            keys[file] = {"file": keys[file], **settings}
        elif settings:
            wanted = "a meter file" if file == "meter" else _with_flags(f"`{file}`")
            raise InputError(f"{next(iter(settings))} describes a file that is not given. Add {wanted}")
    return keys


@contextmanager
def _speaking_in_flags() -> Iterator[None]:
    """Errors name flags. Warnings are part of the answer, so the log does not repeat them for each run."""
    logger = logging.getLogger("commonwatt")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    except CommonwattError as error:
        raise type(error)([_flagged(fault) for fault in error.faults]) from None
    finally:
        logger.setLevel(level)


def _flagged(fault: Fault) -> Fault:
    from commonwatt.sizing import SizingRequest

    first = str(fault.key[0]) if fault.key else ""
    key = fault.key
    if first in SizingRequest.model_fields:
        key = () if fault.file else (f"--{first.replace('_', '-')}" if first != "meter" else "METER_FILE", *key[1:])
    return replace(fault, key=key, message=_with_flags(fault.message, first if first in _KEY_FLAGS else None))


def _about_a_file(warning: str, names: dict[str, tuple[str, ...]]) -> str:
    for file, own in names.items():
        if name := next(filter(warning.startswith, own), None):
            return name + _with_flags(warning.removeprefix(name), file)
    return _with_flags(warning)


def _with_flags(text: str, file: str | None = None) -> str:
    """Keys in backquotes, spelt as the flags that set them. `file` is the one that the text is about, if known."""
    from commonwatt.fields.series import FileSeries
    from commonwatt.sizing import SizingRequest

    def spell(found: re.Match[str]) -> str:
        name, value = found[2], found[3]
        of_a_file = name in FileSeries.model_fields and not found[1]
        if name == "grid_charging":
            return "--no-grid-charging"
        if not (of_a_file or name in SizingRequest.model_fields):
            return found[0]
        if of_a_file and name != "rated_kw" and not (file == "meter" and name in _METER_KEYS):
            return f"{_KEY_FLAGS[file]} {name}={value or '...'}" if file else found[0]
        return f"--{name.replace('_', '-')} {value or ''}".rstrip()

    return re.sub(r"`(horizon\.)?(\w+)(?:: ([^`]+))?`", spell, text)
