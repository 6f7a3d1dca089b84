"""Where the buyer's PV data is from, and what it yields."""

from __future__ import annotations

from dataclasses import dataclass

from commonwatt.errors import InputError
from commonwatt.fields.series import FileSeries
from commonwatt.home.context import errors_under
from commonwatt.reading import inspect_file
from commonwatt.reading.opening import read_recording
from commonwatt.registry import PluginManager
from commonwatt.sizing.request import SizingRequest

DEFAULT_TILT = 30.0


@dataclass(frozen=True)
class Sunshine:
    tilt: float | None = None
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    site: tuple[float, float] | None = None
    """Where the PV file is from."""


def survey_sunshine(request: SizingRequest, plugins: PluginManager) -> Sunshine:
    if not request.max_pv_kw:
        return Sunshine()
    if request.pv is not None:
        with errors_under("pv"):
            return _of_output(request.pv, plugins)
    if request.weather is None:
        return _of_location(request)
    notes = ["PV output is modelled from the weather, with no shade and 14% losses before the inverter."]
    if request.azimuth is None:
        notes.append("The panels face the equator, unless the weather file is for another direction (`azimuth`).")
    return Sunshine(request.tilt, tuple(notes))


def _of_location(request: SizingRequest) -> Sunshine:
    notes = []
    if request.online:
        scaled = "scaled to `yearly_yield`" if request.yearly_yield else "with 14% losses and no nearby shade"
        notes.append(f"PV output is that of PVGIS for 2023, {scaled}. Other years are sunnier or duller.")
    if request.tilt is None:
        notes.append(f"The panels are tilted by {DEFAULT_TILT:g} degrees (`tilt`).")
    if request.azimuth is None:
        notes.append("The panels face the equator (`azimuth`).")
    return Sunshine(DEFAULT_TILT if request.tilt is None else request.tilt, tuple(notes))


def _of_output(series: FileSeries, plugins: PluginManager) -> Sunshine:
    report = inspect_file(series.file, plugins=plugins, **series.model_dump(exclude={"file"}, exclude_none=True))
    if report.format == "pvgis" and not any(column["role"] == "generation" for column in report.columns):
        raise InputError("this holds sunshine but no PV output. Give it as `weather`", file=report.file)
    site = read_recording(series, plugins)[2].site
    notes = []
    if report.total_kwh and report.step_minutes and report.readings * report.step_minutes >= 360 * 1440:
        years = report.readings * report.step_minutes / (365 * 1440)
        notes.append(f"A new kW of panels gives {report.total_kwh / (report.rated_kw or 1) / years:,.0f} kWh a year.")
    if site is None:
        return Sunshine(None, (*notes, "The PV file stands for your place and roof."))
    place = f"{abs(site[0]):.1f}°{'NS'[site[0] < 0]} {abs(site[1]):.1f}°{'EW'[site[1] < 0]}"
    warning = f"The PV file is for {place}. If your home is not near there, get one for your own place and roof."
    return Sunshine(None, tuple(notes), (warning,), site)
