"""Values that no home, panel or tariff would have get the same warning from `inspect` and from a plan."""

from pathlib import Path

import pytest

import commonwatt
from commonwatt.fields.series import FileSeries
from commonwatt.reading import SeriesLoader
from support.files import PLUGINS, Run, inspect, intervals, plain, write

ROWS = intervals()


def scaled(folder, header, factor):
    return plain(folder, [(s, e, round(v * factor, 9)) for s, e, v in ROWS], f"time,{header}")


def doubts(path, quantity):
    run = Run(start="2024-01-15", days=2)
    run(path, quantity)
    found = inspect(path).doubts
    assert all(map(run.said, found))
    assert found or not run.said("The prices average")
    return " ".join(found)


@pytest.mark.parametrize(
    ("header", "factor", "words"),
    [
        ("Usage (kWh)", 1000, "far more"),
        ("Usage (Wh)", 1, "far less"),
        ("Usage (kWh)", 10, ""),
        ("Usage (kWh)", 0.1, ""),
        ("Price (EUR/kWh)", 60, "very high"),
        ("Price per kWh", 60, "very high"),
        ("price", 3, "very high"),
        ("Price (EUR/MWh)", 0.5, "very low"),
        ("Price (JPY/kWh)", 60, ""),
        ("Price (円/kWh)", 60, ""),
        ("Price (Ft/kWh)", 100, ""),
        ("Price (HUF/kWh)", 100_000, "very high"),
        ("Pris (öre/kWh)", 500, ""),
        ("price", 0.5, ""),
    ],
)
def test_levels(tmp_path, header, factor, words):
    found = doubts(scaled(tmp_path, header, factor), "power" if "Usage" in header else "price")
    assert words in found if words else not found


@pytest.mark.parametrize(("currency", "warned"), [("SEK", False), ("EUR", True)])
def test_the_scenario_says_what_money_bare_prices_are_in(tmp_path, currency, warned):
    warnings, timeline = [], Run(start="2024-01-15", days=2).timeline
    loader = SeriesLoader(PLUGINS, warnings.append, currency=currency)
    loader.resolve(FileSeries(file=scaled(tmp_path, "price", 3)), "price", timeline)
    assert bool(warnings) == warned


@pytest.mark.parametrize("header", ["Hinta", "Strompreis", "Prijs", "Price (cents)", "Pris (øre)"])
def test_small_prices_in_cents(tmp_path, header):
    mean = sum(v for _, _, v in ROWS) / len(ROWS)
    assert inspect(scaled(tmp_path, header, 3)).mean_price_per_kwh == pytest.approx(0.03 * mean)


@pytest.mark.parametrize(("zone", "noon"), [("", 12), ("Z", 10), ("Z", 2), ("+02:00", 13)])
def test_production_is_no_load_on_any_clock(tmp_path, zone, noon):
    lines = (f"{s:%FT%T}{zone},{v if (s.hour - noon + 7) % 24 < 14 else 0.001}" for s, _, v in ROWS)
    assert "every night" in doubts(write(tmp_path, "time,kWh", *lines), "power")


def test_a_load_is_no_production(tmp_path):
    assert "all night" in doubts(scaled(tmp_path, "PV (kW)", 1), "yield")


def test_a_counter_is_no_power(tmp_path):
    path = plain(tmp_path, [(s, e, 2000 + 3 * n) for n, (s, e, _) in enumerate(ROWS)], "time,Meter (W)")
    assert "counter: true" in doubts(path, "power")


def test_the_example_raises_no_doubt():
    path = Path(commonwatt.__file__).with_name("examples") / "street.csv"
    names = path.read_text().partition("\n")[0].split(",")[1:]
    run = Run(FileSeries(file=path, column=names[0]))
    for name in names:
        run(path, "yield" if "roof" in name else "power", column=name)
    assert all("horizon" in warning or "states no unit" in warning for warning in run.warnings)
