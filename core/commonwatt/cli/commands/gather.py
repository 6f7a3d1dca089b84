"""`commonwatt gather`: a folder of members' meter exports becomes a scenario."""

from __future__ import annotations

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from commonwatt.cli import options
from commonwatt.cli.console import print_table, say
from commonwatt.errors import Fault, InputError

if TYPE_CHECKING:
    from commonwatt.members.gathering import Members

_GAP_KEY, _GAP_FLAG = re.compile(r"`max_gap_hours:?([^`]*)`"), r"--max-gap-hours\1"
_RULES = "pro_rata, static, rounds or premium; or austria, brussels, flanders, france, germany, italy, spain, wallonia."


def register(app: typer.Typer) -> None:
    app.command()(gather)


def gather(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A meter file, zip or folder for each member.")],
    price: Annotated[float, typer.Option(help="What a kWh from the supplier costs, such as 0.30.")],
    export_price: Annotated[float, typer.Option(help="What the supplier pays for an exported kWh.")] = 0.0,
    rule: Annotated[str, typer.Option(help=f"How energy is shared: {_RULES}")] = "pro_rata",
    fee: Annotated[float, typer.Option(help="Grid charges and taxes on a shared kWh.")] = 0.0,
    reward: Annotated[
        float | None, typer.Option(help="What a shared kWh earns. Needed under the premium rule.")
    ] = None,
    optimise_keys: Annotated[
        bool, typer.Option("--optimise-keys", help="Let the plan choose static keys. Default: equal keys.")
    ] = False,
    currency: Annotated[str, typer.Option(help="A label for money, such as EUR.")] = "",
    location: Annotated[
        str | None,
        typer.Option(metavar="LAT,LON", help="The place in degrees, for its time zone and sunshine. Default: none."),
    ] = None,
    yearly_yield: Annotated[
        float | None,
        typer.Option(
            help="The kWh that one kW of panels gives in a year at --location. Needed to buy PV without --pv."
        ),
    ] = None,
    pv: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Hourly PV output, as from PVGIS or PVWatts. Needed to buy PV without --yearly-yield."
        ),
    ] = None,
    max_pv_kw: Annotated[float, typer.Option(help="The most PV that each member may buy, in kW.")] = 0.0,
    max_battery_kwh: Annotated[float, typer.Option(help="The largest battery that each may buy, in kWh.")] = 0.0,
    shared_pv_kw: Annotated[float, typer.Option(help="The most PV that members may buy together, in kW.")] = 0.0,
    shared_battery_kwh: Annotated[
        float, typer.Option(help="The largest battery that members may buy together, in kWh.")
    ] = 0.0,
    pv_cost: Annotated[float, typer.Option(help="The cost of each kW of panels, installed.")] = 1300.0,
    battery_cost: Annotated[float, typer.Option(help="The cost of each usable kWh of battery, installed.")] = 500.0,
    lifetime: Annotated[int, typer.Option(help="Years over which purchases are judged.")] = 25,
    interest: Annotated[float, typer.Option(help="The yearly interest on money, as a fraction.")] = 0.04,
    step_minutes: Annotated[int, typer.Option(help="The step in which energy is shared, in minutes.")] = 60,
    timezone: Annotated[
        str | None,
        typer.Option(
            help="The members' time zone, such as Europe/Vienna. Default: that of --location, or of the files."
        ),
    ] = None,
    max_gap_hours: Annotated[
        float | None, typer.Option(help="The longest run of missing readings to fill, in hours. Default: 6.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The scenario to write.")] = Path("community.yaml"),
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Make a community's scenario from a folder of its members' meter exports, and say what was read from each."""
    from commonwatt.members.files import listed
    from commonwatt.members.gathering import gather_members
    from commonwatt.members.request import MembersRequest
    from commonwatt.output import Output
    from commonwatt.reading.opening import may_hold_data

    inputs = [path for path in (*listed(folder), pv) if path is not None and may_hold_data(path.name)]
    Output.file(out, inputs, force=force).check([out.name])
    keys = {name: value for name, value in context.params.items() if name in MembersRequest.model_fields}
    try:
        members = gather_members(folder, **keys)
    except InputError as error:
        raise InputError([_flagged(fault) for fault in error.faults]) from None
    members.save(out, force=force)
    if as_json:
        print(json.dumps(members.to_dict(), indent=2))
    else:
        _print(members)
        say(f"\nWrote {out}. Edit it, or plan it with: commonwatt plan {out}")


def _print(members: Members) -> None:
    from commonwatt.results.wording import last_day

    rows = [
        [
            member.name,
            member.column or "",
            member.unit or "",
            f"{(member.start or '')[:10]} to {last_day(member.end)}",
            f"{member.step_minutes:g}" if member.step_minutes else "uneven",
            f"{member.import_kwh:,.0f}",
            f"{member.export_kwh:,.0f}" if member.export_kwh else "-",
        ]
        for member in members.read
    ]
    print_table(
        ["Member", "Column", "Unit", "File covers", "Step (min)", "Import (kWh)", "Export (kWh)"], rows, text_columns=4
    )
    sections = {
        "Not used": [f"{Path(file).name}: {_GAP_KEY.sub(_GAP_FLAG, why)}" for file, why in members.unused.items()],
        "Warnings": [f"{member.name}: {warning}" for member in members.read for warning in member.warnings],
        "Assumptions": list(map(_with_flags, members.notes)),
    }
    for title, lines in sections.items():
        if lines:
            say("\n".join(["", title, *(f"  - {line}" for line in lines)]))


def _flagged(fault: Fault) -> Fault:
    key = (f"--{fault.key[0]}".replace("_", "-"), *fault.key[1:]) if fault.key else ()
    return replace(fault, key=key, message=_with_flags(fault.message))


def _with_flags(text: str) -> str:
    from commonwatt.members.request import MembersRequest

    keys = "|".join(MembersRequest.model_fields)
    return re.sub(rf"`(?:horizon\.)?({keys})`", lambda found: f"--{found[1].replace('_', '-')}", text)
