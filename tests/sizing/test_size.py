import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt.cli.commands.size import size_command
from commonwatt.sizing import SizingRequest, size_home
from plugins.pv.test_pvlib import epw
from support.homes import NOON, annuity

PLAIN = {"price": 0.3, "lifetime": 10, "interest": 0.05, "price_growth": 0, "pv_ageing": 0, "pv_fixed_cost": 0}
SAVED = 4 * 0.3 * 365


def table(path, minutes, **columns):
    index = pd.date_range("2023-06-01", periods=2 * 1440 // minutes, freq=f"{minutes}min", name="time")
    pd.DataFrame({name: np.resize(values, len(index)) for name, values in columns.items()}, index).to_csv(path)
    return path


@pytest.fixture
def meter(tmp_path):
    """1 kW on average, but 2 kW in every other quarter of an hour."""
    return table(tmp_path / "meter.csv", 15, consumption_kwh=[0.5, 0])


@pytest.fixture
def pv(tmp_path):
    return table(tmp_path / "pv.csv", 60, pv_kw=NOON)


def command(*arguments):
    words = [sys.executable, "-m", "commonwatt", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, check=False)


def test_advice_matches_a_sum_on_paper(meter, pv):
    advice = size_home(meter, pv=pv, pv_cost=1000, panel_kw=0.5, battery_cost=5000, **PLAIN)
    assert str(advice).startswith("Buy 1.00 kW of PV (2 panels) and no battery.\nCareful: Only 2 days")
    assert advice.home.npv == pytest.approx(SAVED * annuity(0.05) - 1000, rel=1e-5)
    assert advice.checks.break_even_saving_share == pytest.approx(1000 / SAVED / annuity(0.05), rel=1e-5)
    assert advice.checks.fine_yearly_saving == pytest.approx(SAVED / 2, rel=1e-5)


def test_the_break_even_price_of_a_battery_is_where_the_advice_turns(meter):
    keys = {**PLAIN, "max_pv_kw": 0, "cheap_window": "00:00-06:00", "cheap_price": 0.1, "battery_life": 6}
    dear = size_home(meter, battery_cost=5000, **keys)
    assert str(dear).startswith("Buy nothing: ")
    turn = dear.checks.break_even_battery_cost
    below, above = (size_home(meter, battery_cost=turn * factor, **keys).home.battery_kwh for factor in (0.99, 1.01))
    assert below > 2
    assert above == pytest.approx(0, abs=1e-5)


def test_every_default_is_stated_and_no_given_value_is(meter, pv):
    stated = " ".join(size_home(meter, pv=pv, price=0.3, lifetime=20).assumptions)
    defaults = {key for key, field in SizingRequest.model_fields.items() if field.default not in (None, "")}
    assert {key for key in defaults if f"`{key}`" not in stated} == {"lifetime", "online"}


def test_every_keyword_is_a_flag():
    assert set(SizingRequest.model_fields) <= set(size_command.__annotations__)


def test_weather_gets_a_stated_tilt(meter, tmp_path):
    (tmp_path / "town.epw").write_text(epw())
    advice = size_home(meter, weather=tmp_path / "town.epw", timezone="Europe/Vienna", max_battery_kwh=0, **PLAIN)
    assert advice.home.pv_kw > 0
    assert advice.scenario.households[0].pv.tilt == 30
    assert any("tilted by 30" in note for note in advice.assumptions)


def test_fees_are_added_to_a_price_file(meter, pv, tmp_path):
    prices = table(tmp_path / "prices.csv", 60, **{"price EUR/MWh": [50, 150]})
    advice = size_home(meter, pv=pv, price_file=prices, **{**PLAIN, "price": 0.2})
    assert advice.home.yearly_bill_before == pytest.approx(24 * 0.3 * 365)


def test_fees_on_a_price_file_with_a_clock_change(tmp_path):
    clock = pd.date_range("2022-10-29", "2022-11-01", freq="h", tz="Europe/Paris", inclusive="left").tz_localize(None)
    pd.DataFrame({"time": clock, "price EUR/MWh": 100}).to_csv(tmp_path / "prices.csv", index=False)
    hours = pd.date_range("2022-10-29", periods=72, freq="h")
    pd.DataFrame({"time": hours, "consumption_kwh": 1}).to_csv(tmp_path / "meter.csv", index=False)
    advice = size_home(tmp_path / "meter.csv", price_file=tmp_path / "prices.csv", price=0.2, max_pv_kw=0)
    assert advice.home.yearly_bill_before == pytest.approx(24 * 0.3 * 365)


def test_cautions_for_existing_pv_and_cents(pv, tmp_path):
    meter = table(tmp_path / "net.csv", 60, import_kwh=[1 - sun for sun in NOON], export_kwh=NOON)
    cautions = " ".join(size_home(meter, pv=pv, price=30).cautions)
    assert "has PV already" in cautions
    assert "write 0.3" in cautions


def test_the_written_scenario_plans_the_same(meter, pv, tmp_path):
    saved = tmp_path / "elsewhere" / "home.yaml"
    saved.parent.mkdir()
    flags = ["--pv", pv, "--price", 0.3, "--no-grid-charging", "--write-scenario", saved, "--out", tmp_path / "out"]
    document = json.loads(command("size", meter, *flags, "--json").stdout)
    assert document["advice"]["answer"].startswith("Buy ")
    assert commonwatt.load_result(tmp_path / "out").total_cost == document["total_cost"]
    scenario = commonwatt.load_scenario(saved)
    assert not scenario.households[0].battery.grid_charging
    assert commonwatt.plan(scenario).total_cost == pytest.approx(document["total_cost"], rel=1e-6)


def test_errors_name_flags(meter, pv, tmp_path):
    missing = command("size", meter)
    assert (missing.returncode, missing.stdout) == (2, "")
    assert all(flag in missing.stderr for flag in ("--pv", "--weather", "--price"))
    two = table(tmp_path / "two.csv", 60, a_kwh=[1, 2], b_kwh=[2, 1])
    assert "--column" in command("size", two, "--pv", pv, "--price", 0.3).stderr
    assert command("size", two, "--pv", pv, "--price", 0.3, "--column", "a_kwh").returncode == 0


def test_a_misspelt_keyword_is_named(meter, pv):
    with pytest.raises(commonwatt.InputError, match="battery_cost"):
        size_home(meter, pv=pv, price=0.3, batery_cost=1)


def test_reselling_is_told_of_once_and_with_a_setting_that_the_request_has(meter, pv):
    night = {"cheap_window": "00:00-05:00", "cheap_price": 0.05, "export_price": 0.15}
    advice = size_home(meter, pv=pv, battery_cost=50, battery_fixed_cost=0, **night, **PLAIN)
    assert any("trades with the grid" in note for note in advice.result.summary.warnings)
    assert ["grid_charging" in note for note in advice.warnings if "contract" in note] == [True]
