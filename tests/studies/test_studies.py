import itertools
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt import studies
from commonwatt.studies import comparing
from support.streets import FLAT, mixed_street, scenario
from support.tiny_games import all_costs, tiny_game

BOILER = {"type": "flexible", "energy_kwh": 2, "max_kw": 5, "window": "00:00-02:00"}


def boiler_and_neighbour():
    neighbour = {"load": {"values": [1] + [0] * 23}}
    return scenario({"appliances": [BOILER]}, neighbour, pricing={"type": "load_dependent", "alpha": 1})


@pytest.mark.parametrize("seed", range(3))
def test_the_front_is_the_enumerated_one(seed):
    street, choices = tiny_game(seed, homes=2)
    costs = all_costs(choices)

    front = studies.front(street, points=5, gap=1e-5).tables["front"]

    points = front[["home_cost", "others_cost"]].to_numpy()
    assert len(np.unique(points.round(5), axis=0)) == len(points)
    for point in points:
        assert not ((costs <= point + 1e-7).all(axis=1) & (costs < point - 1e-5).any(axis=1)).any()
    for weight in np.arange(1, 6) / 6:
        assert (points @ [weight, 1 - weight]).min() == pytest.approx((costs @ [weight, 1 - weight]).min(), rel=1e-5)


def test_the_peak_front_trades_cost_for_peak():
    # The cheap hour takes all 2 kWh, and the lowest peak takes 1 kWh in each hour.
    tariff = {**FLAT, "periods": [{"window": "00:00-01:00", "price": 0.1}]}
    front = studies.peak_front(scenario({"appliances": [BOILER]}, pricing=tariff), points=6).tables["front"]
    assert front[["peak_kw", "total_cost"]].to_numpy()[[0, -1]] == pytest.approx(
        np.array([[2, 0.2], [1, 0.4]]), abs=1e-3
    )


def test_compare_has_the_closed_form_answer():
    # With x in the first hour, the homes pay (x + 1)x + (2 - x)² and x + 1. Nash is at 3/4, and cooperation at 1/2.
    study = studies.compare(boiler_and_neighbour())
    homes = study.tables["households"]
    assert homes["nash"].tolist() == pytest.approx([2.875, 1.75], abs=1e-4)
    assert homes["cooperation"].tolist() == pytest.approx([3, 1.5], abs=1e-4)
    assert homes["payment_received"].tolist() == pytest.approx([0.1875, -0.1875], abs=1e-4)
    assert study.details["price_of_anarchy"] == pytest.approx(4.625 / 4.5, abs=1e-5)
    # The first home is at its very best already, so only payments can compensate it.
    assert "without_payments" not in homes


def test_a_plan_without_payments_leaves_nobody_worse_off():
    study = studies.compare(mixed_street(3))
    homes, fair = study.tables["households"], study.plans["without_payments"]
    assert (homes["cooperation"] > homes["nash"]).any()
    assert (fair.households["cost"].to_numpy() <= homes["nash"]).all()
    assert fair.total_cost < homes["nash"].sum()


def test_a_home_that_never_imports_does_not_hide_a_plan_without_payments(monkeypatch):
    street = mixed_street(3)
    aloof = scenario({"pv": {"yield": 0.5, "existing_kw": 4}}).households[0].model_copy(update={"name": "aloof"})
    # A solver's rounding leaves its cost a hair higher in each later plan.
    costs, hairs = comparing._costs, itertools.count()
    monkeypatch.setattr(comparing, "_costs", lambda result: costs(result) + np.array([0, 0, 0, 1e-9 * next(hairs)]))
    study = studies.compare(street.model_copy(update={"households": (*street.households, aloof)}))
    assert "without_payments" in study.plans
    assert study.details["weights_without_payments"][-1] == 1


def test_a_sweep_sets_each_value_and_keeps_going_past_an_infeasible_one():
    street = scenario({"load": 1, "max_import_kw": 2}, {"load": 1}, pricing=FLAT)
    rows = studies.sweep(street, "households[*].load", np.array([0.5, 3, 2])).tables["sweep"]
    assert rows["status"].tolist() == ["optimal", "infeasible", "optimal"]
    assert rows["total_cost"].tolist() == pytest.approx([7.2, np.nan, 28.8], nan_ok=True)
    by_name = studies.sweep(street, "households[home1].load", [3]).tables["households"]
    assert by_name["cost"].tolist() == pytest.approx([7.2, 21.6])


@pytest.mark.parametrize(
    ("key", "words"), [("pricing.prize", "Did you mean 'price'"), ("households[5].load", "nothing at")]
)
def test_a_wrong_key_is_refused(key, words):
    with pytest.raises(commonwatt.InputError, match=words):
        studies.sweep(scenario({"load": 1}, pricing=FLAT), key, [1])


def test_a_study_goes_through_json_and_a_folder(tmp_path):
    study = studies.compare(boiler_and_neighbour(), tries=0)
    study.save(tmp_path)
    again = studies.Study.from_json((tmp_path / "study.json").read_text())
    assert again.to_json() == study.to_json()
    assert pd.read_csv(tmp_path / "households.csv")["nash"].tolist() == pytest.approx(
        study.tables["households"]["nash"]
    )
    assert commonwatt.load_result(tmp_path / "nash").summary == study.plans["nash"].summary
    assert study.findings[0] in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("command", ["front --points 2", "sweep pricing.alpha --values 1:2:0.5", "compare --tries 0"])
def test_commands_print_one_json_document(tmp_path, command):
    commonwatt.save_scenario(boiler_and_neighbour(), tmp_path / "s.yaml")
    name, *flags = command.split()
    arguments = [sys.executable, "-m", "commonwatt", name, "s.yaml", *flags, "--json", "--out", "out"]
    printed = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert printed == (tmp_path / "out" / "study.json").read_text()
    assert json.loads(printed)["kind"] == name


@pytest.mark.slow
def test_the_papers_experiments_are_drawn(tmp_path):
    pytest.importorskip("matplotlib")
    subprocess.run([sys.executable, "-m", "commonwatt", "paper", tmp_path, "--quick"], check=True)
    assert sorted(path.name for path in tmp_path.glob("*.png")) == [f"figure-{n}.png" for n in range(3, 9)]
    ours = pd.read_csv(tmp_path / "comparison.csv", index_col="figure")["commonwatt"]
    assert ours["HLM1 buys PV (kW)"] == pytest.approx(3.321, abs=0.01)
