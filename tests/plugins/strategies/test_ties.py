"""Among plans of equal cost, the battery runs as a person would run it."""

import numpy as np
import pytest

import commonwatt
from commonwatt_plugins.strategies.pareto import Pareto
from plugins.backends.helpers import installed_backend
from plugins.backends.recursion.nonconvex.homes import random_home
from support.streets import FLAT, RISING, SUN, flow, scenario

BATTERY = {"existing_kwh": 6, "c_rate": 0.5}


class Untidy(Pareto):
    def tie_breaker(self, street):
        return None


def solar_home(days, seed=0, **more):
    random = np.random.default_rng(seed)
    sun = np.tile(SUN, days) * np.repeat(random.uniform(0.2, 1, days), 24)
    load = random.gamma(2, 0.2, 24 * days).round(3)
    pv = {"yield": {"values": sun.round(3).tolist()}, "existing_kw": 5}
    return {"load": {"values": load.tolist()}, "pv": pv, "battery": BATTERY, **more}


def self_consumption_levels(result, first_kwh):
    """What the controller of any home battery does."""
    level, levels = first_kwh, []
    for spare in flow(result, "pv_kwh")[0] - flow(result, "demand_kwh")[0]:
        level = np.clip(level + (0.95 * min(spare, 3) if spare > 0 else max(spare, -3) / 0.95), 0, 6)
        levels.append(level)
    return levels


@pytest.mark.parametrize("backend", ["auto", "clarabel", "highs", "piqp"])
@pytest.mark.parametrize(("days", "boundary"), [(3, "empty"), (3, "cyclic"), (8, "cyclic")])
def test_on_a_flat_price_it_runs_as_a_plain_controller_would(backend, days, boundary):
    if backend != "auto":
        installed_backend(backend)
    street = scenario(solar_home(days, battery=BATTERY | {"boundary": boundary}), pricing=FLAT, days=days)
    result = commonwatt.plan(street, backend=backend)
    stored = flow(result, "stored_kwh")[0]
    assert stored == pytest.approx(self_consumption_levels(result, stored[-1] * (boundary == "cyclic")), abs=1e-5)
    assert result.status == "optimal"


@pytest.mark.parametrize("strategy", ["pareto", "nash"])
def test_a_lossless_battery_rests_where_cycling_gains_nothing(strategy):
    battery = BATTERY | {"initial_soc": 0, "charge_efficiency": 1, "discharge_efficiency": 1}
    street = scenario({"battery": battery}, pricing={"type": "time_of_use", "price": 10, "export": 10})
    assert flow(commonwatt.plan(street, strategy, backend="clarabel"), "charge_kwh").sum() == 0


@pytest.mark.parametrize("own_tariff", [{}, {"pricing": FLAT}])
def test_imports_that_move_other_homes_prices_stay(own_tariff):
    street = scenario(solar_home(2), solar_home(2, seed=1, **own_tariff), pricing=RISING, days=2)
    tidy, untidy = (commonwatt.plan(street, strategy, backend="clarabel") for strategy in (Pareto(), Untidy()))
    assert flow(tidy, "import_kwh") == pytest.approx(flow(untidy, "import_kwh"), abs=1e-12)
    assert list(tidy.households["cost"]) == pytest.approx(list(untidy.households["cost"]), abs=1e-7)
    given_away = [np.minimum(flow(each, "export_kwh"), flow(each, "discharge_kwh")).sum() for each in (tidy, untidy)]
    assert given_away[0] < 1e-5 < 0.1 < given_away[1]


@pytest.mark.parametrize(
    "pricing",
    [
        {"type": "tiered", "tiers": [{"up_to_kwh": 30, "price": 0.2}, {"price": 0.3}]},
        {"type": "net_metering", "price": 0.3},
        {"type": "combined", "parts": [FLAT, {"type": "demand_charge", "price_per_kw": 8}]},
    ],
    ids=lambda pricing: pricing["type"],
)
def test_monthly_bills_stay_and_the_battery_gives_nothing_away(pricing):
    washer = {"type": "shiftable", "profile_kw": [1.0]}
    street = scenario(solar_home(4, appliances=[washer]), pricing=pricing, days=4, start="2024-01-30")
    tidy, untidy = commonwatt.plan(street), commonwatt.plan(street, Untidy())
    assert tidy.total_cost == pytest.approx(untidy.total_cost, abs=1e-6)
    assert np.minimum(flow(tidy, "export_kwh"), flow(tidy, "discharge_kwh")).sum() < 1e-5


@pytest.mark.parametrize("seed", range(12))
def test_no_cost_changes_under_any_prices_and_limits(seed):
    street = commonwatt.load_scenario(random_home(seed))
    tidy, untidy = (commonwatt.plan(street, strategy, gap=1e-7) for strategy in (Pareto(), Untidy()))
    assert tidy.total_cost == pytest.approx(untidy.total_cost, abs=1e-6)
    assert tidy.status == untidy.status
