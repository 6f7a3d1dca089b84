"""What the terminal and the statements tell a community's planner."""

import subprocess
import sys

import pandas as pd
import pytest
import yaml

import commonwatt
from commonwatt.cli.plan_table import print_plan
from support.communities import RETAIL, community
from support.streets import document

ROOF = {"name": "roof", "owners": {"a": 0.5, "b": 0.5}, "pv": {"yield": 0.5, "existing_kw": 4}}
HOMES = ROOF, {"name": "a", "load": 3}, {"name": "b", "load": 0.5}


@pytest.fixture(scope="module")
def result():
    return commonwatt.plan(community({"type": "pro_rata"}, *HOMES))


def test_a_plants_cost_of_zero_is_explained(result, capsys):
    print_plan(result.summary)
    assert "A shared plant's costs and income are in its owners' rows." in capsys.readouterr().out


@pytest.mark.parametrize("chosen", [True, False])
def test_more_time_is_not_said_to_close_the_gap_of_chosen_keys(result, capsys, chosen):
    ties = result.summary.community.model_copy(update={"keys_are_chosen": chosen, "keys": {"a": 0.5, "b": 0.5}})
    print_plan(result.summary.model_copy(update={"status": "feasible", "community": ties}))
    assert ("To tighten the gap" in capsys.readouterr().out) != chosen


def test_statements_have_four_decimals(result, tmp_path):
    result.save(tmp_path, report=False)
    rows = pd.read_csv(tmp_path / "statements.csv", dtype=str).set_index("household")
    assert rows.loc["a", "shared_in_kwh"] == "41.1429"  # 48 kWh x 3 / 3.5


def test_compare_says_what_sharing_gains_where_planning_together_adds_nothing():
    findings = " ".join(commonwatt.studies.compare(community({"type": "pro_rata"}, *HOMES)).findings)
    assert "With nothing shared, it would pay 23.28." in findings  # 84 kWh x 0.30 - 48 kWh x 0.04
    assert "nothing to share" not in findings


def test_a_missing_key_is_not_offered_to_a_roof_that_imports_nothing():
    with pytest.raises(commonwatt.InputError, match=r"give one to 'b'$"):
        commonwatt.plan(community({"type": "static", "keys": {"a": 0.9}}, *HOMES))


def test_a_study_prints_each_warning_once(tmp_path):
    times = pd.date_range("2025-06-02", periods=24, freq="h", name="time")
    pd.DataFrame({"consumption_kwh": 1.0}, times).drop(times[5]).to_csv(tmp_path / "a.csv")
    homes = ROOF, {"name": "a", "load": {"file": "a.csv"}}, HOMES[2]
    rest = {"sharing": {"type": "pro_rata"}, "horizon": {"start": "2025-06-02", "days": 1}}
    (tmp_path / "c.yaml").write_text(yaml.safe_dump(document(*homes, pricing=RETAIL) | rest))
    command = [sys.executable, "-m", "commonwatt", "split", str(tmp_path / "c.yaml"), "--rule", "shapley"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stderr.count("1 gap of") == 1


def test_a_run_that_had_its_full_effort_is_not_told_to_ask_for_more(result, capsys):
    print_plan(result.summary.model_copy(update={"status": "feasible"}), had_full_effort=True)
    assert "more time would not tighten the gap" in capsys.readouterr().out
