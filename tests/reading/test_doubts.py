"""Where a file can be read two ways, the message names the key that settles it."""

import pytest
from numpy.testing import assert_allclose

from commonwatt.errors import InputError
from support.files import Run, inspect, intervals, plain, write

ROWS = intervals("2024-02-01", 1, 30)
VALUES = [value for _, _, value in ROWS]


def fault(path, quantity="power", **keys):
    with pytest.raises(InputError) as caught:
        Run(start="2024-02-01", days=1, step_minutes=30)(path, quantity, **keys)
    (found,) = caught.value.faults
    assert found.file == str(path)
    return found


def read(path, quantity="power", **keys):
    return Run(start="2024-02-01", days=1, step_minutes=30)(path, quantity, **keys)


def test_day_or_month_first(tmp_path):
    path = write(tmp_path, "time,kW", *(f"{s:%m/%d/%Y %H:%M},{v}" for s, _, v in ROWS))
    assert (fault(path).key, fault(path).line) == (("date_order",), 2)
    assert_allclose(read(path, date_order="mdy"), VALUES)


@pytest.mark.parametrize("spelling", ["%m/%d/%Y", "%d/%m/%Y", "%y-%m-%d"])
def test_days_that_follow_each_other_settle_the_order(tmp_path, spelling):
    report = inspect(
        write(tmp_path, "time,kW", *(f"{s:{spelling} %H:%M},{v}" for s, _, v in intervals("2024-02-01", 3)))
    )
    assert report.start == "2024-02-01T00:00"
    assert "date_order" in report.warnings[0]


def test_power_or_energy(tmp_path):
    path = plain(tmp_path, ROWS, "time,load")
    assert fault(path).key == ("unit",)
    assert inspect(path).total_kwh is None
    assert "unit: kWh" in inspect(path).warnings[0]
    assert_allclose(read(path, unit="kWh") / 2, VALUES)
    assert_allclose(read(path, unit="W") * 1000, VALUES)


def test_values_too_large_for_kwh(tmp_path):
    assert fault(plain(tmp_path, [(s, e, v * 1000) for s, e, v in ROWS], "time,consumption")).key == ("unit",)


def test_which_column(tmp_path):
    path = write(tmp_path, "time,Flat 1 (kW),Flat 2 (kW)", *(f"{s:%F %T},{v},{2 * v}" for s, _, v in ROWS))
    assert fault(path).key == ("column",)
    assert "'Flat 1 (kW)', 'Flat 2 (kW)'" in fault(path).message
    assert "Did you mean" in fault(path, column="Flat 3 (kW)").message
    assert_allclose(read(path, column="flat 2") / 2, VALUES)


@pytest.mark.parametrize(
    "header",
    [
        "time,home 1 consumption kWh,home 2 consumption kWh",
        "time,flat_1_kwh,flat_2_kwh",
        "time,house_kwh,car_kw",
        "time,Meter A (kWh),Meter B",
    ],
)
def test_separate_meters_are_neither_added_nor_picked(tmp_path, header):
    assert fault(write(tmp_path, header, *(f"{s:%F %T},{v},{3 * v + 1}" for s, _, v in ROWS))).key == ("column",)


def test_stacked_homes_are_columns(tmp_path):
    path = write(tmp_path, "home_id,time,kW", *(f"{n},{s:%F %T},{v * n}" for n in (1, 2) for s, _, v in ROWS))
    assert fault(path).key == ("column",)
    assert_allclose(read(path, column="2") / 2, VALUES)


@pytest.mark.parametrize("header", ["time,Einspeisung (kWh)", "time,Gas usage (kWh)", "time,Reactive energy (kVArh)"])
def test_what_is_not_consumption_is_not_a_load(tmp_path, header):
    assert fault(plain(tmp_path, ROWS, header)).key == ("column",)


def test_decimal_or_thousands_mark(tmp_path):
    path = write(tmp_path, "time;W", *(f"{s:%F %T};{v * 2000:,.0f}".replace(",", ".") for s, _, v in ROWS))
    assert fault(path).key == ("decimal",)
    assert_allclose(read(path, decimal=",") / 2, VALUES)


def test_decimal_commas_in_a_comma_separated_file(tmp_path):
    found = fault(write(tmp_path, "time,kW", *(f"{s:%F %T},{v}".replace(".", ",") for s, _, v in ROWS)))
    assert (found.line, "decimal commas" in found.message) == (2, True)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("2024-02-01 02:00,0.3x", "not a number"),
        ("2024-02-01 02:00,inf", "not a number"),
        ('2024-02-01 02:00,"0,3"', "decimal mark"),
        ("2024-02-30 02:00,0.3", "not a date"),
        ("2024-02-01 26:00,0.3", "not a time"),
        ("yesterday,0.3", "not a date"),
        (",0.3", "no date"),
        ("2024-02-01,0.3", "appears twice"),
        ("2024-02-01 01:30,0.3", "appears twice"),
        ("2024-02-01 02:00+01:00,0.3", "offset"),
    ],
)
def test_a_spoilt_row_is_named(tmp_path, line, words):
    lines = [f"{s:%F %H:%M},{v}" for s, _, v in ROWS]
    found = fault(write(tmp_path, "time,kW", *lines[:4], line, *lines[5:]))
    assert words in found.message
    assert found.line == (2 if words == "offset" else 6)


def test_rows_in_any_order_and_exact_copies(tmp_path):
    assert_allclose(read(plain(tmp_path, ROWS[1::2] + ROWS[::2] + ROWS[5:9], "time,kW")), VALUES)


def test_the_stamps_key_overrules_the_guess(tmp_path):
    path = plain(tmp_path, intervals("2024-02-01", 2, 30), "time,kW")
    assert_allclose(read(path, stamps="end")[:-1], VALUES[1:])


@pytest.mark.parametrize(
    ("header", "factor"),
    [("Price (EUR/MWh)", 1000), ("Preis [ct/kWh]", 100), ("Unit rate p/kWh", 100), ("Pris öre/kWh", 100), ("price", 1)],
)
def test_prices_become_money_per_kwh(tmp_path, header, factor):
    path = plain(tmp_path, [(s, e, (v - 0.1) * factor) for s, e, v in ROWS], f"time,{header}")
    assert_allclose(read(path, "price") + 0.1, VALUES)


def test_large_prices_need_a_unit(tmp_path):
    path = plain(tmp_path, [(s, e, v * 100) for s, e, v in ROWS], "time,price")
    assert fault(path, "price").key == ("unit",)
    assert_allclose(read(path, "price", unit="ct/kWh"), VALUES)


def test_a_system_output_needs_its_size(tmp_path):
    path = plain(tmp_path, [(s, e, v * 4000) for s, e, v in ROWS], "time,PV (W)")
    assert fault(path, "yield").key == ("rated_kw",)
    assert_allclose(read(path, "yield", rated_kw=4), VALUES)


def test_a_level_is_averaged_whatever_it_is(tmp_path):
    path = plain(tmp_path, [(s, e, n - 5) for n, (s, e, _) in enumerate(ROWS)], "time,Temperature (°C)")
    assert_allclose(Run(start="2024-02-01", days=1)(path, "level"), [2 * n - 4.5 for n in range(24)])


def test_a_spoilt_first_row_is_not_taken_for_the_header(tmp_path):
    assert fault(write(tmp_path, "time,W", "soon,300", *(f"{s:%F %T},{v}" for s, _, v in ROWS[1:]))).line == 2
