"""NEM12, Green Button and ENTSO-E files as they are issued: exchanged meters, other services and other auctions."""

import pytest

from commonwatt.errors import InputError
from support.files import Run, inspect, write


def register(suffix, days, unit="kWh", meter="M1", count=48, point="4100000001"):
    """`days` maps a day of January to its values: one for all intervals, a list, or None for null readings."""
    yield f"200,{point},E1E2,1,{suffix},N1,{meter},{unit},{1440 // count},"
    for day, values in days.items():
        cells = values if isinstance(values, list) else [values or 0] * count
        yield f"300,202401{day},{','.join(map(str, cells))},{'N' if values is None else 'A'},,,20240120000000,"


def nem12(folder, *registers):
    return inspect(write(folder, "100,NEM12,202401200000,A,B", *(line for one in registers for line in one), "900"))


@pytest.mark.parametrize(
    ("main", "small", "total", "missing", "words"),
    [
        ({15: 1, 17: 1}, {15: 0.25, 16: 0.25, 17: 0.25}, 120, 24, "E1 lacks readings on 2024-01-16, so the sum has a"),
        ({15: 1, 16: 1, 17: 1}, {15: 0.25, 17: 0.25}, 168, 0, "E2 lacks readings on 2024-01-16, and was counted"),
        ({15: 1, 16: 1, 17: 1}, {15: 0.25, 16: None, 17: 0.25}, 120, 24, "E2 lacks readings on 2024-01-16, so"),
        ({15: 1}, {15: 0.25, 16: 0.25}, 72, 0, "E1 lacks readings on 2024-01-16"),
        ({15: 1, 16: None}, {15: 0.25, 16: 0.25}, 60, 0, "E1 lacks readings on 2024-01-16, so"),
        ({15: 1, 16: 1}, {15: None, 16: None}, 96, 0, "E2 has only null readings"),
    ],
)
def test_nem12_names_the_register_that_lacks_a_day(tmp_path, main, small, total, missing, words):
    report = nem12(tmp_path, register("E1", main), register("E2", small))
    assert (report.total_kwh, report.missing_hours) == (total, missing)
    assert any(words in warning for warning in report.warnings)


@pytest.mark.parametrize(
    ("registers", "total"),
    [
        ([("E1", {15: 1, 16: None}), ("E2", {15: None, 16: 0.1}, "kWh", "M2", 288)], 76.8),
        ([("E1", {15: 1}), ("E3", {16: 2}, "kWh", "M2"), ("E2", {15: 0.5, 16: 0.5})], 192),
        ([("E1", {15: 1}), ("E2", {15: 250}, "Wh")], 60),
        ([("E1", {15: 1}), ("E1", {16: 500}, "WH", "M2")], 72),
        ([("E1", {15: [1] * 24 + [0] * 24}), ("E1", {15: [0] * 48 + [1] * 48}, "kWh", "M2", 96)], 72),
        ([("E1", {15: 1}), ("E1", {15: None}, "kWh", "M2")], 48),
        ([("E1", {15: 1}, "kWh", "M1", 96), ("E2", {15: 1}, "kWh", "M2", 144)], 240),
    ],
)
def test_nem12_adds_across_meters_and_units(tmp_path, registers, total):
    report = nem12(tmp_path, *(register(*one) for one in registers))
    assert (report.total_kwh, report.missing_hours) == (pytest.approx(total), 0)
    assert not any("lacks" in warning or "revises" in warning for warning in report.warnings)


@pytest.mark.parametrize("meter", ["M1", "M2"])
def test_nem12_does_not_add_a_revision(tmp_path, meter):
    assert nem12(tmp_path, register("E1", {15: 1}), register("E1", {15: 2}, meter=meter)).total_kwh == 96


@pytest.mark.parametrize("point", ["(redacted)", "", "41*****", "my NMI"])
def test_nem12_with_no_header_and_a_masked_number(tmp_path, point):
    report = inspect(write(tmp_path, *register("E1", {15: 0.5}, point=point)))
    assert (report.format, report.total_kwh) == ("nem12", 24)


JULY = 1_719_792_000  # 2024-07-01 00:00 UTC


def tags(**fields):
    return "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())


def entry(content, **links):
    return tags(entry="".join(f'<link rel="{rel}" href="{href}"/>' for rel, href in links.items()) + content)


def readings(hours, value, start=JULY, **period):
    times = (tags(duration=3600, start=start + 3600 * hour, **period) for hour in hours)
    return "".join(tags(IntervalReading=tags(timePeriod=time, value=value)) for time in times)


def point(number, service=0):
    return entry(tags(UsagePoint=tags(ServiceCategory=tags(kind=service))), self=f"UsagePoint/{number}")


def meter(home, number, block, power=0):
    link = f"UsagePoint/{home}/MeterReading/{number}"
    return (
        entry(tags(ReadingType=tags(uom=72, powerOfTenMultiplier=power)), self=f"Type/{home}{number}")
        + entry("<MeterReading/>", self=link, related=f"Type/{home}{number}")
        + entry(tags(IntervalBlock=block), up=f"{link}/IntervalBlock")
    )


