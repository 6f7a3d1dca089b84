import json

import pandas as pd
import pytest

import commonwatt
from support.streets import SUN, scenario

NAMES = ["=SUM(A1)", "'=quoted", "NA", 'Zoë, "at" no.\n7', "007"]


@pytest.fixture(scope="module")
def result():
    appliances = [
        {"name": "+washer", "type": "shiftable", "profile_kw": [1]},
        {"name": "idle", "type": "fixed", "power_kw": 0},
    ]
    home = {"load": 0.4, "pv": {"yield": 0.1 * max(SUN), "existing_kw": 1}, "battery": {"existing_kwh": 1}}
    homes = [{"name": name, **home, "appliances": appliances[:n]} for n, name in enumerate(NAMES)]
    return commonwatt.plan(scenario(*homes, start="2024-10-27", timezone="Europe/Vienna"), gap=0.01)


@pytest.fixture
def folder(result, tmp_path):
    result.save(tmp_path)
    return tmp_path


@pytest.mark.parametrize("tables", ["csv", "parquet"])
def test_a_saved_result_opens_whole(result, tmp_path, tables):
    result.save(tmp_path, tables=tables)
    assert commonwatt.load_result(tmp_path).to_json() == result.to_json()


def test_a_result_goes_through_json(result):
    again = commonwatt.Result.from_json(result.to_json())
    assert again.summary == result.summary
    pd.testing.assert_frame_equal(again.schedule, result.schedule)
    pd.testing.assert_frame_equal(again.appliances, result.appliances)


def test_the_tables_have_the_promised_columns_and_names_stay_text(folder):
    schedule, appliances = (pd.read_csv(folder / f"{name}.csv") for name in ("schedule", "appliances"))
    assert ",".join(schedule.columns) == (
        "time,household,demand_kwh,pv_kwh,charge_kwh,discharge_kwh,stored_kwh,import_kwh,export_kwh"
    )
    assert list(appliances.columns) == ["time", "household", "appliance", "energy_kwh"]
    assert len(schedule) == 25 * len(NAMES)
    assert schedule["time"][2:4].tolist() == ["2024-10-27 02:00:00+02:00", "2024-10-27 02:00:00+01:00"]
    assert (schedule["household"][0], appliances["appliance"][0]) == ("'=SUM(A1)", "'+washer")


def test_saving_again_leaves_no_outdated_table(result, folder):
    result.save(folder, tables="parquet")
    assert not list(folder.glob("*.csv"))


def test_a_failed_save_leaves_the_earlier_result_as_it_was(result, folder, monkeypatch):
    before = {path.name: path.read_bytes() for path in folder.iterdir()}

    def disk_full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("commonwatt.results.saving.named_series_table", disk_full)
    with pytest.raises(commonwatt.InputError, match="No space left"):
        result.save(folder)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda rows: rows[:-1], "has 124 rows, and needs 125"),
        (lambda rows: rows.iloc[[0, *range(len(rows))]], "line 2: time: .* is repeated"),
        (lambda rows: rows.assign(pv_kwh="x"), "line 2: pv_kwh: 'x' is not a number"),
        (lambda rows: rows.replace("NA", "Oak"), "'Oak' is not a home"),
        (lambda rows: rows.drop(columns="stored_kwh"), "lacks the columns stored_kwh"),
    ],
)
def test_a_damaged_table_is_refused(folder, damage, words):
    path = folder / "schedule.csv"
    damage(pd.read_csv(path, keep_default_na=False, dtype=str)).to_csv(path, index=False)
    with pytest.raises(commonwatt.InputError, match=rf"schedule\.csv.*{words}"):
        commonwatt.load_result(folder)


def test_a_later_format_is_refused(folder):
    (folder / "result.json").write_text(json.dumps({"version": 2}))
    with pytest.raises(commonwatt.InputError, match=r"version 2\. Upgrade"):
        commonwatt.load_result(folder)
