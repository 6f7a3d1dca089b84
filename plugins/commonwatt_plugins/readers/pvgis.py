"""Hourly series from the European Commission's PVGIS."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from commonwatt.plugin import Reader, Recording, Source, Stamps
from commonwatt_plugins.readers.preamble import setting, site

_HOUR = 3600


class PvgisReader(Reader):
    """PVGIS hourly data, as CSV or JSON."""

    name = "pvgis"

    def recognises(self, source: Source) -> bool:
        head = source.head
        return bool(re.search(r"\b\d{8}:\d{4}\b", head) and re.search(r"(?i)pvgis|latitude|G[bd]?\([ih]\)|H_sun", head))

    def read(self, source: Source) -> Recording:
        from commonwatt_plugins.readers.tables.containers import read_json
        from commonwatt_plugins.readers.tables.pipeline import read_table

        table, channels = read_table(source)
        if source.head.startswith("{"):
            document = read_json(Source(source.name, source.data, source.settings))
            rated_kw = _at(document, "inputs", "pv_module", "peak_power")
            place = site(*(_at(document, "inputs", "location", key) for key in ("latitude", "longitude")))
        else:
            rated_kw = setting(table.preamble, r"Nominal power.*kWp\)")
            place = site(setting(table.preamble, "Latitude"), setting(table.preamble, "Longitude"))
        stamps = _hours(channels[0].stamps)
        source.details.append("PVGIS stamps are in UTC, and each stands for the hour in which it falls.")
        plain = [replace(one, stamps=stamps, role="other", unit=None, secondary=False) for one in channels]
        if not any(channel.name.upper() == "P" for channel in plain):
            source.warnings.append(
                "The file has no P column, so it holds sunshine but not PV output. Download it again with "
                "'PV power' ticked, or give it to a PV model as a weather file."
            )
        output = [replace(one, role="generation", unit="W") if one.name.upper() == "P" else one for one in plain]
        return Recording(output, rated_kw if isinstance(rated_kw, int | float) and rated_kw > 0 else None, place)


def _at(node: Any, *keys: str) -> Any:
    for key in keys:
        node = node.get(key) if isinstance(node, dict) else None
    return node


def _hours(stamps: Stamps) -> Stamps:
    time = stamps.time // _HOUR * _HOUR
    # A typical year strings together months from different years.
    typical = len(time) == 8760 and bool((np.abs(np.diff(time)) > 300 * 24 * _HOUR).any())
    if typical:
        time = np.datetime64("2001-01-01", "s").astype(np.int64) + _HOUR * np.arange(len(time))
    return Stamps(time, "start", np.full_like(time, _HOUR), np.zeros_like(time), typical_year=typical, line=stamps.line)
