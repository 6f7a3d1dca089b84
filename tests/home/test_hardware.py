"""Inverters, wind, several batteries and limits on the connection, against answers worked out on paper."""

import json
from typing import Literal

import numpy as np
import pytest
from pydantic import ValidationError

import commonwatt
from commonwatt import InfeasibleError, InputError
from commonwatt.cli.plan_table import print_plan
from commonwatt.plugin import Appliance
from commonwatt.studies import verify
from support.homes import LOSSLESS, NOON, figures, planned, scenario

FREE_MONEY = {"lifetime_years": 10, "interest_rate": 0}


def day(usual, changes):
    return [changes.get(hour, usual) for hour in range(24)]


def during(hours, value, usual=0):
    return day(usual, dict.fromkeys(hours, value))


def tariff(price, export=0, finance=None):
    return {"pricing": {"type": "time_of_use", "price": price, "export": export}, "finance": finance}


def battery(kwh, **keys):
    return {"existing_kwh": kwh, **LOSSLESS, **keys}


NIGHT = during(range(6), 0.1, 0.4)
LOSSY = {"existing_kwh": 1, "charge_efficiency": 0.5, "discharge_efficiency": 0.5}
STUBBORN = {"existing_kw": 1, "yield": NOON, "curtailable": False}
CASES = {
    "2 kW in and 5 kW out": (
        {"load": day(0, {18: 5}), "battery": battery(10, c_rate=0.5, max_charge_kw=2, max_discharge_kw=5)},
        tariff(day(0.3, {2: 0.1})),
        1.10,
    ),
    "3 kW out": (
        {"load": day(0, {18: 5}), "battery": battery(10, max_discharge_kw=3)},
        tariff(day(0.3, {2: 0.1})),
        0.90,
    ),
    "exports within a share of the panels bought": (
        {"load": 0, "max_export_share": 0.6, "pv": {"cost_per_kw": 1000, "max_kw": 10, "yield": NOON}},
        tariff(0.3, 0.1, FREE_MONEY),
        0,
    ),
    "the same with cheaper panels": (
        {"load": 0, "max_export_share": 0.6, "pv": {"cost_per_kw": 800, "max_kw": 10, "yield": NOON}},
        tariff(0.3, 0.1, FREE_MONEY),
        10 * (800 - 876),
    ),
    "the same with existing panels": (
        {"load": 0, "max_export_share": 0.6, "pv": {"existing_kw": 10, "yield": NOON}},
        tariff(0.3, 0.1),
        -2.4,
    ),
    "hybrid inverter": (
        {
            "load": 0,
            "pv": {"existing_kw": 4, "yield": during(range(12, 19), 1)},
            "battery": battery(10, c_rate=0.5),
            "inverter": {"existing_kw": 5},
        },
        tariff(0.6, during((17, 18), 0.5)),
        -5,
    ),
    "an inverter that limits charging too": (
        {"battery": battery(10), "inverter": {"existing_kw": 2, "limits_charging": True}},
        tariff(day(0.3, {2: 0.1})),
        3 * 0.1 + 21 * 0.3,
    ),
    "inverter sized apart": (
        {
            "pv": {"cost_per_kw": 400, "yield": day(0, {10: 0.5, 11: 1, 12: 1, 13: 0.5})},
            "inverter": {"cost_per_kw": 300},
        },
        tariff(0.3, 0, FREE_MONEY),
        23_000,
    ),
    "converter sized apart": (
        {"battery": {**LOSSLESS, "cost_per_kwh": 100, "converter": {"cost_per_kw": 200}}},
        tariff(NIGHT, 0, FREE_MONEY),
        18 * 100 + 3 * 200 + 2.4 * 3650,
    ),
    "import limit as a series": (
        {
            "load": 0,
            "max_import_kw": day(9, {2: 2}),
            "appliances": [{"type": "flexible", "energy_kwh": 8, "max_kw": 11}],
        },
        tariff(day(0.3, {2: 0.1, 3: 0.2})),
        1.40,
    ),
    "export limit as a series": (
        {"load": 0, "max_export_kw": day(9, {10: 0, 11: 1}), "pv": {"existing_kw": 2, "yield": NOON}},
        tariff(0.3, 0.1),
        -0.5,
    ),
    "no battery export": (
        {"load": 0.5, "battery": battery(15, c_rate=0.5, grid_export=False)},
        tariff(during(range(6), 0.1, 0.3), during((16, 17, 18), 0.25)),
        1.20,
    ),
    "two batteries that may not export": (
        {"load": 0.5, "battery": [battery(15, grid_export=False)] * 2},
        tariff(during(range(6), 0.1, 0.3), during((16, 17, 18), 0.25)),
        1.20,
    ),
    "two batteries that share the panels": (
        {"pv": {"existing_kw": 1, "yield": day(0, {2: 1})}, "battery": [battery(5, grid_charging=False)] * 2},
        tariff(NIGHT),
        6 * 0.1 + 17 * 0.4,
    ),
    "two batteries": ({"battery": [battery(10), battery(8)]}, tariff(NIGHT), 2.40),
    "no curtailment": ({"load": 0, "pv": STUBBORN}, tariff(0.3, -0.1), 0.40),
    # It takes 2 of the 4 kWh. Running both flows at once would burn the rest.
    "no curtailment, and no burning it in a battery": (
        {"load": 0, "pv": {**STUBBORN, "yield": day(0, {12: 4})}, "battery": LOSSY},
        tariff(0.3, day(0, {12: -0.1})),
        0.20,
    ),
    "no curtailment, but clipping": (
        {"load": 0, "pv": {**STUBBORN, "yield": day(0, {11: 0.2, 12: 1})}, "inverter": {"existing_kw": 0.5}},
        tariff(0.3, -0.1),
        0.07,
    ),
    "wind that cannot be curtailed": ({"load": 0, "wind": STUBBORN}, tariff(0.3, -0.1), 0.40),
    "wind that can": ({"load": 0, "wind": {"existing_kw": 1, "yield": NOON}}, tariff(0.3, -0.1), 0),
    "wind beside PV": (
        {
            "pv": {"cost_per_kw": 1000, "yield": NOON},
            "wind": {"cost_per_kw": 3000, "yield": during(range(6), 0.5)},
        },
        tariff(0.3, 0, FREE_MONEY),
        1000 + 2 * 3000 + 14 * 0.3 * 3650,
    ),
    "wind passes by the inverter": (
        {"wind": {"existing_kw": 1, "yield": 1}, "battery": battery(1), "inverter": {"existing_kw": 0.1}},
        tariff(0.3),
        0,
    ),
    "start below the floor": ({"battery": battery(10, min_soc=0.15, initial_soc=0.14)}, tariff(0.3), 7.23),
    "start below the floor, with nothing to charge from": (
        {"battery": battery(10, min_soc=0.15, initial_soc=0.1, grid_charging=False, retention_per_hour=0.9)},
        tariff(0.3),
        7.2,
    ),
    "self-sufficiency": (
        {
            "min_self_sufficiency": 0.5,
            "pv": {"cost_per_kw": 5000, "yield": NOON},
            "battery": {**LOSSLESS, "cost_per_kwh": 1000},
        },
        tariff(0.3, 0, FREE_MONEY),
        3 * 5000 + 8 * 1000 + 12 * 0.3 * 3650,
    ),
}