def feed(folder, *entries):
    return write(folder, '<feed xmlns="http://naesb.org/espi">', *entries, "</feed>")


def test_green_button_gas_in_wh_is_not_electricity(tmp_path):
    gas = meter(2, 0, readings(range(24), 9000))
    assert inspect(feed(tmp_path, point(2, 1), point(1), gas, meter(1, 0, readings(range(24), 500)))).total_kwh == 12
    with pytest.raises(InputError, match="no column looks like a home's consumption"):
        Run(feed(tmp_path, point(2, 1), gas))


def test_green_button_joins_the_bills_of_one_meter_only(tmp_path):
    first = meter(1, 0, readings(range(26), 500))
    path = feed(tmp_path, point(1), meter(1, 1, readings(range(24, 48), 1), power=3), first)
    report = inspect(path)
    assert (report.total_kwh, report.readings) == (36, 48)
    assert any("2 readings are in two billing periods" in warning for warning in report.warnings)
    assert inspect(path, column="import 2").total_kwh == 13
    for other in (meter(2, 0, readings(range(26, 48), 500)), meter(1, 1, readings(range(26), 100))):
        assert inspect(feed(tmp_path, point(1), point(2), first, other)).total_kwh is None


@pytest.mark.parametrize(
    ("offset", "rule", "start"),
    [
        (-12_600, "360E2000", "2024-06-30T21:30-02:30"),
        (3600, "3E0E1000", "2024-07-01T02:00+02:00"),
        (-25_200, "FFFFFFFF", "2024-06-30T17:00-07:00"),
    ],
)
def test_green_button_summer_time(tmp_path, offset, rule, start):
    local = entry(tags(LocalTimeParameters=tags(tzOffset=offset, dstOffset=3600, dstStartRule=rule)))
    assert inspect(feed(tmp_path, local, meter(1, 0, readings(range(24), 500)))).start == start


def test_green_button_offsets_on_each_reading(tmp_path):
    midnight = 1_710_046_800  # in New York, on the day that its clocks go forward
    block = readings(range(2), 0, midnight, timezone="-0500") + readings(range(2, 23), 1000, midnight, timezone="-0400")
    path = feed(tmp_path, meter(1, 0, block))
    assert (inspect(path).start, inspect(path).end) == ("2024-03-10T00:00-05:00", "2024-03-11T00:00-04:00")
    assert Run(path)(path).tolist() == [0] * 2 + [1] * 21


@pytest.mark.parametrize(
    ("fields", "value", "total"),
    [
        ({"unitOfMeasure": "kWH", "serviceType": "ELECTRIC"}, 0.5, 12),
        ({"unitOfMeasure": "Wh"}, 500, 12),
        ({"unitOfMeasure": "kWH", "serviceType": "GAS"}, 0.5, None),
        ({"unitOfMeasure": "CCF"}, 0.5, None),
        ({}, 500, None),
    ],
)
def test_green_button_without_a_reading_type(tmp_path, fields, value, total):
    block = tags(IntervalBlock=tags(interval=tags(**fields)) + readings(range(24), value))
    assert inspect(feed(tmp_path, entry(block))).total_kwh == total


def auction(day, minutes, price, market="A01", area="ES"):
    times = tags(start=f"{day}T00:00Z", end=f"{day}T23:00Z")
    period = tags(timeInterval=times, resolution=f"PT{minutes}M", Point=tags(position=1, **{"price.amount": price}))
    keys = {"contract_MarketAgreement.type": market, "in_Domain.mRID": area}
    return tags(TimeSeries=tags(**keys, curveType="A03", Period=period))


@pytest.mark.parametrize(
    ("auctions", "mean"),
    [
        ([("2025-01-15", 15, 90, "A07"), ("2025-01-15", 60, 100)], 0.1),
        ([("2022-08-20", 15, 90), ("2022-08-20", 60, 100)], 0.1),
        ([("2025-11-03", 60, 90), ("2025-11-03", 15, 100)], 0.1),
        ([("2025-09-29", 60, 100), ("2025-10-01", 15, 200)], 0.15),
        ([("2025-01-15", 60, 90, "A01", "PT"), ("2025-01-15", 60, 100)], None),
    ],
)
def test_entsoe_takes_the_main_day_ahead_auction(tmp_path, auctions, mean):
    path = write(tmp_path, tags(Publication_MarketDocument="".join(auction(*one) for one in auctions)))
    assert inspect(path).mean_price_per_kwh == mean


def test_entsoe_writes_the_day_first(tmp_path):
    rows = (f"03/11/2025 {hour:02}:00:00 - 03/11/2025 {hour + 1:02}:00:00,100" for hour in range(23))
    path = write(tmp_path, "MTU (CET/CEST),Day-ahead Price (EUR/MWh)", *rows)
    assert inspect(path).start.startswith("2025-11-03")
    assert inspect(path, date_order="mdy").start.startswith("2025-03-11")
