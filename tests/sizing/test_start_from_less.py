import json

import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt.sizing import size_home
from sizing.test_size import PLAIN, command, table
from support.homes import NOON, annuity, scenario

ROOF = {"type": "location", "yearly_yield": 1000}
SURPLUS = [2 * sun for sun in NOON]
IMPORTS = [1 - sun for sun in NOON]
STORE = PLAIN | {"export_price": 0.05, "battery_cost": 300, "battery_efficiency": 1, "module_kwh": 0}


def use(load, **horizon):
    schedule = commonwatt.plan(scenario({"load": load}, horizon=horizon)).schedule
    return schedule.reset_index().set_index("time")["demand_kwh"]


def test_a_yearly_use_fills_a_year_with_evenings_and_weekends():
    kwh = use({"yearly_kwh": 3500})
    assert (len(kwh), kwh.sum()) == (8760, pytest.approx(3500))
    assert kwh.groupby(kwh.index.hour).mean().idxmax() in (18, 19)
    assert kwh.groupby(kwh.index.day_of_week).mean().idxmax() == 6
    assert kwh["2025-01"].sum() > 1.15 * kwh["2025-07"].sum()


@pytest.mark.parametrize(
    ("load", "zone"), [({}, "Australia/Brisbane"), ({}, "NZ"), ({"hemisphere": "south"}, None)], ids=str
)
def test_the_southern_winter_is_in_july(load, zone):
    kwh = use({"yearly_kwh": 3500, **load}, timezone=zone)
    assert kwh["2025-07"].sum() > 1.15 * kwh["2025-01"].sum()
    assert kwh.groupby(kwh.index.day_of_week).mean().idxmax() == 6
    assert kwh.sum() == pytest.approx(3500, rel=1e-4)


@pytest.mark.parametrize("minutes", [5, 20])
def test_every_step_gives_the_same_hours(minutes):
    hours, fine = (use({"yearly_kwh": 3500}, days=2, step_minutes=step) for step in (60, minutes))
    assert fine.resample("h").sum().tolist() == pytest.approx(hours.tolist())


def test_the_daytime_factor_moves_use_and_keeps_its_sum():
    usual, away = use({"yearly_kwh": 3500}), use({"yearly_kwh": 3500, "daytime_factor": 0.5})
    assert away.sum() == pytest.approx(3500)
    assert (away / usual).iloc[12] / (away / usual).iloc[20] == pytest.approx(0.5)


def test_a_yearly_use_is_no_yield():
    with pytest.raises(commonwatt.InputError, match="load, and nothing else"):
        commonwatt.plan(scenario({"pv": {"yield": {"yearly_kwh": 900}, "existing_kw": 1}}))


@pytest.mark.parametrize(
    ("latitude", "longitude", "zone"), [(42.24, -8.72, "Europe/Madrid"), (-28.0, 153.4, "Australia/Brisbane")]
)
def test_a_location_near_a_border_gives_its_own_zone(latitude, longitude, zone):
    home = {"pv": ROOF | {"latitude": latitude, "longitude": longitude}}
    assert commonwatt.plan(scenario(home)).summary.horizon.timezone == zone


