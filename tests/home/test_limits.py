"""A proof holds for the problem that was written, or says what it assumed."""

from typing import Literal

import numpy as np
import pytest

import commonwatt
from commonwatt.algebra.builder import ProblemBuilder
from commonwatt.algebra.propagation import implied_bounds
from commonwatt.plugin import Appliance, Expression
from commonwatt.studies import verify
from support.streets import FLAT, SUN, scenario

DAILY = {"daily_interest_rate": 0}
YEARS = {"lifetime_years": 10, "interest_rate": 0}
NOON = [0] * 10 + [0.5] * 4 + [0] * 10
SPIKE = {"type": "time_of_use", "price": 0.2, "export": 0.05, "periods": [{"window": "18:00-18:05", "export": 0.4}]}
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}
FALLING = {"type": "tiered", "tiers": [{"up_to_kwh_per_day": 2400, "price": 0.1}, {"price": 0.05}]}


def proved(street, strategy="pareto"):
    result = commonwatt.plan(street, strategy)
    assert result.status in ("optimal", "equilibrium")
    assert not [warning for warning in result.summary.warnings if "assumed" in warning]
    return result


@pytest.mark.parametrize(
    ("battery", "kwh", "price"),
    [({"existing_kwh": 13.5}, 13.5, 0), ({"cost_per_kwh": 0.1, "module_kwh": 7, "max_kwh": 28}, 28, 0.1)],
)
def test_a_battery_with_no_power_limit_empties_in_one_short_step(battery, kwh, price):
    result = proved(scenario({"load": 1, "battery": battery}, pricing=SPIKE, finance=DAILY, step_minutes=5))
    assert result.total_cost == pytest.approx(
        0.2 * (24 - 1 / 12 + kwh / 0.95) - 0.4 * (0.95 * kwh - 1 / 12) + price * kwh
    )


@pytest.mark.parametrize(
    ("pricing", "home", "cost"),
    [
        (FALLING, {"load": 100}, 240),
        (FALLING, {"load": 300, "battery": {"existing_kwh": 5}}, 240 + 0.05 * 4800),
        ({"type": "demand_charge", "tiers": [{"up_to_kw": 10, "price": 62}, {"price": 31}]}, {"load": 80}, 20 + 70),
        (
            {"type": "net_metering", "price": 0.1, "surplus_price": 0.2},
            {"load": 1, "pv": {"yield": NOON, "existing_kw": 1000}},
            -0.2 * (2000 - 24),
        ),
        (
            {"type": "net_metering", "price": 0.1, "surplus_price": 0.2},
            {"load": 200, "pv": {"yield": NOON, "existing_kw": 500}},
            0.1 * (4800 - 1000),
        ),
    ],
)
def test_a_tariff_takes_its_limits_from_the_home(pricing, home, cost):
    assert proved(scenario(home, pricing=pricing)).total_cost == pytest.approx(cost)


def test_carried_credit_may_pile_up_beyond_one_month():
    pricing = {"type": "net_metering", "price": 0.1, "surplus": "carried", "surplus_price": 0.2}
    home = {"pv": {"yield": NOON * 2, "existing_kw": 1000}}
    assert proved(scenario(home, pricing=pricing, start="2024-01-31", days=2)).total_cost == pytest.approx(-800)


@pytest.mark.parametrize("largest", [50, 1e7, 1e10])
@pytest.mark.parametrize(("fixed_cost", "kw", "cost"), [(2500, 0, 26280), (2000, 2, 25900)])
@pytest.mark.parametrize("strategy", ["pareto", "nash"])
def test_a_fixed_cost_is_paid_at_any_largest_size(largest, fixed_cost, kw, cost, strategy):
    pv = {"yield": NOON, "cost_per_kw": 1000, "fixed_cost": fixed_cost, "max_kw": largest}
    home = proved(scenario({"load": 1, "pv": pv}, pricing=FLAT, finance=YEARS), strategy).summary.households[0]
    assert (home.pv_kw, home.cost) == pytest.approx((kw, cost), rel=1e-5, abs=1e-4)


@pytest.mark.parametrize(("fixed_cost", "kwh"), [(3, 0), (2, 12)])
def test_so_is_a_batterys(fixed_cost, kwh):
    battery = {"cost_per_kwh": 0.1, "fixed_cost": fixed_cost, "max_kwh": 1e9, **LOSSLESS}
    pricing = FLAT | {"price": [0.1] * 12 + [0.4] * 12}
    result = proved(scenario({"load": 1, "battery": battery}, pricing=pricing, finance=DAILY))
    assert result.total_cost == pytest.approx(6 - 0.2 * kwh + fixed_cost * bool(kwh), rel=1e-5)


def test_a_huge_largest_size_can_still_be_bought():
    pv = {"yield": NOON, "cost_per_kw": 100, "fixed_cost": 2500, "max_kw": 1e6}
    result = proved(scenario({"load": 1, "pv": pv}, pricing=FLAT | {"export": 0.1}, finance=YEARS))
    assert result.summary.households[0].purchase_cost == pytest.approx(1e8 + 2500, rel=1e-6)


def test_a_block_with_a_huge_power_stays_in_one_piece():
    block = {"type": "flexible_block", "energy_kwh": 2, "max_kw": 1e8, "duration_hours": 2}
    pricing = FLAT | {"price": ([0.5] * 11 + [0.1]) * 2}
    assert proved(scenario({"appliances": [block], "max_import_kw": 1}, pricing=pricing)).total_cost == pytest.approx(
        0.6
    )


