"""Whole plans on each backend, with no other stepping in."""

import numpy as np
import pytest

import commonwatt
from commonwatt.studies.crosscheck import crosscheck
from plugins.backends.helpers import FOUR, installed_backend


def plan_alone(scenario, label, strategy="pareto"):
    installed_backend(label)
    result = commonwatt.plan(scenario, strategy, backend=label, fallback=False, baseline=False)
    assert result.summary.backends_used == [label]
    return result


@pytest.mark.parametrize("label", [*FOUR, "pyomo:highs"])
def test_solar_home_bench(label, shared):
    result = plan_alone(commonwatt.load_scenario(shared / "cases" / "solar-home-bench.yaml"), label)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(10.612008, rel=1e-6))


@pytest.mark.slow
@pytest.mark.parametrize("label", FOUR)
def test_the_papers_three_homes(label, shared):
    scenario = commonwatt.load_scenario(shared / "cases" / "paper-three-homes.yaml")
    result = plan_alone(scenario, label)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(685.0037, rel=1e-4))
    assert plan_alone(scenario, label, "nash").status == "equilibrium"


def equipped_street(seed):
    """Homes with PV and batteries, bought or owned, under either tariff. Odd seeds add integers."""
    rng = np.random.default_rng(seed)
    sun = {"values": (np.sin(np.linspace(-np.pi / 2, 1.5 * np.pi, 24)).clip(0) * rng.uniform(0.3, 1)).tolist()}
    losses = {"charge_efficiency": rng.uniform(0.85, 1), "discharge_efficiency": 0.95, "c_rate": 0.5}
    homes = [
        {
            "pv": {"yield": sun, "cost_per_kw": rng.uniform(0.3, 2), "max_kw": 6},
            "battery": {"cost_per_kwh": 0.1, **losses},
        },
        {"pv": {"yield": sun, "existing_kw": 2}, "battery": {"existing_kwh": rng.uniform(1, 5), **losses}},
        {"appliances": [{"name": "car", "type": "flexible", "energy_kwh": 9, "max_kw": 3, "window": "19:00-07:00"}]},
    ]
    for number, home in enumerate(homes):
        home |= {"name": f"home {number}", "load": {"values": rng.uniform(0.1, 1.5, 24).tolist()}}
        if seed % 2:
            home.setdefault("appliances", []).append({"name": "washer", "type": "shiftable", "profile_kw": [2, 0.5]})
    prices = {"values": rng.uniform(0.1, 0.4, 24).tolist()}
    if seed % 4 < 2:
        pricing = {"type": "load_dependent", "alpha": rng.uniform(0.01, 0.1), "base": prices, "export": 0.05}
    else:
        pricing = {"type": "time_of_use", "price": prices, "export": 0.15}
    horizon, finance = {"start": "2025-06-01", "days": 1}, {"daily_interest_rate": 0.0001}
    return commonwatt.Scenario.model_validate(
        {"version": 1, "horizon": horizon, "finance": finance, "pricing": pricing, "households": homes}
    )


@pytest.mark.parametrize("strategy", ["pareto", "nash"])
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 12))])
def test_all_backends_agree_on_random_streets(seed, strategy):
    report = crosscheck(equipped_street(seed), strategy)
    statuses = {each.backend: (each.status, each.message) for each in report.attempts if each.backend in FOUR}
    assert not report.disagreements
    assert all(status in ("optimal", "equilibrium", "not_installed") for status, _ in statuses.values()), statuses
    assert "failed" not in [each.status for each in report.attempts]
