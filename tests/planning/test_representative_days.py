import numpy as np
import pytest

import commonwatt
from support.streets import flow, mixed_street, scenario

FINANCE = {"lifetime_years": 15, "interest_rate": 0.04}


@pytest.fixture(scope="module")
def street():
    return mixed_street(4, days=40)


@pytest.fixture(scope="module")
def exact(street):
    return commonwatt.plan(street, baseline=False)


def test_the_replay_is_a_true_plan_whose_gap_covers_the_optimum(street, exact):
    result = commonwatt.plan(street, representative_days=8)
    report = result.summary.details["representative_days"]
    assert (len(report["dates"]), sum(report["weights"])) == (8, 40)
    assert report["error"] == pytest.approx(report["estimated_cost"] / result.total_cost - 1)
    assert result.total_cost * (1 - result.gap) <= exact.total_cost < result.total_cost
    assert result.status == "feasible"
    peak_day = flow(exact, "demand_kwh").sum(axis=0).argmax() // 24
    assert str(np.datetime64("2024-01-01") + peak_day) in report["dates"]


def test_a_warm_start_ends_at_the_same_optimum(street, exact):
    result = commonwatt.plan(street, representative_days=8, refine=True, baseline=False)
    assert result.status == "optimal"
    assert result.total_cost == pytest.approx(exact.total_cost, rel=1e-4)


def test_a_store_cannot_carry_energy_from_a_rare_day_to_a_common_one():
    # Joined end to end, one cheap day would seem to supply the nineteen dear ones that its neighbour stands for.
    price = {"per_day": [0.01] + [0.3] * 19}
    home = {"load": {"per_day": [1.1] + [1] * 19}, "battery": {"cost_per_kwh": 400}}
    street = scenario(home, pricing={"type": "time_of_use", "price": price}, days=20, finance=FINANCE)
    result = commonwatt.plan(street, representative_days=4)
    assert result.households["battery_kwh"].item() < 1e-4
    assert result.summary.details["representative_days"]["error"] == pytest.approx(0, abs=1e-6)


def test_days_with_a_clock_change_and_chosen_days_are_served():
    washer = {"type": "shiftable", "profile_kw": [1], "days": [2, 29]}
    home = {"load": {"per_day": np.linspace(1, 2, 30)}, "appliances": [washer], "battery": {"existing_kwh": 2}}
    street = scenario(home, days=30, start="2024-03-15", timezone="Europe/Vienna")
    result = commonwatt.plan(street, representative_days=5)
    assert "2024-03-31" not in result.summary.details["representative_days"]["dates"]
    assert result.total_cost == pytest.approx(commonwatt.plan(street).total_cost, rel=1e-4)
