"""A series that comes in several files, or in several columns."""

import zipfile

import pytest
from numpy.testing import assert_allclose

from commonwatt.errors import InputError
from commonwatt.fields.series import FileSeries
from commonwatt.reading.opening import data_files
from commonwatt.scenario.saving import as_document
from support.files import Run, inspect, intervals, plain, write

YEAR = intervals("2023-01-01", 365, zone="Europe/Vienna")
ROWS = intervals(days=3)


def total(rows):
    return pytest.approx(sum(value for _, _, value in rows))


def months(folder, overlap=0):
    folder.mkdir()
    spans = ([at for at, row in enumerate(YEAR) if row[0].month == month] for month in range(1, 13))
    return [plain(folder, YEAR[at[0] : at[-1] + 1 + overlap], name=f"{YEAR[at[0]][0]:%b}.csv") for at in spans]


@pytest.mark.parametrize("form", ["zip", "folder", "pattern", "list"])
def test_twelve_months_make_a_year(tmp_path, form):
    folder = tmp_path / "meter [2023]"
    files = months(folder)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for file in files:
            archive.write(file, file.name)
    given = {"zip": tmp_path / "a.zip", "folder": folder, "pattern": folder / "*.csv", "list": files[::-1]}[form]
    series = FileSeries(file=given)
    run = Run(series, timezone="Europe/Vienna")
    assert_allclose(run(series), [value for _, _, value in YEAR])
    assert len(run.warnings) == 1
    assert set(data_files(series)) == ({given} if form == "zip" else set(files))
    assert FileSeries(**as_document(series)) == series


def test_an_overlap_counts_once(tmp_path):
    report = inspect(months(tmp_path / "a", overlap=24))
    assert report.total_kwh == total(YEAR)
    assert "264 readings in Feb.csv, " in report.warnings[0]


def test_files_that_disagree_are_named(tmp_path):
    files = plain(tmp_path, ROWS[:30], name="a.csv"), plain(tmp_path, [(*ROWS[29][:2], 9), *ROWS[30:]], name="b.csv")
    with pytest.raises(InputError, match=r"a\.csv and b\.csv disagree on 1 readings, first at 2024-01-16 05:00"):
        inspect(files)


def test_a_missing_or_spoilt_part_is_named(tmp_path):
    files = [plain(tmp_path, ROWS[24 * n : 24 * n + 24], name=f"{n}.csv") for n in range(3)]
    files[1].write_text("Please log in")
    report = inspect(tmp_path)
    assert report.missing_hours == 24
    assert report.warnings[0].startswith("1.csv was left out")
    assert "between 0.csv, which ends at 2024-01-15 23:00, and 2.csv" in report.warnings[1]
    with pytest.raises(InputError, match="no readings from 2024-01-16 00:00"):
        Run(tmp_path)(tmp_path)
    with pytest.raises(InputError, match=r"1\.csv"):
        inspect(files)


def test_a_header_and_its_unit_may_change(tmp_path):
    plain(tmp_path, ROWS[:24], "time,Usage (kWh)", "a.csv")
    plain(tmp_path, [(s, e, v * 1000) for s, e, v in ROWS[:23:-1]], "time,Consumption (Wh)", "b.csv")
    report = inspect(tmp_path)
    assert report.total_kwh == total(ROWS)
    assert "taken to continue" in report.warnings[0]
    plain(tmp_path, ROWS[24:], "time,Usage (kW)", "b.csv")
    with pytest.raises(InputError, match="one unit"):
        inspect(tmp_path)


def test_imports_and_exports_in_files_of_their_own(tmp_path):
    plain(tmp_path, ROWS, "time,Bezug (kWh)", "a.csv")
    plain(tmp_path, ROWS[:30], "time,Einspeisung (kWh)", "b.csv")
    report = inspect(tmp_path)
    assert (report.total_kwh, report.export_kwh) == (total(ROWS), total(ROWS[:30]))


@pytest.mark.parametrize("column", [["house", "Barn (Wh)"], "House + Barn"])
def test_named_columns_are_added(tmp_path, column):
    path = write(tmp_path, "time,House (kWh),Barn (Wh),Shop (kWh)", *(f"{s:%F %T},{v},500,{v}" for s, _, v in ROWS))
    assert_allclose(Run(start="2024-01-15", days=3)(path, column=column), [v + 0.5 for _, _, v in ROWS])
    with pytest.raises(InputError, match="twice"):
        inspect(path, column=["House", "house"])


def test_stacked_series_are_added(tmp_path):
    lines = [f"{name},{s:%F %T},{v}" for name, rows in (("a", ROWS), ("b", ROWS[::-1])) for s, _, v in rows]
    assert inspect(write(tmp_path, "flat,time,kWh", *lines), column="a + b").total_kwh == total(ROWS * 2)
