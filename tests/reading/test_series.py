"""The series field, and series that need no file."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError

from commonwatt.errors import InputError
from commonwatt.fields.model import Model
from commonwatt.fields.series import Series
from commonwatt.reading import stamped
from support.files import Run, intervals, plain


class Holder(Model):
    series: Series


def series(value):
    return Holder(series=value).series


def hourly(start, values, zone=None):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="h", tz=zone), dtype=float)


@pytest.mark.parametrize(
    "value",
    [
        *(2, np.float32(2), [1, 2], np.arange(3.0), pd.Series([1, 2]), {"per_day": np.ones(2), "unit": "kwh"}),
        {"file": "a.csv", "column": 1234, "unit": "EUR per MWh"},
        hourly("2024-10-27", [1, np.nan, 3, 4, 5], "Europe/Vienna"),
        {"values": hourly("2024-01-01", [1, 2]), "unit": "Wh"},
    ],
)
def test_a_series_survives_json(value):
    holder = Holder(series=value)
    assert Holder.model_validate(holder.model_dump(mode="json")) == holder
    assert Holder.model_validate_json(holder.model_dump_json()) == holder


@pytest.mark.parametrize(
    ("value", "place", "words"),
    [
        (True, (), "not 'true'"),
        ("2024.csv", (), "{file: 2024.csv}"),
        ({"fiel": "a.csv"}, (), "Did you mean 'file'"),
        ({"file": "a.csv", "values": [1]}, (), "only one of"),
        ({"file": "a.csv", "unit": "kVA"}, ("unit",), "not a unit"),
        ({"file": "a.csv", "timezone": "Vienna"}, ("timezone",), "IANA"),
        ([1, "x", "y"], ("values", 1), "number"),
        (np.ones((2, 2)), (), "one column"),
        (pd.Series([1, 2], pd.DatetimeIndex(["2024-01-01", "2024-01-01"])), (), "repeated"),
    ],
)
def test_a_mistake_gives_one_error(value, place, words):
    with pytest.raises(ValidationError) as caught:
        series(value)
    (error,) = caught.value.errors()
    assert error["loc"] == ("series", *place)
    assert words in error["msg"]


def test_the_schema_lists_every_form():
    forms = {"PerDay", "Values", "StampedValues", "FileSeries", "StandardLoad"}
    assert set(Holder.model_json_schema()["$defs"]) == forms


def test_inline_units():
    run = Run(start="2024-03-30", days=2, step_minutes=30, timezone="Europe/Vienna")
    assert_allclose(run(series({"values": [1] * 94, "unit": "kWh"})), 2)
    assert_allclose(run(series({"per_day": [24, 46], "unit": "kWh"})), [1] * 48 + [2] * 46)
    assert_allclose(run(series({"per_day": [50, 50], "unit": "EUR/MWh"}), "price"), 0.05)
    assert_allclose(run(-0.1, "price"), -0.1)


@pytest.mark.parametrize(
    ("value", "key", "words"),
    [
        ([1, 2], ("values",), "expected 24 values"),
        ({"per_day": [1, 2]}, ("per_day",), "expected 1 values"),
        ([1] * 23 + [-1], ("values", 23), "negative"),
        ({"per_day": [1], "unit": "ct/kWh"}, ("unit",), "not a unit of a load"),
    ],
)
def test_inline_faults(value, key, words):
    with pytest.raises(InputError, match=words) as caught:
        Run(start="2024-01-01", days=1)(series(value))
    assert caught.value.faults[0].key == key


def test_a_pandas_series_is_aligned_by_its_dates():
    load = series(hourly("2024-01-01", np.arange(72), "UTC"))
    assert_allclose(Run(start="2024-01-02", days=1, timezone="Europe/Vienna")(load), np.arange(23, 47))
    run = Run(series(hourly("2024-10-26", np.arange(49), "Europe/Vienna")))
    assert (run.timeline.steps, run.timeline.horizon.timezone) == (49, "Europe/Vienna")


def test_a_typical_year_may_mix_years_and_keeps_noon():
    months = [pd.date_range(f"{1990 + n}-{n}-01", periods=800, freq="h", tz="Etc/GMT+7") for n in range(1, 13)]
    index = months[0][:0].append([month[month.month == n] for n, month in enumerate(months, 1)])
    sun = stamped(pd.Series((index.hour == 12) * index.month / 20, index), typical_year=True, site=(39.7, -105.2))
    run = Run(start="2024-01-01", days=366, timezone="America/Denver")
    output, timeline = run(sun, "yield"), run.timeline
    for month, minute in ((2, 720), (7, 780)):
        lit = (timeline.month[timeline.day] == month) & (output > 0)
        assert set(timeline.minute[lit]) == {minute}
        assert_allclose(output[lit], month / 20)
    assert np.count_nonzero(output) == 366


def test_a_plain_file_is_read_without_pandas(tmp_path):
    code = (
        "import sys; from commonwatt.reading import inspect_file;"
        "assert inspect_file(sys.argv[1]).readings == 48; assert 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, plain(tmp_path, intervals())], check=True)
