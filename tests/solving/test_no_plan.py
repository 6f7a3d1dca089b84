"""A case with no plan names the home and the cause."""

import pytest

import commonwatt
from commonwatt import InfeasibleError, InputError, UnboundedError
from support.streets import FLAT, SUN, scenario

YEARS = {"lifetime_years": 20, "interest_rate": 0.03}
CAR = {"name": "car", "type": "flexible", "energy_kwh": 40, "max_kw": 3, "window": "01:00-05:00"}
SPIKY = {"type": "time_of_use", "price": {"values": [0.1] * 12 + [0.9] * 12}, "export": {"per_day": [0.0]}}
ARBITRAGE = {**SPIKY, "export": {"values": [0.05] * 12 + [0.8] * 12}}


@pytest.mark.parametrize(
    ("home", "pricing", "error", "words"),
    [
        ({"appliances": [CAR]}, FLAT, InfeasibleError, ["car", "40 kWh", "only 12 kWh", "appliances[0].energy_kwh"]),
        ({"appliances": [CAR | {"energy_kwh": 1, "min_kw": 1}]}, FLAT, InfeasibleError, ["already 4 kWh", "min_kw"]),
        (
            {"load": 3, "max_import_kw": 2},
            FLAT,
            InfeasibleError,
            ["at least 3 kW at 2024-01-01 00:00", "max_import_kw"],
        ),
        ({"appliances": [CAR | {"energy_kwh": 10}], "max_import_kw": 2}, FLAT, InfeasibleError, ["needs 2.5 kW"]),
        ({"load": 3, "max_import_kw": 2, "battery": {"existing_kwh": 5}}, FLAT, InfeasibleError, ["needs 3 kW"]),
        (
            {"appliances": [{"type": "shiftable", "profile_kw": [3]}], "max_import_kw": 2},
            FLAT,
            InfeasibleError,
            ["needs 3 kW", "max_import_kw"],
        ),
        (
            {"appliances": [{"type": "shiftable", "profile_kw": [1, 1, 1], "window": "10:00-12:00"}]},
            FLAT,
            InfeasibleError,
            ["3 hours", "10:00-12:00"],
        ),
        (
            {"battery": {"existing_kwh": 9, "c_rate": 0.01, "retention_per_hour": 0.5, "boundary": "half_full"}},
            FLAT,
            InfeasibleError,
            ["`battery.c_rate` to 0.264", "`battery.retention_per_hour`", "leave out `battery.boundary`"],
        ),
        ({"pv": {"yield": {"values": SUN}, "cost_per_kw": 900}}, FLAT | {"export": 0.2}, UnboundedError, ["max_kw"]),
        ({"battery": {"cost_per_kwh": 100}}, ARBITRAGE, UnboundedError, ["battery.max_kwh"]),
        (
            {"battery": {"cost_per_kwh": 100}},
            FLAT | {"price": ARBITRAGE["price"], "export": 0.5},
            UnboundedError,
            ["max_kwh"],
        ),
        ({"appliances": [CAR | {"days": [2]}]}, FLAT, InputError, ["day 2", "appliances[0].days"]),
        (
            {"appliances": [{"type": "fixed", "power_kw": 1, "windows": ["01:00-03:00", "02:00-04:00"]}]},
            FLAT,
            InputError,
            ["overlap at 2024-01-01 02:00"],
        ),
    ],
)
@pytest.mark.parametrize("strategy", ["pareto", "nash"])
def test_the_error_names_the_home_and_the_cause(home, pricing, error, words, strategy):
    with pytest.raises(error) as raised:
        commonwatt.plan(scenario({"load": 1}, {"name": "Elm", **home}, pricing=pricing, finance=YEARS), strategy)
    for word in ["'Elm'", "households[1]", *words]:
        assert word in str(raised.value)


def test_the_cause_is_found_on_a_coupled_street_too():
    with pytest.raises(InfeasibleError, match=r"'Elm'.*needs 2\.5 kW"):
        commonwatt.plan(
            scenario({"load": 1}, {"name": "Elm", "appliances": [CAR | {"energy_kwh": 10}], "max_import_kw": 2})
        )


def test_the_faults_of_all_homes_come_together():
    with pytest.raises(InputError) as raised:
        commonwatt.plan(scenario({"load": {"values": [1, 2]}}, {"battery": {"cost_per_kwh": 1}}, {"appliances": [CAR]}))
    assert [fault.key[:2] for fault in raised.value.faults] == [("households", n) for n in range(3)]
    assert "needs `finance`" in raised.value.faults[1].message


def test_a_home_that_must_buy_is_planned_without_a_saving():
    home = {"load": {"values": [0] * 23 + [5]}, "max_import_kw": 2, "battery": {"cost_per_kwh": 100}}
    result = commonwatt.plan(scenario(home, pricing=FLAT, finance=YEARS))
    assert result.summary.households[0].battery_kwh == pytest.approx(3 / 0.95, abs=1e-4)
    assert result.summary.households[0].saving is None
    assert "buying nothing is not possible" in result.summary.warnings[0]


FILLING = {"existing_kwh": 10, "initial_soc": 0.1, "final_soc": 0.9}


@pytest.mark.parametrize(
    ("home", "words"),
    [
        ({"battery": FILLING | {"c_rate": 0.02}}, ["Lower `battery.final_soc` to 0.556", "`battery.c_rate` to 0.0351"]),
        (
            {"battery": FILLING | {"grid_charging": False}, "pv": {"yield": [0] * 22 + [1, 1], "existing_kw": 1}},
            ["Lower `battery.final_soc` to 0.29", "set `battery.grid_charging` to true"],
        ),
        ({"battery": FILLING, "max_import_kw": 0.1}, ["needs 0.3509 kW", "lower `battery.final_soc` to 0.328"]),
        ({"appliances": [CAR | {"energy_kwh": 10}], "max_import_kw": 2}, ["leave out `appliances[0].window`"]),
    ],
)
def test_the_settings_at_fault_are_named_with_their_figures(home, words):
    with pytest.raises(InfeasibleError) as raised:
        commonwatt.plan(scenario(home, pricing=FLAT))
    for word in words:
        assert word in str(raised.value)
