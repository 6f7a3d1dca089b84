"""Every layout must give the same energy in the same intervals, with no keys."""

import datetime as dt

import pytest
from numpy.testing import assert_allclose

from plugins.readers.layouts import FIXED_DAYS, LAYOUTS, american_hours_beside_quarters
from support.files import Run, comma, inspect, intervals, write


def name(value):
    return getattr(value, "__name__", None)


@pytest.mark.parametrize(("layout", "minutes"), LAYOUTS, ids=name)
def test_every_interval_is_read(tmp_path, layout, minutes):
    rows = intervals("2024-01-15", 3, minutes, "Europe/Berlin")
    path = write(tmp_path, *layout(rows))
    report = inspect(path)
    assert (report.step_minutes, report.total_kwh) == (minutes, pytest.approx(sum(v for _, _, v in rows)))
    assert not report.export_kwh
    run = Run(path, step_minutes=minutes, timezone="Europe/Berlin")
    assert (run.timeline.start, run.timeline.days) == (dt.date(2024, 1, 15), 3)
    assert_allclose(run(path) * minutes / 60, [v for _, _, v in rows], atol=1e-9)


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize(("layout", "minutes"), [pair for pair in LAYOUTS if pair[0] not in FIXED_DAYS], ids=name)
def test_days_of_23_and_25_hours_are_read(tmp_path, layout, minutes, start):
    rows = intervals(start, 3, minutes, "Europe/Berlin")
    path = write(tmp_path, *layout(rows))
    run = Run(path, step_minutes=minutes, timezone="Europe/Berlin")
    assert_allclose(run(path) * minutes / 60, [v for _, _, v in rows], atol=1e-9)


def test_exports_in_rows_are_totalled_apart(tmp_path):
    rows = intervals()
    lines = [
        f"{s:%F %T};{flow};{comma(v * share)}" for s, _, v in rows for flow, share in (("Afname", 1), ("Injectie", 2))
    ]
    path = write(tmp_path, "Van;Register;Volume (kWh)", *lines)
    report, total = inspect(path), sum(v for _, _, v in rows)
    assert (report.total_kwh, report.export_kwh) == pytest.approx((total, 2 * total))
    run = Run(path)
    assert run(path).sum() == pytest.approx(total)
    assert run.said("net flows")


def test_generation_is_an_export_only_if_it_displaces_consumption(tmp_path):
    def report(daytime_use):
        lines = (
            f"{s:%F %T},{daytime_use if 9 < s.hour < 15 else v},{2 * (9 < s.hour < 15)}" for s, _, v in intervals()
        )
        return inspect(write(tmp_path, "time,Consumption kWh,Generation kWh", *lines))

    assert report(0).export_kwh == 20
    assert report(0.4).export_kwh is None


def test_a_column_with_a_longer_step_than_its_table(tmp_path):
    rows = intervals(minutes=15)
    report = inspect(write(tmp_path, *american_hours_beside_quarters(rows)), column="Usage #1", unit="kWh")
    assert (report.step_minutes, report.total_kwh) == (60, pytest.approx(sum(v for _, _, v in rows)))


@pytest.mark.parametrize(("zero_at", "words"), [(range(10, 16), "around noon"), (range(8), "every night")])
def test_the_zeros_of_a_meter_with_pv_are_pointed_out(tmp_path, zero_at, words):
    path = write(
        tmp_path, "time,Verbrauch kWh", *(f"{s:%F %T},{v * (s.hour not in zero_at)}" for s, _, v in intervals())
    )
    run = Run(path)
    run(path)
    assert run.said(words)
    assert words in inspect(path).warnings[0]
