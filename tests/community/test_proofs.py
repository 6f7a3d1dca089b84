"""A community's proof must not rest on what holds only for a home by itself."""

import numpy as np
import pytest

import commonwatt
from commonwatt.studies import split
from support.communities import FINANCE, RETAIL, RULES, community, metered, village


def planned(*parts, strategy="pareto", **keys):
    return commonwatt.plan(community(*parts, **keys), strategy, baseline=False)


def tariff(price):
    return {"pricing": {"type": "time_of_use", "price": price}}


@pytest.mark.parametrize(
    ("sharing", "buyer", "strategy", "cost"),
    [
        ({"type": "pro_rata"}, tariff(-0.1), "pareto", -0.1),
        ({"type": "pro_rata", "fee": 0.4}, {}, "pareto", 0.3),
        ({"type": "pro_rata", "price": -0.1}, {}, "nash", 0.3),
        ({"type": "premium", "reward": -0.1}, {}, "pareto", 0.3),
    ],
)
def test_pv_is_curtailed_where_sharing_it_loses_money(sharing, buyer, strategy, cost):
    result = planned(sharing, metered([-1]), metered([1]) | buyer, strategy=strategy)
    assert result.total_cost == pytest.approx(24 * cost, abs=1e-3)


@pytest.mark.parametrize("strategy", ["pareto", "nash"])
def test_a_bill_that_stops_at_zero_gets_no_proof(strategy):
    pricing = {"type": "combined", "parts": [RETAIL], "minimum": {"per_month": 0}}
    summary = planned(RULES["pro_rata"], *village(), pricing=pricing, finance=FINANCE, strategy=strategy).summary
    assert (summary.status, summary.gap, summary.nash_gap) == ("feasible", None, None)
    assert any("no gap is proved" in warning for warning in summary.warnings)


def test_chosen_keys_count_the_steps_in_which_sharing_loses_money():
    homes = metered([-1]), metered([1]) | tariff({"values": [0.47, 0.09] * 12}), metered([1])
    summary = planned({"type": "static", "fee": 0.09, "keys": "optimise"}, *homes).summary
    assert list(summary.community.keys.values()) == pytest.approx([0, 0, 1])


def test_chosen_keys_are_not_called_optimal_if_given_ones_cost_less():
    homes = [metered([-1]) | {"name": "a"}, metered([1]) | {"name": "b"}, metered([0.2]) | {"name": "c"}]
    chosen, given = (
        planned({"type": "static", "fee": 0.28, "keys": keys}, *homes) for keys in ("optimise", {"a": 1.0})
    )
    assert chosen.total_cost * (1 - chosen.gap) <= given.total_cost + 1e-6
    assert chosen.status != "optimal" or np.isclose(chosen.total_cost, given.total_cost)


def test_a_split_proves_nothing_from_prices_that_rest_on_assumed_limits():
    pricing = RETAIL | {"export": {"values": [0.04] * 23 + [0.31]}}
    homes = metered([-1, 1]) | {"battery": {"cost_per_kwh": 3000}}, metered([1])
    study = split(community(RULES["pro_rata"], *homes, pricing=pricing, finance=FINANCE), "prices", max_groups=0)
    assert "assumed_limits" in study.plans["plan"].summary.details
    assert (study.details["stable"], study.details["most_gain_by_leaving"]) == (None, None)