@pytest.mark.slow
def test_a_bill_and_a_place_are_enough(tmp_path):
    flags = ["--yearly-kwh", 4000, "--location", "-33.9,151.2", "--yearly-yield", 1400, "--price", 0.3]
    flags += ["--max-battery-kwh", 0, "--panel-kw", 0, "--pv-fixed-cost", 0]
    done = command("size", *flags, "--json", "--out", tmp_path / "out", "--write-scenario", tmp_path / "home.yaml")
    document = json.loads(done.stdout)
    assert document["horizon"]["timezone"] == "Australia/Sydney"
    sunshine, load = document["advice"]["made_up"]
    assert (sunshine["input"], load["input"]) == ("sunshine", "use")
    for one in (sunshine, load):
        worse, better = one["alternatives"]
        assert worse["npv"] < document["households"][0]["npv"] < better["npv"]
    assert "With a 10% lower yield, buy" in (tmp_path / "out" / "report.html").read_text()
    again = commonwatt.plan(commonwatt.load_scenario(tmp_path / "home.yaml"))
    assert again.total_cost == pytest.approx(document["total_cost"], rel=1e-4)
    assert sum(note.startswith("Made up:") for note in again.summary.warnings) == 2


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"location": "48,2,16,4"}, "decimal points"),
        ({"location": "151.2,-33.9"}, "Latitude comes first"),
        ({"location": None}, "needs the home's place"),
        ({"yearly_yield": None}, "sunshine at the home is not known"),
        ({"yearly_yield": 0.95}, "yearly_yield: 0.95 is too little"),
        ({"yearly_yield": 9500}, "^yearly_yield: panels with tilt 30"),
        ({"yearly_kwh": None}, "use is not known"),
        ({"pv": "pv.csv"}, "both give the sunshine"),
    ],
)
def test_a_request_that_falls_short_is_told_what_to_give(keys, words):
    with pytest.raises(commonwatt.InputError, match=words):
        size_home(**{"yearly_kwh": 3000, "location": "48.2,16.4", "yearly_yield": 950, "price": 0.3} | keys)


def two_columns(folder):
    return {"meter": table(folder / "m.csv", 60, import_kwh=IMPORTS, export_kwh=SURPLUS)}


def signed_column(folder):
    return {"meter": table(folder / "m.csv", 60, net_kwh=np.subtract(IMPORTS, SURPLUS))}


def two_files(folder):
    return {"meter": table(folder / "m.csv", 60, kwh=IMPORTS), "exports": table(folder / "e.csv", 60, kwh=SURPLUS)}


def monitoring_portal(folder):
    return {"meter": table(folder / "m.csv", 60, consumption_kwh=[1], import_kwh=IMPORTS, export_kwh=SURPLUS)}


def counters(folder):
    hours = pd.date_range("2023-06-01", periods=49, freq="h", name="time")
    flows = {"import_kwh": IMPORTS, "export_kwh": SURPLUS}
    pd.DataFrame({key: np.cumsum([900, *kwh, *kwh]) for key, kwh in flows.items()}, hours).to_csv(folder / "m.csv")
    return {"meter": {"file": folder / "m.csv", "counter": True}}


@pytest.mark.parametrize("files", [two_columns, signed_column, two_files, monitoring_portal, counters])
def test_a_battery_for_existing_panels_stores_their_exports(files, tmp_path):
    advice = size_home(**files(tmp_path), **STORE)
    assert str(advice).startswith("Buy a battery of 8.0 kWh.")
    assert advice.home.yearly_bill_before == pytest.approx(365 * (20 * 0.3 - 8 * 0.05))
    assert advice.home.npv == pytest.approx(365 * 8 * (0.3 - 0.05) * annuity(0.05) - 8 * 300, rel=1e-5)
    assert not [note for note in advice.warnings if "net flows" in note]
    commonwatt.save_scenario(advice.scenario, tmp_path / "home.yaml")
    assert commonwatt.plan(commonwatt.load_scenario(tmp_path / "home.yaml")).total_cost == pytest.approx(
        advice.result.total_cost, rel=1e-5
    )


def test_more_panels_are_weighed_on_top_of_the_exports(tmp_path):
    pv = table(tmp_path / "pv.csv", 60, pv_kw=NOON)
    advice = size_home(**two_columns(tmp_path), pv=pv, **STORE | {"max_battery_kwh": 0})
    assert str(advice).startswith("Buy nothing")
    assert advice.home.yearly_bill == pytest.approx(365 * (20 * 0.3 - 8 * 0.05))


def test_a_file_without_exports_is_not_read_as_them(tmp_path):
    meter = table(tmp_path / "m.csv", 60, consumption_kwh=IMPORTS)
    with pytest.raises(commonwatt.InputError, match="no exports were found"):
        size_home(meter, exports=meter, **STORE)
