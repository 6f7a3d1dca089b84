import itertools

import numpy as np
import pytest

import commonwatt
from support.streets import SUN, scenario

DAYS = 20
TARIFF = {"type": "time_of_use", "price": 0.3, "export": 0.03}
PANEL_KW, MODULE_KWH = 1.5, 4


def street(pv, battery):
    random = np.random.default_rng(0)
    sun = np.tile(SUN, DAYS) * np.repeat(random.uniform(0.2, 1, DAYS), 24)
    home = {"load": random.gamma(2, 0.3, 24 * DAYS), "pv": {"yield": sun, **pv}, "battery": battery}
    return scenario(home, pricing=TARIFF, days=DAYS, finance={"lifetime_years": 15, "interest_rate": 0.04})


@pytest.fixture(scope="module")
def result():
    pv = {"cost_per_kw": 1100, "max_kw": 6, "panel_kw": PANEL_KW, "fixed_cost": 900}
    battery = {"cost_per_kwh": 350, "max_kwh": 12, "module_kwh": MODULE_KWH, "fixed_cost": 700}
    return commonwatt.plan(street(pv, battery), size_curves=True)


def cost_of(kw, kwh):
    bills = commonwatt.plan(street({"existing_kw": kw}, {"existing_kwh": kwh})).total_cost
    return bills + 1100 * kw + 900 * (kw > 0) + 350 * kwh + 700 * (kwh > 0)


def test_whole_panels_and_modules_are_proven_against_every_combination(result):
    least = min(itertools.starmap(cost_of, itertools.product(PANEL_KW * np.arange(5), MODULE_KWH * np.arange(4))))
    assert result.status == "optimal"
    assert result.total_cost == pytest.approx(least, rel=1e-6)


def test_size_curves_are_what_those_sizes_cost(result):
    curve, kwh = result.summary.details["size_curves"][0], result.households["battery_kwh"].item()
    expected = [cost_of(kw, kwh) - result.total_cost for kw in curve["sizes"]]
    assert (curve["equipment"], curve["sizes"][0]) == ("pv_kw", 0)
    assert curve["extra_costs"] == pytest.approx(expected, abs=0.05)
