"""Small files with known contents, and short ways to read them."""

import datetime as dt
import zoneinfo

import numpy as np

from commonwatt.fields.horizon import Horizon
from commonwatt.fields.series import FileSeries
from commonwatt.fields.timeline import Timeline
from commonwatt.reading import SeriesLoader, inspect_file
from commonwatt.registry import PluginManager
from commonwatt_plugins import readers

PLUGINS = PluginManager(readers, installed=False)


def intervals(start="2024-01-15", days=2, minutes=60, zone=None):
    """Each interval's start, end and kWh. With a zone, the days follow its clock."""
    first = dt.datetime.fromisoformat(start).replace(tzinfo=zoneinfo.ZoneInfo(zone or "UTC"))
    count = round(((first + dt.timedelta(days=days)).timestamp() - first.timestamp()) / 60 / minutes)
    edges = [dt.datetime.fromtimestamp(first.timestamp() + 60 * minutes * n, first.tzinfo) for n in range(count + 1)]
    energy = np.random.default_rng(1).integers(50, 900, count) / 1000
    return list(zip(edges, edges[1:], energy.tolist(), strict=False))


def comma(number, digits=3):
    return f"{number:.{digits}f}".replace(".", ",")


def write(folder, *lines, name="data.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes("".join(f"{line}\n" for line in lines).encode(encoding))
    return path


def plain(folder, rows, header="time,load_kwh", name="data.csv"):
    return write(folder, header, *(f"{start:%Y-%m-%d %H:%M},{value}" for start, _, value in rows), name=name)


def inspect(path, **keys):
    return inspect_file(path, plugins=PLUGINS, **keys)


class Run:
    """A loader and its timeline, as a plan would make them."""

    def __init__(self, *loads, **horizon):
        self.warnings = []
        self.loader = SeriesLoader(PLUGINS, self.warnings.append)
        self.timeline = Timeline(self.loader.complete_horizon(Horizon(**horizon), [_series(load) for load in loads]))

    def __call__(self, series, quantity="power", **keys):
        return self.loader.resolve(_series(series, **keys), quantity, self.timeline)

    def said(self, words):
        return any(words in warning for warning in self.warnings)


def _series(series, **keys):
    return FileSeries(file=series, **keys) if hasattr(series, "is_file") else series
