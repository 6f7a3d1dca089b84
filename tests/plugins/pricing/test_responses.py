"""The optimiser acts on each part."""

import numpy as np
import pytest

import commonwatt
from plugins.pricing.support import LOSSLESS, NOON, combined, daily, flat, flow, plan, scenario

HEATER = {"type": "flexible", "energy_kwh": 6, "max_kw": 3}
YEAR = {"lifetime_years": 1, "interest_rate": 0}
SUN = NOON.astype(float)


def near(expected):
    return pytest.approx(expected, abs=1e-4)


def test_a_battery_carries_the_weekend_price_into_monday():
    pricing = flat(0.4, periods=[{"weekdays": ["sat", "sun"], "price": 0.1}])
    result = plan(pricing, {"load": 1, "battery": {"existing_kwh": 10, **LOSSLESS}}, start="2024-01-07", days=2)
    assert result.total_cost == near(34 * 0.1 + 14 * 0.4)


def test_a_battery_exports_in_the_period_that_pays():
    pricing = flat(0.3, export=0.02, periods=[{"window": "18:00-19:00", "export": 0.25}])
    result = plan(pricing, daily([0], [5]) | {"battery": {"existing_kwh": 3, **LOSSLESS}})
    assert flow(result, "export_kwh")[[12, 18]] == near([2, 3])