@pytest.mark.parametrize("backend", ["auto", "highs"])
@pytest.mark.parametrize("case", CASES)
def test_right_answer(case, backend):
    home, sections, cost = CASES[case]
    summary = commonwatt.plan(scenario(home, **sections), backend=backend, gap=1e-7).summary
    assert summary.status == "optimal"
    assert summary.total_cost == pytest.approx(cost, rel=1e-6, abs=1e-4)


def test_the_sizes_bought_are_shown_and_verified(tmp_path, capsys):
    home = {
        "pv": {"cost_per_kw": 100, "max_kw": 1, "yield": NOON},
        "wind": {"cost_per_kw": 100, "max_kw": 0.5, "yield": 1, "grant": {"share": 0.5, "cap": 20}},
        "inverter": {"existing_kw": 0.1, "cost_per_kw": 10},
        "battery": [battery(1), {**LOSSLESS, "cost_per_kwh": 10, "max_kwh": 2, "converter": {"cost_per_kw": 10}}],
    }
    street = scenario(home, **tariff(NIGHT, 0, FREE_MONEY))
    commonwatt.save_scenario(street, tmp_path / "street.yaml")
    assert commonwatt.load_scenario(tmp_path / "street.yaml").households == street.households
    result = commonwatt.plan(street, gap=1e-7)
    row = result.summary.households[0]
    assert list(row.sizes) == ["wind_kw", "inverter_kw", "battery_1_kwh", "battery_2_converter_kw", "battery_2_kwh"]
    assert (row.sizes["wind_kw"], row.sizes["battery_2_kwh"], row.battery_kwh) == pytest.approx((0.5, 2, 3), abs=1e-4)
    assert row.sizes["inverter_kw"] - row.sizes_bought["inverter_kw"] == pytest.approx(0.1)
    print_plan(result.summary)
    said = capsys.readouterr().out
    assert all(words in said for words in ("wind (kW)", "inverter (kW)", "battery 2 (kWh)", "Grants of 20.00"))
    result.save(tmp_path / "plan")
    page = (tmp_path / "plan" / "report.html").read_text("utf-8")
    assert all(words in page for words in ("0.50 kW of wind", "kW of battery 2 converter", "PV and wind"))
    assert verify(street, tmp_path / "plan").details["passed"]

    saved = json.loads((tmp_path / "plan" / "result.json").read_text("utf-8"))
    saved["households"][0]["sizes"]["inverter_kw"] = 0.1
    (tmp_path / "plan" / "result.json").write_text(json.dumps(saved), "utf-8")
    assert not verify(street, tmp_path / "plan").details["feasible"]


