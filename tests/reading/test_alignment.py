"""Steps, clocks, years and gaps."""

import datetime as dt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from commonwatt.errors import InputError
from commonwatt.fields.series import FileSeries
from support.files import Run, inspect, intervals, plain, write


def energy(rows):
    return np.array([value for _, _, value in rows])


def with_offsets(folder, rows, header="time,load_kwh", name="data.csv"):
    return write(folder, header, *(f"{start.isoformat()},{value}" for start, _, value in rows), name=name)


def test_matching_steps_are_copied_exactly(tmp_path):
    rows = [(start, end, value / 3) for start, end, value in intervals(days=3)]
    run = Run(start="2024-01-16", days=1)
    assert_array_equal(run(plain(tmp_path, rows)), energy(rows)[24:48])
    assert run.warnings == []


@settings(max_examples=60)
@given(
    st.sampled_from([5, 10, 15, 30, 60]),
    st.sampled_from([5, 15, 20, 30, 60]),
    st.sampled_from([("2024-03-30", "CET"), ("2024-10-26", "Europe/London"), ("2024-11-02", "America/Denver")]),
    st.sampled_from(["offsets", "clock", "days of 24 hours"]),
    st.booleans(),
)
def test_energy_is_conserved(tmp_path_factory, minutes, step, place, style, zoned):
    start, zone = place
    rows = intervals(start, 3, minutes, None if style == "days of 24 hours" else zone)
    path = (with_offsets if style == "offsets" else plain)(tmp_path_factory.mktemp("any"), rows)
    run = Run(path, start=start, days=3, step_minutes=step, timezone=zone if zoned else None)
    daily = np.bincount(run.timeline.day, run(path) * step / 60)
    assert_allclose(daily, np.bincount([(s.date() - rows[0][0].date()).days for s, _, _ in rows], energy(rows)))
    assert not run.said("gap")


def test_a_price_holds_through_a_skipped_hour_and_is_averaged_in_a_repeated_one(tmp_path):
    spring, autumn = (intervals(day, 1, 60, "CET") for day in ("2024-03-31", "2024-10-27"))
    prices = Run(start="2024-03-31", days=1)(plain(tmp_path, spring, "time,price"), "price")
    assert_allclose(prices, np.insert(energy(spring), 2, spring[1][2]))
    prices = Run(start="2024-10-27", days=1)(plain(tmp_path, autumn, "time,price"), "price")
    assert_allclose(prices[1:4], [autumn[1][2], energy(autumn)[2:4].mean(), autumn[4][2]])


@pytest.mark.parametrize("edge", [0, 1], ids=["starts", "ends"])
@pytest.mark.parametrize("zone", ["Europe/London", "Europe/Helsinki", "America/Chicago", "Australia/Sydney"])
def test_both_changes_of_the_clock_in_bare_stamps(tmp_path, zone, edge):
    rows = intervals("2024-03-01", 260, 30, zone)
    path = write(tmp_path, "time,kW", *(f"{row[edge]:%F %T},{row[2]}" for row in rows))
    assert_allclose(Run(path, step_minutes=30, timezone=zone)(path), energy(rows))


def test_the_timezone_key_moves_bare_stamps(tmp_path):
    rows = intervals("2024-07-01", 3)
    run = Run(start="2024-07-02", days=1, timezone="Europe/Vienna")
    assert_allclose(run(plain(tmp_path, rows), timezone="UTC"), energy(rows)[22:46])


def test_utc_needs_a_zone_beside_a_local_load(tmp_path):
    load = plain(tmp_path, intervals("2024-03-30", 3, 60, "CET"))
    price = with_offsets(tmp_path, intervals("2024-03-29", 5), "time,price", "price.csv")
    with pytest.raises(InputError, match=r"horizon\.timezone"):
        Run(load)(price, "price")
    alone = Run(start="2024-03-30", days=1)
    alone(price, "price")
    assert alone.said("in UTC")


def test_utc_follows_the_clock_of_a_load_with_offsets(tmp_path):
    load = with_offsets(tmp_path, intervals("2024-07-02", 1, 60, "CET"))
    rows = intervals("2024-07-01", 3)
    prices = Run(load)(with_offsets(tmp_path, rows, "time,price", "price.csv"), "price")
    assert_allclose(prices, energy(rows)[22:46])


def test_another_year_is_matched_by_date_and_clock(tmp_path):
    rows = [(s, e, s.hour + s.day / 100) for s, e, _ in intervals("2023-02-20", 50, 60, "CET")]
    run = Run(start="2024-02-27", days=32, timezone="CET")
    load, timeline = run(with_offsets(tmp_path, rows), counter=False), run.timeline
    noon = load[timeline.minute == 720]
    assert_allclose(noon, 12 + np.array([27, 28, 28, *range(1, 30)]) / 100)
    assert run.said("same dates from 2023")
    assert run.said("29 February")


