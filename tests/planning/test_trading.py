"""The warning of a battery that buys from the grid in order to sell to it."""

import pytest

import commonwatt
from plugins.backends.recursion.nonconvex.homes import NIGHT
from support.streets import SUN, document, flow

PV = {"yield": {"values": SUN * 2}, "existing_kw": 2}


def owner(name, **battery):
    return {"name": name, "load": 0.5, "pv": PV, "battery": {"existing_kwh": 15, "c_rate": 0.5, **battery}}


def planned(*homes, pricing=NIGHT, **more):
    return commonwatt.plan(
        commonwatt.load_scenario(document(*homes, pricing=pricing, days=2) | more), workers=0, gap=5e-3
    )


@pytest.mark.parametrize("more", [{}, {"feeder": {"max_export_kw": 100}}])
def test_it_names_the_first_home_that_trades_and_counts_the_others(more):
    (warning,) = planned(owner("barred", grid_export=False), owner("a"), owner("b"), **more).summary.warnings
    assert warning.startswith("In home 'a' and 1 other home, the battery trades with the grid")


@pytest.mark.parametrize("setting", ["grid_export", "grid_charging"])
@pytest.mark.parametrize("pricing", [NIGHT, {"type": "flat", "price": 0.08, "export": 0.15}])
def test_a_battery_that_may_not_trade_is_not_said_to(setting, pricing):
    result = planned(owner("barred", **{setting: False}), pricing=pricing)
    assert flow(result, "discharge_kwh").sum() > 2
    assert not result.summary.warnings


def test_buying_on_one_day_and_selling_sunshine_on_another_is_no_trade():
    price = {"values": [0.05] * 5 + [0.3] * 43}
    export = {"values": [0] * 24 + [0.01] * 18 + [0.25] * 2 + [0.01] * 4}
    home = owner("honest", charge_efficiency=0.9) | {"pv": {"yield": {"values": [0] * 24 + SUN}, "existing_kw": 6}}
    result = planned(home, pricing={"type": "load_dependent", "alpha": 0, "base": price, "export": export})
    assert min(flow(result, "charge_kwh")[0, :5].sum(), flow(result, "export_kwh")[0, 42:44].sum()) > 3
    assert not result.summary.warnings
