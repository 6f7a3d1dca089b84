"""Importing while exporting, and charging while discharging, are forbidden where they could pay, and only there."""

import numpy as np
import pytest

import commonwatt
from commonwatt.planning.planner import whole_problem
from support.streets import SUN, flow, scenario

BATTERY = {"existing_kwh": 2, "c_rate": 1, "charge_efficiency": 0.8, "discharge_efficiency": 0.8, "boundary": "empty"}


def test_exports_paid_above_imports_earn_nothing_on_energy_passed_through():
    home = {"load": 1, "pv": {"yield": {"values": SUN}, "existing_kw": 2}}
    result = commonwatt.plan(scenario(home, pricing={"type": "time_of_use", "price": 0.1, "export": 0.5}))
    net = 1 - 2 * np.array(SUN)
    assert result.total_cost == pytest.approx(0.1 * net.clip(0).sum() + 0.5 * net.clip(None, 0).sum())


def test_a_negative_price_fills_the_battery_but_burns_nothing():
    pricing = {"type": "time_of_use", "price": {"values": [1] * 22 + [-1, -1]}}
    street = scenario({"battery": BATTERY, "max_export_kw": 0}, pricing=pricing)
    result = commonwatt.plan(street)
    assert result.status == "optimal"
    assert result.total_cost == pytest.approx(-2 / 0.8)


def test_binaries_stand_only_in_the_steps_where_waste_could_pay():
    def binaries(prices):
        pricing = {"type": "time_of_use", "price": {"values": prices}}
        return whole_problem(scenario({"load": 1, "battery": BATTERY}, pricing=pricing)).integer.sum()

    assert binaries([0.2] * 24) == 0
    assert binaries([0.2] * 21 + [-0.1] * 3) == 2 * 3


def test_a_tie_leaves_no_overlap():
    home = {"load": 0.1, "max_export_kw": 0, "battery": BATTERY, "pv": {"yield": {"values": SUN}, "existing_kw": 9}}
    result = commonwatt.plan(scenario(home, pricing={"type": "time_of_use", "price": 0.3}))
    assert not np.minimum(flow(result, "charge_kwh"), flow(result, "discharge_kwh")).any()
    assert result.status == "optimal"
    assert result.total_cost == pytest.approx(7 * 0.1 * 0.3)


def test_a_battery_with_no_largest_size_is_proved_against_every_size():
    pricing = {"type": "time_of_use", "price": {"values": [-0.1] + [0.3] * 23}}
    battery = {"cost_per_kwh": 0.2, "charge_efficiency": 0.9, "discharge_efficiency": 1, "boundary": "empty"}
    street = scenario({"load": 0.1, "battery": battery}, pricing=pricing, finance={"daily_interest_rate": 0})
    result = commonwatt.plan(street)
    assert result.households["battery_kwh"].item() == pytest.approx(2.3, abs=1e-4)
    assert (result.status, result.summary.warnings) == ("optimal", [])
