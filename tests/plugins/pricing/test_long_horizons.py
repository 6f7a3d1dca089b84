"""Tariffs with binaries, over horizons too long for a general solver."""

import numpy as np
import pytest

from plugins.pricing.support import NOON, plan

YEAR = {"start": "2023-01-01", "days": 365, "finance": {"lifetime_years": 1, "interest_rate": 0}}
SUN = np.tile(NOON, 365).astype(float)


@pytest.mark.slow
def test_falling_tiers_do_not_hide_pv_that_pays():
    # The mean price of a day's 10 kWh is 0.26. The relaxation sees little more than 0.1.
    pricing = {"type": "tiered", "tiers": [{"up_to_kwh_per_day": 4, "price": 0.5}, {"price": 0.1}]}
    home = {"load": 10 * SUN, "pv": {"yield": SUN, "cost_per_kw": 0.25 * 365}, "battery": {"cost_per_kwh": 500}}
    assert plan(pricing, home, **YEAR).total_cost == pytest.approx(10 * 0.25 * 365, rel=1e-5)


@pytest.mark.slow
def test_credit_that_is_never_earned_is_not_planned_for():
    # PV costs more than any kWh, but the relaxation banks winter's energy for the summer.
    summer = {"months": [6, 7, 8], "price": 0.3}
    pricing = {"type": "net_metering", "price": 0.2, "periods": [summer], "surplus": "carried"}
    home = {"load": 10 * SUN, "pv": {"yield": SUN, "cost_per_kw": 0.4 * 365}, "battery": {"cost_per_kwh": 500}}
    assert plan(pricing, home, **YEAR).total_cost == pytest.approx(10 * (92 * 0.3 + 273 * 0.2), rel=1e-5)
