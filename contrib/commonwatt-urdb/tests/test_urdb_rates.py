"""Small rate files, with bills worked out by hand. 5 January 2024 is a Friday."""

import json

import numpy as np
import pytest

import commonwatt
from commonwatt.testing import PricingConformance
from commonwatt_urdb import Urdb

ALWAYS = [[0] * 24] * 12
EVENINGS = [[0] * 17 + [1] * 3 + [0] * 4] * 12
FLAT = {"energyratestructure": [[{"rate": 0.2}]], "energyweekdayschedule": ALWAYS, "energyweekendschedule": ALWAYS}
PEAKED = FLAT | {
    "energyratestructure": [[{"rate": 0.1, "adj": 0.02, "sell": 0.03}], [{"rate": 0.4, "sell": 0.1}]],
    "energyweekdayschedule": EVENINGS,
}
DEMAND = {
    "demandratestructure": [[{"rate": 0}], [{"rate": 30, "adj": 1}]],
    "demandweekdayschedule": EVENINGS,
    "demandweekendschedule": ALWAYS,
}
# On top of a load of 1 kW, this imports 46 kWh and exports 8.
PV = {"pv": {"existing_kw": 5, "yield": ([0] * 12 + [1] + [0] * 11) * 2}}


@pytest.fixture
def plan(tmp_path):
    def run(rate, home=(), step_minutes=60, **pricing):
        path = tmp_path / "rate.json"
        path.write_text(rate if isinstance(rate, str) else json.dumps(rate))
        scenario = {
            "horizon": {"start": "2024-01-05", "days": 2, "step_minutes": step_minutes},
            "pricing": {"type": "urdb", "file": path, **pricing},
            "households": [{"name": "home", "load": 1, **dict(home)}],
        }
        return commonwatt.plan(commonwatt.load_scenario(scenario))

    return run


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        (PEAKED, 45 * 0.12 + 3 * 0.4),
        (FLAT | DEMAND, 9.6 + 2),
        (FLAT | {"flatdemandstructure": [[{"rate": 1}], [{"rate": 62}]], "flatdemandmonths": [1] + [0] * 11}, 9.6 + 4),
        (FLAT | {"fixedchargefirstmeter": 31, "fixedchargeunits": "$/month"}, 9.6 + 2),
        (FLAT | {"fixedchargefirstmeter": 183, "fixedchargeunits": "$/year"}, 9.6 + 1),
        (FLAT | {"fixedmonthlycharge": 31}, 9.6 + 2),
        (FLAT | {"fixedmonthlycharge": 31, "fixedchargefirstmeter": 1, "fixedchargeunits": "$/day"}, 9.6 + 2),
        (FLAT | {"minmonthlycharge": 186, "annualmincharge": 12 * 186}, 12),
        (FLAT | {"annualmincharge": 6 * 366}, 12),
        (FLAT | {"mincharge": 6, "minchargeunits": "$/day"}, 12),
        (FLAT | {"fueladjustmentsmonthly": [-0.05] + [1] * 11}, 48 * 0.15),
        (FLAT | {"energyratestructure": [[{"rate": 0.1, "max": 10, "unit": "kWh daily"}, {"rate": 0.3}]]}, 2 + 8.4),
        (FLAT | {"energyratestructure": [[{"rate": 0.3, "max": 310}, {"rate": 0.1}]]}, 6 + 2.8),
        (FLAT | {"demandratchetpercentage": [0] * 12, "coincidentratestructure": [[{"rate": 0}]], "name": "A"}, 9.6),
    ],
)
@pytest.mark.parametrize("rules", ["Net Metering", "Net Billing Instantaneous"])
def test_bills(plan, rate, rules, expected):
    assert plan(rate | {"dgrules": rules}).total_cost == pytest.approx(expected)


def test_exports_follow_dgrules_or_metering(plan):
    billed, netted = 43 * 0.12 + 3 * 0.4 - 8 * 0.03, 35 * 0.12 + 3 * 0.4
    assert plan(PEAKED | {"dgrules": "Net Billing Hourly"}, PV).total_cost == pytest.approx(billed)
    assert plan(PEAKED | {"dgrules": "Net Metering"}, PV).total_cost == pytest.approx(netted)
    assert plan(PEAKED | {"dgrules": "Net Metering"}, PV, metering="net_billing").total_cost == pytest.approx(billed)


def test_without_dgrules_net_billing_is_assumed_aloud(plan):
    def said(result):
        return any("net billing was assumed" in warning for warning in result.summary.warnings)

    for rate, cost in ((FLAT, 46 * 0.2), (PEAKED, 43 * 0.12 + 3 * 0.4 - 8 * 0.03)):
        result = plan(rate, PV)
        assert (result.total_cost, said(result)) == (pytest.approx(cost), True)
    result = plan(FLAT | {"usenetmetering": True}, PV)
    assert (result.total_cost, said(result)) == (pytest.approx(38 * 0.2), False)
    assert not said(plan(FLAT))
    assert not said(plan(FLAT, PV, metering="net_billing"))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"energyratestructure": [[{"rate": 0.1}], [{"unit": "kWh"}]]}, "Period 1 of `energyratestructure` has no"),
        ({"energyratestructure": [[{"adj": 0.1}], [{"rate": 0.2}]]}, "only its `adj` of 0.1"),
        (FLAT | {"energyratestructure": [[{"rate": 0.1, "max": 9}, {}]]}, "Tier 1 of period 0"),
        (DEMAND | {"demandratestructure": [[{"rate": 0}], [{}]]}, "Period 1 of `demandratestructure` has no"),
        ({"energyratestructure": None, "fixedmonthlycharge": 9}, "energy was taken as free"),
        ({"energyratestructure": [[{"rate": 0.1}], [{"rate": 0}], [{}]]}, None),
    ],
)
def test_a_missing_price_is_not_free_in_silence(plan, fields, words):
    warnings = [warning for warning in plan(PEAKED | fields).summary.warnings if "rate.json" in warning]
    assert [words in warning for warning in warnings] == ([True] if words else [])


