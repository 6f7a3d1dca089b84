"""Plans that start from a measured temperature."""

import math

import pytest

import commonwatt

TANK = {"type": "hot_water_tank", "litres": 200, "max_kw": 2, "loss_w_per_k": 0.001}
TANK |= {"draws": [{"window": "07:00-08:00", "litres": 100}]}
KWH_PER_K = 200 * 4.186 / 3600


def planned(appliance, start="2025-01-06", backend="auto", **horizon):
    scenario = {
        "horizon": {"start": start, "days": 1, **horizon},
        "pricing": {"type": "time_of_use", "price": 0.3},
        "households": [{"name": "home", "appliances": [appliance]}],
    }
    result = commonwatt.plan(commonwatt.load_scenario(scenario), backend=backend)
    traces = result.traces
    return result, traces[traces["trace"] == f"{appliance['type']}: temperature_c"]["value"].to_numpy()


@pytest.mark.parametrize("backend", ["auto", "scip"])
@pytest.mark.parametrize(("initial_c", "heated_k"), [(60, 0), (50, 10), (70, 0)])
def test_the_tank_starts_as_measured(backend, initial_c, heated_k):
    result, _ = planned(TANK | {"initial_c": initial_c}, backend=backend)
    # Its walls lose about 0.001 kWh in the day.
    assert result.total_cost == pytest.approx(0.3 * heated_k * KWH_PER_K, abs=0.3 * 0.0011)


def test_a_cold_tank_heats_at_full_power():
    result, temperature = planned(TANK | {"initial_c": 20}, "2025-01-06 14:00")
    assert temperature[:3] == pytest.approx([20 + 2 / KWH_PER_K, 20 + 4 / KWH_PER_K, 45], abs=0.02)
    assert "15:00" in result.summary.warnings[0]


def test_half_of_a_draw_has_passed():
    _, temperature = planned(TANK | {"initial_c": 60}, "2025-01-06 07:30", step_minutes=30)
    assert temperature[0] == pytest.approx(52.5, abs=0.01)


def test_a_house_cools_from_its_temperature():
    house = {"type": "heat_pump", "outdoor_c": 0, "loss_kw_per_k": 0.2, "capacity_kwh_per_k": 10, "max_kw": 3}
    _, temperature = planned(house | {"initial_c": 23}, "2025-01-06 14:00")
    assert temperature[[0, -1]] == pytest.approx([23 * math.exp(-0.02), 20], abs=0.01)
