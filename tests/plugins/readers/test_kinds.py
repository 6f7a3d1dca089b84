"""Layouts in which the readings are easily mistaken: each must give the right energy at the right time."""

import csv
import json
from itertools import accumulate

import pytest
from numpy.testing import assert_allclose

from commonwatt.errors import InputError
from support.files import inspect, intervals, write

ROWS = intervals(days=2, minutes=30)
KWH = [v for _, _, v in ROWS]
OUT = [round(v / 2, 4) for v in KWH[::-1]]
COUNT = [round(5000 + kwh, 3) for kwh in accumulate(KWH, initial=0)]
EDGES = [ROWS[0][0], *(e for _, e, _ in ROWS)]
STAMPS = [f"{s:%F %H:%M}" for s, _, _ in ROWS]


def check(path, exports=False, **keys):
    report = inspect(path, **keys)
    assert report.start.startswith("2024-01-15T00:00")
    assert_allclose(report.to_pandas()["kwh"], KWH, atol=1e-9)
    assert report.export_kwh == (pytest.approx(sum(OUT)) if exports else None)
    return report


def table(folder, header, *columns):
    return write(folder, header, *(",".join(map(str, row)) for row in zip(*columns, strict=True)))


def times(factor, values=KWH):
    return [round(value * factor, 6) for value in values]


@pytest.mark.parametrize(
    "names",
    [
        "+A/77 [kWh],-A/77 [kWh]",
        "kWh in,kWh out",
        "Forward active energy (kWh),Reverse active energy (kWh)",
        "1-1:1.29.0 (kWh),1-1:2.29.0 (kWh)",
        "買電量(kWh),売電量(kWh)",
        "A+ (kWh),A− (kWh)",
        "Active energy (kWh),Returned energy (kWh)",
        "Energia (kWh),Energia immessa (kWh)",
        "Vételezés (kWh),Betáplálás (kWh)",
    ],
)
def test_directions(tmp_path, names):
    assert "net flows" in check(table(tmp_path, f"time,{names}", STAMPS, KWH, OUT), exports=True).warnings[-1]


def test_flows_as_both_energy_and_power(tmp_path):
    header = "time,P+ power,P- power,Energy A+,Energy A-,Energy R+"
    check(table(tmp_path, header, STAMPS, times(2), times(2, OUT), KWH, OUT, OUT), exports=True)


@pytest.mark.parametrize("name", ["Home (kWh)", "Haus [kWh]", "house_kwh"])
def test_the_whole_home_comes_before_the_grid(tmp_path, name):
    path = table(tmp_path, f"time,From Grid (kWh),{name},To Grid (kWh)", STAMPS, times(0.1), KWH, OUT)
    assert not any("net flows" in warning for warning in check(path, exports=True).warnings)


@pytest.mark.parametrize(
    "names",
    [
        "Mains_A (kWhs),Mains_B (kWhs),Dryer (kWhs)",
        "Leg 1 kWh,Leg 2 kWh,Voltage",
        "Active energy kWh (A),Active energy kWh (B),Voltage",
        "a_act_energy_kwh,b_act_energy_kwh,a_voltage",
        "Spotřeba VT (kWh),Spotřeba NT (kWh),Teplota °C",
        "Verbrauch Phase A (kWh),Verbrauch Phase B (kWh),Spannung",
    ],
)
def test_legs_and_registers_are_added(tmp_path, names):
    check(table(tmp_path, f"time,{names}", STAMPS, times(0.25), times(0.75), OUT))


def test_a_total_that_begins_late_is_not_picked(tmp_path):
    path = table(tmp_path, "time,Usage (kWh),Total usage (kWh)", STAMPS, KWH, [""] * 48 + OUT[48:])
    assert inspect(path).column != "Total usage (kWh)"


def test_a_constant_number_is_no_load(tmp_path):
    check(table(tmp_path, "Sparte,Objekt,time,Wert,Einheit", ["Strom"] * 96, [4711] * 96, STAMPS, KWH, ["kWh"] * 96))


@pytest.mark.parametrize(("opening", "counter"), [("", False), ("", True), (0, True), (0.3, True)])
def test_a_row_that_only_opens_the_file(tmp_path, opening, counter):
    columns = [[f"{edge:%F %H:%M}" for edge in EDGES], [opening, *KWH], *[COUNT] * counter]
    report = inspect(table(tmp_path, "time,Consumo (kWh)" + ",Lectura (kWh)" * counter, *columns))
    assert_allclose(report.to_pandas()["kwh"]["2024-01-15":], KWH)


