"""Describes what a file holds, and how it was read."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import ValidationError

from commonwatt.arrays import Floats
from commonwatt.errors import Fault, InputError
from commonwatt.fields.series import FileSeries, Quantity
from commonwatt.reading import checks, plausibility
from commonwatt.reading.alignment import Gap
from commonwatt.reading.clock import DAY, HOUR, moment, spell
from commonwatt.reading.contents import Contents, Profile
from commonwatt.reading.intervals import Intervals
from commonwatt.reading.opening import read_recording
from commonwatt.reading.reader import Channel
from commonwatt.registry import PluginManager, installed_plugins

if TYPE_CHECKING:
    import pandas as pd

_QUANTITIES: dict[str, Quantity] = {"generation": "yield", "price": "price", "other": "level"}


@dataclass
class FileReport:
    """What `commonwatt inspect` shows. Totals are as the file states them, before any gap is filled."""

    file: str
    format: str
    """The reader's name."""
    columns: list[dict[str, Any]]
    """Each series of the file: its `name`, `role`, `unit` and count of `readings`."""
    column: str | None = None
    """The series that the figures below describe; None if several could be meant."""
    unit: str | None = None
    """The unit in which it was read."""
    step_minutes: float | None = None
    """None if the stamps are irregular."""
    readings: int = 0
    start: str | None = None
    """Start of the first interval, in ISO 8601. A typical year has no year: `--01-01T00:00`."""
    end: str | None = None
    timezone: str | None = None
    """The file's clock; None for plain clock times."""
    total_kwh: float | None = None
    """Consumption, import or generation."""
    export_kwh: float | None = None
    peak_kw: float | None = None
    rated_kw: float | None = None
    mean_price_per_kwh: float | None = None
    missing_hours: float = 0.0
    details: list[str] = field(default_factory=list)
    """How the file was read."""
    warnings: list[str] = field(default_factory=list)
    """What was guessed, is missing, or must be settled by a key."""
    doubts: list[str] = field(default_factory=list)
    """Those of the warnings which say that the values are implausible: yearly energy, use at night, price level."""
    _table: tuple[Intervals, dict[str, Floats]] | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """What `inspect --json` prints."""
        return {"version": 1, **{key: value for key, value in vars(self).items() if not key.startswith("_")}}

    def to_pandas(self) -> pd.DataFrame:
        """The described column by interval start: `kwh` and `kw`, or `price_per_kwh`, or `value`. Gaps are left."""
        import pandas as pd

        if self._table is None:
            raise InputError(self.warnings[-1], file=self.file)
        intervals, columns = self._table
        index = pd.DatetimeIndex(intervals.start.astype("datetime64[s]"), name="time")
        if intervals.absolute:
            zone = intervals.zone
            local = (
                "UTC" if zone is None else dt.timezone(dt.timedelta(seconds=zone.shift)) if zone.shift else zone.name
            )
            index = index.tz_localize("UTC").tz_convert(local)
        return pd.DataFrame(columns, index=index)


def inspect_file(
    file: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    plugins: PluginManager | None = None,
    **keys: Any,
) -> FileReport:
    """Read a meter, PV or price file, or the parts of one, and describe it.

    `keys` are those of a series, such as `column` or `unit`.
    """
    try:
        series = FileSeries.model_validate({"file": file, **keys})
    except ValidationError as error:
        faults = [Fault(one["msg"].removeprefix("Value error, "), one["loc"]) for one in error.errors()]
        raise InputError(faults) from None
    first = file if isinstance(file, str | os.PathLike) else file[0]
    series = series.model_copy(update={"file": Path(first).expanduser()})
    source, reader, recording = read_recording(series, plugins or installed_plugins())
    contents = Contents(source.name, recording)
    columns = [{"name": c.name, "role": c.role, "unit": c.unit, "readings": _count(c)} for c in recording.channels]
    report = FileReport(source.name, reader, columns, details=source.details, warnings=source.warnings)
    report.rated_kw = series.rated_kw or recording.rated_kw
    with contents.blamed():
        _describe(report, contents, series)
    report.warnings = list(dict.fromkeys(filter(None, report.warnings)))
    return report


def _count(channel: Channel) -> int:
    return int(np.count_nonzero(~np.isnan(channel.values)))


def _main_channel(contents: Contents, series: FileSeries) -> tuple[Channel, str | None]:
    """The channel to describe, and why it only stands in, if no one channel is evidently meant."""
    if series.column is not None:
        return contents.choose(series.column, "power"), None
    for role in ("load", "import", "net", "generation", "price", "export", "unknown", "other"):
        if found := contents.with_role(role):
            break
    else:
        found = list(contents.recording.channels)
    if found[0].role == "other":
        return found[0], "No column looks like electricity or its price. To use one anyway, set `column`."
    if len(found) > 1:
        usable = next((channel for channel in found if not channel.fault and _count(channel)), found[0])
        mend = "to choose one" if found[0].role == "price" else "to choose one, or to several, as 'A + B', to add them"
        return usable, f"The file holds {len(found)} series of the same kind. Set `column` {mend}."
    return found[0], None


