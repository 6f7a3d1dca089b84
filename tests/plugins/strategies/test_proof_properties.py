"""What must hold between the answers to related scenarios, on seeded streets."""

from functools import cache

import numpy as np
import pytest

import commonwatt
from support.streets import SUN, flow, scenario

STRATEGIES = ("pareto", "nash")
PROVEN = {"pareto": "optimal", "nash": "equilibrium"}
BACKENDS = sorted(
    name
    for name, cls in commonwatt.PluginManager().classes("backend").items()
    if cls.is_installed() and not cls.is_shortcut
)
SCALES = [(1e-6, 1), (1e6, 1), (1, 1e-6), (1, 1e6)]


def street(seed, money=1, energy=1, *, lumpy=False, restriction=None):
    """A buyer, an equipped home and a plain one. Costs go with `money * energy`, and flows with `energy`."""
    random = np.random.default_rng(seed)
    homes = [{"load": {"values": (energy * random.uniform(0.1, 1.5, 24)).tolist()}} for _ in range(3)]
    buyer, equipped, plain = homes
    buyer["pv"] = {"yield": {"values": SUN}, "cost_per_kw": 0.6 * money, "max_kw": 8 * energy}
    buyer["battery"] = {"cost_per_kwh": 0.08 * money, "c_rate": 0.5}
    equipped["battery"] = {"existing_kwh": 4 * energy, "c_rate": 0.5}
    car = {"type": "flexible", "energy_kwh": 5 * energy, "max_kw": 3 * energy, "window": "12:00-23:00"}
    plain["appliances"] = [car]
    if lumpy:
        buyer["pv"] |= {"panel_kw": 0.8 * energy, "fixed_cost": 0.2 * money * energy}
        plain["appliances"].append({"type": "shiftable", "profile_kw": [2 * energy, energy], "window": "08:00-16:00"})
    if restriction:
        restriction(buyer, equipped, car)
    base = {"values": (money * random.uniform(0.1, 0.4, 24)).tolist()}
    pricing = {"type": "load_dependent", "alpha": 0.02 * money / energy, "base": base, "export": 0.04 * money}
    return scenario(*homes, pricing=pricing, finance={"daily_interest_rate": 0.01})


def planned(built, strategy, **options):
    result = commonwatt.plan(built, strategy, baseline=False, **options)
    assert result.status == PROVEN[strategy]
    return result


@cache
def ordinary(seed, strategy, lumpy=False):
    return planned(street(seed, lumpy=lumpy), strategy)


def least(result):
    """What the strategy minimises. A restriction can lower a game's total cost, but never its potential."""
    return result.summary.details.get("potential", result.total_cost)


def check_scaled(result, reference, money, energy, tolerance):
    assert least(result) / (money * energy) == pytest.approx(least(reference), rel=tolerance)
    assert "fallbacks" not in result.summary.details
    if result.gap is not None:
        bound = result.summary.details["lower_bound"]
        assert result.gap == pytest.approx(1 - bound / result.total_cost, abs=1e-7)
        assert bound / (money * energy) <= reference.total_cost * (1 + 1e-7)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("lumpy", [False, True])
@pytest.mark.parametrize(("money", "energy"), [*SCALES, (1e-6, 1e-6)])
def test_scaling_money_or_energy_scales_the_answer(money, energy, lumpy, strategy):
    result, reference = planned(street(1, money, energy, lumpy=lumpy), strategy), ordinary(1, strategy, lumpy)
    check_scaled(result, reference, money, energy, 1e-4 if lumpy else 1e-6)
    imports = [flow(each, "import_kwh").sum(axis=0) for each in (result, reference)]
    assert lumpy or imports[0] / energy == pytest.approx(imports[1], abs=1e-2)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(("money", "energy"), SCALES)
def test_every_backend_scales(money, energy, backend):
    result = planned(street(2, money, energy), "pareto", backend=backend, fallback=False)
    check_scaled(result, ordinary(2, "pareto"), money, energy, 1e-4)


def billed(money, energy, minimum):
    """A tariff with binaries, and with a variable that holds money. Burning energy pays in one hour."""
    load = {"values": (energy * np.random.default_rng(0).uniform(0.1, 1.5, 24)).tolist()}
    battery = {"cost_per_kwh": 0.05 * money, "c_rate": 0.5, "max_kwh": 6 * energy}
    prices = {"values": [money * price for price in [0.2] * 12 + [-0.1] + [0.35] * 11]}
    parts = [{"type": "time_of_use", "price": prices}, {"type": "demand_charge", "price_per_kw": 5 * money}]
    pricing = {"type": "combined", "parts": parts, "minimum": {"per_day": minimum * money * energy}}
    return scenario({"load": load, "battery": battery}, pricing=pricing, finance={"daily_interest_rate": 0.01})


@pytest.mark.parametrize("minimum", [1, 4.5])
def test_a_tariffs_own_variables_scale(minimum):
    reference = planned(billed(1, 1, minimum), "pareto")
    for money, energy in SCALES:
        check_scaled(planned(billed(money, energy, minimum), "pareto"), reference, money, energy, 1e-4)


@pytest.mark.slow
def test_tiny_money_is_not_called_optimal(shared):
    result = commonwatt.plan(commonwatt.load_scenario(shared / "faults/model/tiny_money.yaml"), baseline=False)
    assert result.gap == pytest.approx(1 - result.summary.details["lower_bound"] / result.total_cost)
    assert (result.status == "optimal") == (result.gap <= 1e-4)


RESTRICTIONS = {
    "a smaller roof": lambda buyer, equipped, car: buyer["pv"].update(max_kw=1),
    "no exports": lambda buyer, equipped, car: buyer.update(max_export_kw=0),
    "whole modules": lambda buyer, equipped, car: buyer["battery"].update(module_kwh=5),
    "a weaker connection": lambda buyer, equipped, car: equipped.update(max_import_kw=1.5),
    "a shorter window": lambda buyer, equipped, car: car.update(window="18:00-20:00"),
}


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(("seed", "restriction"), list(enumerate(RESTRICTIONS)))
def test_a_restriction_never_lowers_the_cost(seed, restriction, strategy):
    restricted = planned(street(seed, restriction=RESTRICTIONS[restriction]), strategy)
    assert least(restricted) >= least(ordinary(seed, strategy)) * (1 - 1e-7)


@pytest.mark.parametrize(("seed", "lumpy"), [(0, False), (1, True), (2, False), (3, True)])
def test_a_bound_is_never_above_a_valid_plans_cost(seed, lumpy):
    rough = planned(street(seed, lumpy=lumpy), "pareto", gap=0.05)
    plans = [rough, *(ordinary(seed, strategy, lumpy) for strategy in STRATEGIES)]
    for result in plans[:2]:
        assert result.summary.details["lower_bound"] <= min(plan.total_cost for plan in plans) * (1 + 1e-7)
