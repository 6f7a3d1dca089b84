"""Replays whose outcome can be worked out on paper."""

import json
from typing import Literal

import numpy as np
import pytest
from typer.testing import CliRunner

import commonwatt
from commonwatt.cli import make_app
from commonwatt.plugin import Controller, Setpoint, Storage, StorageModel
from commonwatt.testing import ControllerConformance
from support.homes import CHEAP_NIGHT, LOSSLESS, NOON, scenario

SUNNY = {"yield": NOON, "existing_kw": 4}
BATTERY = {"existing_kwh": 20, **LOSSLESS}


class Fixed(Controller):
    """Asks for far too much: to charge until 14:00, and then to discharge."""

    name = "fixed"

    def decide(self, now):
        return Setpoint(1e3 if now.minute < 14 * 60 else -1e3)


def replayed(home, controller="self_consumption", **sections):
    return commonwatt.replay(scenario(home, finance=None, **sections), controller=controller)


def test_the_rule_starts_empty_and_keeps_the_sun_for_the_evening():
    result = replayed({"pv": SUNNY, "battery": BATTERY})
    assert result.total_cost == pytest.approx(10 * 0.3)
    assert result.schedule["stored_kwh"].iloc[[0, 13, 23]].tolist() == pytest.approx([0, 12, 2])
    assert (result.status, result.gap) == ("feasible", None)
    assert result.summary.details["replay"]["ideal_cost"] == pytest.approx(8 * 0.3)
    assert "starts with 0.00 kWh and ends with 2.00 kWh" in result.summary.details["replay"]["notes"][0]


@pytest.mark.parametrize(
    ("home", "battery", "charged", "discharged"),
    [
        ({}, {"c_rate": 0.05}, [1] * 14, [1] * 10),
        ({}, {"max_charge_kw": 0.5, "max_discharge_kw": 3}, [0.5] * 14, [3, 3, 1] + [0] * 7),
        ({}, {"grid_charging": False, "grid_export": False}, [0] * 10 + [4] * 4, [1] * 10),
        ({"max_import_kw": 1.5, "max_export_kw": 8}, {}, [0.5] * 10 + [4.5] * 3 + [1.5], [9, 9, 2] + [0] * 7),
        ({"max_import_kw": [1] * 9 + [3] + [0] * 4 + [1] * 10}, {}, [0] * 9 + [2] + [3] * 4, [14] + [0] * 9),
        ({"inverter": {"existing_kw": 2}}, {"grid_charging": False}, [0] * 10 + [4] * 4, [2] * 8 + [0] * 2),
        ({}, {"min_soc": 0.5}, [10] + [0] * 13, [10] + [0] * 9),
    ],
)
def test_the_hardware_does_only_what_it_can(home, battery, charged, discharged):
    schedule = replayed({"pv": SUNNY, "battery": BATTERY | battery, **home}, Fixed()).schedule
    assert schedule["charge_kwh"][:14].tolist() == pytest.approx(charged, abs=1e-6)
    assert schedule["discharge_kwh"][14:].tolist() == pytest.approx(discharged, abs=1e-6)


def test_two_batteries_keep_their_own_limits():
    small, slow = {**LOSSLESS, "existing_kwh": 2}, {**BATTERY, "max_charge_kw": 1}
    schedule = replayed({"pv": SUNNY, "battery": [small, slow]}).schedule
    assert schedule["stored_kwh"].max() == pytest.approx(2 + 4)


def test_an_inverter_clips_what_the_battery_cannot_take():
    result = replayed({"pv": SUNNY, "inverter": {"existing_kw": 2}, "battery": {**LOSSLESS, "existing_kwh": 6}})
    assert result.schedule["pv_kwh"][10:14].tolist() == pytest.approx([4, 4, 2, 2])
    assert result.summary.households[0].curtailed_kwh == pytest.approx(4)


@pytest.mark.parametrize(
    ("controller", "curtailable", "exported"), [("mpc", True, 0), ("mpc", False, 12), ("self_consumption", True, 12)]
)
def test_only_mpc_curtails_for_a_price_and_only_if_it_can(controller, curtailable, exported):
    pricing = {"type": "time_of_use", "price": 0.3, "export": -0.1}
    result = replayed({"pv": SUNNY | {"curtailable": curtailable}}, controller, pricing=pricing)
    assert result.schedule["export_kwh"].sum() == pytest.approx(exported)


def test_a_limit_that_takes_foresight_is_refused_to_a_rule():
    home = {"load": [1] * 18 + [4] + [1] * 5, "max_import_kw": 3, "battery": BATTERY}
    with pytest.raises(commonwatt.InfeasibleError, match="self_consumption it draws 4 kW at 2023-06-01 18:00"):
        replayed(home)


