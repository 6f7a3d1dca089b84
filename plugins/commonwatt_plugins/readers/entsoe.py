"""Day-ahead prices from the ENTSO-E Transparency Platform."""

from __future__ import annotations

import datetime as dt
import re
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from commonwatt.plugin import Channel, Floats, Reader, Recording, Source, Stamps
from commonwatt_plugins.readers.markup import number, parse_xml, text

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_MAX_POINTS = 200_000
_DAY_AHEAD = "A01"
_MARKETS = {_DAY_AHEAD: "sequence", "A07": "intraday"}
_QUARTER_HOURS_SINCE = dt.datetime(2025, 9, 30, 22, tzinfo=dt.UTC).timestamp()
_HEADER = re.compile(r"(?i)\bMTU\b.*day.ahead.price|day.ahead.price.*\bMTU \(")
_DAY_FIRST_RANGE = re.compile(r"\d\d[./]\d\d[./]\d{4} [\d:]+[^-\n,;]*- \d\d[./]")


class _Auction(NamedTuple):
    """In order of preference."""

    market: str
    sequence: str
    area: str
    currency: str


class EntsoeReader(Reader):
    """ENTSO-E day-ahead prices, as the website's CSV or the XML of its API."""

    name = "entsoe"

    def recognises(self, source: Source) -> bool:
        head = source.head[:1000]
        return "Publication_MarketDocument" in head or bool(_HEADER.search(head))

    def read(self, source: Source) -> Recording:
        source.warnings.append("These are wholesale prices, without network fees, taxes or a supplier's margin.")
        return Recording(_from_xml(source) if source.head.startswith("<") else _from_table(source))


def _from_table(source: Source) -> list[Channel]:
    from commonwatt_plugins.readers.tables.pipeline import read_table

    if source.settings.date_order is None and _DAY_FIRST_RANGE.search(source.head):
        source.settings = source.settings.model_copy(update={"date_order": "dmy"})
    channels = read_table(source)[1]
    # Some zones hold a second auction, listed as another sequence.
    minor = re.compile(r"(?i)intraday|sequence [2-9]")
    return [
        replace(one, role="price", unit=one.unit or "/MWh", secondary=bool(minor.search(one.name)))
        for one in channels
        if not np.isnan(one.values).all() or one.fault
    ]


def _from_xml(source: Source) -> list[Channel]:
    auctions: dict[_Auction, list[Floats]] = {}
    for series in parse_xml(source).iter("TimeSeries"):
        auction = _Auction(
            text(series, "contract_MarketAgreement.type") or _DAY_AHEAD,
            text(series, "classificationSequence_AttributeInstanceComponent.position") or "1",
            text(series, "in_Domain.mRID"),
            text(series, "currency_Unit.name"),
        )
        for period in series.iter("Period"):
            if (points := _points(source, period, held=text(series, "curveType") == "A03")).size:
                auctions.setdefault(auction, []).append(points)
    areas, currencies = {one.area for one in auctions}, {one.currency for one in auctions}
    channels = []
    for auction, periods in auctions.items():
        name = f"{_MARKETS.get(auction.market, auction.market)} {auction.sequence}"
        name += f" {auction.area}" * (len(areas) > 1) + f" {auction.currency}" * (len(currencies) > 1)
        is_main = auction[:2] == min(one for one in auctions if one.area == auction.area)[:2]
        if is_main and auction[:2] != (_DAY_AHEAD, "1"):
            source.warnings.append(f"The file lacks the main day-ahead auction, so '{name}' stands in for it.")
        for minutes, own in _by_resolution(periods).items():
            start, seconds, prices = np.concatenate(own, axis=1)
            time = start.astype(np.int64)
            stamps = Stamps(time, "start", seconds.astype(np.int64), np.zeros_like(time))
            label, unit = f"{name} by {minutes} minutes" if minutes else name, f"{auction.currency}/MWh"
            channels.append(Channel(label, stamps, prices, "price", unit, secondary=bool(minutes) or not is_main))
    if len(channels) > 1:
        source.details.append("The file holds several series of prices. The main day-ahead auction is the default.")
    return channels


def _by_resolution(periods: list[Floats]) -> dict[int, list[Floats]]:
    """The main periods under 0, and by their minutes those that give the same hours at another resolution."""

    def rank(period: Floats) -> float:
        # The coupled European auction went from hours to quarter hours.
        return float(period[1, 0] if period[0, 0] >= _QUARTER_HOURS_SINCE else -period[1, 0])

    found: dict[int, list[Floats]] = {0: []}
    steps: dict[float, float] = {}
    for period in sorted(periods, key=rank):
        step, hours = period[1, 0], set(period[0] // 3600)
        is_main = all(steps.get(hour, step) == step for hour in hours)
        if is_main:
            steps |= dict.fromkeys(hours, step)
        found.setdefault(0 if is_main else int(step // 60), []).append(period)
    return found


def _points(source: Source, period: Element, held: bool) -> Floats:
    """Starts, lengths and prices. In a `held` curve, a point is left out when its price repeats."""
    try:
        edges = (period.findtext(f"timeInterval/{edge}", "").strip() for edge in ("start", "end"))
        start, end = (dt.datetime.fromisoformat(edge).replace(tzinfo=dt.UTC).timestamp() for edge in edges)
        step = {"PT15M": 900, "PT30M": 1800, "PT60M": 3600, "PT1H": 3600}[period.findtext("resolution", "").strip()]
        prices = np.full(min(int(end - start) // step, _MAX_POINTS), np.nan)
        for point in period.iter("Point"):
            if (position := int(number(source, point, "position"))) < 1:
                raise IndexError
            prices[position - 1] = number(source, point, "price.amount")
    except (ValueError, LookupError):
        raise source.error("a Period has a faulty interval, resolution or position. Download it again") from None
    slots = np.arange(len(prices))
    if held:
        prices = prices[np.maximum.accumulate(np.where(np.isnan(prices), 0, slots))]
    return np.array([start + step * slots, np.full(len(slots), step), prices])
