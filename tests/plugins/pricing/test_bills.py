"""Each part against a bill worked out by hand."""

import numpy as np
import pytest

from plugins.pricing.support import combined, cost, daily, flat, plan

KW = {"load": 1}
RISING = [{"up_to_kwh": 310, "price": 0.1}, {"up_to_kwh": 620, "price": 0.2}, {"price": 0.4}]
FALLING = [{"up_to_kwh": 310, "price": 0.4}, {"up_to_kwh": 620, "price": 0.2}, {"price": 0.1}]


def test_periods_by_weekday_and_season():
    periods = [
        {"window": "17:00-20:00", "weekdays": ["mon", "tue", "wed", "thu", "fri"], "months": ["jan"], "price": 0.5},
        {"window": "17:00-20:00", "months": ["feb"], "price": 0.3},
    ]
    # Saturday 27 January to Friday 2 February: three weekdays of January, and two days of February.
    assert cost(flat(0.1, periods=periods), KW, start="2024-01-27", days=7) == pytest.approx(
        9 * 0.5 + 6 * 0.3 + 153 * 0.1
    )


@pytest.mark.parametrize("overnight", ["next_day", "same_day"])
def test_a_night_period_covers_both_ends_of_its_own_days(overnight):
    pricing = flat(0.3, periods=[{"window": "22:00-06:00", "weekdays": ["mon"], "price": 0.1}])
    price = plan(pricing, KW, days=2, overnight=overnight).street["price"].to_numpy()
    assert price == pytest.approx([0.1] * 6 + [0.3] * 16 + [0.1] * 2 + [0.3] * 24)


def test_a_period_may_cut_a_step_and_have_further_times():
    period = {"window": "07:30-09:00", "also": [{"window": "08:00-10:00"}, {"window": "18:00-19:00"}], "price": 1}
    assert cost(flat(0, periods=[period]), KW) == pytest.approx(3.5)


def test_a_repeated_hour_is_billed_twice():
    pricing = flat(0, periods=[{"window": "02:00-03:00", "price": 1}])
    assert cost(pricing, KW, start="2024-10-27", timezone="Europe/Vienna") == pytest.approx(2)


def test_export_periods_are_independent_of_import_periods():
    periods = [{"window": "10:00-22:00", "price": 0.4}, {"weekdays": ["sat"], "export": 0.15}]
    total = cost(flat(0.2, export=0.05, periods=periods), daily([1, 1], [3, 4]), start="2024-01-05", days=2)
    assert total == pytest.approx(2 * 0.4 - 3 * 0.05 - 4 * 0.15)


def test_dynamic_prices():
    market = [0.1] * 12 + [0.05] + [0.1] * 7 + [-0.2] + [0.1] * 3
    pricing = {"type": "dynamic", "price": market, "multiplier": 1.2, "adder": 0.1, "export_multiplier": 0.9}
    assert cost(pricing | {"export": -0.01}, daily([2], [3])) == pytest.approx(2 * (-0.24 + 0.1) - 3 * (0.045 - 0.01))


@pytest.mark.parametrize(
    ("tiers", "kw", "days", "expected"),
    [
        (RISING, 0.25, 31, 186 * 0.1),
        (RISING, 1, 31, 31 + 62 + 124 * 0.4),
        (FALLING, 0.25, 31, 186 * 0.4),
        (FALLING, 0.5, 31, 124 + 62 * 0.2),
        (FALLING, 1, 31, 124 + 62 + 124 * 0.1),
        (RISING, 1, 2, 2 + 4 + 8 * 0.4),
        (RISING, 1, 60, (93 + 124 * 0.4) + (93 + 76 * 0.4)),
    ],
)
def test_tiers(tiers, kw, days, expected):
    assert cost({"type": "tiered", "tiers": tiers}, {"load": kw}, days=days) == pytest.approx(expected)


