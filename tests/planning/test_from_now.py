"""A horizon that starts within a day, from reading to the report; and public holidays."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt.plugin import Timeline
from commonwatt.studies import verify
from support.cases import planned
from support.streets import flow, scenario

FLAT = {"type": "time_of_use", "price": 0.3}
BERLIN = {"timezone": "Europe/Berlin"}
WORKDAYS = FLAT | {"periods": [{"weekdays": ["mon", "tue", "wed", "thu", "fri"], "price": 1}]}


@pytest.mark.parametrize(
    ("horizon", "hours"),
    [
        ({"start": "2025-01-06 14:00"}, 10),
        ({"start": "2025-01-06T23:55", "step_minutes": 5}, 1 / 12),
        ({"start": "2025-01-06 00:00"}, 24),
        ({"start": pd.Timestamp("2025-01-06 13:00Z"), "days": 2, **BERLIN}, 34),
        ({"start": "2025-01-06 00:00Z", "overnight": "open", **BERLIN}, 23),
        ({"start": "2025-03-30 01:00", **BERLIN}, 22),
        ({"start": "2025-10-26 02:00+02:00", **BERLIN}, 23),
        ({"start": "2025-10-26 02:00+01:00", **BERLIN}, 22),
    ],
)
def test_it_runs_to_the_last_midnight_and_is_saved_whole(horizon, hours, tmp_path):
    street = scenario({"load": 1}, pricing=FLAT, **horizon)
    result = planned(street, 0.3 * hours)
    result.save(tmp_path / "out")
    commonwatt.save_scenario(street, tmp_path / "street.yaml")
    again, saved = commonwatt.load_scenario(tmp_path / "street.yaml"), commonwatt.load_result(tmp_path / "out")
    assert again == street == commonwatt.Scenario.model_validate_json(street.model_dump_json())
    assert saved.schedule.equals(result.schedule)
    assert verify(again, saved).details["passed"]


def test_the_report_names_the_start(tmp_path):
    home = {"load": 1, "battery": {"existing_kwh": 4}, "appliances": [{"type": "shiftable", "profile_kw": [1]}]}
    commonwatt.plan(scenario(home, start="2025-01-06 14:00", days=2)).save(tmp_path / "out")
    assert "6 Jan 2025 from 14:00 to 7 Jan 2025" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize("days", [2, None])
def test_a_series_with_dates_is_cut_at_the_start(days):
    load = pd.Series(np.arange(48.0) / 10, pd.date_range("2024-02-28", periods=48, freq="h"))
    result = commonwatt.plan(scenario({"load": load}, pricing=FLAT, start="2024-02-28 14:00", days=days))
    assert flow(result, "demand_kwh")[0] == pytest.approx(load.to_numpy()[14:])


def test_a_forecast_may_begin_at_the_start():
    load = pd.Series(2.0, pd.date_range("2024-02-29 22:00", periods=2, freq="h"))
    assert not planned(scenario({"load": load}, pricing=FLAT, start="2024-02-29 22:00"), 1.2).summary.warnings


def test_energy_per_day_is_that_of_the_whole_day():
    planned(scenario({"load": {"per_day": [24], "unit": "kWh"}}, pricing=FLAT, start="2025-01-06 18:00"), 1.8)


def test_a_part_of_a_day_counts_by_its_hours():
    standing = {"type": "standing_charge", "per_day": 2}
    planned(scenario({"load": 1}, pricing=standing, start="2025-01-06 18:00"), 0.5)
    finance = {"lifetime_years": 1, "interest_rate": 0}
    planned(scenario({"load": 1}, pricing=FLAT, start="2025-01-06 18:00", finance=finance), 0.3 * 8760)


def test_a_peak_over_an_hour_that_has_begun():
    peak = {"type": "demand_charge", "price_per_kw": 1, "interval_minutes": 60, "so_far_kw": 0}
    planned(scenario({"load": [6, 4, 4]}, pricing=peak, start="2025-01-06 22:30", step_minutes=30), 6)


def test_a_start_is_checked_against_a_zone_that_is_found_later():
    horizon = commonwatt.Horizon(start="2025-03-30 02:00", days=1).model_copy(update=BERLIN)
    with pytest.raises(commonwatt.InputError, match="skips 02:00"):
        Timeline(horizon)


def test_a_warning_names_the_home_and_the_appliance():
    late = {"name": "boiler", "type": "flexible", "energy_kwh": 4, "max_kw": 1}
    [warning] = commonwatt.plan(scenario({"appliances": [late]}, start="2025-01-06 22:00")).summary.warnings
    assert warning.startswith("home 'home0', boiler: ")


def test_a_window_that_has_closed_has_no_slots():
    timeline = Timeline(commonwatt.Horizon(start="2025-01-06 14:00", days=2))
    assert timeline.slots("08:00-10:00").days.tolist() == [1]
    assert timeline.slots("13:00-15:00").step.tolist() == [0, 23, 24]
    assert timeline.slots("23:00-01:00").step.tolist() == [9, 10, 33]


@pytest.mark.parametrize(
    ("holidays", "price"), [((), 1), ("DE", 1), ("de-by", 0.3), (["DE", "2025-01-06"], 0.3), ("AT", 0.3)]
)
def test_epiphany_counts_as_a_sunday_where_it_is_a_holiday(holidays, price):
    planned(scenario({"load": 1}, pricing=WORKDAYS, start="2025-01-06", holidays=holidays), 24 * price)


def test_holidays_are_imported_only_when_a_region_is_named():
    code = (
        "import sys, commonwatt.plugin as p, commonwatt as c;"
        "day = p.Timeline(c.Horizon(start='2025-01-06', days=1, holidays='2025-01-06'));"
        "print(day.weekday, 'holidays' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[6] False"


@pytest.mark.parametrize(
    ("horizon", "words"),
    [
        ({"start": "2025-01-06 14:07", "step_minutes": 5}, "Start at 14:05"),
        ({"start": "2025-01-06 25:00"}, "YYYY-MM-DD HH:MM"),
        ({"start": "2025-01-06 14:00Z"}, "Give `timezone`"),
        ({"start": "2025-03-30 02:00", **BERLIN}, "skips 02:00"),
        ({"start": "2025-10-26 02:00", **BERLIN}, "twice"),
        ({"start": "2025-01-06 14:00", "overnight": "same_day"}, "whole days"),
        ({"holidays": "Atlantis"}, "ISO 3166"),
        ({"holidays": "DE-XX"}, "BY"),
        ({"holidays": ["2025-13-01"]}, "no region or date"),
    ],
)
def test_bad_values_are_refused(horizon, words):
    with pytest.raises(commonwatt.InputError, match=words):
        scenario({"load": 1}, **horizon)
