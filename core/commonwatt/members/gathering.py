"""Makes a community's scenario from its members' meter exports, and says what was read."""

from __future__ import annotations

import datetime as dt
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from commonwatt.errors import Fault, InputError, suggest
from commonwatt.fields.horizon import Horizon
from commonwatt.fields.messages import faults_of
from commonwatt.fields.series import FileSeries, Quantity
from commonwatt.fields.timeline import Timeline
from commonwatt.home.context import errors_under
from commonwatt.members.files import Meter, listed, names_of, read_meters, reason
from commonwatt.members.period import common_period, is_whole_year
from commonwatt.members.request import MembersRequest
from commonwatt.reading import SeriesLoader
from commonwatt.reading.checks import NET_FLOWS
from commonwatt.reading.clock import zone_near
from commonwatt.registry import PluginManager, installed_plugins
from commonwatt.results.wording import counted
from commonwatt.scenario.model import Scenario
from commonwatt.scenario.saving import save_scenario

_NEARLY_A_YEAR = 330


@dataclass(frozen=True)
class MemberFile:
    """What was read for one member."""

    name: str
    file: str
    format: str
    column: str | None
    unit: str | None
    step_minutes: float | None
    start: str | None
    """Of the file."""
    end: str | None
    import_kwh: float
    """Over the scenario's horizon."""
    export_kwh: float
    warnings: list[str]


@dataclass(frozen=True, eq=False, repr=False)
class Members:
    """A community's scenario, and how it came from the files."""

    scenario: Scenario
    read: list[MemberFile]
    unused: dict[str, str]
    """Why each other file was left out."""
    notes: list[str]
    """The period, and what was assumed."""

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """As `save_scenario`."""
        save_scenario(self.scenario, path, force=force)

    def to_dict(self) -> dict[str, Any]:
        """What `gather --json` prints."""
        return {"version": 1, "read": list(map(asdict, self.read)), "unused": self.unused, "notes": self.notes}

    def __repr__(self) -> str:
        return f"<Members: {len(self.read)} read, {counted(len(self.unused), 'file')} not used>"


def gather_members(
    files: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    plugins: PluginManager | None = None,
    **keys: Any,
) -> Members:
    """Make a community's scenario from its members' meter exports, in any layouts that `inspect_file` reads.

    Args:
        files: A folder, or a list of paths. Each file is a member, and so is each folder or zip of a file's parts.
        plugins: The default is every installed plugin.
        keys: The fields of `MembersRequest`. `price` is needed.
    """
    plugins, request, paths = plugins or installed_plugins(), _request(keys), listed(files)
    meters, unused = read_meters(paths, request.max_gap_hours, plugins)
    names = names_of([meter.path for meter in meters])
    read: dict[Meter, MemberFile] = {}
    while meters:
        horizon, heard, read, faulty = _horizon(request, meters), list[str](), {}, []
        loader = _loader([meter for meter in meters if not _outside(meter, horizon)], horizon, plugins, heard)
        for meter in meters:
            try:
                read[meter] = _on_horizon(meter, names[meter.path], loader, Timeline(horizon), heard)
                unused.pop(meter.path, None)
            except InputError as error:
                unused[meter.path] = _outside(meter, horizon) or reason(error)
                faulty += [] if _outside(meter, horizon) else [meter]
        # A file with faults of its own has no say in the period. Without it, others may fit that did not.
        meters = [meter for meter in meters if meter not in faulty]
        if not meters or _horizon(request, meters) == horizon:
            break
    folder = Path(files).expanduser() if isinstance(files, str | os.PathLike) else None
    if not read:
        advice = Fault("no member's meter file could be used. Give one for each member", file=str(folder or ""))
        raise InputError([advice, *(Fault(why, file=str(path)) for path, why in sorted(unused.items()))])
    notes = list(_notes(request, horizon, list(read.values())))
    if request.pv and request.buys_pv:
        with errors_under("pv"):
            loader.resolve(request.pv, "yield", Timeline(horizon))
        notes += [message for message in heard if message.startswith(str(request.pv.file))]
    homes = [{"name": names[meter.path], "load": meter.load, "exports": meter.exports} for meter in read]
    title = folder.resolve().name if folder else "Community"
    scenario = Scenario.model_validate(request.scenario_keys(title, horizon, homes), context={"plugins": plugins})
    return Members(scenario, list(read.values()), {str(path): why for path, why in sorted(unused.items())}, notes)


