"""Reads EPW, TMY3 and PVGIS weather with pvlib, and brings them to one form."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pvlib import iotools

from commonwatt.plugin import FileSeries, InputError, Source
from commonwatt_plugins.pv.weather import Weather

_MAX_BYTES = 200_000_000
_HOUR = pd.Timedelta(hours=1)
_PLANE_PARTS = ["poa_direct", "poa_sky_diffuse", "poa_ground_diffuse"]
_SUNSHINE = ["ghi", "dni", "dhi", "poa_global", *_PLANE_PARTS]
# Values outside these ranges are the formats' codes for a missing one.
_RANGES = {"temp_air": (-80, 70), "wind_speed": (-1, 90)} | dict.fromkeys(_SUNSHINE, (-50, 2000))
_LONGEST_FILLED_ROWS = 6
_TIME_OFFSET = re.compile(r"(?i)irradiance.time.offset[^:]*:\s*(-?[\d.]+)")


def read_weather(path: Path) -> Weather:
    """The file's weather. Its format is told from its content."""
    name = str(path)
    try:
        if not path.is_file() or path.stat().st_size > _MAX_BYTES:
            raise _error(name, f"there is no such file of under {_MAX_BYTES // 10**6} MB. Check the path")
        text = Source(name, path.read_bytes(), FileSeries(file=path)).text()
    except OSError as cause:
        raise _error(name, f"cannot read the file: {cause.strerror}") from None
    text = re.sub(r"\r*\n|\r", "\n", text).lstrip().rstrip("\x1a")
    kind, reader = _recognise(name, text)
    try:
        return reader(name, text)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as cause:
        reason = str(cause).partition("\n")[0][:120]
        raise _error(name, f"this looks like {kind}, but cannot be read ({reason}). Download it again") from None


def _error(file: str, message: str) -> InputError:
    return InputError(message, key="weather", file=file)


def _recognise(name: str, text: str) -> tuple[str, Callable[[str, str], Weather]]:
    head = text[:8000]
    if head.startswith("LOCATION"):
        return "an EPW file", _epw
    if "Date (MM/DD/YYYY)" in head:
        return "a TMY3 file", _tmy3
    if "time(UTC)" in head:
        return "a PVGIS typical year", _pvgis_year
    if re.search(r"\d{8}:\d{4}", head) and "latitude" in head.lower():
        return "a PVGIS hourly series", _pvgis_hours
    raise _error(name, "this is not an EPW, TMY3 or PVGIS weather file. Download one, or give PV output as `yield`")


def _epw(name: str, text: str) -> Weather:
    rows, meta = iotools.read_epw(io.StringIO(text))
    if rows.index.has_duplicates:
        raise _error(name, "it has several rows for an hour. Use an hourly EPW file")
    weather = Weather(name, _usable(name, rows), _site(meta), _HOUR / 2, _is_typical(rows))
    offset = _TIME_OFFSET.search(text[:8000])
    if offset or "ECMWF/ERA" in text.partition("\n")[0]:
        return _on_pvgis_clock(weather, float(offset[1]) if offset else None)
    return weather


def _on_pvgis_clock(weather: Weather, offset_hours: float | None) -> Weather:
    """PVGIS writes its EPW rows in UTC, under a header that names the local zone. The daylight shows if this one is.

    Its sunshine holds for a moment, which newer files count from the end of the hour.
    """
    if offset_hours is not None:
        weather = replace(weather, sampled_after=_HOUR * (offset_hours % 1))
    in_utc = replace(weather, rows=weather.rows.tz_localize(None).tz_localize("UTC"))
    weather = min(in_utc, weather, key=lambda one: abs(one.hours_late))
    if offset_hours is None and abs(weather.hours_late) <= 0.6:
        return replace(weather, sampled_after=(_HOUR * (0.5 - weather.hours_late)).round("min"))
    return weather


def _tmy3(name: str, text: str) -> Weather:
    rows, meta = iotools.read_tmy3(io.StringIO(text), coerce_year=2001, map_variables=True)
    return Weather(name, _usable(name, rows.set_axis(rows.index - _HOUR)), _site(meta), _HOUR / 2, typical_year=True)


def _pvgis_year(name: str, text: str) -> Weather:
    is_json = text.startswith("{")
    source = io.StringIO(text) if is_json else io.BytesIO(text.encode())
    rows, meta = iotools.read_pvgis_tmy(source, pvgis_format="json" if is_json else "csv", map_variables=True)
    offset = _TIME_OFFSET.search(text[:8000])
    site = _site(meta["inputs"].get("location", meta["inputs"]))
    return Weather(name, _usable(name, rows), site, _HOUR * float(offset[1] if offset else 0), typical_year=True)


def _pvgis_hours(name: str, text: str) -> Weather:
    is_json = text.startswith("{")
    rows, meta = iotools.read_pvgis_hourly(io.StringIO(text), pvgis_format="json" if is_json else "csv")
    inputs = meta["inputs"]
    if is_json:
        mount = inputs["mounting_system"].get("fixed", {})
        angles = [mount[key]["value"] for key in ("slope", "azimuth") if key in mount]
    else:
        angles = re.findall(r"(?m)^(?:Slope|Azimuth):\s*(-?[\d.]+)", text[:8000])
    if len(angles) != 2:
        raise _error(name, "it is not for a fixed plane. Download it again with the mounting type 'fixed'")
    # PVGIS counts the azimuth from south.
    plane = float(angles[0]), (float(angles[1]) + 180) % 360
    if "poa_global" not in rows:
        rows["poa_global"] = rows[_PLANE_PARTS].sum(axis=1, skipna=False)
    if not plane[0]:
        rows = rows.rename(columns={"poa_global": "ghi", "poa_sky_diffuse": "dhi"})
    starts = rows.index.floor("h")
    site, sampled_after = _site(inputs.get("location", inputs)), rows.index[0] - starts[0]
    return Weather(name, _usable(name, rows.set_axis(starts)), site, sampled_after, False, plane if plane[0] else None)


def _site(meta: dict[str, Any]) -> tuple[float, float]:
    latitude, longitude = float(meta["latitude"]), float(meta["longitude"])
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise ValueError(f"{latitude:g}, {longitude:g} is no place on Earth")
    return latitude, longitude


def _is_typical(rows: pd.DataFrame) -> bool:
    """A year of 365 days may stand for any; a leap year or a longer record keeps its dates."""
    return len(rows) <= 8760 or not rows.index.is_monotonic_increasing


def _usable(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    """The columns that the model needs, with brief gaps bridged."""
    if missing := [column for column in ("temp_air", "wind_speed") if column not in rows]:
        raise KeyError(f"no column of {missing[0]}")
    if len(rows) < 2 or not {"ghi", "poa_global"} & set(rows):
        raise ValueError("no sunshine")
    usable = {}
    for column in _RANGES.keys() & set(rows):
        values = rows[column].astype(np.float64)
        values = values.where(values.between(*_RANGES[column]))
        longest = values.isna().groupby(values.notna().cumsum().to_numpy()).sum().max()
        if longest > _LONGEST_FILLED_ROWS:
            first = values.index[values.isna().to_numpy()][0]
            raise _error(
                name,
                f"{column} is missing for up to {longest} hours on end, first on {first:%d %B}. "
                f"Gaps of up to {_LONGEST_FILLED_ROWS} hours are bridged. Use a complete file",
            )
        values = values.interpolate(limit_direction="both")
        usable[column] = values if column == "temp_air" else values.clip(lower=0)
    return pd.DataFrame(usable)
