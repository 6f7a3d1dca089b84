"""Finds the members' files, and reads each as one member's meter."""

from __future__ import annotations

import datetime as dt
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from commonwatt.errors import InputError
from commonwatt.fields.series import FileSeries
from commonwatt.output.committing import digest
from commonwatt.reading.inspection import FileReport
from commonwatt.reading.opening import may_hold_data
from commonwatt.registry import PluginManager
from commonwatt.sizing.meter import survey_meter

_OTHER_THINGS = {"generation": "the output of PV", "price": "prices"}


@dataclass(frozen=True, eq=False)
class Meter:
    path: Path
    load: FileSeries | None
    exports: FileSeries | None
    report: FileReport

    @cached_property
    def days(self) -> tuple[dt.date, dt.date] | None:
        """Its first whole day, and the day after its last, on its own clock. None for a typical year."""
        if (self.report.start or "-").startswith("-"):
            return None
        # The report's own period includes rows without values.
        starts = self.report.to_pandas().index
        first, end = starts[0], starts[-1] + dt.timedelta(minutes=self.report.step_minutes or 0)
        return first.date() + dt.timedelta(days=first.time() != dt.time()), end.date()


def listed(source: str | os.PathLike[str] | Sequence[str | os.PathLike[str]]) -> list[Path]:
    """What a folder holds but for hidden files, or the paths given."""
    if not isinstance(source, str | os.PathLike):
        return list(dict.fromkeys(Path(path).expanduser() for path in source))
    folder = Path(source).expanduser()
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        message = f"cannot list this folder ({error.strerror}). Name one that holds a meter file for each member"
        raise InputError(message, file=str(folder)) from None


def names_of(paths: Sequence[Path]) -> dict[Path, str]:
    """Each file's stem, or as much more of its path as tells it from the others."""
    stems = Counter(path.stem for path in paths)
    whole = Counter(path.name for path in paths)
    return {
        path: str(path) if whole[path.name] > 1 else path.name if stems[path.stem] > 1 or path.is_dir() else path.stem
        for path in paths
    }


def read_meters(
    paths: Sequence[Path], max_gap_hours: float | None, plugins: PluginManager
) -> tuple[list[Meter], dict[Path, str]]:
    """The meters, and why each other file is none."""
    meters, unused = [], {}
    seen: dict[str, Path] = {}
    for path in paths:
        try:
            meter = _read_meter(path, max_gap_hours, plugins)
        except InputError as error:
            unused[path] = reason(error)
            continue
        twin = seen.setdefault((path.is_file() and digest(path)) or str(path), path)
        if twin == path:
            meters.append(meter)
        else:
            unused[path] = f"It is a copy of {twin.name}."
    return meters, unused


def reason(error: InputError) -> str:
    """An error about one file, as sentences that leave its name out."""
    texts = (str(replace(fault, file=None, key=())).rstrip(".") for fault in error.faults)
    return " ".join(f"{text[0].upper()}{text[1:]}." for text in texts)


def _read_meter(path: Path, max_gap_hours: float | None, plugins: PluginManager) -> Meter:
    if not (path.is_dir() or may_hold_data(path.name)):
        raise InputError(f"a {path.suffix} file holds no readings that can be used. Ask for CSV, xlsx or XML")
    series = FileSeries(file=path, max_gap_hours=max_gap_hours)
    keys, report = survey_meter({"meter": series}, plugins)
    assert report is not None
    role = next((column["role"] for column in report.columns if column["name"] == report.column), None)
    if role in _OTHER_THINGS:
        raise InputError(f"it holds {_OTHER_THINGS[role]}, and no meter's imports or exports")
    if report.total_kwh is None and report.export_kwh is None:
        raise InputError(f"{report.warnings[-1]} Add this member to the scenario by hand")
    if role == "export":
        return Meter(path, None, series, report)
    load = keys["meter"]
    if keys.get("exports") or not report.export_kwh:
        return Meter(path, load, keys.get("exports"), report)
    # However little it exports, that is kept.
    is_signed = (report.to_pandas()["kwh"] < 0).any()
    return Meter(path, load.model_copy(update={"negatives": "zero"}) if is_signed else load, series, report)