def _request(keys: dict[str, Any]) -> MembersRequest:
    known = MembersRequest.model_fields
    if unknown := [Fault(f"there is no such key. {suggest(key, known)}", (key,)) for key in keys if key not in known]:
        raise InputError(unknown)
    if keys.get("price") is None:
        raise InputError("say what a kWh from the supplier costs, such as 0.30", key="price")
    try:
        request = MembersRequest.model_validate(keys)
        Horizon(step_minutes=request.step_minutes, timezone=request.timezone)
    except ValidationError as error:
        faults = faults_of(error)
        raise InputError([Fault(line, each.key) for each in faults for line in each.message.splitlines()]) from None
    return request


def _horizon(request: MembersRequest, meters: Sequence[Meter]) -> Horizon:
    stated = (meter.report.timezone or "" for meter in meters)
    zone = request.timezone or (zone_near(*request.location).name if request.location else None)
    zone = zone or next((name for name in stated if "/" in name and " " not in name), None)
    start, days = common_period([meter.days for meter in meters])
    return Horizon(start=start, days=days, step_minutes=request.step_minutes, timezone=zone)


def _loader(meters: Sequence[Meter], horizon: Horizon, plugins: PluginManager, warnings: list[str]) -> SeriesLoader:
    """As in a plan, the first load shows the clock if no zone is known."""
    loader = SeriesLoader(plugins, warnings.append)
    loader.complete_horizon(horizon, [meter.load for meter in meters if meter.load])
    return loader


def _on_horizon(meter: Meter, name: str, loader: SeriesLoader, timeline: Timeline, heard: list[str]) -> MemberFile:
    """Reads it as a plan will. `heard` gathers the loader's warnings, of all files."""
    report = meter.report

    def energy_kwh(series: FileSeries | None, quantity: Quantity) -> float:
        return 0.0 if series is None else float(loader.resolve(series, quantity, timeline).sum() * timeline.step_hours)

    totals = energy_kwh(meter.load, "power"), energy_kwh(meter.exports, "export")
    prefix = re.compile(rf"{re.escape(report.file)}(, column '.*?')?: ")
    own = (message[found.end() :] for message in heard if (found := prefix.match(message)))
    warnings = [text for text in dict.fromkeys([*own, *report.doubts]) if not (meter.exports and NET_FLOWS in text)]
    if meter.load is None:
        warnings.append("It holds only exports. If they are another member's, put the two files in one folder.")
    facts = report.format, report.column, report.unit, report.step_minutes, report.start, report.end
    return MemberFile(name, str(meter.path), *facts, *totals, warnings)


def _outside(meter: Meter, horizon: Horizon) -> str | None:
    if meter.days is None or horizon.start is None:
        return None
    (first, end), start = meter.days, dt.date.fromordinal(horizon.start.toordinal())
    if is_whole_year(first, end) or (first <= start and (end - start).days >= (horizon.days or 0)):
        return None
    return (
        f"It covers {counted(max((end - first).days, 0), 'whole day')} from {first}, and the others "
        f"{counted(horizon.days or 0, 'day')} from {start}. Ask for an export of those days."
    )


def _notes(request: MembersRequest, horizon: Horizon, read: Sequence[MemberFile]) -> Iterator[str]:
    days = horizon.days or 0
    clock = f"in {horizon.timezone}" if horizon.timezone else "on the files' own clock (`timezone`)"
    yield f"The horizon is {counted(days, 'day')} from {horizon.start}, {clock}."
    if days < _NEARLY_A_YEAR:
        yield "Those days stand for the whole year, so the other seasons are missed."
    earns = f"earns {request.reward:g}" if request.reward is not None else f"bears a fee of {request.fee:g}"
    yield (
        f"The rule is {request.rule}. Every member pays {request.price:g} for a kWh and gets {request.export_price:g} "
        f"for an exported one. A shared one {earns}."
    )
    if request.buys_pv or request.max_battery_kwh or request.shared_battery_kwh:
        yield (
            f"PV costs {request.pv_cost:,g} for each kW and a battery {request.battery_cost:,g} for each kWh, judged "
            f"over {counted(request.lifetime, 'year')} at {100 * request.interest:g}%."
        )
    if not (request.buys_pv or any(member.export_kwh for member in read)):
        yield "No meter shows exports and nobody may buy PV, so nothing is shared. Set `max_pv_kw` or `shared_pv_kw`."
    if len(read) == 1:
        yield "Only one member was read."
