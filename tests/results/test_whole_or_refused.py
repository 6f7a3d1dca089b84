"""A killed save leaves the old result or the new, and a table that was cut is refused."""

import itertools
import json
import os
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt.output.committing import RECORD, current
from commonwatt.studies import Study

NAMES = [["001", "002"], ["1e3", "1.10"], ["NA", "nan"], ["true", "False"], ["null", "None"]]
FILE_EVENTS = {"open", "os.rename", "os.remove", "os.mkdir", "os.rmdir"}


def planned(names, energy_kwh=4):
    cars = [{"name": name, "type": "flexible", "energy_kwh": energy_kwh, "max_kw": 1} for name in names]
    keys = {
        "horizon": {"start": "2025-01-01", "days": 1},
        "pricing": {"type": "load_dependent", "base": 0.1, "alpha": 0.02},
        "households": [{"name": name, "load": 0.5, "appliances": cars} for name in names],
    }
    scenario = commonwatt.load_scenario(keys)
    return scenario, commonwatt.plan(scenario)


@pytest.fixture(scope="module")
def old():
    result = planned(["a", "b"])[1]
    result._traces[:] = [{"room": np.arange(24) + 0.25}, {"room": np.arange(24) + 0.75}]
    return result


@pytest.fixture(scope="module")
def new():
    return planned(["a", "b"], 6)[1]


def as_released(folder):
    (folder / RECORD).unlink()
    document = json.loads((folder / "result.json").read_text())
    del document["rows"]
    (folder / "result.json").write_text(json.dumps(document, indent=2))


def is_killed(save, folder, operation):
    """Save in a child process, which gets SIGKILL just before its file operation of this number."""
    if (child := os.fork()) == 0:
        count = itertools.count()

        def die(event, arguments):
            is_change = event != "open" or arguments[2] & (os.O_WRONLY | os.O_RDWR)
            if event in FILE_EVENTS and is_change and next(count) == operation:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(die)
        try:
            save(folder)
            os._exit(0)
        finally:
            os._exit(1)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert code in (0, -signal.SIGKILL)
    return code != 0


def study_of(result, plans):
    tables = {"households": pd.DataFrame({"cost": [result.total_cost]})}
    return Study("compare", "", "", [], tables, {"cost": result.total_cost}, [], dict.fromkeys(plans, result))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    "case", ["csv", *(pytest.param(case, marks=pytest.mark.slow) for case in ("parquet", "released", "study"))]
)
def test_a_save_killed_at_any_file_operation_leaves_one_whole(old, new, tmp_path, monkeypatch, case):
    monkeypatch.setattr("commonwatt.report.plan_page.plan_html", lambda result: page(result.total_cost))
    monkeypatch.setattr("commonwatt.report.study_html", lambda study: page(study.details))
    monkeypatch.setattr(os, "fsync", lambda _: None)
    first, plan = tmp_path / "first", "nash" if case == "study" else ""

    def save(folder):
        if case == "study":
            study_of(new, ["nash"]).save(folder)
        else:
            new.save(folder, tables="parquet" if case == "parquet" else "csv")

    (study_of(old, ["nash", "without_payments"]) if case == "study" else old).save(first)
    if case == "released":
        as_released(first)
    (first / "notes.txt").write_text("mine")
    save(clean := shutil.copytree(first, tmp_path / "clean"))
    seen = []
    for operation in itertools.count():
        folder = shutil.copytree(first, tmp_path / str(operation))
        was_killed = is_killed(save, folder, operation)
        result = commonwatt.load_result(folder / plan)
        seen.append([old.to_json(), new.to_json()].index(result.to_json()))
        if case == "study":
            assert Study.from_json((folder / "study.json").read_text()).details["cost"]
            assert Study.from_json(current(folder / "study.json").read_text()).details["cost"] == result.total_cost
        save(folder)
        assert files(folder) == files(clean)
        if not was_killed:
            break
    assert seen == sorted(seen)
    assert min(seen.count(0), seen.count(1)) > 5


def page(text):
    return f"<!doctype html><title>{text} · commonwatt</title>"


def files(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("is_released", [False, True])
@pytest.mark.parametrize("table", ["schedule", "appliances", "street", "traces"])
def test_a_table_cut_anywhere_is_refused(old, tmp_path, table, is_released):
    old.save(tmp_path)
    if is_released:
        as_released(tmp_path)
    assert commonwatt.load_result(tmp_path).to_json() == old.to_json()
    path = tmp_path / f"{table}.csv"
    whole = path.read_bytes()
    ends = [place + 1 for place, byte in enumerate(whole) if byte == ord("\n")]
    cuts = {0, 5, ends[0], ends[1], ends[len(ends) // 2], ends[-2], ends[-2] + 9, ends[-1] - 3, ends[-1] - 2}
    if (table, is_released) == ("traces", True):
        cuts.remove(ends[24])  # nothing in such a result says how many traces it had
    for cut in cuts:
        path.write_bytes(whole[:cut])
        with pytest.raises(commonwatt.InputError, match=rf"{table}\.csv"):
            commonwatt.load_result(tmp_path)


def test_a_lost_or_cut_parquet_table_is_refused(old, tmp_path):
    for damage in (Path.unlink, lambda path: path.write_bytes(path.read_bytes()[:-9])):
        old.save(tmp_path, tables="parquet", report=False)
        damage(tmp_path / "traces.parquet")
        with pytest.raises(commonwatt.InputError, match="traces"):
            commonwatt.load_result(tmp_path)


def test_a_released_result_with_no_report_says_that_it_cannot_be_vouched_for(caplog):
    commonwatt.load_result(Path(__file__).parent / "saved" / "1" / "result")
    assert "without a count of its rows" in caplog.text


@pytest.mark.parametrize("names", NAMES)
def test_names_come_back_as_written(names, tmp_path):
    scenario, result = planned(names)
    for tables in ("csv", "parquet"):
        result.save(tmp_path, tables=tables, report=False)
        again = commonwatt.load_result(tmp_path)
        assert list(again.households.index) == list(again.appliances["appliance"].unique()) == names
    commonwatt.save_scenario(scenario, tmp_path / "s.yaml")
    assert commonwatt.load_scenario(tmp_path / "s.yaml") == scenario
