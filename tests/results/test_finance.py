import json

import numpy as np
import pytest
from pydantic import ValidationError

from commonwatt import Finance, InputError, Result
from commonwatt.results.economics import internal_rate, payback_years
from support.homes import CHEAP_NIGHT, LOSSLESS, NOON, YEARS, annuity, figures, planned

PV = {"yield": NOON, "cost_per_kw": 1000, "max_kw": 5}
SAVED = 4 * 0.3 * 365


def test_figures_of_a_purchase():
    home = figures({"pv": PV})
    assert home.pv_kw == pytest.approx(1, abs=1e-5)
    assert home.yearly_bill_before == pytest.approx(24 * 0.3 * 365)
    assert home.yearly_bill_before - home.yearly_bill == pytest.approx(SAVED, rel=1e-4)
    assert home.npv == home.saving == pytest.approx(SAVED * annuity(0.05) - 1000, rel=1e-4)
    assert SAVED * annuity(home.irr) == pytest.approx(1000, rel=1e-4)
    assert home.payback_years == pytest.approx(1000 / SAVED, rel=1e-4)
    assert (home.self_consumption, home.self_sufficiency) == pytest.approx((1, 4 / 24), abs=1e-4)


def test_emissions_follow_imports_step_by_step():
    home = figures({"pv": PV}, co2_kg_per_kwh=[0.5 - 0.3 * sun for sun in NOON])
    assert (home.yearly_co2_kg_before, home.yearly_co2_kg) == pytest.approx((10.8 * 365, 10 * 365), rel=1e-4)
    with pytest.raises(InputError, match="grams"):
        figures({}, co2_kg_per_kwh=400)


def test_price_growth():
    home = figures({"pv": PV}, finance={**YEARS, "price_growth": 0.03})
    assert home.npv == pytest.approx(SAVED * annuity(0.05, growth=0.03) - 1000, rel=1e-4)
    assert SAVED * annuity(home.irr, growth=0.03) == pytest.approx(1000, rel=1e-4)
    assert home.yearly_bill_before == pytest.approx(24 * 0.3 * 365)


def test_ageing_is_exact_while_all_output_is_worth_the_same():
    home = figures({"pv": {**PV, "max_kw": 0.5}}, finance={**YEARS, "pv_ageing": 0.02})
    assert home.npv == pytest.approx(0.5 * (SAVED * annuity(0.05, growth=-0.02) - 1000), rel=1e-4)


def test_yearly_settings_need_years():
    with pytest.raises(ValidationError, match="lifetime_years"):
        Finance(daily_interest_rate=0.001, price_growth=0.02)


def test_replacement_is_paid_in_its_year_and_its_unused_life_credited():
    battery = {**LOSSLESS, "cost_per_kwh": 200, "max_kwh": 2, "life_years": 8, "replacement_cost_per_kwh": 100}
    home = figures({"battery": battery}, pricing=CHEAP_NIGHT)

    def worth(rate):
        return 2 * (0.2 * 365 * annuity(rate) - 200 - 100 / (1 + rate) ** 8 + 75 / (1 + rate) ** 10)

    assert home.npv == pytest.approx(worth(0.05), rel=1e-4)
    assert worth(home.irr) == pytest.approx(0, abs=0.05)


def test_undefined_figures_are_null_and_survive_json():
    result = planned({"load": 0, "pv": {**PV, "cost_per_kw": 1e5}})
    home = json.loads(result.to_json(), parse_constant=pytest.fail)["households"][0]
    assert [home[key] for key in ("irr", "payback_years", "self_sufficiency", "yearly_co2_kg")] == [None] * 4
    assert Result.from_json(result.to_json()).summary == result.summary
    declined = figures({"pv": {**PV, "cost_per_kw": 1e4}})
    assert (declined.irr, declined.payback_years, declined.self_consumption) == (None, None, None)
    assert figures({}, finance=None).npv is None


def test_grid_energy_in_a_battery_is_not_self_sufficiency():
    home = figures({"battery": {**LOSSLESS, "existing_kwh": 5}}, pricing=CHEAP_NIGHT)
    assert (home.self_sufficiency, home.self_consumption) == (0, None)


def test_stored_sunshine_counts_after_its_losses():
    battery = {"existing_kwh": 4, "charge_efficiency": 1, "discharge_efficiency": 0.5}
    pricing = {"type": "time_of_use", "price": 0.3, "export": 0.01}
    home = figures({"pv": {"yield": NOON, "existing_kw": 3}, "battery": battery}, pricing=pricing)
    assert (home.self_consumption, home.self_sufficiency) == pytest.approx((8 / 12, 6 / 24), abs=1e-4)


def test_payback_waits_for_a_replacement_and_an_ambiguous_rate_is_null():
    assert payback_years(np.array([-10.0, 8, 8, -10, 8])) == 3.5
    assert payback_years(np.array([-10.0, 4, 4])) is None
    assert internal_rate(np.array([-100.0, 230, -132])) is None  # both 10% and 20%
    assert internal_rate(np.array([-100.0, 0, 81])) == pytest.approx(-0.1)