def test_a_battery_shaves_the_charged_peak(plan):
    battery = {"existing_kwh": 1.5, "charge_efficiency": 1, "discharge_efficiency": 1}
    result = plan(FLAT | DEMAND, {"battery": battery}, metering="net_billing")
    assert result.schedule["import_kwh"].to_numpy()[17:20] == pytest.approx(0.5, abs=1e-4)
    assert result.total_cost == pytest.approx(9.6 + 1, abs=1e-4)


def test_the_demand_window_is_averaged_over(plan):
    load = np.zeros(192)
    load[4 * 17] = 8
    result = plan(FLAT | DEMAND | {"demandwindow": 30}, {"load": load}, step_minutes=15)
    assert result.total_cost == pytest.approx(2 * 0.2 + 4 * 2)


def test_a_label_picks_one_rate(plan):
    reply = {"items": [PEAKED | {"label": "a"}, FLAT | {"label": "b"}]}
    assert plan(reply, label="b").total_cost == pytest.approx(9.6)
    with pytest.raises(commonwatt.InputError, match=r"Set `label` to one of: a .*, b "):
        plan(reply)


def test_what_is_left_out_is_said(plan):
    rate = FLAT | {"lookbackpercent": 0.8, "fixedattrs": [{"Meter rent": "$2"}]}
    rate["energyratestructure"] = [[{"rate": 0.2, "max": 5}]]
    result = plan(rate, ignore=["lookbackpercent"])
    assert result.total_cost == pytest.approx(9.6)
    for words in ("`lookbackpercent` is left out", "`fixedattrs` holds free text", "no price above 5 kWh"):
        assert any(words in warning for warning in result.summary.warnings)


def tiers(*periods):
    return PEAKED | {"energyratestructure": list(periods), "dgrules": "Net Metering"}


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        (FLAT | {"lookbackpercent": 0.8}, "`lookbackpercent` (a demand ratchet)"),
        (FLAT | {"demandratchetpercentage": [0.5] * 12}, "`demandratchetpercentage`"),
        (FLAT | {"coincidentratestructure": [[{"rate": 4}]]}, "`coincidentratestructure`"),
        (FLAT | {"demandreactivepowercharge": 0.3}, "`demandreactivepowercharge`"),
        (FLAT | {"newcharge": 0}, "`newcharge` (an unknown field)"),
        (FLAT | DEMAND | {"demandrateunit": "kVA"}, "`demandrateunit` = 'kVA'"),
        (FLAT | DEMAND | {"demandwindow": 15}, "`demandwindow` = 15"),
        (FLAT | DEMAND | {"demandweekendschedule": None}, "without `demandweekendschedule`"),
        (FLAT | DEMAND | {"demandratestructure": [[{"rate": 1}], [{"rate": -1}]]}, "`demandratestructure[1]`"),
        (FLAT | {"mincharge": 5}, "without `minchargeunits`"),
        (FLAT | {"energyweekdayschedule": EVENINGS}, "`energyweekdayschedule` names period 1"),
        (FLAT | {"energyweekdayschedule": ALWAYS[1:]}, "`energyweekdayschedule`"),
        (FLAT | {"minmonthlycharge": 5, "annualmincharge": 99}, "both `minmonthlycharge` and `annualmincharge`"),
        (FLAT | {"dgrules": "Buy All Sell All"}, "`dgrules` = 'Buy All Sell All'"),
        (tiers([{"rate": 1, "unit": "kWh/kW"}]), "`energyratestructure[0][0].unit` = 'kWh/kW'"),
        (tiers([{"rate": float("nan")}]), "`energyratestructure[0][0].rate`"),
        (tiers([{"rate": 1, "rider": 2}]), "`energyratestructure[0][0].rider`"),
        (tiers([{"rate": 1}, {"rate": 2}], [{"rate": 1}]), "needs a rising `max`"),
        (tiers([{"rate": 1, "max": 9}, {"rate": 2}], [{"rate": 1}]), "in month 1, periods 0, 1 differ"),
        (tiers(*[[{"rate": 1, "max": 9, "sell": 1}, {"rate": 2, "sell": 2}]] * 2), "`sell` differs"),
        ({"items": []}, "holds no rate"),
        ({"items": [{"label": "a", "name": "Summary only"}]}, "detail=full"),
        ("<html>", "not JSON"),
        pytest.param("[" * 100_000, "not JSON", id="deep"),
    ],
)
def test_refusals_name_the_file_and_the_field(plan, rate, words):
    with pytest.raises(commonwatt.InputError, match=r"rate\.json") as refusal:
        plan(rate, PV)
    assert words in str(refusal.value)


def test_hourly_netting_needs_hourly_steps(plan):
    with pytest.raises(commonwatt.InputError, match=r"Net Billing Hourly.*step_minutes"):
        plan(FLAT | {"dgrules": "Net Billing Hourly"}, {"battery": {"existing_kwh": 1}}, step_minutes=30)


class TestConformance(PricingConformance):
    @pytest.fixture
    def pricing(self, tmp_path):
        rate = tiers(*([{"rate": low, "max": 300}, {"rate": low + 0.1}] for low in (0.1, 0.3))) | DEMAND
        (tmp_path / "rate.json").write_text(json.dumps(rate | {"mincharge": 10, "minchargeunits": "$/month"}))
        return Urdb(file=tmp_path / "rate.json")
