"""The readers of fixed formats."""

import datetime as dt
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from commonwatt.errors import InputError
from support.files import Run, inspect, intervals, plain, write


def green_button(folder, *meters, offset=-28_800):
    """Each meter is a flow direction, a unit code and a value for each hour from 2024-07-01 in California."""

    def entry(content, **links):
        tags = "".join(f'<link rel="{rel.strip("_")}" href="{href}"/>' for rel, href in links.items())
        return f"<entry>{tags}<content>{content}</content></entry>"

    def tags(**fields):
        return "".join(f"<e:{name}>{value}</e:{name}>" for name, value in fields.items())

    entries = [entry(tags(LocalTimeParameters=tags(tzOffset=offset, dstOffset=3600, dstStartRule="360E2000")))]
    for n, (flow, unit, _) in enumerate(meters):
        kind = tags(ReadingType=tags(flowDirection=flow, uom=unit, powerOfTenMultiplier=-1))
        entries += [entry(kind, self=f"Type/{n}"), entry("<e:MeterReading/>", self=f"Meter/{n}", related=f"Type/{n}")]
    for n, (_, _, values) in enumerate(meters):
        readings = (
            tags(IntervalReading=tags(timePeriod=tags(duration=3600, start=1_719_817_200 + 3600 * hour), value=value))
            for hour, value in enumerate(values)
        )
        entries.append(entry(tags(IntervalBlock="".join(readings)), up=f"Meter/{n}/IntervalBlock"))
    return write(
        folder, '<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">', *entries, "</feed>"
    )


def test_green_button_follows_its_links(tmp_path):
    use = [1000 * (hour % 5 + 1) for hour in range(24)]
    path = green_button(tmp_path, (19, 72, [0, 5000] * 12), (1, 72, use), (1, 169, [7] * 24))
    report = inspect(path)
    assert (report.format, report.start) == ("green_button", "2024-07-01T00:00-07:00")
    assert (report.total_kwh, report.export_kwh) == (7, 6)
    assert_allclose(Run(path)(path), np.array(use) / 10_000)


def nem12(folder, *records):
    return write(folder, "100,NEM12,202401200000,A,B", *records, "900")


def register(suffix, unit, minutes, value, quality="A"):
    yield f"200,4100000001,E1E2B1,1,{suffix},N1,M1,{unit},{minutes},"
    yield from (f"300,202401{day},{f'{value},' * (1440 // minutes)}{quality},,,20240120000000," for day in (15, 16))


def test_nem12_adds_registers_of_any_step(tmp_path):
    parts = (("B1", "kWh", 30, 0.1), ("E1", "kWh", 30, 0.5), ("E2", "KWH", 15, 0.25), ("Q1", "kVArh", 30, 9))
    path = nem12(tmp_path, *(record for part in parts for record in register(*part)))
    assert (inspect(path).total_kwh, inspect(path).export_kwh) == (96, 9.6)
    assert_allclose(Run(path)(path), 2)
    assert_allclose(Run(path)(path, column="E2"), 1)


def test_nem12_with_spaces_after_its_commas(tmp_path):
    records = ("100,NEM12,202401200000,A,B", *register("E1", "kWh", 30, 0.5))
    assert inspect(write(tmp_path, *(record.replace(",", ", ") for record in records))).total_kwh == 48


def test_nem12_null_readings_are_gaps_and_short_days_are_faults(tmp_path):
    records = list(register("E1", "kWh", 30, 0.5, "V"))
    assert inspect(nem12(tmp_path, *records, "400,1,4,N,,", "400,5,48,A,,")).missing_hours == 2
    with pytest.raises(InputError, match=r"line 4.*48 numbers"):
        inspect(nem12(tmp_path, *records[:2], records[2].replace("0.5,", "", 1)))


def pvgis(folder, longitude, noon_utc):
    head = ("Latitude (decimal degrees):\t40.0", f"Longitude (decimal degrees):\t{longitude}", "")
    size = "Nominal power of the PV system (c-Si) (kWp):\t2.0"
    rows = (f"{s:%Y%m%d:%H}10,{1000.0 * (s.hour == noon_utc)},0.0,3.1" for s, _, _ in intervals("2020-06-28", 7))
    return write(folder, *head, size, "time,P,G(i),T2m", *rows, "", "P: PV system power (W)", name="pv.csv")


