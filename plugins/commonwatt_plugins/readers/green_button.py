"""Green Button (NAESB ESPI) interval data."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from commonwatt.plugin import Channel, Floats, Reader, Recording, Role, Source
from commonwatt_plugins.readers.green_button_clock import stamps, stated_offset
from commonwatt_plugins.readers.markup import number, parse_xml, text

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_UNITS = {72: "Wh", 38: "W"}
_UNIT_WORDS = {unit.lower(): unit for unit in ("Wh", "kWh", "MWh", "W", "kW")}
_FLOWS: dict[float, Role] = {0: "import", 1: "import", 4: "net", 19: "export"}
_ELECTRICITY = (0, 1, 2)
_SERVICES = {"": "", "0": "", "1": "gas", "2": "water", "4": "heat"}
_RUNNING_TOTALS = (1, 2, 3, 9)
_START, _SECONDS, _VALUE, _OFFSET = range(4)


class _Kind(NamedTuple):
    """What some readings measure, and where."""

    point: str
    service: str
    """Empty for electricity."""
    flow: Role
    unit: str | None
    may_count_up: bool


@dataclass(frozen=True, eq=False)
class _Series:
    kind: _Kind
    rows: Floats
    """For each reading: its start, length, value and stated offset from UTC."""

    @property
    def step(self) -> float:
        return float(np.median(self.rows[:, _SECONDS]))


class GreenButtonReader(Reader):
    """Green Button XML, from North American utilities."""

    name = "green_button"

    def recognises(self, source: Source) -> bool:
        return source.head.startswith("<") and bool(re.search(r"naesb\.org/espi|IntervalBlock|UsagePoint", source.head))

    def read(self, source: Source) -> Recording:
        root = parse_xml(source)
        if not (found := _all_series(source, root)):
            raise source.error("the file holds no interval readings. Download hourly or 15-minute usage")
        for service in dict.fromkeys(one.kind.service for one in found if one.kind.service and one.kind.unit):
            source.warnings.append(f"The file holds readings of {service}, which were not taken as electricity.")
        return Recording(list(_channels(source, root.find(".//LocalTimeParameters"), found)))


def _links(entry: Element, *relations: str) -> list[str]:
    links = entry.findall("link")
    return [link.get("href", "").rstrip("/") for rel in relations for link in links if link.get("rel") == rel]


def _all_series(source: Source, root: Element) -> list[_Series]:
    """The readings of each MeterReading, with the ReadingType and the UsagePoint that its links lead to."""
    entries = root.findall(".//entry") or [root]
    types = {link: kind for entry in entries for kind in entry.iter("ReadingType") for link in _links(entry, "self")}
    homes = [entry for entry in entries if entry.find(".//UsagePoint") is not None]
    points = {link: entry for entry in homes for link in _links(entry, "self", "related") if link not in types}
    meters: dict[str, tuple[Element | None, Element | None]] = {}
    for entry in entries:
        if entry.find(".//MeterReading") is not None:
            own_type = next((types[link] for link in _links(entry, "related") if link in types), None)
            meters |= dict.fromkeys(_links(entry, "self", "related"), (own_type, _point(entry, points)))
    # Feeds without working links put each type and each point before its readings.
    latest_type, latest_point = root.find(".//ReadingType"), homes[0] if homes else None
    found: dict[tuple[str, Element | None, _Kind], list[Floats]] = {}
    for entry in entries:
        latest_type = next(entry.iter("ReadingType"), latest_type)
        latest_point = entry if entry.find(".//UsagePoint") is not None else latest_point
        links = _links(entry, "up", "self")
        owners = [link.partition("/IntervalBlock")[0] for link in links]
        owner = next((link for link in (*owners, *links) if link in meters), "")
        own_type, point = meters.get(owner, (None, None))
        if own_type is None:
            owner, own_type = "", latest_type
        point = next((one for one in (point, _point(entry, points)) if one is not None), latest_point)
        for block in entry.findall(".//IntervalReading/.."):
            kind = _kind(source, own_type, point, block)
            found.setdefault((owner, own_type, kind), []).append(_rows(source, own_type, block))
    return [_Series(kind, np.concatenate(rows)) for (_, _, kind), rows in found.items()]


def _point(entry: Element, points: dict[str, Element]) -> Element | None:
    links = _links(entry, "up", "self")
    paths = (*(link.partition("/MeterReading")[0] for link in links), *links)
    return next((points[path] for path in paths if path in points), None)


def _kind(source: Source, reading_type: Element | None, point: Element | None, block: Element) -> _Kind:
    place, service = text(block, "interval/servicePointId"), text(block, "interval/serviceType").lower()
    service = "" if service.startswith("elec") else service
    if point is not None:
        place += "".join(_links(point, "self")) or str(id(point))
        service = service or _SERVICES.get(text(point, ".//ServiceCategory/kind"), "another service")
    if reading_type is None:
        # Some utilities describe the readings in their block.
        word = text(block, "interval/unitOfMeasure").lower()
        unit = _UNIT_WORDS.get(word)
        return _Kind(place, service, "other" if word and not unit else "import", unit, may_count_up=False)
    unit = _UNITS.get(int(number(source, reading_type, "uom", 72)))
    flow = _FLOWS.get(number(source, reading_type, "flowDirection", 1), "unknown")
    if unit is None or number(source, reading_type, "commodity", 1) not in _ELECTRICITY:
        flow, unit = "other", None
    return _Kind(
        place, service, flow, unit, number(source, reading_type, "accumulationBehaviour", 4) in _RUNNING_TOTALS
    )


def _rows(source: Source, reading_type: Element | None, block: Element) -> Floats:
    length, scale = number(source, block, "interval/secondsPerInterval", 0), 1.0
    if reading_type is not None:
        length = number(source, reading_type, "intervalLength", length)
        scale = 10.0 ** np.clip(number(source, reading_type, "powerOfTenMultiplier", 0), -12, 12)
    return np.array(
        [
            (
                number(source, one, "timePeriod/start"),
                number(source, one, "timePeriod/duration", length),
                number(source, one, "value", np.nan) * scale,
                stated_offset(source, one),
            )
            for one in block.findall("IntervalReading")
        ]
    )


def _channels(source: Source, local: Element | None, found: list[_Series]) -> Iterator[Channel]:
    """Each series, numbered within its flow. The finest energy readings of a flow are its main ones."""
    named: dict[_Series, str] = {}
    for one in found:
        peers = [other for other in found if other.kind.flow == one.kind.flow]
        name = one.kind.service if one.kind.service and one.kind.unit else one.kind.flow
        named[one] = f"{name} {peers.index(one) + 1}" if len(peers) > 1 else name
    whole = _joined(source, found)
    for one in whole:
        peers = [other for other in whole if _role(other) == _role(one)]
        name = named.get(one) or (_role(one) if len(peers) == 1 else f"{_role(one)} joined {peers.index(one) + 1}")
        yield _channel(source, local, one, name, secondary=_rank(one) > min(map(_rank, peers)))
    yield from (_channel(source, local, one, named[one], secondary=True) for one in found if one not in whole)


def _role(series: _Series) -> Role:
    return "other" if series.kind.service else series.kind.flow


def _rank(series: _Series) -> tuple[bool, float]:
    return not (series.kind.unit or "").endswith("Wh"), series.step


def _joined(source: Source, found: list[_Series]) -> list[_Series]:
    """One series for each meter, where a feed starts a new MeterReading with each bill."""
    whole: list[_Series] = []
    for new in sorted(found, key=lambda one: one.rows[:, _START].min()):
        at = next((at for at, old in enumerate(whole) if _role(new) != "other" and _continues(old, new)), None)
        if at is None:
            whole.append(new)
            continue
        old = whole[at].rows
        again = np.isin(old[:, _START], new.rows[:, _START])
        if revised := len({tuple(row) for row in old[again, :_OFFSET]} - {tuple(row) for row in new.rows[:, :_OFFSET]}):
            source.warnings.append(f"{revised} readings are in two billing periods and differ; the later were used.")
        whole[at] = _Series(new.kind, np.concatenate([old[~again], new.rows]))
    return sorted(whole, key=lambda one: found.index(one) if one in found else -1)


def _continues(old: _Series, new: _Series) -> bool:
    """Whether the new readings go on from the old. Two bills may share the day on which the meter was read."""
    if old.kind != new.kind or (old.step > 3600) != (new.step > 3600):
        return False
    before, after = old.rows[:, _START], new.rows[:, _START]
    shared = (before + old.rows[:, _SECONDS]).max() - after.min()
    goes_on = after.min() > before.min() and after.max() > before.max()
    return bool(goes_on and (shared <= 0 or (shared <= 90_000 and old.step == new.step)))


def _channel(source: Source, local: Element | None, series: _Series, name: str, secondary: bool) -> Channel:
    start, seconds, values, offsets = series.rows.T
    stated = None if np.isnan(offsets).any() or not offsets.any() else offsets.astype(np.int64)
    return Channel(
        name,
        stamps(source, local, start.astype(np.int64), seconds.astype(np.int64), stated),
        np.abs(values) if series.kind.flow == "export" else values.copy(),
        _role(series),
        series.kind.unit,
        is_energy=series.kind.flow != "other" and series.kind.unit is None,
        # Some utilities mark plain intervals as running totals, so the values have the last word.
        counter=None if series.kind.may_count_up else False,
        secondary=secondary,
    )
