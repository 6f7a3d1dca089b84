"""Hourly results from NREL's PVWatts calculator."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from commonwatt.plugin import Channel, Reader, Recording, Source, Stamps
from commonwatt_plugins.readers.preamble import setting, site

_HOURLY = "Download the hourly results from PVWatts"


class PvwattsReader(Reader):
    """PVWatts hourly results, as CSV or as the JSON of its API."""

    name = "pvwatts"

    def recognises(self, source: Source) -> bool:
        head = source.head.lower()
        return ("dc system size" in head and "ac " in head) or (head.startswith("{") and '"system_capacity"' in head)

    def read(self, source: Source) -> Recording:
        from commonwatt_plugins.readers.tables.pipeline import read_table

        source.details.append("PVWatts gives a typical year, in local standard time.")
        if source.head.startswith("{"):
            return _from_api(source)
        if not re.search(r"(?i)\bday\W+hour\b", source.head):
            raise source.error(f"these results are not by the hour. {_HOURLY}")
        table, channels = read_table(source)
        output = next((one for one in channels if re.match(r"(?i)ac\b", one.name)), None)
        if output is None:
            raise source.error(f"there is no column of AC output. {_HOURLY}")
        longitude = setting(table.preamble, r"^Long")
        if longitude and any(re.match(r"(?i)long.*\bW\b", row[0]) for row in table.preamble):
            longitude = _eastwards(longitude, table.preamble)
        return Recording(
            [replace(one, role="generation" if one is output else "other", secondary=False) for one in channels],
            setting(table.preamble, "DC System Size"),
            site(setting(table.preamble, r"^Lat"), longitude),
        )


def _eastwards(west: float, preamble: list[list[str]]) -> float:
    """Under 'deg W' the sign varies between versions. The location line, where it has one, is always east."""
    found = re.search(r"Lat, L\w+: *-?[\d.]+, *(-?\d+\.?\d*)", " ".join(map(" ".join, preamble)))
    return float(found[1]) if found else -abs(west)


def _from_api(source: Source) -> Recording:
    from commonwatt_plugins.readers.tables.containers import read_json

    document = read_json(source)
    try:
        watts = np.array(document["outputs"]["ac"], dtype=np.float64).reshape(8760)
        rated_kw = float(document["inputs"]["system_capacity"])
        station = document.get("station_info", {})
        place = site(station.get("lat"), station.get("lon"))
    except (LookupError, TypeError, ValueError, AttributeError):
        raise source.error("the reply has no hourly AC output. Ask PVWatts with timeframe=hourly") from None
    time = np.datetime64("2001-01-01", "s").astype(np.int64) + 3600 * np.arange(8760)
    stamps = Stamps(time, "start", standard_time=True, typical_year=True)
    return Recording([Channel("ac", stamps, watts, "generation", "W")], rated_kw, place)