@pytest.mark.parametrize(
    ("change", "stricter"),
    [({"grid_export": False}, {}), ({"max_discharge_kw": 1}, {}), ({}, {"inverter": {"existing_kw": 1}})],
)
def test_verify_fails_a_plan_that_breaks_a_new_limit(change, stricter):
    prices = tariff(NIGHT, day(0, {18: 0.39}))
    result = planned({"battery": battery(30)}, **prices)
    assert not verify(scenario({"battery": battery(30, **change), **stricter}, **prices), result).details["feasible"]


def test_a_battery_below_its_floor_is_filled_as_fast_as_it_can_be_before_it_is_used():
    home = {"max_import_kw": 1.4, "battery": battery(10, min_soc=0.2, initial_soc=0.1)}
    stored = planned(home, **tariff(during(range(3), 0.5, 0.1))).schedule["stored_kwh"]
    assert stored[:3].tolist() == pytest.approx([1.4, 1.8, 2.0], abs=1e-5)
    assert stored[3:].min() >= 2 - 1e-6


def test_the_baseline_need_not_be_self_sufficient():
    home, sections, cost = CASES["self-sufficiency"]
    row = figures(home, **sections)
    assert row.self_sufficiency == pytest.approx(0.5, abs=1e-5)
    assert row.saving == pytest.approx(24 * 0.3 * 3650 - cost)