def _describe(report: FileReport, contents: Contents, series: FileSeries) -> None:
    channel, undecided = _main_channel(contents, series)
    quantity = _QUANTITIES.get(channel.role, "power")
    if unit := series.unit or channel.unit:
        quantity = "yield" if unit == "kW/kW" or quantity == "yield" else "price" if "/" in unit else "power"
    profile = contents.profile(channel, series, quantity)
    _describe_time(report, profile)
    if undecided:
        report.warnings.append(undecided)
        return
    report.column = channel.name
    if series.column is None:
        report.warnings.append(contents.describe_choice(channel))
    try:
        _describe_values(report, contents, profile, series, quantity)
    except InputError as error:
        message = error.faults[0].message
        report.warnings.append(f"{message[0].upper()}{message[1:]}.")


def _describe_time(report: FileReport, profile: Profile) -> None:
    intervals = profile.intervals
    ends = intervals.start + intervals.seconds
    report.readings = len(intervals.row) + profile.is_counter
    if intervals.step:
        report.step_minutes = intervals.step / 60 if intervals.step % 60 else intervals.step // 60
    time = profile.channel.stamps.time
    stated = time[~np.isnan(profile.channel.values)]
    lead = stated.min() - time.min()
    if intervals.closing and lead == intervals.seconds[0] and time.min() % DAY == 0:
        # The empty row at midnight closes nothing.
        lead = 0
    report.start = _iso(intervals, intervals.start[0] - lead)
    report.end = _iso(intervals, ends[-1] + (time.max() - stated.max()))
    clock = "UTC" if intervals.absolute else "local standard time" if intervals.standard_time else None
    report.timezone = str(intervals.zone) if intervals.zone else clock
    report.details += intervals.details
    report.warnings += [*intervals.warnings, profile.doubt or ""]
    jumps = [at for at, _ in intervals.jumps()]
    report.details += [f"The clock changes on {moment(intervals.start[at]):%Y-%m-%d}." for at in jumps]
    holes = np.setdiff1d(np.flatnonzero(intervals.start[1:] > ends[:-1]) + 1, jumps)
    if gaps := [Gap(int(ends[at - 1]), int(intervals.start[at])) for at in holes]:
        report.missing_hours = sum(gap.hours for gap in gaps)
        described = checks.describe_gaps(gaps, lambda time: _iso(intervals, time).replace("T", " "))
        limit = checks.DEFAULT_MAX_GAP_HOURS
        report.warnings.append(f"{described}. A plan fills gaps of up to {limit:g} hours (key: `max_gap_hours`).")
    if lead:
        report.warnings.append(f"The rows before {spell(stated.min())} have no values.")
    if time.max() > stated.max():
        report.warnings.append(f"The rows after {spell(stated.max())} have no values.")


def _describe_values(
    report: FileReport, contents: Contents, profile: Profile, series: FileSeries, quantity: Quantity
) -> None:
    unit, note = contents.unit(profile, series, quantity)
    rates, hours = profile.rates(unit), profile.intervals.seconds / HOUR
    report.unit = unit.name or None
    report.warnings.append(note or "")
    if profile.channel.role != "export":
        report.doubts = plausibility.doubts(
            profile.intervals, rates, quantity, unit, is_net=contents.is_net(profile.channel)
        )
        report.warnings += report.doubts
    if quantity in ("price", "level"):
        report._table = profile.intervals, {"price_per_kwh" if quantity == "price" else "value": rates}
        if quantity == "price":
            report.mean_price_per_kwh = round(float(np.average(rates, weights=hours)), 9)
            report.details.append(f"{np.count_nonzero(rates < 0)} prices are negative.")
        return
    energy = rates * hours
    report._table = profile.intervals, {"kwh": energy, "kw": rates}
    report.peak_kw = round(float(rates.max()), 6)
    sparse = checks.check_sparse_readings(profile, rates, np.arange(len(rates)), np.inf)
    report.warnings += [sparse, checks.describe_outlier(profile, rates)]
    if profile.channel.role == "export":
        report.export_kwh = _total(energy)
        report.warnings.append("These are exports: the home has PV, and they are neither its load nor its output.")
        return
    report.total_kwh = _total(energy if quantity == "yield" else np.maximum(energy, 0))
    if quantity == "power" and contents.is_net(profile.channel):
        report.warnings.append(checks.NET_FLOWS)
    if quantity == "power" and (energy < 0).any():
        report.export_kwh = _total(np.maximum(-energy, 0))
        report.warnings.append(f"Negative values were counted as exports (key: `negatives`). {checks.NET_FLOWS}")
    if len(exports := contents.with_role("export")) > 1:
        report.warnings.append(f"{len(exports)} columns hold exports, so no total is given. Set `column` to see one.")
    elif exports:
        # An export counter that has never moved does not look like one.
        settings = series.model_copy(update={"counter": True}) if profile.is_counter else series
        exported = contents.profile(exports[0], settings, "power")
        rates = exported.rates(contents.unit(exported, settings, "power")[0])
        report.export_kwh = _total(rates * exported.intervals.seconds / HOUR)


def _total(energy: Floats) -> float:
    return round(float(energy.sum()), 6)


def _iso(intervals: Intervals, time: int | np.integer) -> str:
    stamp = moment(time)
    if intervals.absolute:
        offset = int(intervals.zone.offsets(np.array([time]))[0]) if intervals.zone else 0
        stamp = moment(time + offset).replace(tzinfo=dt.timezone(dt.timedelta(seconds=offset)))
    text = stamp.isoformat(timespec="seconds" if stamp.second else "minutes")
    return f"-{text[4:]}" if intervals.typical_year else text