def test_goals_for_the_whole_horizon_are_reported_when_missed():
    home = {"pv": SUNNY, "battery": BATTERY | {"initial_soc": 0, "final_soc": 0.5}}
    notes = replayed(home).summary.details["replay"]["notes"]
    assert "The controller does not aim for 'battery: final state of charge', and misses it at 'home'." in notes


def test_appliances_keep_the_plans_timetable_and_the_baseline_gets_its_own():
    washer = {"type": "shiftable", "profile_kw": [2, 1]}
    street = scenario(
        {"pv": {"yield": NOON, "cost_per_kw": 900, "max_kw": 3}, "appliances": [washer]}, pricing=CHEAP_NIGHT
    )
    planned = commonwatt.plan(street, gap=1e-7)
    result = commonwatt.replay(street, planned)
    assert result.appliances["time"].tolist() == planned.appliances["time"].tolist()
    assert result.total_cost == pytest.approx(planned.total_cost, rel=1e-5)
    assert result.summary.total_cost_before == pytest.approx(planned.summary.total_cost_before, rel=1e-5)
    assert "does not move appliances" in result.summary.details["replay"]["notes"][0]


def test_a_peak_charge_is_billed_and_said_to_be_unseen():
    parts = [{"type": "time_of_use", "price": 0.3}, {"type": "demand_charge", "price_per_kw": 30}]
    result = replayed({"pv": SUNNY, "battery": BATTERY}, pricing={"type": "combined", "parts": parts})
    assert result.total_cost == pytest.approx(10 * 0.3 + 30 / 30)
    assert "billed, but not seen" in result.summary.details["replay"]["notes"][-1]


class Flywheel(StorageModel):
    type: Literal["flywheel"] = "flywheel"
    daily_kwh: float | None = None
    one_flow: bool = False

    def build(self, home):
        charge = home.variable("in", upper=2)
        discharge = home.variable("out", upper=2)
        stored = home.variable("level", upper=5)
        home.constrain("level", stored == (0 if self.one_flow else stored.previous(0)) + 0.5 * charge - discharge)
        if self.daily_kwh:
            home.constrain("cycles", discharge.sum_into(home.timeline.day, home.timeline.days) <= self.daily_kwh)
        return Storage(charge, discharge, stored, home.size("kwh", existing=5))


def test_another_authors_storage_is_run_from_its_constraints():
    assert replayed({"pv": SUNNY, "battery": Flywheel()}).total_cost == pytest.approx((20 - 4) * 0.3)


def test_storage_that_cannot_be_run_is_refused_by_name():
    two_days = {"start": "2023-06-01", "days": 2}
    with pytest.raises(commonwatt.InfeasibleError, match="breaks 'battery: cycles'"):
        replayed({"pv": {**SUNNY, "yield": NOON * 2}, "battery": Flywheel(daily_kwh=1)}, horizon=two_days)
    with pytest.raises(commonwatt.PluginError, match="no controller can run it: 'battery: level'"):
        replayed({"battery": Flywheel(one_flow=True)})


def test_sizes_carry_over_to_other_days_but_not_to_other_homes():
    home = {"battery": {"cost_per_kwh": 100, "max_kwh": 10, "module_kwh": 5, "fixed_cost": 50}}
    planned = commonwatt.plan(scenario(home, pricing=CHEAP_NIGHT))
    later = commonwatt.replay(scenario(home, horizon={"start": "2024-01-01", "days": 2}), planned).summary
    assert (later.households[0].battery_kwh, later.households[0].purchase_cost) == pytest.approx((10, 1050))
    assert later.details["replay"]["ideal_cost"] is None
    with pytest.raises(commonwatt.InputError, match="battery_kwh is 10, and the nearest that the scenario allows is 5"):
        commonwatt.replay(scenario({"battery": home["battery"] | {"max_kwh": 5}}), planned)
    with pytest.raises(commonwatt.InputError, match="other homes"):
        commonwatt.replay(scenario({"name": "other"}), planned)


@pytest.mark.parametrize("export", [0.04, 0.15])
def test_mpc_beats_the_rule_on_a_night_tariff(export):
    random, days = np.random.default_rng(0), 14
    sun = np.outer(random.uniform(0.2, 1, days), NOON).ravel()
    home = {"load": random.uniform(0.2, 1.2, 24 * days), "pv": {"yield": sun, "existing_kw": 3}}
    street = scenario(
        home | {"battery": {"existing_kwh": 8, "c_rate": 0.5, "boundary": "empty"}},
        horizon={"start": "2023-06-01", "days": days},
        pricing=CHEAP_NIGHT | {"export": export},
    )
    planned = commonwatt.plan(street)
    rule, mpc = (commonwatt.replay(street, planned, controller=name).total_cost for name in ("self_consumption", "mpc"))
    assert planned.total_cost < mpc < rule - 0.3 * (rule - planned.total_cost)


