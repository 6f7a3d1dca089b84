import numpy as np
import pytest

import commonwatt
from support.streets import flow, mixed_street, scenario
from support.tiny_games import all_costs, tiny_game

BOILER = {"type": "flexible", "energy_kwh": 4, "max_kw": 3}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("gap", [None, 1e-4])
def test_unequal_weights_against_enumeration(seed, gap):
    street, choices = tiny_game(seed)
    weights = np.random.default_rng(seed).uniform(0.1, 1, 3)
    least = (all_costs(choices) @ weights).min()

    result = commonwatt.plan(street, settings={"weights": weights.tolist()}, gap=gap)

    cost = result.households["cost"].to_numpy() @ weights
    assert result.summary.details["weighted_cost"] == pytest.approx(cost)
    assert cost * (1 - result.gap) - 1e-6 <= least <= cost + 1e-6
    assert cost == pytest.approx(least, rel=gap or 1e-2)
    assert result.status == "optimal" or gap is None


def test_the_papers_two_homes_reach_the_best_known_cost(shared):
    street = commonwatt.load_scenario(shared / "cases" / "paper-two-homes.yaml")
    result = commonwatt.plan(street, settings={"weights": [0.3, 0.7]})
    assert round(result.summary.details["weighted_cost"], 2) <= 538.33


def test_a_home_with_no_weight_wastes_nothing():
    # The first home draws only in the morning. The second must keep out of that, and then spread its energy evenly.
    street = scenario({"load": {"values": [1] * 12 + [0] * 12}}, {"appliances": [BOILER]})
    result = commonwatt.plan(street, settings={"weights": [1, 0]})
    assert flow(result, "import_kwh")[1] == pytest.approx([0] * 12 + [4 / 12] * 12, abs=2e-3)


def test_a_large_street_moves_toward_its_weights():
    street, weights = mixed_street(9, days=12), [3] + [1] * 8
    even, uneven = (
        commonwatt.plan(street, settings=settings, baseline=False) for settings in ({}, {"weights": weights})
    )
    assert uneven.households["cost"] @ weights < even.households["cost"] @ weights
    assert uneven.total_cost > even.total_cost


@pytest.mark.parametrize(
    ("weights", "words"), [([1], "1 for 2 homes"), ([0, 0], "all zero"), ([1, -1], "greater than")]
)
def test_wrong_weights_are_refused(weights, words):
    with pytest.raises(commonwatt.InputError, match=words):
        commonwatt.plan(scenario({"load": 1}, {"load": 1}), settings={"weights": weights})


@pytest.mark.parametrize("seed", range(3))
def test_a_price_on_the_peak_against_enumeration(seed):
    street, (first, second, third) = tiny_game(seed)
    peaks = (first[:, None, None] + second[None, :, None] + third[None, None, :]).max(axis=-1).ravel()
    least = (all_costs([first, second, third]).sum(axis=1) + 20 * peaks).min()
    result = commonwatt.plan(street, "pareto-peak", settings={"cost_per_kw": 20})
    assert result.total_cost + 20 * result.summary.peak_kw == pytest.approx(least, rel=1e-3)


def test_tolls_find_what_one_problem_finds(monkeypatch):
    street, found = mixed_street(5, days=3), []
    for variables in (10**6, 0):
        monkeypatch.setattr("commonwatt_plugins.strategies.peak.SMALL_STREET_VARIABLES", variables)
        result = commonwatt.plan(street, "pareto-peak", settings={"cost_per_kw": 3000}, baseline=False)
        found.append(result.total_cost + 3000 * result.summary.peak_kw)
    assert found[1] * (1 - result.gap) <= found[0] * (1 + 1e-7)
    assert found[1] == pytest.approx(found[0], rel=2e-3)