NEGATIVE_HOUR = {"type": "time_of_use", "price": [-0.1] + [0.3] * 23}
BUYER = {"load": 1, "battery": {"cost_per_kwh": 0.2, "boundary": "empty"}}


@pytest.mark.parametrize("strategy", ["pareto", "nash"])
@pytest.mark.parametrize(
    "pricing", [NEGATIVE_HOUR, {"type": "load_dependent", "alpha": [0.001] * 12 + [0.2] * 12, "export": 0.01}]
)
def test_a_purchase_with_no_largest_size_is_proved_where_more_cannot_pay(pricing, strategy):
    free = proved(scenario(BUYER, {"load": 1}, pricing=pricing, finance=DAILY), strategy)
    capped = BUYER | {"battery": BUYER["battery"] | {"max_kwh": 5000}}
    same = proved(scenario(capped, {"load": 1}, pricing=pricing, finance=DAILY), strategy)
    assert free.summary.households[0].battery_kwh > 5
    assert free.total_cost == pytest.approx(same.total_cost, rel=2e-3)


# Power is free after 5,000 kWh a day. With 100 kWh of battery that is out of reach, and with enough it earns money.
BULK = {
    "type": "combined",
    "parts": [
        {"type": "tiered", "tiers": [{"up_to_kwh_per_day": 5000, "price": 0.3}, {"price": 0}], "export": 0.2},
        {"type": "load_dependent", "alpha": 0},
    ],
}


@pytest.mark.parametrize("alpha", [0, 1e-9])
@pytest.mark.parametrize("strategy", ["pareto", "nash", "pareto-peak"])
def test_a_proof_is_withdrawn_where_a_far_larger_purchase_could_pay(strategy, alpha):
    pricing = BULK | {"parts": [BULK["parts"][0], {"type": "load_dependent", "alpha": alpha}]}
    battery = {"cost_per_kwh": 0.5, **LOSSLESS}
    street = scenario({"name": "Elm", "load": 1, "battery": battery}, pricing=pricing, finance=DAILY)
    result = commonwatt.plan(street, strategy, settings={"cost_per_kw": 1e-6} if "peak" in strategy else None)
    assert result.total_cost == pytest.approx(7.2, rel=1e-3)
    assert (result.status, result.gap, result.summary.nash_gap) == ("feasible", None, None)
    assert result.summary.details["assumed_limits"]["homes"] == ["Elm"]
    assert all(words in result.summary.warnings[-1] for words in ("'Elm'", "100 kWh", "`battery.max_kwh`"))
    assert verify(street, result).details["nash_gap"] is None


def test_that_purchase_does_pay():
    battery = {"cost_per_kwh": 0.5, "max_kwh": 2000, **LOSSLESS}
    assert proved(scenario({"load": 1, "battery": battery}, pricing=BULK, finance=DAILY)).total_cost < -2000


class Sink(Appliance):
    type: Literal["sink"] = "sink"

    def build(self, home):
        return home.variable("energy")


def test_a_plugins_flow_with_no_limit_is_never_proved():
    home = {"load": 1, "appliances": [Sink()], "pv": {"yield": SUN, "existing_kw": 3}}
    result = commonwatt.plan(scenario(home, pricing=FLAT | {"export": 0.4}))
    assert result.status == "feasible"
    assert "flows of 100 kW" in result.summary.warnings[0]
    assert proved(scenario(home | {"max_import_kw": 500}, pricing=FLAT | {"export": 0.4}))


@pytest.mark.parametrize("seed", range(20))
def test_derived_bounds_cut_off_no_valid_point(seed):
    random, builder = np.random.default_rng(seed), ProblemBuilder()
    point = random.uniform(0, 5, 8) * np.r_[np.eye(2)[seed % 2], np.eye(2)[seed // 2 % 2], np.ones(4)]
    x = builder.variable("x", 8, upper=np.where(np.arange(8) < 4, np.inf, 6.0))
    for _ in range(6):
        weights = random.normal(size=8) * (random.random(8) < 0.6)
        row = (x * weights).sum() - Expression.of(weights @ point)
        builder.constrain("row", row == 0 if random.random() < 0.5 else row <= random.random())
    lower, upper = implied_bounds(builder.build(), (np.array([0, 2]), np.array([1, 3])))
    assert (lower <= point + 1e-9).all()
    assert (point <= upper + 1e-9).all()


@pytest.mark.parametrize(("fixed_cost", "cost"), [(4000, 52_560), (3900, 52_500)])
def test_a_fixed_cost_is_paid_where_energy_is_tiny(fixed_cost, cost):
    """Unscaled, bills are 52,560, and 6 kW of panels cost 4,800 and save 8,760."""
    pv = {"yield": [0] * 10 + [0.5] * 4 + [0] * 10, "cost_per_kw": 800, "fixed_cost": fixed_cost * 1e-6, "max_kw": 10}
    tiny = {
        "horizon": {"start": "2025-03-17", "days": 1},
        "finance": {"lifetime_years": 10, "interest_rate": 0},
        "pricing": {"type": "flat", "price": 0.2},
        "households": [{"name": "home", "load": 3e-6, "pv": pv}],
    }
    assert commonwatt.plan(commonwatt.load_scenario(tiny)).total_cost == pytest.approx(cost * 1e-6, rel=1e-5)
