"""Days, months and years as billing cycles; peaks and tiers of either flow; and the state of a cycle so far."""

import numpy as np
import pytest

import commonwatt
from plugins.pricing.support import LOSSLESS, combined, daily, flat, flow, plan, scenario
from support.cases import planned

PEAK = {"type": "demand_charge", "price_per_kw": 10}
NETTING = {"type": "net_metering", "price": 0.3, "surplus_price": 0.05}
TIERS = {"type": "tiered", "tiers": [{"up_to_kwh": 100, "price": 0.1}, {"price": 0.2}]}
EXPORT_TIERS = {"type": "tiered", "flow": "export", "tiers": [{"up_to_kwh": 15, "price": 0.15}, {"price": 0.05}]}


def test_the_mean_of_the_three_highest_daily_peaks():
    home = {"load": 2, "appliances": [{"type": "fixed", "power_kw": 6, "windows": ["18:00-19:00"], "days": [5]}]}
    planned(scenario(PEAK | {"highest_days": 3}, home, start="2025-06-01", days=30), 40)


def test_a_battery_shaves_each_of_the_highest_days():
    home = daily([9, 7, 2, 5], [0] * 4) | {"battery": {"existing_kwh": 2, "c_rate": 1, **LOSSLESS}}
    planned(scenario(PEAK | {"highest_days": 2}, home, days=4), 10 * (7 + 5) / 2 * 4 / 31)


def test_fewer_days_than_are_averaged_stand_for_the_month():
    planned(scenario(PEAK | {"highest_days": 3}, daily([6, 2], [0, 0]), days=2), 10 * 4 * 2 / 31)


@pytest.mark.parametrize(("side", "right"), [("import", 3 + 5), ("export", 4 + 1), ("either", 4 + 5)])
def test_each_days_peak_of_a_flow(side, right):
    pricing = combined(flat(0, export=20), PEAK | {"billing_cycle": "day", "flow": side})
    assert not planned(scenario(pricing, daily([3, 5], [4, 1]), days=2), 10 * right - 20 * 5).summary.warnings


def test_pv_is_curtailed_to_the_peak_that_imports_have_paid_for():
    pricing = combined(flat(0, export=1), PEAK | {"billing_cycle": "day", "flow": "either"})
    planned(scenario(pricing, daily([3], [8])), 10 * 3 - 3)


def test_a_plan_stays_at_the_peak_already_reached():
    prices = flat(np.where(np.arange(24) == 2, 0.1, 0.3))
    peak = {"type": "demand_charge", "tiers": [{"up_to_kw": 3, "price": 0}, {"price": 4}], "so_far_kw": 3}
    home = {"appliances": [{"type": "flexible", "energy_kwh": 11, "max_kw": 11}]}
    result = planned(scenario(combined(prices, peak), home, start="2025-01-06"), 2.7)
    assert flow(result, "import_kwh").max() == pytest.approx(3, abs=1e-4)
    assert not result.summary.warnings


@pytest.mark.parametrize(
    ("keys", "right"),
    [
        ({"so_far_kw": 4}, 10 * (6 - 4)),
        ({"so_far_kw": 7}, 0),
        ({"so_far_kw": 0}, 60),
        ({"so_far_kw": [8, 3, 1, 2], "highest_days": 3}, 10 * (6 - 2) / 3),
        ({"so_far_kw": [8, 3, 2], "today_kw": 5, "highest_days": 3}, 10 * (6 - 5) / 3),
        ({"so_far_kw": [], "highest_days": 3}, 10 * 6 / 3),
        ({"so_far_kw": 2, "price_per_kw": None, "tiers": [{"up_to_kw": 5, "price": 9}, {"price": 1}]}, 3 * 9 + 1),
    ],
)
def test_only_the_rise_over_the_peak_so_far_is_paid(keys, right):
    planned(scenario(PEAK | keys, daily([6], [0])), right)


def test_the_next_month_starts_afresh():
    planned(scenario(PEAK | {"so_far_kw": 7}, daily([6, 2], [0, 0]), start="2024-01-31", days=2), 20)


def test_tiers_on_each_days_exports():
    home = {"pv": {"existing_kw": 10, "yield": np.isin(np.arange(24), range(10, 14)) * 0.5}}
    planned(scenario(combined(flat(0.3), EXPORT_TIERS | {"billing_cycle": "day"}), home), -2.5)


def test_export_tiers_that_rise():
    tiers = {"tiers": [{"up_to_kwh": 15, "price": 0.05}, {"price": 0.15}], "billing_cycle": "day"}
    planned(scenario(combined(flat(0.3), EXPORT_TIERS | tiers), daily([0, 0], [20, 10]), days=2), -1.5 - 0.5)


