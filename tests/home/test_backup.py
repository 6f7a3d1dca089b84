"""A plan with `backup` survives every outage, as a step-by-step simulation shows, and buys no more than it must."""

import numpy as np
import pytest
from pydantic import ValidationError

import commonwatt
from commonwatt import InfeasibleError, InputError
from commonwatt.studies import verify
from support.homes import LOSSLESS, NOON, annuity, figures, planned, scenario

CELLS = {**LOSSLESS, "cost_per_kwh": 100}


def survives(stored, capacity, lacking, steps, keys):
    floor = keys["min_soc"] * capacity
    for start in range(len(lacking)):
        level = stored[start - 1] - floor
        for need in np.take(lacking, range(start, start + steps), mode="wrap"):
            gain = -need / 0.9 if need > 0 else 0.8 * min(-need, keys["c_rate"] * capacity)
            level = min(keys["retention_per_hour"] * level + gain, capacity - floor)
            if level < -1e-5 or need > keys["c_rate"] * capacity + 1e-5:
                return False
    return True


@pytest.mark.parametrize("backend", ["auto", "highs"])
@pytest.mark.parametrize(("seed", "hours"), [(0, 1), (1, 5), (2, 17), (3, 30)])
def test_the_least_battery_that_survives_is_bought(seed, hours, backend):
    random = np.random.default_rng(seed)
    load, sun = random.uniform(0.2, 2, 24), random.uniform(0, 1, 24) * (random.random(24) < 0.5)
    keys = {"min_soc": 0.1, "c_rate": 0.3, "retention_per_hour": 0.99}
    home = {
        "load": load,
        "backup": {"hours": hours, "share": 0.7},
        "pv": {"yield": sun, "cost_per_kw": 500, "max_kw": 4},
        "battery": {"cost_per_kwh": 1e4, "charge_efficiency": 0.8, "discharge_efficiency": 0.9, **keys},
    }
    result = commonwatt.plan(scenario(home), backend=backend, gap=1e-7)
    row = result.summary.households[0]
    lacking, less = 0.7 * load - row.pv_kw * sun, 0.999 * row.battery_kwh
    assert result.summary.status == "optimal"
    assert survives(result.schedule["stored_kwh"].to_numpy(), row.battery_kwh, lacking, hours, keys)
    assert not survives(np.full(24, less), less, lacking, hours, keys)


@pytest.mark.parametrize(
    ("home", "kwh"),
    [
        ({"backup": {"hours": 4}}, 4),
        ({"backup": {"hours": 3.5, "load": 0.5}}, 2),
        ({"backup": {"share": 0.5}}, 0),
        ({"backup": {"hours": 24}, "pv": {"existing_kw": 1, "yield": NOON}}, 20),
        ({"backup": {"hours": 24, "with_generation": False}, "pv": {"existing_kw": 1, "yield": NOON}}, 24),
        ({"backup": {"hours": 4}, "wind": {"existing_kw": 1, "yield": 0.75}}, 1),
        ({"backup": {"hours": 4}, "battery": [{**LOSSLESS, "existing_kwh": 9, "max_discharge_kw": 0.25}, CELLS]}, 3),
    ],
)
def test_the_battery_needed(home, kwh):
    row = figures({"battery": CELLS, **home})
    assert row.battery_bought_kwh == pytest.approx(kwh, abs=1e-4)
    assert row.saving == pytest.approx(-100 * kwh, abs=1e-2)


def test_the_inverter_must_carry_the_critical_load():
    row = figures({"backup": {"hours": 1, "load": 3}, "battery": CELLS, "inverter": {"cost_per_kw": 10}})
    assert row.cost == pytest.approx(330 + 7.2 * 365 * annuity(0.05))


def test_verify_fails_a_plan_that_keeps_no_reserve():
    prices = {"pricing": {"type": "time_of_use", "price": [0.1] * 6 + [0.3] * 18}}
    home = {"battery": {**LOSSLESS, "existing_kwh": 6}}
    kept = {**home, "backup": {"hours": 2}}
    assert verify(scenario(kept, **prices), planned(kept, **prices)).details["passed"]
    assert not verify(scenario(kept, **prices), planned(home, **prices)).details["feasible"]


@pytest.mark.parametrize(
    ("home", "error", "words"),
    [
        ({}, InfeasibleError, "needs 1 kW, and a home without a battery can supply 0 kW"),
        ({"battery": {**CELLS, "max_discharge_kw": 0.5}}, InfeasibleError, "can discharge 0.5 kW"),
        ({"battery": {**LOSSLESS, "existing_kwh": 3}}, InfeasibleError, "Lower `backup.hours` to 3"),
        ({"load": None, "battery": CELLS}, InputError, "no `load` to take a share of"),
    ],
)
def test_a_backup_that_cannot_be_had_says_why(home, error, words):
    with pytest.raises(error, match=words):
        planned({"backup": {"hours": 4}, **home})


@pytest.mark.parametrize(
    ("backup", "words"),
    [({"hours": 0}, "greater than 0"), ({"load": -1}, "not -1"), ({"load": 1, "share": 1}, "Keep one")],
)
def test_bad_values_are_refused(backup, words):
    with pytest.raises(ValidationError, match=words):
        scenario({"backup": backup})
