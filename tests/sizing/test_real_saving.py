"""The saving under a controller, and how firm the advice is."""

import html
import json
from importlib import import_module
from itertools import product

import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt.sizing import size_home
from sizing.test_size import PLAIN, SAVED, table
from support.homes import NOON, annuity

FIRST_FAMILIES = ("appliances", "backends", "pricing", "pv", "readers", "storage", "strategies")
NIGHT = {**PLAIN, "max_pv_kw": 0, "cheap_window": "00:00-06:00", "cheap_price": 0.1, "battery_efficiency": 1}


@pytest.fixture
def meter(tmp_path):
    return table(tmp_path / "meter.csv", 60, consumption_kwh=[1])


def test_the_words_and_the_report_lead_with_the_controller_and_the_keys_keep_the_ideal(meter, tmp_path):
    advice = size_home(meter, battery_cost=300, max_battery_kwh=10, **NIGHT)
    # With nothing to go by, the rule half fills the battery on the first of the two nights.
    ideal, real = 10 * 0.2 * 365, 7.5 * 0.2 * 365
    document = json.loads(json.dumps(advice.to_dict()))
    assert document["households"][0]["npv"] == pytest.approx(ideal * annuity(0.05) - 3000, rel=1e-5)
    assert document["advice"]["real"]["home"]["npv"] == pytest.approx(real * annuity(0.05) - 3000, rel=1e-5)
    assert (advice.real.controller, advice.real.ideal_yearly_saving) == ("night_charge", pytest.approx(ideal, rel=1e-5))
    assert str(advice).index("Saving            1,228") < str(advice).index("With foresight    730 saved a year")
    advice.result.save(tmp_path / "out")
    lead = html.unescape((tmp_path / "out" / "report.html").read_text("utf-8")).split('class="lead">')[1].split("<")[0]
    assert lead.index("1,228 better off") < lead.index("2,637 better off")


def test_a_battery_that_the_controller_never_charges_is_not_advised(meter):
    advice = size_home(meter, battery_cost=300, controller="self_consumption", **NIGHT)
    assert str(advice).startswith("Buy nothing: no purchase was found that pays under self_consumption.")
    assert advice.result.status == "feasible"
    assert "proven" not in str(advice)


def test_the_sizes_for_a_controller_are_the_best_of_all_on_offer(tmp_path):
    random, time = np.random.default_rng(1), pd.date_range("2023-06-01", periods=6 * 24, freq="h", name="time")
    pd.DataFrame({"consumption_kwh": random.uniform(0.1, 0.6, len(time))}, time).to_csv(tmp_path / "meter.csv")
    pd.DataFrame({"pv_kw": np.outer(random.uniform(0.3, 1, 6), NOON).ravel()}, time).to_csv(tmp_path / "pv.csv")
    keys = {**NIGHT, "pv": {"file": tmp_path / "pv.csv", "rated_kw": 1}, "pv_cost": 400, "pv_fixed_cost": 100}
    keys |= {"max_pv_kw": 4, "panel_kw": 1, "max_battery_kwh": 9, "module_kwh": 3, "battery_cost": 250}
    advice = size_home(tmp_path / "meter.csv", controller="mpc", **keys)
    summary, costs = advice.result.summary, {}
    for sizes in product(range(5), (0, 3, 6, 9)):
        home = summary.households[0].model_copy(update=dict(zip(("pv_kw", "battery_kwh"), sizes, strict=True)))
        other = commonwatt.Result(summary.model_copy(update={"households": [home]}), None, [{}], [{}], {})
        costs[sizes] = commonwatt.replay(advice.scenario, other, controller="mpc", baseline=False).total_cost
    assert advice.home.cost == pytest.approx(min(costs.values()), rel=1e-6)
    assert min(advice.home.pv_kw, advice.home.battery_kwh) > 0
    assert advice.real.ideal_npv > advice.home.npv


def test_the_range_and_the_regrets_match_a_sum_on_paper(meter, tmp_path):
    pv = table(tmp_path / "pv.csv", 60, pv_kw=NOON)
    firmness = size_home(meter, pv=pv, pv_cost=1000, panel_kw=0.05, max_battery_kwh=0, **PLAIN).firmness
    per_kw = SAVED * annuity(0.05)
    assert firmness.margin == pytest.approx(0.01 * (5 * per_kw + 1000), rel=1e-5)
    # That is 179. A kW too few loses 2,382, and a kW too many 1,000.
    assert firmness.pv_kw_range == pytest.approx((0.95, 1.15))
    found = {(each.input, each.factor): (each.pv_kw, each.regret, each.npv) for each in firmness.regrets}
    assert found["prices", 0.8] == pytest.approx((1, 0, 0.8 * per_kw - 1000), abs=0.1)
    assert found["load", 1.2] == pytest.approx((1.2, 0.2 * (per_kw - 1000), per_kw - 1000), abs=0.1)
    assert found["load", 0.8] == pytest.approx((0.8, 200, 0.8 * per_kw - 1000), abs=0.1)
    assert found["sun", 0.8] == pytest.approx((1.25, 0.2 * per_kw - 250, 0.8 * per_kw - 1000), abs=0.1)


def test_the_regret_of_buying_nothing_looks_past_the_fixed_cost(meter, tmp_path):
    keys = {**PLAIN, "pv": table(tmp_path / "pv.csv", 60, pv_kw=NOON), "pv_cost": 1000, "pv_fixed_cost": 2500}
    advice = size_home(meter, panel_kw=0.25, max_battery_kwh=0, **keys)
    dearer = next(each for each in advice.firmness.regrets if (each.input, each.factor) == ("prices", 1.2))
    assert advice.home.pv_kw == pytest.approx(0, abs=1e-6)
    assert (dearer.pv_kw, dearer.regret) == pytest.approx((1, 1.2 * SAVED * annuity(0.05) - 3500), rel=1e-4)


def test_a_caller_whose_plugins_have_no_controller_still_gets_advice(meter):
    families = (import_module(f"commonwatt_plugins.{name}") for name in FIRST_FAMILIES)
    advice = size_home(meter, battery_cost=300, plugins=commonwatt.PluginManager(*families, installed=False), **NIGHT)
    assert advice.real is None
    assert str(advice).startswith("Buy a battery")


def test_an_unknown_controller_is_named(meter):
    with pytest.raises(commonwatt.InputError, match="controller: there is no controller 'mcp'"):
        size_home(meter, controller="mcp", **NIGHT)