def test_a_year_nets_backwards_too():
    home = {"load": 1, "pv": {"existing_kw": 2, "yield": {"per_day": [0] * 31 + [1] * 28}}}
    result = planned(scenario(NETTING | {"billing_cycle": "year"}, home, start="2025-01-01", days=59), 21.6)
    assert "only 59 of the 365 days from 2025-01-01" in result.summary.warnings[0]


def test_each_year_is_settled_on_its_anniversary():
    home = {"load": 1, "pv": {"existing_kw": 2, "yield": {"per_day": [0] * 366 + [1]}}}
    result = plan(NETTING | {"billing_cycle": "year"}, home, start="2023-07-15", days=367)
    assert result.total_cost == pytest.approx(366 * 24 * 0.3 - 24 * 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["auto", "clarabel"])
def test_yearly_netting_buys_the_panels_that_cover_the_load(shared, backend):
    homes, column = shared / "data" / "homes", {"column": "home01"}
    sun = {"file": homes / "pv_kw_per_kw.csv", "rated_kw": 1, "unit": "kW", **column}
    home = {
        "load": {"file": homes / "load_kwh.csv", "unit": "kWh", **column},
        "pv": {"yield": sun, "cost_per_kw": 1400, "max_kw": 10},
        "battery": {"cost_per_kwh": 400, "max_kwh": 20, "c_rate": 0.5},
    }
    pricing = {"type": "net_metering", "price": 0.25, "billing_cycle": "year", "surplus_price": 0.04}
    year = scenario(pricing, home, start="2017-01-01", days=365, finance={"lifetime_years": 20, "interest_rate": 0.04})
    result = commonwatt.plan(year, backend=backend)
    assert result.households["pv_kw"].item() == pytest.approx(5.87, abs=0.005)
    assert result.total_cost == pytest.approx(8217, abs=1)


@pytest.mark.parametrize(
    ("pricing", "right"),
    [
        (TIERS | {"so_far_kwh": 96}, 4 * 0.1 + 6 * 0.2),
        (TIERS | {"so_far_kwh": 150}, 10 * 0.2),
        (TIERS | {"so_far_kwh": 30, "tiers": [{"up_to_kwh_per_day": 1, "price": 0}, {"price": 1}]}, 9),
        (EXPORT_TIERS | {"so_far_kwh": 14}, -0.15 - 2 * 0.05),
        (NETTING | {"so_far_kwh": 50}, 7 * 0.3),
        (NETTING | {"so_far_kwh": -5}, 2 * 0.3 + 5 * 0.05),
        (NETTING | {"periods": [{"window": "19:00-21:00", "price": 1, "so_far_kwh": -8}]}, 2 + (8 - 3) * 0.05),
        (combined(flat(0.1), minimum={"per_month": 9}, so_far_cost=20), 1),
        (combined(flat(0.1), minimum={"per_month": 9}, so_far_cost=6), 3),
        (combined(flat(0.1), minimum={"per_year": 90}, so_far_cost=85), 5),
    ],
)
def test_a_day_goes_on_from_the_state_so_far(pricing, right):
    assert not planned(scenario(pricing, daily([10], [3])), right).summary.warnings


@pytest.mark.parametrize(
    ("pricing", "key"),
    [
        (PEAK, "so_far_kw"),
        (TIERS, "so_far_kwh"),
        (NETTING, "so_far_kwh"),
        (combined(flat(0.1), minimum={"per_month": 9}), "so_far_cost"),
    ],
)
def test_the_warning_names_the_key(pricing, key):
    [warning] = plan(pricing, daily([10], [3])).summary.warnings
    assert f"`{key}`" in warning


@pytest.mark.parametrize(
    ("pricing", "words"),
    [
        (PEAK | {"billing_cycle": "week"}, "day, month, year"),
        (PEAK | {"billing_cycle": "day", "highest_days": 2}, "at most 1 in a day"),
        (PEAK | {"highest_days": 3, "so_far_kw": 4}, "as a list"),
        (PEAK | {"so_far_kw": -1}, "^pricing.so_far_kw: it must be greater"),
        (PEAK | {"so_far_kw": [1, "x"]}, r"^pricing.so_far_kw\[1\]: "),
        (EXPORT_TIERS | {"export": 0.1}, "Remove `export`"),
        (TIERS | {"billing_cycle": "year", "tiers": [{"price": 1, "months": [1]}]}, "cannot have `months`"),
        (NETTING | {"periods": [{"months": [7], "price": 1, "so_far_kwh": 3}]}, "do not occur"),
        (combined(flat(0.1), so_far_cost=3), "`minimum`"),
    ],
)
def test_bad_values_are_refused(pricing, words):
    with pytest.raises(commonwatt.InputError, match=words):
        plan(pricing, {"load": 1})