def test_tiers_by_day_and_season():
    tiers = [
        {"up_to_kwh_per_day": 10, "price": 0.1, "months": [1]},
        {"up_to_kwh_per_day": 20, "price": 0.15, "months": [2]},
        {"price": 0.3},
    ]
    total = cost({"type": "tiered", "tiers": tiers}, KW, start="2024-01-30", days=3)
    assert total == pytest.approx(20 * 0.1 + 28 * 0.3 + 20 * 0.15 + 4 * 0.3)


def spiky(days, **spikes):
    load = np.ones(24 * days)
    for hour, kw in spikes.items():
        load[int(hour[1:])] = kw
    return {"load": load}


def test_demand_charge_takes_each_months_peak_and_prorates():
    home = spiky(33, h5=4, h100=6, h750=3)
    assert cost({"type": "demand_charge", "price_per_kw": 10}, home, days=33) == pytest.approx(60 + 30 * 2 / 29)


def test_demand_charge_within_times():
    pricing = {"type": "demand_charge", "price_per_kw": 31, "window": "17:00-20:00", "weekdays": ["fri"]}
    home = spiky(2, h16=9, h18=4, h20=9, h42=9)
    assert cost(pricing, home, start="2024-01-05", days=2) == pytest.approx(4 * 2)
    assert cost(pricing | {"months": [7]}, home, start="2024-01-05", days=2) == 0


@pytest.mark.parametrize(("interval", "peak_kw"), [(None, 8), (30, 5), (60, 2.5)])
def test_demand_charge_over_an_interval(interval, peak_kw):
    pricing = {"type": "demand_charge", "price_per_kw": 31, "interval_minutes": interval}
    assert cost(pricing, {"load": [0] * 4 + [8, 2] + [0] * 90}, step_minutes=15) == pytest.approx(peak_kw)


@pytest.mark.parametrize(("first", "second"), [(2, 5), (5, 2)])
def test_demand_tiers(first, second):
    pricing = {"type": "demand_charge", "tiers": [{"up_to_kw": 3, "price": first}, {"price": second}]}
    assert cost(pricing, spiky(1, h3=7)) == pytest.approx((3 * first + 4 * second) / 31)


def test_standing_charges():
    pricing = {"type": "standing_charge", "per_day": 0.5, "per_month": 10, "per_year": 73.2}
    assert cost(pricing, KW, days=33) == pytest.approx(33 * 0.5 + 10 + 10 * 2 / 29 + 33 * 0.2)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, 7 * 0.3),
        ({"surplus_price": 0.05}, -4 * 0.05 + 7 * 0.3),
        ({"surplus_price": 0.5}, -4 * 0.5 + 7 * 0.3),
        ({"surplus_price": 0.05, "surplus": "carried"}, 3 * 0.3),
        ({"surplus_price": 0.5, "surplus": "carried"}, 3 * 0.3),
    ],
)
def test_net_metering(keys, expected):
    # January leaves 4 kWh over, and February is 7 short.
    home = daily([2, 4, 8], [9, 1, 1])
    pricing = {"type": "net_metering", "price": 0.3, **keys}
    assert cost(pricing, home, start="2024-01-30", days=3) == pytest.approx(expected, abs=1e-5)


def test_carried_surplus_is_paid_for_at_the_end():
    pricing = {"type": "net_metering", "price": 0.3, "surplus": "carried", "surplus_price": 0.05}
    assert cost(pricing, daily([1, 3], [9, 0]), start="2024-01-31", days=2) == pytest.approx(-5 * 0.05)


def test_carried_surplus_is_settled_each_year():
    imports, exports = np.zeros((2, 366))
    exports[0], imports[364], imports[365] = 10, 3, 2
    pricing = {"type": "net_metering", "price": 0.3, "surplus": "carried", "surplus_price": 0.05}
    assert cost(pricing, daily(imports, exports), start="2023-01-01", days=366) == pytest.approx(-7 * 0.05 + 2 * 0.3)