def test_a_community_is_settled_by_its_rule_and_told_of_an_overloaded_feeder():
    homes = [{"name": "sunny", "pv": SUNNY, "battery": BATTERY | {"existing_kwh": 8}}, {"name": "dark", "load": 1}]
    street = scenario({}, households=homes, finance=None, sharing={"type": "pro_rata"}, feeder={"max_export_kw": 2})
    summary = commonwatt.replay(street).summary
    # The battery is full by noon. For two hours the neighbour then gets 1 of the 4 kW that are left over.
    assert summary.households[1].shared_in_kwh == pytest.approx(2)
    assert summary.total_cost == pytest.approx(22 * 0.3)
    assert any("sees the feeder" in warning for warning in summary.warnings)


def test_a_shared_battery_follows_the_communitys_meters():
    homes = [{"name": "store", "battery": BATTERY, "owners": {"a": 1}}, {"name": "a", "load": 1, "pv": SUNNY}]
    result = commonwatt.replay(scenario({}, households=homes, finance=None, sharing={"type": "pro_rata"}))
    assert result.schedule["discharge_kwh"].sum() == pytest.approx(10)
    assert result.total_cost == pytest.approx(10 * 0.3)


@pytest.mark.parametrize("hourly", [False, True])
def test_keys_that_the_plan_chose_are_not_chosen_again_with_hindsight(hourly):
    def street(**loads):
        homes = [{"name": "roof", "pv": SUNNY}, *({"name": name, "load": load} for name, load in loads.items())]
        sharing = {"type": "static", "keys": "optimise", "hourly_keys": hourly}
        return scenario({}, households=homes, finance=None, sharing=sharing)

    summary = commonwatt.replay(street(a=1, b=3), commonwatt.plan(street(a=3, b=1))).summary
    # For four hours, a may take 3 kW and uses 1, and b may take only 1.
    assert [home.shared_in_kwh for home in summary.households[1:]] == pytest.approx([4, 4])


def test_on_a_street_whose_load_sets_the_price_mpc_spreads_its_charging():
    homes = [{"name": name, "load": ([0.2] * 18 + [2] * 6) * 6, "battery": BATTERY} for name in "abc"]
    pricing, horizon = {"type": "load_dependent", "alpha": 0.05}, {"start": "2023-06-01", "days": 6}
    street = scenario({}, households=homes, pricing=pricing, horizon=horizon)
    planned = commonwatt.plan(street)
    rule, mpc = (commonwatt.replay(street, planned, controller=name).total_cost for name in ("self_consumption", "mpc"))
    assert planned.total_cost < mpc < (rule + planned.total_cost) / 2


def test_the_conformance_suite_catches_a_look_at_the_future():
    class Peeking(Controller):
        name = "peeking"

        def decide(self, now):
            return Setpoint(now.surplus_kwh + 0.1 * now._record.demand_kwh[now.step + 1 :][:1].sum())

    class Suite(ControllerConformance):
        controller = Peeking()

    with pytest.raises(AssertionError, match="depends on what happens after hour 61"):
        Suite().test_another_future_leaves_its_decisions_as_they_were(61)


@pytest.mark.parametrize("answer", [1.0, Setpoint(float("nan"))])
def test_a_wrong_answer_is_blamed_on_the_controller(answer):
    class Wrong(Controller):
        name = "wrong"

        def decide(self, now):
            return answer

    with pytest.raises(commonwatt.PluginError, match="the wrong controller gave"):
        replayed({"battery": BATTERY}, Wrong())


def test_the_command_replays_a_saved_plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    street = scenario({"battery": {"cost_per_kwh": 100, "max_kwh": 10}}, pricing=CHEAP_NIGHT)
    commonwatt.save_scenario(street, "home.yaml")
    commonwatt.plan(street).save("plan", report=False)

    def run(*arguments):
        return (
            CliRunner().invoke(make_app(), ["replay", "home.yaml", "plan", *arguments], catch_exceptions=False).stdout
        )

    told = run("--controller", "mpc", "--out", "real")
    assert "Replayed under mpc" in told
    assert "optimal" not in told
    assert "ignores prices" not in told
    assert "ignores prices" in run()
    assert "Replayed under mpc" in (tmp_path / "real" / "report.html").read_text("utf-8")
    assert commonwatt.load_result("real").summary.households[0].saving > 0
    assert json.loads(run("--json"))["households"][0]["saving"] == pytest.approx(-1000, rel=1e-3)
    with pytest.raises(commonwatt.InputError, match="holds the plan"):
        run("--out", "plan")
    with pytest.raises(commonwatt.InputError, match="Did you mean 'target_kwh'"):
        run("--controller", "night_charge", "--setting", "target=2")