def test_negative_hours_draw_load_and_curtail_pv_without_opposed_flows():
    market = np.where(NOON, -0.3, 0.1)
    pricing = {"type": "dynamic", "price": market, "adder": 0.1, "export_multiplier": 1}
    battery = {"existing_kwh": 1.8, "charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    result = plan(pricing, {"appliances": [HEATER], "pv": {"existing_kw": 9, "yield": SUN}, "battery": battery})
    assert [flow(result, column)[12] for column in ("import_kwh", "pv_kwh", "discharge_kwh")] == near([5, 0, 0])
    assert result.total_cost == near(-5 * 0.2 + (3 - 1.62) * 0.2)


def test_pv_is_bought_to_remove_the_dear_tier_alone():
    pricing = {"type": "tiered", "tiers": [{"up_to_kwh_per_day": 4, "price": 0.1}, {"price": 0.5}]}
    home = {"load": 10 * SUN, "pv": {"yield": SUN, "cost_per_kw": 0.3 * 365}}
    assert plan(pricing, home, finance=YEAR).households["pv_kw"].iloc[0] == near(6)


@pytest.mark.parametrize(("cost_per_kwh", "pv_kw"), [(0.25, 10), (0.27, 0)])
def test_falling_tiers_make_pv_all_or_nothing(cost_per_kwh, pv_kw):
    # The mean price of 10 kWh is 0.26, though the last one costs 0.1.
    pricing = {"type": "tiered", "tiers": [{"up_to_kwh_per_day": 4, "price": 0.5}, {"price": 0.1}]}
    result = plan(pricing, {"load": 10 * SUN, "pv": {"yield": SUN, "cost_per_kw": cost_per_kwh * 365}}, finance=YEAR)
    assert result.status == "optimal"
    assert result.households["pv_kw"].iloc[0] == near(pv_kw)


def test_a_battery_shaves_the_peak():
    pricing = combined(flat(0.2), {"type": "demand_charge", "price_per_kw": 31})
    result = plan(pricing, {"load": 1 + 5 * SUN, "battery": {"existing_kwh": 3, **LOSSLESS}})
    assert flow(result, "import_kwh").max() == near(3)
    assert result.total_cost == near(29 * 0.2 + 3)


def test_an_appliance_leaves_the_charged_window():
    charge = {"type": "demand_charge", "price_per_kw": 31, "window": "02:00-24:00"}
    result = plan(combined(flat(0.2), charge), {"appliances": [HEATER]})
    assert flow(result, "import_kwh")[:2] == near([3, 3])


def test_a_standing_charge_changes_the_cost_and_not_the_saving():
    home = {"load": 2 * SUN, "pv": {"yield": SUN, "cost_per_kw": 50}}
    bare, charged = (
        plan(pricing, home, finance=YEAR).households.iloc[0]
        for pricing in (flat(0.3), combined(flat(0.3), {"type": "standing_charge", "per_day": 1}))
    )
    assert [charged["cost"], charged["saving"]] == near([bare["cost"] + 365, bare["saving"]])


def test_net_metering_sizes_pv_to_the_load_and_buys_no_battery():
    home = {"load": 0.5, "pv": {"yield": SUN, "cost_per_kw": 50}, "battery": {"cost_per_kwh": 5}}
    pricing = {"type": "net_metering", "price": 0.3, "surplus_price": 0.05}
    bought = plan(pricing, home, finance=YEAR).households.iloc[0]
    assert [bought["pv_kw"], bought["battery_kwh"]] == near([12, 0])


@pytest.mark.parametrize("surplus", ["paid", "carried"])
def test_plain_net_metering_needs_no_binaries(surplus):
    pricing = combined({"type": "net_metering", "price": 0.3, "surplus": surplus}, flat(0.02))
    home = {"load": 0.5, "pv": {"yield": 0.2, "existing_kw": 5}, "battery": {"existing_kwh": 5}}
    street = scenario(pricing, home, start="2024-01-31", days=2)
    assert commonwatt.plan(street, backend="clarabel", fallback=False).status == "optimal"


def test_no_pv_is_bought_below_the_minimum_bill():
    home = {"load": 10 * SUN, "pv": {"yield": SUN, "cost_per_kw": 10}}
    result = plan(combined(flat(0.5), minimum={"per_day": 2}), home, finance=YEAR)
    assert result.households["pv_kw"].iloc[0] == near(6)


def test_a_plan_held_back_only_by_the_assumed_limit_is_refused():
    pricing = {"type": "net_metering", "price": 0.3, "surplus_price": 0.4}
    with pytest.raises(commonwatt.UnboundedError, match="assumed_max_kw"):
        plan(pricing, {"load": 1, "pv": {"yield": SUN, "cost_per_kw": 1}}, finance=YEAR)


def test_the_shown_price_is_the_sum_of_the_parts():
    falling = {"type": "tiered", "tiers": [{"up_to_kwh": 100, "price": 0.2}, {"price": 0.1}]}
    netted = {"type": "net_metering", "price": 0.05}
    result = plan(combined(falling, netted, {"type": "load_dependent", "alpha": 0.01}), {"load": 2})
    assert result.street["price"].to_numpy() == near(0.27)


def test_a_street_of_different_tariffs():
    shared = {"type": "load_dependent", "base": 0.1, "typical_price": 0.25}
    home = {"load": 0.5 + 2 * (np.arange(24) == 19), "appliances": [HEATER], "battery": {"existing_kwh": 1}}
    street = scenario(
        shared,
        home,
        home | {"pricing": combined(shared, {"type": "demand_charge", "price_per_kw": 6.2})},
        home | {"pricing": flat(0.3, periods=[{"window": "00:00-06:00", "price": 0.1}])},
        daily([4], [3]) | {"pricing": {"type": "net_metering", "price": 0.3}},
    )
    together, alone = commonwatt.plan(street), commonwatt.plan(street, "nash")
    assert alone.status == "equilibrium"
    assert together.total_cost < alone.total_cost
    for result in (together, alone):
        kwh = np.array([flow(result, "import_kwh", home) for home in range(4)])
        price = 0.1 + 0.15 / (64 / 24) * kwh.sum(axis=0)
        night = 0.1 * kwh[2, :6].sum() + 0.3 * kwh[2, 6:].sum()
        assert list(result.households["cost"]) == near(
            [price @ kwh[0], price @ kwh[1] + 0.2 * kwh[1].max(), night, 0.3]
        )
