"""Ways to spell a header, a stamp or an hour."""

import pytest

from support.files import comma, inspect, intervals, write

ROWS = intervals(minutes=15)
RIGHT = ("2024-01-15T00:00", pytest.approx(sum(value for _, _, value in ROWS)))


def read(folder, header, lines):
    report = inspect(write(folder, header, *lines))
    return report.start[:16], report.total_kwh


@pytest.mark.parametrize(
    ("header", "per_kwh"),
    [
        *(("Wirkleistung Bezug [kW]", 4), ("P_kW", 4), ("Puissance soutirée en W", 4000), ("Forbruk kWh/h", 4)),
        *(("Wirkenergie A+ (kWh)", 1), ("Amount used kWh", 1), ("Current usage (Wh)", 1000), ("consumoKWh", 1)),
        *(("KWH/hh (per half hour)", 1), ("Verbrauch Max Muster kWh", 1), ("Usage in kilowatt-hours", 1)),
    ],
)
def test_units_in_headers(tmp_path, header, per_kwh):
    assert read(tmp_path, f"time;{header}", (f"{s:%F %T};{comma(v * per_kwh)}" for s, _, v in ROWS)) == RIGHT


@pytest.mark.parametrize(
    "spelling",
    [
        *("%b %d, %Y %I:%M %p", "%d %B %Y %H:%M", "%a, %d %b %Y %T GMT", "%Y%m%d%H%M", "%Y%m%dT%H%M%SZ", "%d%b%Y:%T"),
        *("%Y.%m.%d. %H:%M", "%d.%m.%Y, %H:%M", "%F %T +0000 UTC", "%H:%M %d/%m/%Y", "%a %b %d %T %Y", "%F %T.%f"),
        "%a %b %d %Y %T GMT+0100 (Central European Standard Time)",
    ],
)
def test_stamps(tmp_path, spelling):
    assert read(tmp_path, "time;kWh", (f"{s:{spelling}};{v}" for s, _, v in ROWS)) == RIGHT


def test_hours_and_their_quarters(tmp_path):
    lines = (f"{s:%F};{s.hour + 1};{s.minute // 15 + 1};{v}" for s, _, v in ROWS)
    assert read(tmp_path, "Fecha;Hora;Cuarto;kWh", lines) == RIGHT


@pytest.mark.parametrize(
    ("header", "cells"), [("Hour Ending", "HE{1:02d}"), ("Heure", "{0}h"), ("Hour from;Hour to", "{0};{1}")]
)
def test_numbered_hours(tmp_path, header, cells):
    lines = (f"{s:%F};{cells.format(s.hour, s.hour + 1)};{s.hour % 3}" for s, _, _ in intervals())
    assert read(tmp_path, f"Date;{header};kWh", lines) == ("2024-01-15T00:00", 48)


def test_a_logger_that_is_seconds_late(tmp_path):
    lines = (f"{s:%F %H:%M}:0{n % 7},{v * 4}" for n, (s, _, v) in enumerate(ROWS))
    assert read(tmp_path, "time,kW", lines) == RIGHT


def test_a_delivery_beside_a_purchase_is_an_export(tmp_path):
    path = write(tmp_path, "Zeit;Bezug kWh;Lieferung kWh", *(f"{s:%F %T};{v};0.25" for s, _, v in ROWS))
    assert inspect(path).export_kwh == 48


@pytest.mark.parametrize(
    ("top", "cell"), [("time (UTC),x,kWh", "a"), ("time,tz,kWh", "UTC"), ("Time zone: UTC\ntime,x,kWh", "a")]
)
def test_where_a_zone_may_be_named(tmp_path, top, cell):
    assert inspect(write(tmp_path, top, *(f"{s:%F %T},{cell},{v}" for s, _, v in ROWS))).timezone == "UTC"
