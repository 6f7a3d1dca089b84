"""The local clock of a Green Button feed, whose stamps are in UTC."""

from __future__ import annotations

import datetime as dt
import re
import zoneinfo
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from commonwatt.plugin import Ints, Source, Stamps
from commonwatt_plugins.readers.markup import number, text

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_NORTH_AMERICAN_RULE = "360E2000"
_NO_RULE = "FFFFFFFF"
# Zones with summer time, by their hours ahead of UTC in winter.
_ZONES = {
    -3.5: "America/St_Johns", -4: "America/Halifax", -5: "EST5EDT", -6: "CST6CDT", -7: "MST7MDT", -8: "PST8PDT",
    -9: "America/Anchorage", 0: "WET", 1: "CET", 2: "EET",
    9.5: "Australia/Adelaide", 10: "Australia/Sydney", 12: "Pacific/Auckland",
}  # fmt: skip


def stated_offset(source: Source, reading: Element) -> float:
    """Seconds ahead of UTC, which some data services add to each reading. NaN if there is none."""
    if not (written := text(reading, "timePeriod/timezone")):
        return np.nan
    if found := re.fullmatch(r"(?:UTC|GMT)?([+-])(\d\d?):?(\d\d)?", written):
        return (int(found[2]) * 3600 + int(found[3] or 0) * 60) * (-1 if found[1] == "-" else 1)
    if written in ("Z", "UTC", "GMT"):
        return 0
    try:
        local = dt.datetime.fromtimestamp(number(source, reading, "timePeriod/start"), zoneinfo.ZoneInfo(written))
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError, OverflowError):
        if (warning := f"The time zone '{written[:40]}' is not known, and was passed over.") not in source.warnings:
            source.warnings.append(warning)
        return np.nan
    return (local.utcoffset() or dt.timedelta()).total_seconds()


def stamps(source: Source, local: Element | None, start: Ints, seconds: Ints, offsets: Ints | None) -> Stamps:
    """The stamps, on the clock that the readings' own `offsets` give, or else the LocalTimeParameters."""
    in_utc = Stamps(start, "start", seconds if seconds.any() else None, utc_offset=np.zeros_like(start))
    if offsets is not None:
        has_summer = np.ptp(offsets) or (local is not None and _saves_daylight(source, local))
        zones = (_ZONES.get(offsets.min() / 3600 - summer) for summer in (0, 1) if has_summer)
        zone = next((name for name in zones if name and _keeps(name, start, offsets)), None)
        return replace(in_utc, time=start + offsets, utc_offset=offsets, zone=zone)
    if local is None:
        return in_utc
    offset, rule = int(number(source, local, "tzOffset", 0)), text(local, "dstStartRule").upper()
    if offset == 0 and rule == _NORTH_AMERICAN_RULE:
        source.warnings.append("The file gives American summer time but no offset, so its times were taken as local.")
        return replace(in_utc, utc_offset=None)
    if rule == _NORTH_AMERICAN_RULE and offset > 0:
        offset = -offset  # some utilities count westwards
    if _saves_daylight(source, local):
        if offset / 3600 in _ZONES and (offset < 0 or rule.strip("0")):
            return replace(in_utc, zone=_ZONES[offset / 3600])
        source.warnings.append(
            f"The file has summer time at UTC{offset / 3600:+g}, by a rule that is not known, so its times were left "
            "in standard time. Set `timezone` to the home's."
        )
    return replace(in_utc, time=start + offset, utc_offset=np.full_like(start, offset))


def _saves_daylight(source: Source, local: Element) -> bool:
    return bool(number(source, local, "dstOffset", 0)) and text(local, "dstStartRule").upper() != _NO_RULE


def _keeps(name: str, start: Ints, offsets: Ints) -> bool:
    """Whether a zone has these offsets, judged on a sample."""
    zone, every = zoneinfo.ZoneInfo(name), len(start) // 50 + 1
    sample = zip(start[::every].clip(0, 2**33).tolist(), offsets[::every].tolist(), strict=True)
    return all(dt.datetime.fromtimestamp(at, zone).utcoffset() == dt.timedelta(seconds=ahead) for at, ahead in sample)
