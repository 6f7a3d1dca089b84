"""Encodings, workbooks, Parquet, archives, and the limits on them."""

import datetime as dt
import gzip
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from commonwatt.errors import InputError, PluginError
from commonwatt.plugin import Channel, Reader, Recording, Stamps, hookimpl
from commonwatt.reading import inspect_file
from commonwatt.registry import PluginManager
from support.files import comma, inspect, intervals, plain, write

ROWS = intervals(minutes=15)
TOTAL = pytest.approx(sum(value for _, _, value in ROWS))


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1250"])
def test_encodings(tmp_path, encoding):
    lines = (f"{s:%F %T}\t{comma(v)}\r" for s, _, v in ROWS)
    report = inspect(write(tmp_path, "Data\tZużycie (kWh)\r", *lines, encoding=encoding))
    assert (report.column, report.total_kwh) == ("Zużycie (kWh)", TOTAL)


def test_lines_that_a_spreadsheet_quoted_whole(tmp_path):
    assert inspect(write(tmp_path, '"time,""kWh"""', *(f'"{s:%F %T},""{v}"""' for s, _, v in ROWS))).total_kwh == TOTAL


def test_a_workbook_with_a_cover_sheet_and_native_cells(tmp_path):
    rows = [[s.date(), s.time(), v] for s, _, v in ROWS]
    data = [["Meter", 12345], [], ["Date", "Time", "Usage (kWh)"], *rows, ["Total", None, 99.5]]
    report = inspect(workbook(tmp_path / "a.xlsx", Cover=[["Your data"], ["Made", dt.date(2024, 2, 1)]], Data=data))
    assert (report.start, report.total_kwh) == ("2024-01-15T00:00", TOTAL)


def test_an_old_workbook():
    """It has a cover sheet, and 48 hours of 0.25 and 0.5 kWh by turns under native dates and times."""
    report = inspect(Path(__file__).with_name("old_workbook.xls"))
    assert (report.start, report.step_minutes, report.total_kwh) == ("2024-01-15T00:00", 60, 18)


def test_a_sheet_for_each_period(tmp_path):
    rows = [[s.replace(tzinfo=None), v] for s, _, v in ROWS]
    head = [["Meter 7"], ["time", "kWh"]]
    report = inspect(workbook(tmp_path / "a.xlsx", Later=head + rows[50:], Earlier=head + rows[:50]))
    assert (report.start, report.total_kwh, report.warnings) == ("2024-01-15T00:00", TOTAL, [])


def test_two_sheets_of_readings_need_a_choice(tmp_path):
    one, two = ([["time", "kWh"], *([s.replace(tzinfo=None), v * n] for s, _, v in ROWS)] for n in (1, 2))
    path = workbook(tmp_path / "a.xlsx", North=two, South=one)
    with pytest.raises(InputError, match=r"sheet.*North, South"):
        inspect(path)
    assert inspect(path, sheet="South").total_kwh == TOTAL


@pytest.mark.parametrize("zone", [None, "Europe/Vienna"])
def test_parquet(tmp_path, zone):
    index = pd.date_range("2024-01-15", periods=len(ROWS), freq="15min", tz=zone)
    pd.DataFrame({"load_kwh": [v for _, _, v in ROWS]}, index).to_parquet(tmp_path / "a.parquet")
    report = inspect(tmp_path / "a.parquet")
    assert (report.timezone, report.total_kwh) == (zone, TOTAL)
    assert report.to_pandas().index.tolist() == index.tolist()
    assert report.to_pandas()["kw"].sum() / 4 == TOTAL


def test_archives(tmp_path):
    data = plain(tmp_path, ROWS).read_bytes()
    gas = data.replace(b"load_kwh", b"usage (therms)")
    (tmp_path / "a.gz").write_bytes(gzip.compress(data))
    assert inspect(tmp_path / "a.gz").total_kwh == TOTAL
    members = {"gas.csv": gas, "x/power.csv": data, "readme.txt": "Hello", "__MACOSX/._power.csv": "\0"}
    assert inspect(zipped(tmp_path / "a.zip", members)).total_kwh == TOTAL
    both = zipped(tmp_path / "b.zip", {"a.csv": data.replace(b",0.", b",1."), "b.csv": data})
    with pytest.raises(InputError, match=r"sheet.*a\.csv, b\.csv"):
        inspect(both)
    assert inspect(both, sheet="b.csv").total_kwh == TOTAL


def test_archives_that_swell_or_nest_are_refused(tmp_path):
    swollen = b"0" * 30_000_000
    (tmp_path / "a.gz").write_bytes(gzip.compress(swollen))
    nested = plain(tmp_path, ROWS)
    for depth in range(3):
        nested = zipped(tmp_path / f"{depth}.zip", {"inner.zip": nested.read_bytes()})
    book = zipped(tmp_path / "a.xlsx", {"[Content_Types].xml": "", "xl/sharedStrings.xml": swollen})
    for path in (zipped(tmp_path / "a.zip", {"a.csv": swollen}), tmp_path / "a.gz", nested, book):
        with pytest.raises(InputError, match="over the limit"):
            inspect(path)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"time,kWh\n", "no rows"),
        (b"1\n2\n3\n", "dates|no rows"),
        (bytes(range(256)) * 50, "table"),
        (b"1," * 300_000, "columns"),
        (b"0,0\n" * 20_000, "no column of dates"),
        (b"PK\x03\x04broken", "cannot unpack"),
        (b"PAR1broken", "Parquet"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "xls"),
        (b"<html><body>Please log in</body></html>", "HTML"),
        (b'{"a":' * 100_000, "nested"),
        (b'<!DOCTYPE f [<!ENTITY a "aa">]><feed><IntervalBlock>&a;</IntervalBlock></feed>', "entities"),
        (b"<feed>" + b"<IntervalBlock>" * 200, "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_data_is_refused(tmp_path, content, words):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=words) as caught:
        inspect(tmp_path / "a")
    assert caught.value.faults[0].file == str(tmp_path / "a")


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    plain(tmp_path, ROWS)
    with pytest.raises(InputError, match=r"Did you mean 'data\.csv'"):
        inspect(tmp_path / "date.csv")
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match="folder holds no data file"):
        inspect(tmp_path / "empty")
    with pytest.raises(InputError, match="no data file matches"):
        inspect(tmp_path / "*.xlsx")


class ByteReader(Reader):
    name = "bytes"

    def recognises(self, source):
        return source.data.startswith(b"WH")

    def read(self, source):
        values = np.array([int(digit) for digit in source.data[2:].decode().strip()], dtype=float)
        return Recording([Channel("use", Stamps(3600 * np.arange(len(values))), values, "load", "Wh")])


class BytePlugin:
    @hookimpl
    def register_readers(self):
        return [ByteReader]


def test_a_plugin_adds_a_format(tmp_path):
    plugins = PluginManager(BytePlugin(), installed=False)
    assert inspect_file(write(tmp_path, "WH3141"), plugins=plugins).total_kwh == 0.009
    with pytest.raises(PluginError, match="reader 'bytes' failed"):
        inspect_file(write(tmp_path, "WHy"), plugins=plugins)
