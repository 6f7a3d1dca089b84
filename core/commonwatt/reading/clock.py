"""Time zones as arithmetic on whole seconds since 1970."""

from __future__ import annotations

import datetime as dt
import re
import zoneinfo
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np

from commonwatt.arrays import Ints

HOUR = 3600
DAY = 86_400
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)

# The Sundays on which clocks change in Europe, North America, Australia and New Zealand: the month, the first date
# that the Sunday may have, and a zone that follows that rule.
_FORWARD = ((3, 25, "CET"), (3, 8, "EST5EDT"), (10, 1, "Australia/Sydney"), (9, 24, "Pacific/Auckland"))
_BACK = ((10, 25, "CET"), (11, 1, "EST5EDT"), (4, 1, "Australia/Sydney"))
_COMMON_ZONES = (
    *("CET", "WET", "EET", "EST5EDT", "CST6CDT", "MST7MDT", "PST8PDT", "America/Halifax", "America/Anchorage"),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland", "Atlantic/Azores", "America/Santiago"),
)


@dataclass(frozen=True)
class Zone:
    """A named zone's rules, moved by `shift` seconds. `Zone(shift=...)` is a fixed offset from UTC."""

    name: str = "UTC"
    shift: int = 0

    def __str__(self) -> str:
        return f"UTC{self.shift / HOUR:+g}" if self.shift else self.name

    def describe(self, near: int) -> str:
        """The zone by its offset, for one whose name would mean nothing to the user."""
        offsets = self.changes(np.array([near]))[1]
        return f"UTC{offsets.min() / HOUR:+g}{' with summer time' if np.ptp(offsets) else ''}"

    def changes(self, instants: Ints) -> tuple[Ints, Ints]:
        """The instants at which the clock changes in these years, and the offsets before, between and after."""
        first, last = (moment(edge).year for edge in (instants.min() - 2 * DAY, instants.max() + 2 * DAY))
        found = [change for year in range(first, last + 1) for change in _changes_in(self.name, year)]
        offsets = [_offset(self.name, _new_year(first)), *(offset for _, offset in found)]
        return np.array([at for at, _ in found], dtype=np.int64) - self.shift, np.array(offsets) + self.shift

    def offsets(self, instants: Ints) -> Ints:
        """Seconds ahead of UTC at each instant."""
        at, offsets = self.changes(instants)
        return offsets[np.searchsorted(at, instants, side="right")]

    def instants(self, clock: Ints) -> Ints:
        """The instant of each clock time. A repeated time is its first; a skipped one falls after the change."""
        at, offsets = self.changes(clock)
        return clock - offsets[np.searchsorted(at + np.maximum(offsets[:-1], offsets[1:]), clock, side="right")]

    def standard(self, near: int) -> int:
        """The offset in winter, in the year of this instant."""
        return int(self.changes(np.array([near]))[1].min())

    def moved_to(self, standard_offset: int, near: int) -> Zone:
        """A zone with this one's summer time, and another offset in winter."""
        return Zone(self.name, self.shift + standard_offset - self.standard(near))


def moment(seconds: int | np.integer) -> dt.datetime:
    """The date and time that this count of seconds spells."""
    return (_EPOCH + dt.timedelta(seconds=int(seconds))).replace(tzinfo=None)


def spell(seconds: int | np.integer) -> str:
    """A stamp for a message."""
    return f"{moment(seconds):%Y-%m-%d %H:%M}"


def summer_time_rule(clock: int, *, forward: bool) -> Zone | None:
    """A zone whose clocks go forward (or back) in the night of this clock time, if there is one."""
    night = moment(clock)
    if night.weekday() == 6 and night.hour <= 4:
        for month, first, name in _FORWARD if forward else _BACK:
            if night.month == month and first <= night.day < first + 7:
                return Zone(name)
    return None


def zone_with(offsets: Ints, instants: Ints) -> Zone:
    """A zone that has these offsets at these instants, or else the first offset, fixed."""
    if (offsets != offsets[0]).any():
        for zone in map(Zone, _COMMON_ZONES):
            # A stamp that ends an interval may keep the old offset at the very moment of a change.
            if ((zone.offsets(instants) == offsets) | (zone.offsets(instants - 1) == offsets)).all():
                return zone
    return Zone(shift=int(offsets[0]))


def zone_near(latitude: float, longitude: float) -> Zone:
    """The zone in which a place lies. At sea it is one like `Etc/GMT+2`."""
    from tzfpy import get_tzs

    # The map may know a zone that is newer than this machine's rules.
    for name in get_tzs(longitude, latitude):
        with suppress(zoneinfo.ZoneInfoNotFoundError):
            return Zone(zoneinfo.ZoneInfo(name).key)
    return Zone(f"Etc/GMT{-round(longitude / 15):+d}")


def describe_zone_near(latitude: float, longitude: float) -> str:
    """A note that a horizon took its zone from this place."""
    zone, place = zone_near(latitude, longitude), f"{latitude:g}, {longitude:g}"
    if zone.name.startswith("Etc/"):
        return f"{place} is at sea. Latitude comes first, and south and west are negative. The time zone is {zone}."
    return f"The time zone is {zone}, from the location {place} (`horizon.timezone`)."


def is_southern(name: str) -> bool:
    """Whether a zone's main city is south of the equator. An alias is judged by its summer time."""
    table = resources.files("tzdata").joinpath("zoneinfo", "zone.tab").read_text(encoding="utf-8")
    if city := re.search(rf"^\w\w\t([+-])\S+\t{re.escape(name)}\s", table, re.MULTILINE):
        return city[1] == "-"
    january = _new_year(2025)
    return name.startswith(("Australia/", "Brazil/")) or _offset(name, january) > _offset(name, january + 182 * DAY)


def _new_year(year: int) -> int:
    return (dt.date(year, 1, 1) - _EPOCH.date()).days * DAY


def _offset(name: str, instant: int) -> int:
    offset = (_EPOCH + dt.timedelta(seconds=instant)).astimezone(zoneinfo.ZoneInfo(name)).utcoffset()
    return int(offset.total_seconds()) if offset else 0


@cache
def _changes_in(name: str, year: int) -> tuple[tuple[int, int], ...]:
    changes = []
    for day in range(_new_year(year), _new_year(year + 1), DAY):
        before, after = _offset(name, day), _offset(name, day + DAY)
        if before != after:
            changes.append((next(at for at in range(day, day + DAY + 1, 60) if _offset(name, at) != before), after))
    return tuple(changes)