def test_a_leap_day_is_left_out_of_a_common_year(tmp_path):
    rows = intervals("2024-02-28", 3)
    assert_allclose(Run(start="2025-02-28", days=2)(plain(tmp_path, rows)), np.delete(energy(rows), range(24, 48)))


def test_dates_that_no_year_covers_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"cover 2024-01-15 00:00 to 2024-01-17 00:00.*horizon\.start"):
        Run(start="2024-01-15", days=3)(plain(tmp_path, intervals()))


def test_short_gaps_are_filled_and_reported(tmp_path):
    rows = intervals(days=3)
    run = Run(start="2024-01-15", days=3)
    load, known = run(plain(tmp_path, rows[:5] + rows[6:30] + rows[34:])), energy(rows)
    assert load[5] == pytest.approx((known[4] + known[6]) / 2)
    assert_allclose(load[30:34], (known[6:10] + known[54:58]) / 2)
    assert run.said("2 gaps of 5 h")


def test_a_long_gap_names_its_dates_and_the_key_that_allows_it(tmp_path):
    rows = intervals(days=4)
    path = plain(tmp_path, rows[:24] + rows[48:])
    with pytest.raises(InputError, match=r"2024-01-16 00:00 to 2024-01-17 00:00.*max_gap_hours: 24") as caught:
        Run(path)(path)
    assert (caught.value.faults[0].key, caught.value.faults[0].file) == (("max_gap_hours",), str(path))
    assert_allclose(Run(path)(path, max_gap_hours=24)[24:48], (energy(rows)[:24] + energy(rows)[48:72]) / 2)
    assert_allclose(Run(start="2024-01-17", days=2)(path), energy(rows)[48:])
    assert inspect(path).missing_hours == 24


def test_a_step_that_changes_midway(tmp_path):
    rows = intervals("2024-01-15", 1, 60) + intervals("2024-01-16", 2, 30)
    path = write(tmp_path, "Horodate;Puissance (kW)", *(f"{end:%F %T};{value}" for _, end, value in rows))
    assert_allclose(Run(path, step_minutes=30)(path), np.repeat(energy(rows), [2] * 24 + [1] * 96))


def test_the_horizon_is_the_whole_days_that_the_loads_share(tmp_path):
    first = plain(tmp_path, intervals("2024-01-10", 10)[5:], name="a.csv")
    second = plain(tmp_path, intervals("2024-01-08", 8)[:-1], name="b.csv")
    timeline = Run(first, 0.5, second).timeline
    assert (timeline.start, timeline.days) == (dt.date(2024, 1, 11), 4)
    assert Run(first, start="2024-01-18").timeline.days == 2
    assert Run(plain(tmp_path, intervals("2023-06-01", 400))).timeline.days == 366


def test_negative_load_is_refused_with_its_line(tmp_path):
    rows = intervals()
    rows[3] = (*rows[3][:2], -0.5)
    path = plain(tmp_path, rows)
    with pytest.raises(InputError, match="negatives: zero") as caught:
        Run(path)(path)
    assert caught.value.faults[0].line == 5
    assert Run(path)(path, negatives="zero")[3] == 0
    assert inspect(path).export_kwh == 0.5


@pytest.mark.parametrize(
    ("readings", "total"),
    [
        ([500, 501, 503, 400, 504, 505], 5),
        ([500, 501, 503, 0, 504, 505], 5),
        ([500, 501, 90_000, 503, 504, 505], 5),
        ([500, 501, 503, 1, 2, 4], 7),
        ([500, 501, 503, 300, 301, 303], 6),
    ],
    ids=["dip", "dropout", "spike", "reset", "new meter"],
)
def test_a_counter_that_runs_backwards(tmp_path, readings, total):
    path = plain(tmp_path, [(s, e, reading) for (s, e, _), reading in zip(intervals(), readings, strict=False)])
    report = inspect(path, counter=True)
    assert report.total_kwh == total
    assert any("backwards" in warning for warning in report.warnings)


def test_a_silent_counter_is_a_gap_whose_energy_is_kept(tmp_path):
    rows = intervals(days=4)
    counts = [(s, e, round(1000 + energy(rows)[:n].sum(), 3)) for n, (s, e, _) in enumerate(rows)]
    path = plain(tmp_path, counts[:20] + counts[40:])
    with pytest.raises(InputError, match="max_gap_hours: 21"):
        Run(path)(path)
    assert Run(path)(path, max_gap_hours=21).sum() == pytest.approx(energy(rows)[:72].sum())


def test_a_wide_file_is_read_once(tmp_path):
    rows = intervals()
    names = [f"home{n}" for n in range(100)]
    lines = (f"{s:%F %T}," + ",".join(str(value + n) for n in range(100)) for s, _, value in rows)
    path = write(tmp_path, f"time,{','.join(names)}", *lines)
    run = Run(FileSeries(file=path, column="home0", unit="kW"))
    path.unlink()
    for n, name in enumerate(names):
        assert_array_equal(run(path, column=name, unit="kW"), energy(rows) + n)