@pytest.mark.parametrize(
    ("longitude", "noon_utc", "zone", "hour"),
    [
        (15, 11, "Europe/Rome", 13),
        (15, 11, None, 13),
        (-105, 19, None, 13),
        (15, 11, "America/Los_Angeles", 13),
        (15, 11, "UTC", 11),
    ],
)
def test_pvgis_noon_stays_noon(tmp_path, longitude, noon_utc, zone, hour):
    output = Run(start="2023-07-01", days=1, timezone=zone)(pvgis(tmp_path, longitude, noon_utc), "yield")
    assert_allclose(output, 0.5 * (np.arange(24) == hour))


def pvwatts(folder):
    head = (
        "PVWatts Hourly PV Performance Data",
        "Latitude (DD),39.73",
        "Longitude (DD),-105.18",
        "DC System Size (kW),4",
    )
    rows = (
        f'"{s.month}","{s.day}","{s.hour}","2100","{2000 * (s.hour == 12)}"' for s, _, _ in intervals("2001-01-01", 365)
    )
    return write(folder, *head, "", "Month,Day,Hour,DC Array Output (W),AC System Output (W)", *rows, name="pv.csv")


def test_pvwatts_keeps_standard_time_unless_the_home_does_not(tmp_path):
    path = pvwatts(tmp_path)
    assert (inspect(path).start, inspect(path).total_kwh) == ("--01-01T00:00", 730)
    load = plain(tmp_path, intervals("2024-03-09", 3, 60, "America/Denver"))
    for run, hours in ((Run(start="2024-03-09", days=3), [12, 12, 12]), (Run(load), [12, 13, 13])):
        output = run(path, "yield").reshape(3, 24)
        assert (output.argmax(axis=1).tolist(), output.sum()) == (hours, 1.5)


def test_pvwatts_api_reply(tmp_path):
    reply = {"inputs": {"system_capacity": "2"}, "outputs": {"ac": [500] * 8760}}
    assert_allclose(Run(start="2024-02-29", days=1)(write(tmp_path, json.dumps(reply)), "yield"), 0.25)


def test_entsoe_table_with_sequences_and_named_zones(tmp_path):
    def spell(time):
        return f"{time:%d/%m/%Y %T}" + (f" ({time:%Z})" if time.hour == 2 else "")

    rows = intervals("2025-10-26", 1, 15, "Europe/Berlin")
    header = '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)",'
    header += '"Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"'
    lines = (
        f'"{spell(s)} - {spell(e)}","BZN|DE-LU","Sequence {n}","{v * n * 1000 - 100:.2f}","",""'
        for s, e, v in rows
        for n in (1, 2)
    )
    run = Run(start="2025-10-26", days=1, step_minutes=15, timezone="Europe/Berlin")
    assert_allclose(run(write(tmp_path, header, *lines), "price"), [v - 0.1 for _, _, v in rows], atol=1e-12)


def test_entsoe_xml_repeats_points_that_it_leaves_out(tmp_path):
    points = "".join(f"<Point><position>{n}</position><price.amount>{n}0</price.amount></Point>" for n in (1, 13))
    path = write(
        tmp_path,
        '<Publication_MarketDocument xmlns="urn:x"><TimeSeries><curveType>A03</curveType><Period><timeInterval>',
        "<start>2024-01-14T23:00Z</start><end>2024-01-15T23:00Z</end></timeInterval><resolution>PT60M</resolution>",
        f"{points}</Period></TimeSeries></Publication_MarketDocument>",
    )
    assert_allclose(Run(start="2024-01-15", days=1, timezone="CET")(path, "price"), [0.01] * 12 + [0.13] * 12)


@pytest.mark.parametrize("api", [False, True])
def test_agile_is_in_pence_on_a_british_clock(tmp_path, api):
    rows = intervals("2024-07-01", 1, 30, "Europe/London")
    lines = [f"{s.astimezone(dt.UTC):%FT%TZ},{s:%H:%M},C,London,{v * 100:.1f}" for s, _, v in rows]
    if api:
        stamps = [[f"{time.astimezone(dt.UTC):%FT%TZ}" for time in row[:2]] for row in rows]
        results = [
            {"value_exc_vat": v * 95, "value_inc_vat": v * 100, "valid_from": start, "valid_to": end}
            for (start, end), (_, _, v) in zip(stamps, rows, strict=True)
        ]
        lines = [json.dumps({"results": results[::-1]})]
    prices = Run(start="2024-07-01", days=1, step_minutes=30)(write(tmp_path, *lines), "price")
    assert_allclose(prices, [v for _, _, v in rows])