def test_a_counter_under_several_rows_of_names(tmp_path):
    head = [",Box,Box,Box,Box", ",Meter.Count,Grid.Volts,Grid.Flow,Event", ",Analog,Analog,Analog,Analog"]
    lines = (
        f"{e:%F %T},{c * 1000:.0f},230.5,{v * 2000:.0f},Ok" for e, c, v in zip(EDGES, COUNT, [0, *KWH], strict=True)
    )
    check(write(tmp_path, *head, "YYYY-MM-DD hh:mm:ss,[Wh],[V],[W],", *lines), column="Meter.Count")


@pytest.mark.parametrize("days", [1, 2])
@pytest.mark.parametrize(
    ("opening", "inflow", "outflow"),
    [
        ([], ["time,Delivered (kWh)"], ["time,Received (kWh)"]),
        (["Data export"], ["Bezug", "Zeit,Wert (kWh)"], ["Einspeisung", "Zeit,Wert (kWh)"]),
        (["time,Usage (kWh)"], ["Energy delivered"], ["", "Energy received"]),
    ],
)
@pytest.mark.parametrize("exports_first", [False, True])
def test_blocks(tmp_path, opening, inflow, outflow, days, exports_first):
    lines, size = list(opening), 48 * days
    for at in range(0, 96, size):
        for head, values in [(inflow, KWH), (outflow, OUT)][:: -1 if exports_first else 1]:
            lines += [*head, *(f"{STAMPS[n]},{values[n]}" for n in range(at, at + size))]
    check(write(tmp_path, *lines), exports=True)


def test_a_day_total_under_its_bare_date(tmp_path):
    lines = [f"{stamp},{v}" for stamp, v in zip(STAMPS, KWH, strict=True)]
    totals = [f"{STAMPS[at][:10]},{sum(KWH[at : at + 48]):.2f}" for at in (0, 48)]
    report = check(write(tmp_path, "time,kWh", totals[0], *lines[:48], *lines[48:], totals[1]))
    assert "2 rows that total a day" in report.warnings[0]


def test_a_web_page_that_is_called_a_workbook(tmp_path):
    rows = (f"<tr><td>{stamp}<td><b>{v}</b>&nbsp;</td></tr>" for stamp, v in zip(STAMPS, KWH, strict=True))
    head = "<table><tr><th colspan=2>Meter 7</th></tr><tr><th>Time</th><th>Usage<br>(kWh)</th></tr>"
    assert check(write(tmp_path, head, *rows, "</table>", name="a.xls")).column == "Usage (kWh)"


def test_a_page_title_starts_no_block(tmp_path):
    lines = [f"{stamp},{v}" for stamp, v in zip(STAMPS, KWH, strict=True)]
    check(write(tmp_path, "time,kWh", *lines[:50], "Export continued", "time,kWh", *lines[50:]))


def test_blocks_without_names_need_a_choice(tmp_path):
    path = table(tmp_path, "time,Usage (kWh)", STAMPS * 2, KWH + OUT)
    assert inspect(path).total_kwh is None
    check(path, column="block 1")


def records(values, name="value"):
    return [{"time": stamp, name: value} for stamp, value in zip(STAMPS, values, strict=True)]


@pytest.mark.parametrize(
    ("document", "exports"),
    [
        ({"energy": {"unit": "Wh", "values": records(times(1000))}}, False),
        (
            {"data": records([{"grid": {"import_kwh": a, "export_kwh": b}} for a, b in zip(KWH, OUT, strict=True)])},
            True,
        ),
        ({"unit": "kWh", "consumption": records(KWH), "feed_in": records(OUT)}, True),
        (
            {
                "unit": "kWh",
                "meters": [{"type": "FeedIn", "values": records(OUT)}, {"type": "Purchased", "values": records(KWH)}],
            },
            True,
        ),
        ({"days": [{"reads": records(KWH, "kwh")[at : at + 8]} for at in range(0, 96, 8)]}, False),
        ({"hourly": {"time": STAMPS, "load_kwh": KWH}}, False),
        ({"unit": "kWh", "result": dict(zip(STAMPS, KWH, strict=True))}, False),
        ({"unit": "kWh", "data": [[s.timestamp() * 1000, v] for s, _, v in ROWS]}, False),
    ],
)
def test_nested_json(tmp_path, document, exports):
    check(write(tmp_path, json.dumps(document)), exports)


