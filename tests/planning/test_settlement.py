"""Each check on a finished plan fails when it is given a plan that deserves it."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt.plugin import Strategy
from commonwatt.studies import verify
from commonwatt_plugins.pricing.time_of_use import TimeOfUse
from commonwatt_plugins.strategies.pareto import Pareto
from support.streets import FLAT, scenario

YEARS = {"lifetime_years": 10, "interest_rate": 0}
PV = {"yield": [0] * 10 + [0.5] * 4 + [0] * 10, "cost_per_kw": 1000}
EQUIPPED = {"load": 1, "pv": PV | {"existing_kw": 5, "cost_per_kw": None}, "battery": {"existing_kwh": 1}}


class Spoiling(Strategy):
    """Plans well, and then spoils the plan."""

    name = "spoiling"
    spoil: Any

    def run(self, street):
        verdict = Pareto().run(street)
        street.map(self._spoil)
        return verdict

    def _spoil(self, agent):
        x = agent.plan.copy()
        self.spoil(agent, {name: x[span] for name, span in agent.model.problem.variables.items()})
        agent.adopt(x)

    def model_dump(self, **_):
        return {}


def spoiled(home, spoil):
    street = scenario(home, pricing=FLAT, finance=YEARS)
    return commonwatt.plan(street, Spoiling(spoil=spoil), baseline=False, workers=0)


def energy_from_nowhere(agent, blocks):
    blocks["import"][3] -= 0.001


def both_ways(agent, blocks):
    blocks["import"] += 0.001
    blocks["export"] += 0.001


def not_a_number(agent, blocks):
    blocks["import"][0] = np.nan


def half_installed(agent, blocks):
    blocks["pv: installed"][:] = 0.5


@pytest.mark.parametrize(
    ("home", "spoil"),
    [
        (EQUIPPED, energy_from_nowhere),
        (EQUIPPED, both_ways),
        (EQUIPPED, not_a_number),
        ({"load": 1, "pv": PV | {"fixed_cost": 10, "max_kw": 50}}, half_installed),
    ],
)
def test_an_invalid_plan_is_not_settled(home, spoil):
    assert spoiled(home, lambda agent, blocks: None).status == "optimal"
    with pytest.raises(commonwatt.SolverError, match="without a valid plan"):
        spoiled(home, spoil)


def test_a_fixed_cost_is_checked_whatever_the_rows_allow():
    def unpaid(agent, blocks):
        blocks["pv: installed"][:] = 0
        problem = agent.model.problem
        upper = problem.row_upper.copy()
        upper[problem.constraints["pv: installing"]] = np.inf
        agent._model = replace(agent.model, problem=replace(problem, row_upper=upper))

    with pytest.raises(commonwatt.SolverError, match="buys pv without paying its fixed cost of 10"):
        spoiled({"load": 1, "pv": PV | {"fixed_cost": 10, "max_kw": 50}}, unpaid)


@pytest.mark.parametrize("factor", [0.999, 1.001, np.nan])
def test_a_bill_that_differs_either_way_is_caught(factor):
    class Skewed(TimeOfUse):
        def bill(self, context, usage):
            return factor * super().bill(context, usage)

    with pytest.raises(commonwatt.PluginError, match="must agree"):
        commonwatt.plan(scenario({"load": 1}, pricing=Skewed(price=0.3)))


@pytest.mark.parametrize("largest", [50, 1e7, 1e10])
def test_verify_finds_a_skipped_fixed_cost(largest):
    def street(fixed_cost):
        return scenario(
            {"load": 1, "pv": PV | {"max_kw": largest, "fixed_cost": fixed_cost}}, pricing=FLAT, finance=YEARS
        )

    details = verify(street(2500), commonwatt.plan(street(0))).details
    assert (details["passed"], details["costs_agree"]) == (False, False)
    assert details["total_cost"] == pytest.approx(23900 + 2500, rel=1e-5)
    assert verify(street(2000), commonwatt.plan(street(2000))).details["passed"]


@pytest.fixture
def saved(tmp_path):
    street = scenario(EQUIPPED, {"load": 2}, pricing=FLAT)
    commonwatt.plan(street).save(tmp_path, report=False)
    return street, tmp_path


@pytest.mark.parametrize(("first", "second", "total"), [(0, 0, 0.1), (0.1, -0.1, 0)])
def test_verify_checks_each_cost_and_their_total(saved, first, second, total):
    street, folder = saved
    summary = json.loads((folder / "result.json").read_text())
    summary["total_cost"] += total
    for home, change in zip(summary["households"], (first, second), strict=True):
        home["cost"] += change
    (folder / "result.json").write_text(json.dumps(summary))
    assert verify(street, folder).details["costs_agree"] is False


def test_verify_finds_opposed_flows(saved):
    street, folder = saved
    schedule = pd.read_csv(folder / "schedule.csv")
    schedule.loc[11, ["import_kwh", "export_kwh"]] += 0.5
    schedule.to_csv(folder / "schedule.csv", index=False)
    assert "imports and exports" in verify(street, folder).findings[1]


def test_verify_refuses_other_days(saved):
    with pytest.raises(commonwatt.InputError, match="other days"):
        verify(scenario(EQUIPPED, {"load": 2}, pricing=FLAT, start="2024-01-02"), saved[1])


def test_verify_finds_an_appliance_that_the_home_has_not():
    lamp = {"name": "lamp", "type": "fixed", "power_kw": 1, "windows": ["00:00-24:00"]}
    result = commonwatt.plan(scenario({"appliances": [lamp]}, pricing=FLAT))
    assert "no appliance 'lamp'" in verify(scenario({"load": 1}, pricing=FLAT), result).findings[1]


def test_a_flow_that_is_taken_for_noise_does_not_upset_a_bill_of_zero():
    car = {"type": "flexible", "energy_kwh": 1, "max_kw": 1}
    homes = [{"name": "sunny", "pv": {"yield": 1, "existing_kw": 2}, "appliances": [car]}, {"name": "other", "load": 1}]
    pricing = {"type": "load_dependent", "alpha": 0.02}
    scenario = commonwatt.Scenario(horizon={"start": "2024-01-01", "days": 1}, pricing=pricing, households=homes)

    class Dusty(Pareto):
        def tie_breaker(self, street):
            def add_dust(agent):
                plan = agent.plan.copy()
                plan[agent.meter.import_columns] += 5e-10
                agent.adopt(plan)

            return add_dust

    assert commonwatt.plan(scenario, Dusty()).summary.households[0].cost == pytest.approx(0, abs=1e-6)
