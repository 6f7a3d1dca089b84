"""NEM12, the interval data format of Australia's electricity markets."""

from __future__ import annotations

import datetime as dt
import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from commonwatt.plugin import Channel, Floats, Reader, Recording, Role, Source, Stamps
from commonwatt_plugins.readers.nem12_totals import with_totals

_DAY = 86_400
_UNITS = {unit.lower(): unit for unit in ("Wh", "kWh", "MWh", "W", "kW", "MW")}
_ROLES: dict[str, Role] = {"E": "import", "B": "export"}
_MARKET_TIME = "Etc/GMT-10"
_WH = {"wh": 1.0, "kwh": 1e3, "mwh": 1e6}
# Retailers' copies may lack the 100 record, and mask the connection's number.
_START = re.compile(
    r'100[" ]*([,;\t])[" ]*NEM1[23]'
    r'|(?<![^\r\n])[" ]*200(?:\.0)?[" ]*([,;\t]).*[\r\n][\s,;"]*300(?:\.0)?[" ]*\2[" ]*\d{8}',
    re.IGNORECASE,
)


@dataclass
class _Day:
    line: int
    values: Floats
    updated: str
    meter: str


@dataclass
class _Stream:
    """One register of one connection point."""

    point: str
    suffix: str
    unit: str
    days: dict[int, list[_Day]] = field(default_factory=dict)
    """Every record of each day."""


class Nem12Reader(Reader):
    """NEM12 meter data, from Australian networks and retailers."""

    name = "nem12"

    def recognises(self, source: Source) -> bool:
        return bool(_START.search(source.head[:4000]))

    def read(self, source: Source) -> Recording:
        text = source.text()
        if "NEM13" in text[:100]:
            raise source.error("this is NEM13, which holds only totals. Ask for interval data, in NEM12")
        streams = [stream for stream in _parse(source, text) if stream.days]
        points = list(dict.fromkeys(stream.point for stream in streams))
        # Western Australia is outside the national market, and keeps its own standard time.
        western = bool(re.search(r"^100.*,WP", text[:200])) or any(point.startswith(("8", "WAAA")) for point in points)
        source.details.append(f"NEM12 times are {'local standard time' if western else 'market time, UTC+10'}.")
        channels = []
        for point in points:
            own = [_channel(source, stream, western) for stream in streams if stream.point == point]
            for channel in with_totals(source, own):
                channels.append(replace(channel, name=f"{point} {channel.name}") if len(points) > 1 else channel)
        return Recording(channels)


def _parse(source: Source, text: str) -> list[_Stream]:
    found = _START.search(text[:4000])
    delimiter = (found[1] or found[2]) if found else ","
    streams: dict[tuple[str, str, str], _Stream] = {}
    stream, count, estimated = None, 0, set()
    record, meter, scale = None, "", 1.0
    for line, row in enumerate(text.splitlines(), 1):
        cells = [cell.strip(' "').removesuffix(".0") for cell in row.split(delimiter)]
        try:
            if cells[0] == "200":
                point, suffix, meter, unit = cells[1], cells[4].upper(), cells[6], cells[7].lower()
                # A register keeps its first unit of energy, whatever a new meter counts in.
                stream = streams.setdefault(
                    (point, suffix, "wh" if unit in _WH else unit), _Stream(point, suffix, unit)
                )
                record, count, scale = None, 1440 // int(cells[8]), _WH.get(unit, 1) / _WH.get(stream.unit, 1)
                if 1440 % int(cells[8]) or count < 1:
                    raise ValueError
            elif cells[0] == "300" and stream:
                day = (dt.datetime.strptime(cells[1], "%Y%m%d") - dt.datetime(1970, 1, 1)).days
                record = _day(cells, count, line, meter, scale)
                stream.days.setdefault(day, []).append(record)
                if cells[2 + count : 3 + count] not in ([], ["A"], ["N"], [""]):
                    estimated.add(day)
            elif cells[0] == "400" and stream and cells[3].startswith("N"):
                if record is None:
                    raise ValueError
                record.values[int(cells[1]) - 1 : int(cells[2])] = np.nan
            elif cells[0] == "300":
                raise ValueError
            elif stream and cells[0] not in ("", "100", "400", "500", "900") and sum(map(bool, cells)) > count:
                raise source.error(f"'{cells[0][:20]}' is not a kind of NEM12 record. Correct it", line=line)
        except (ValueError, LookupError, ZeroDivisionError):
            need = f"a date and {count} numbers, after a 200 record" if cells[0] == "300" else "all its fields"
            raise source.error(
                f"this {cells[0]} record should have {need}. Download the file again", line=line
            ) from None
    if estimated:
        source.warnings.append(f"Some readings are estimates or substitutes, on {len(estimated)} of the days.")
    return list(streams.values())


def _day(cells: list[str], count: int, line: int, meter: str, scale: float) -> _Day:
    values = np.array([cell.replace(",", ".") or "nan" for cell in cells[2 : 2 + count]], dtype=np.float64)
    quality, _, _, updated = (*cells[2 + count :], "", "", "", "")[:4]
    if len(values) != count or np.isinf(values).any() or quality[:1].isdigit() or quality.startswith("."):
        raise ValueError
    return _Day(line, values * (np.nan if quality.startswith("N") else scale), updated, meter)


def _settled(source: Source, records: list[_Day], is_energy: bool) -> _Day:
    """One day from all its records: two meters share the day of their exchange, and any other record is a revision."""
    old, *later = [record for record in records if not np.isnan(record.values).all()] or records[:1]
    for new in later:
        if np.array_equal(old.values, new.values, equal_nan=True):
            continue
        count = math.gcd(len(old.values), len(new.values))
        pair = [record.values.reshape(count, -1) for record in (old, new)]
        first, second = (np.nansum(values, axis=1) for values in pair)
        # Both may have counted in the interval of the exchange.
        if is_energy and old.meter != new.meter and np.count_nonzero(first * second) <= 1:
            unread = np.isnan(np.hstack(pair)).all(axis=1)
            old = replace(new, values=np.where(unread, np.nan, first + second))
            source.details.append(
                f"Line {new.line} is from a new meter, and was added to the old one's part of the day."
            )
        else:
            source.warnings.append(f"Line {new.line} revises line {old.line}; the later revision was used.")
            old = new if new.updated >= old.updated else old
    return old


def _channel(source: Source, stream: _Stream, western: bool) -> Channel:
    days = {day: _settled(source, stream.days[day], stream.unit in _WH) for day in sorted(stream.days)}
    counts = np.array([len(record.values) for record in days.values()])
    stamps = Stamps(
        np.concatenate([day * _DAY + np.arange(0, _DAY, _DAY // n) for day, n in zip(days, counts, strict=True)]),
        "start",
        np.repeat(_DAY // counts, counts),
        zone=None if western else _MARKET_TIME,
        standard_time=western,
        line=np.repeat([record.line for record in days.values()], counts),
    )
    unit = _UNITS.get(stream.unit)
    role = _ROLES.get(stream.suffix[:1], "unknown") if unit else "other"
    values = np.concatenate([record.values for record in days.values()])
    return Channel(stream.suffix, stamps, values, role, unit, counter=False)
