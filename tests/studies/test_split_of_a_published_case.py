"""EnergyCommunity.jl's default case: three users with PV, wind and batteries, under a premium."""

import pandas as pd
import pytest

from commonwatt import load_scenario, studies

BATTERY = {
    "cost_per_kwh": 400,
    "max_kwh": 50,
    "upkeep_per_kwh": 5,
    "life_years": 15,
    "charge_efficiency": 0.92**0.5,
    "discharge_efficiency": 0.92**0.5,
    "min_soc": 0.2,
    "c_rate": 1,
    "converter": {"cost_per_kw": 200, "max_kw": 50, "upkeep_per_kw": 2, "life_years": 10},
}
# Each of the 12 days' peaks is paid once a year.
PEAK = {"type": "demand_charge", "price_per_kw": 2.5 * 12 / 365, "billing_cycle": "day", "flow": "either"}


def case(shared):
    table = pd.read_csv(shared / "data/community/energycommunity_jl.csv")
    series = {column: {"values": table[column].tolist()} for column in table}

    def plant(source, cost, most_kw, life):
        return {
            "yield": series[source],
            "cost_per_kw": cost,
            "max_kw": most_kw,
            "upkeep_per_kw": 30,
            "life_years": life,
        }

    equipment = {
        "user1": {"pv": plant("pv", 1700, 50, 25)},
        "user2": {"pv": plant("pv", 1400, 80, 25), "battery": BATTERY},
        "user3": {"pv": plant("pv", 1600, 100, 25), "battery": BATTERY, "wind": plant("wind", 3000, 100, 20)},
    }
    return load_scenario(
        {
            "horizon": {"start": "2025-01-01", "days": 12, "step_minutes": 15},
            "finance": {"lifetime_years": 20, "interest_rate": 0.03, "residual_value": "all"},
            "pricing": {"type": "combined", "parts": [{"type": "time_of_use", "price": 0.16, "export": 0.05}, PEAK]},
            "sharing": {"type": "premium", "reward": 0.108},
            "households": [{"name": name, "load": series[f"load_{name}"], **own} for name, own in equipment.items()],
        }
    )


@pytest.mark.slow
def test_the_gains_of_all_three_of_each_pair_and_by_shapley(shared):
    study = studies.split(case(shared), "shapley", gap=1e-7)
    alone, costs = study.details["costs_alone"], study.details["costs"]
    leaving = study.tables["groups"].set_index("group").cost_if_it_leaves
    pairs = {pair: sum(map(alone.get, pair.split(" + "))) - cost for pair, cost in leaving.items() if "+" in pair}
    assert sum(alone.values()) - study.plans["plan"].total_cost == pytest.approx(16248.7043, rel=1e-4)
    known = {"user1 + user2": 9122.5316, "user1 + user3": 9404.7720, "user2 + user3": 6152.2540}
    assert pairs == pytest.approx(known, rel=1e-4)
    assert [alone[name] - costs[name] for name in costs] == pytest.approx([6453.3674, 4827.1084, 4968.2286], rel=1e-4)
