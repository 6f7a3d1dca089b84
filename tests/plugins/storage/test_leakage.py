"""A battery that leaks can rest on its floor."""

import pytest

from support.homes import LOSSLESS, NOON, planned

LEAKY = {"min_soc": 0.1, "retention_per_hour": 0.9999, "grid_charging": False, **LOSSLESS}
PV = {"yield": NOON, "existing_kw": 10}


@pytest.mark.parametrize("size", [{"cost_per_kwh": 100}, {"existing_kwh": 12}])
@pytest.mark.parametrize(
    "start", [{}, {"boundary": "empty"}, {"boundary": "half_full"}, {"initial_soc": 0.1, "final_soc": 0.1}]
)
def test_a_slight_leak_makes_a_slight_difference(size, start):
    leaky, tight = (
        planned({"pv": PV, "battery": LEAKY | size | start | leak}).summary.households[0]
        for leak in ({}, {"retention_per_hour": 1})
    )
    assert leaky.battery_kwh == pytest.approx(tight.battery_kwh, rel=2e-3)
    assert leaky.battery_kwh > 11
    assert leaky.cost == pytest.approx(tight.cost, abs=10)


def test_only_what_lies_above_the_floor_leaks():
    battery = LEAKY | {"existing_kwh": 10, "initial_soc": 0.9, "retention_per_hour": 0.9}
    result = planned({"load": 0, "max_export_kw": 0, "battery": battery})
    assert result.schedule["stored_kwh"].iloc[:2].tolist() == pytest.approx([1 + 8 * 0.9, 1 + 8 * 0.81], abs=1e-5)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({"final_soc": 1}, "`retention_per_hour`"), ({"boundary": "empty", "final_soc": 0.9, "c_rate": 0.1}, "`c_rate`")],
)
def test_an_end_that_no_battery_can_reach_is_not_taken_for_advice(keys, cause):
    summary = planned({"pv": PV, "battery": LEAKY | {"cost_per_kwh": 100} | keys}).summary
    assert summary.households[0].battery_kwh < 0.01
    assert all(words in summary.warnings[0] for words in ("`final_soc`", cause))
    assert not planned(
        {"pv": PV, "battery": LEAKY | {"cost_per_kwh": 100} | keys | {"final_soc": 0.4}}
    ).summary.warnings
