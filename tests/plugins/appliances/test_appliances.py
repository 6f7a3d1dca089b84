import numpy as np
import pytest

import commonwatt
from commonwatt.planning.planner import whole_problem
from commonwatt_plugins.strategies.integers.rounding import Choices
from support.streets import FLAT, appliance_kwh, scenario


def energy(appliance, prices=None, **horizon):
    pricing = FLAT if prices is None else {"type": "time_of_use", "price": {"values": list(prices)}}
    result = commonwatt.plan(scenario({"appliances": [{"name": "it", **appliance}]}, pricing=pricing, **horizon))
    return appliance_kwh(result, "it")


def running(values):
    return {int(step): round(float(values[step]), 5) for step in np.flatnonzero(values > 1e-6)}


def cheap(steps, *at):
    return [0.1 if step in at else 1.0 for step in range(steps)]


@pytest.mark.parametrize(
    ("overnight", "day", "steps"), [("next_day", 1, [23, 24]), ("same_day", 1, [0, 23]), ("next_day", 2, [0, 47])]
)
def test_a_window_passes_midnight_as_the_horizon_says(overnight, day, steps):
    heater = {"type": "fixed", "power_kw": 2, "windows": ["23:00-01:00"], "days": [day]}
    assert running(energy(heater, days=2, overnight=overnight)) == dict.fromkeys(steps, 2)


@pytest.mark.parametrize(("overnight", "expected"), [("next_day", {23: 1, 24: 2}), ("same_day", {23: 1, 0: 2})])
def test_a_run_without_a_window_may_pass_midnight(overnight, expected):
    washer = {"type": "shiftable", "profile_kw": [1, 2], "days": [1]}
    assert running(energy(washer, cheap(48, 23, 24, 0), days=2, overnight=overnight)) == expected


def test_a_window_that_cuts_a_step_keeps_its_energy():
    assert running(energy({"type": "fixed", "power_kw": 2, "windows": ["06:30-08:15"]})) == {6: 1, 7: 2, 8: 0.5}
    boiler = {"type": "flexible", "energy_kwh": 2, "max_kw": 2, "window": "06:30-08:00"}
    assert running(energy(boiler, cheap(24, 6))) == {6: 1, 7: 1}


def test_a_run_lies_wholly_inside_its_window():
    washer = {"type": "shiftable", "profile_kw": [1], "window": "06:30-08:30"}
    assert running(energy(washer, cheap(24, 6, 8))) == {7: 1}


@pytest.mark.parametrize(
    ("step", "value_minutes", "expected"),
    [(30, 60, [1, 1, 0.5, 0.5]), (60, 45, [1.75, 0.5]), (60, 15, [0.75]), (5, 10, [2 / 12, 2 / 12, 1 / 12, 1 / 12])],
)
def test_a_profile_keeps_its_energy_at_any_step(step, value_minutes, expected):
    washer = {"type": "shiftable", "profile_kw": [2, 1], "profile_step_minutes": value_minutes}
    used = energy(washer, np.arange(1.0, 1440 // step + 1), step_minutes=step)
    assert used[: len(expected)] == pytest.approx(expected)
    assert used.sum() == pytest.approx(sum(expected))


def test_a_block_stays_unbroken_between_its_floor_and_ceiling():
    car = {"type": "flexible_block", "duration_hours": 3, "energy_kwh": 6.5, "min_kw": 0.5, "max_kw": 3}
    assert running(energy(car, cheap(24, 4, 6, 15))) == {4: 3, 5: 0.5, 6: 3}


def test_weekdays_and_months_choose_the_days():
    sauna = {"type": "fixed", "power_kw": 1, "windows": ["18:00-19:00"], "weekdays": ["Saturday"], "months": ["feb"]}
    assert list(running(energy(sauna, days=42))) == [33 * 24 + 18, 40 * 24 + 18]


@pytest.mark.parametrize(("start", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_days_with_a_clock_change(start, hours):
    zone = {"start": start, "timezone": "Europe/Vienna"}
    assert energy({"type": "fixed", "power_kw": 1}, **zone).sum() == hours
    assert running(energy({"type": "fixed", "power_kw": 1, "windows": ["12:00-13:00"]}, **zone)) == {hours - 12: 1}
    washer = {"type": "shiftable", "profile_kw": [1, 2, 3, 4]}
    assert running(energy(washer, cheap(hours, 1, 2, 3, 4), **zone)) == {1: 1, 2: 2, 3: 3, 4: 4}


def test_a_load_of_exactly_one_kwh_does_not_hide_the_choice_of_start():
    street = scenario({"load": 1, "appliances": [{"type": "shiftable", "profile_kw": [1]}]}, days=3)
    assert commonwatt.plan(street, baseline=False).summary.history[0]["objective"] == pytest.approx(
        3 * (23 * 0.15 + 0.5)
    )
    assert Choices.of(whole_problem(street)).lengths.tolist() == [24] * 3