def test_a_json_record_on_each_line(tmp_path):
    check(write(tmp_path, *map(json.dumps, records(KWH, "kwh"))))


@pytest.mark.parametrize("zone", [" CET+0100", " +01:00 CET", " WAT+01:00"])
def test_a_zone_beside_its_offset(tmp_path, zone):
    assert check(table(tmp_path, "time,kWh", [f"{s}:00{zone}" for s in STAMPS], KWH)).start.endswith("+01:00")


@pytest.mark.parametrize("clock", [[s[11:] for s in STAMPS], [round(n % 48 / 48, 6) for n in range(96)]])
def test_serial_dates_beside_times(tmp_path, clock):
    check(table(tmp_path, "Date,Time,kWh", [45306 + n // 48 for n in range(96)], clock, KWH))


def test_text_from_an_old_mac(tmp_path):
    lines = (f"15.01.2024;{hour:02}\xa0-\xa0{(hour + 1) % 24:02};0,5" for hour in range(24))
    (tmp_path / "a.csv").write_bytes("\r".join(["Datum;Stunde;Zähler kWh", *lines]).encode("mac_roman"))
    assert (inspect(tmp_path / "a.csv").column, inspect(tmp_path / "a.csv").total_kwh) == ("Zähler kWh", 12)


def test_odd_letters_point_to_the_encoding(tmp_path):
    path = write(tmp_path, "time,kWh", *(f"{s},1" for s in STAMPS[:9]), "вчера,1", f"{STAMPS[9]},1", encoding="cp1251")
    with pytest.raises(InputError, match="`encoding`"):
        inspect(path)


def test_the_reference_layouts(shared):
    folder = shared / "faults" / "files"
    with (folder / "expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if not row["file"].startswith(("homes", "green", "nem12"))]
    for row in rows:
        report = inspect(folder / row["file"])
        assert (report.step_minutes, report.start) == (int(row["step_minutes"]), row["first_start"]), row["file"]
        expected = [pytest.approx(float(row[key])) if row[key] else None for key in ("total_kwh", "export_kwh")]
        assert [report.total_kwh, report.export_kwh] == expected, row["file"]
    assert inspect(folder / "cents_under_two.csv").mean_price_per_kwh == pytest.approx(0.0265)
    assert inspect(folder / "hour_range_mac_roman.csv", column="DK1").mean_price_per_kwh == pytest.approx(0.2115)


@pytest.mark.parametrize("name", ["Gasverbrauch", "Erdgas", "Gasverbruik", "Zużycie gazu", "Fjärrvärme", "Fernwärme"])
def test_another_fuel_in_kwh_is_not_electricity(tmp_path, name):
    assert inspect(write(tmp_path, f"Time,{name} (kWh)", *(f"{stamp},1.5" for stamp in STAMPS))).total_kwh is None


@pytest.mark.parametrize(
    ("title", "doubted"),
    [
        ("Compteur de gaz Gazpar", True),
        ("Sparte,Erdgas", True),
        ("Gaszähler 4711", True),
        ("Natural gas usage", True),
        ("British Gas", False),
        ("Gas and electric usage", False),
        ("Address,3 Water Lane", False),
        ("Gasthaus Post", False),
    ],
)
def test_a_title_that_names_another_fuel_is_doubted(tmp_path, title, doubted):
    report = inspect(write(tmp_path, title, "", "Time,Usage (kWh)", *(f"{stamp},0.5" for stamp in STAMPS)))
    assert report.total_kwh == 48
    assert any("of electricity" in warning for warning in report.warnings) == doubted


@pytest.mark.parametrize("header", ["Prijs in centen", "Precio (céntimos/kWh)", "Prezzo in centesimi", "Cena (grosze)"])
def test_cents_are_known_by_their_local_name(tmp_path, header):
    report = inspect(write(tmp_path, f"Time,{header}", *(f"{stamp},0.6" for stamp in STAMPS)))
    assert report.mean_price_per_kwh == pytest.approx(0.006)