def test_net_metering_keeps_periods_apart():
    peak = {"window": "17:00-22:00", "price": 0.5}
    pricing = {"type": "net_metering", "price": 0.2, "periods": [peak], "surplus_price": 0.04}
    assert cost(pricing, daily([3], [5])) == pytest.approx(3 * 0.5 - 5 * 0.04)


def test_credit_passes_to_the_next_seasons_period_and_is_used_at_once():
    periods = [{"months": [1], "price": 0.2}, {"months": [2], "price": 0.1}]
    pricing = {"type": "net_metering", "price": 0.9, "periods": periods, "surplus": "carried"}
    # Keeping January's 5 kWh for March would be worth more, but the meter spends 4 of them in February.
    home = daily([0, 4] + [0] * 28 + [6], [5] + [0] * 30)
    assert cost(pricing, home, start="2024-01-31", days=31) == pytest.approx(5 * 0.9)


def test_net_metering_fills_tiers_with_net_energy():
    assert cost({"type": "net_metering", "tiers": RISING}, daily([30], [15])) == pytest.approx(10 * 0.1 + 5 * 0.2)


def test_parts_add_up_with_the_load_dependent_price():
    pricing = combined(
        {"type": "load_dependent", "alpha": 0.01, "base": 0.1},
        flat(0, periods=[{"window": "18:00-20:00", "price": 0.2}]),
        {"type": "demand_charge", "price_per_kw": 3.1},
        {"type": "standing_charge", "per_day": 0.4},
    )
    result = plan(pricing, {"load": 1}, {"load": 3}, step_minutes=30)
    per_kw = 24 * 0.14 + 2 * 0.2 + 0.1
    assert list(result.households["cost"]) == pytest.approx([per_kw + 0.4, 3 * per_kw + 0.4])


@pytest.mark.parametrize(
    ("minimum", "expected"), [({"per_day": 1}, 1 + 3), ({"per_month": 62}, 2 + 3), ({"per_year": 732}, 4)]
)
def test_minimum_bill(minimum, expected):
    home = daily([1, 10], [0, 0])
    assert cost(combined(flat(0.3), minimum=minimum), home, start="2024-01-31", days=2) == pytest.approx(expected)


def test_credit_is_spent_even_in_a_month_that_pays_the_minimum():
    pricing = combined({"type": "net_metering", "price": 1, "surplus": "carried"}, minimum={"per_day": 0.5})
    home = daily([0, 5] + [0] * 28 + [8], [5] + [0] * 30)
    assert cost(pricing, home, start="2024-01-31", days=31) == pytest.approx(0.5 + 14.5 + 8)


def test_a_monthly_charge_is_discounted_from_the_months_end():
    total = cost({"type": "demand_charge", "price_per_kw": 10}, KW, days=31, finance={"daily_interest_rate": 0.01})
    assert total == pytest.approx(10 / 1.01**31)


@pytest.mark.parametrize("step_minutes", [60, 15])
def test_alpha_from_a_typical_price(step_minutes):
    pricing = {"type": "load_dependent", "base": 0.1, "typical_price": 0.3}
    heater = {"appliances": [{"type": "fixed", "power_kw": 4, "windows": ["00:00-06:00"]}]}
    # The mean demand is 2 kW, so alpha is 0.1.
    assert cost(pricing, KW, heater, step_minutes=step_minutes) == pytest.approx(6 * 5 * 0.6 + 18 * 1 * 0.2)


def test_alpha_fitted_to_prices():
    region_kw = np.tile([1000.0, 3000.0], 12)
    noise = np.tile([0.01, 0.01, -0.01, -0.01], 6)
    pricing = {
        "type": "load_dependent",
        "base": 0.02,
        "fit": {"price": region_kw / 1e4 + 0.05 + noise, "load": region_kw},
    }
    # The region's mean of 2000 kW stands for the street's 4 kW, so price = 0.07 + 0.05 × kW.
    result = plan(pricing, {"load": [2] * 12 + [6] * 12})
    assert result.total_cost == pytest.approx(24 * 0.17 + 72 * 0.37)
    assert not result.summary.warnings