def test_files_of_wind_and_limits_are_not_taken_for_sunshine_or_a_load(tmp_path):
    rows = [f"2023-06-01 {hour:02d}:00,{4 * (hour < 6)},{9000 * (hour >= 6)}" for hour in range(24)]
    (tmp_path / "site.csv").write_text("\n".join(["time,turbine,limit", *rows]))
    file = {"file": tmp_path / "site.csv"}
    home = {
        "wind": {"existing_kw": 1, "yield": {**file, "column": "turbine", "unit": "kW", "rated_kw": 4}},
        "max_import_kw": {**file, "column": "limit", "unit": "W"},
    }
    summary = planned(home, finance=None).summary
    assert (summary.total_cost, summary.warnings) == (pytest.approx(18 * 0.3), [])


class Car(Appliance):
    """It feeds in 2 kW at 18:00, which is more than the home uses."""

    type: Literal["car"] = "car"

    def build(self, home):
        return -home.variable("given", upper=np.array(day(0, {18: 2})))


def test_a_battery_that_may_not_export_lets_a_car_do_so():
    home = {"appliances": [Car()], "battery": battery(30, grid_export=False)}
    assert figures(home, **tariff(NIGHT, day(0, {18: 0.3}))).cost == pytest.approx(2.3 - 0.3, abs=1e-5)


@pytest.mark.parametrize(
    ("home", "words"),
    [
        ({"inverter": {}, "battery": battery(1)}, "it has no size"),
        ({"inverter": {"existing_kw": 3}}, "nothing behind it"),
        ({"inverter": {"existing_kw": 3, "max_kw": 2}, "battery": battery(1)}, "at least 3"),
        ({"max_export_share": 0.6}, "Give `pv`"),
        ({"max_export_share": 60}, "Write 5% as 0.05"),
        ({"min_self_sufficiency": 80}, "Write 5% as 0.05"),
        ({"max_import_kw": -1}, "equal to 0, not -1"),
        ({"max_export_kw": day(1, {3: -2})}, "equal to 0, not -2"),
        ({"wind": {"existing_kw": 1}}, "missing"),
        ({"battery": []}, "empty"),
        ({"battery": [battery(1), {"max_charge_kw": -1}]}, r"battery\.1\.max_charge_kw"),
        ({"battery": battery(1, converter={"module_kw": 1, "existing_kw": 1})}, "Give `cost_per_kw`"),
        ({"battery": battery(1, cost_per_kwh=1, min_soc=0.2, initial_soc=0.1)}, "not enlarged"),
    ],
)
def test_bad_values_are_refused(home, words):
    with pytest.raises(ValidationError, match=words):
        scenario(home)


@pytest.mark.parametrize(
    ("home", "error", "words"),
    [
        ({"max_import_kw": [1, 2]}, InputError, "max_import_kw.*expected 24 values"),
        ({"wind": {"existing_kw": 1, "yield": 5}}, InputError, "Divide it by the turbine"),
        ({"max_import_kw": day(2, {7: 0.5})}, InfeasibleError, "07:00, above its limit of 0.5 kW"),
        ({"max_import_kw": during(range(6), 0, 9), "battery": battery(1)}, InfeasibleError, "within `max_import_kw`"),
        ({"load": 0, "max_export_share": 0.6, "pv": STUBBORN}, InfeasibleError, "Raise `max_export_share`, or let"),
        ({"min_self_sufficiency": 0.5, "pv": STUBBORN}, InfeasibleError, "Lower `min_self_sufficiency` to 0.166"),
    ],
)
def test_what_cannot_be_planned_names_its_key(home, error, words):
    with pytest.raises(error, match=words):
        planned(home)


def test_defaults_for_a_battery_hold_for_each_of_several(tmp_path):
    (tmp_path / "street.yaml").write_text(
        "version: 1\npricing: {type: time_of_use, price: 0.3}\nhousehold_defaults: {battery: {c_rate: 0.5}}\n"
        "households: [{name: home, battery: [{existing_kwh: 1}, {existing_kwh: 2, c_rate: 1}]}]"
    )
    home = commonwatt.load_scenario(tmp_path / "street.yaml").households[0]
    assert [each.c_rate for each in home.batteries] == [0.5, 1]
