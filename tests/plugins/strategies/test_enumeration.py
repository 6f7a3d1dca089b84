"""Tiny games, against every possible plan."""

import numpy as np
import pytest

import commonwatt
from support.streets import flow, scenario
from support.tiny_games import ALPHA, BASE, all_costs, best_reply_cost, tiny_game


@pytest.fixture(params=["as one problem", "home by home"])
def route(request, monkeypatch):
    if request.param == "home by home":
        for module in ("nash", "coordination.cooperation"):
            monkeypatch.setattr(f"commonwatt_plugins.strategies.{module}.SMALL_STREET_VARIABLES", 0)
    return request.param


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("gap", [None, 1e-6])
def test_pareto_gap_covers_the_distance_to_the_least_cost(seed, gap, route):
    street, choices = tiny_game(seed)
    least = all_costs(choices).sum(axis=1).min()

    result = commonwatt.plan(street, gap=gap)

    assert result.total_cost * (1 - result.gap) - 1e-7 <= least <= result.total_cost + 1e-7
    if gap or route == "as one problem":
        assert result.status == "optimal"
        assert result.total_cost == pytest.approx(least, rel=gap or 1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_nash_gap_covers_every_deviation(seed, route):
    street, choices = tiny_game(seed)

    result = commonwatt.plan(street, "nash")

    imports = flow(result, "import_kwh")
    assert result.status == "equilibrium"
    assert result.nash_gap <= 1e-3
    for own, options, cost in zip(imports, choices, result.households["cost"], strict=True):
        others = imports.sum(axis=0) - own
        assert np.abs(options - own).sum(axis=1).min() < 1e-6
        assert cost == pytest.approx(((BASE + ALPHA * (others + own)) * own).sum())
        best = best_reply_cost(options, others)
        assert (cost - best) / cost <= result.nash_gap + 1e-8


def test_continuous_game_has_its_closed_form_answer(route):
    # Two hours, 2 kWh to place, and a neighbour's 1 kWh in the first hour. With x in the first hour, the street pays
    # (x + 1)² + (2 - x)², least at x = 1/2, and the home pays (x + 1)x + (2 - x)², least at x = 3/4.
    boiler = {"type": "flexible", "energy_kwh": 2, "max_kw": 5, "window": "00:00-02:00"}
    street = scenario(
        {"appliances": [boiler]}, {"load": {"values": [1] + [0] * 23}}, pricing={"type": "load_dependent", "alpha": 1}
    )
    assert flow(commonwatt.plan(street), "import_kwh")[0, 0] == pytest.approx(0.5, abs=1e-4)
    assert flow(commonwatt.plan(street, "nash"), "import_kwh")[0, 0] == pytest.approx(0.75, abs=1e-4)
