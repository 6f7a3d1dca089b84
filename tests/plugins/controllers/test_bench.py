"""The figures that P. Haessig's solar home control bench publishes, in EUR a day."""

from pathlib import Path

import pandas as pd
import pytest

import commonwatt

SHARED = Path(__file__).parents[4] / "shared"
pytestmark = pytest.mark.skipif(not SHARED.exists(), reason="the reference data is not here")


@pytest.fixture(scope="module")
def daily_cost():
    bench = commonwatt.load_scenario(SHARED / "cases" / "solar-home-bench.yaml")
    planned = commonwatt.plan(bench)
    return lambda name, **keys: commonwatt.replay(bench, planned, controller=name, settings=keys).total_cost / 30


def test_the_plain_rule(daily_cost):
    assert daily_cost("self_consumption") == pytest.approx(0.56330692, abs=1e-8)


def test_charging_at_night(daily_cost):
    assert daily_cost("night_charge", target_kwh=1.74) == pytest.approx(0.51210313, abs=1e-8)


def test_mpc_on_the_mean_day_of_the_month_before(daily_cost):
    data = pd.read_csv(SHARED / "data" / "homes" / "ausgrid_customer12_kw.csv", index_col=0, parse_dates=True)
    month = data.loc["2011-10-29":"2011-11-28"]
    day = month.groupby(month.index.time).mean()
    forecast = {"demand_kw": list(day["GC"]), "pv_kw": list(day["GG"] * 4 / 1.04)}
    assert daily_cost("mpc", **forecast, replan_minutes=30) == pytest.approx(0.50860068, abs=1e-8)


@pytest.mark.parametrize("name", ["mpc", "night_charge"])
def test_with_no_settings_they_beat_the_plain_rule(daily_cost, name):
    assert 0.35373359 < daily_cost(name) < 0.56330692
