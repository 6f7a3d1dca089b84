"""`commonwatt inspect`."""

import json

import pytest
import typer
from typer.testing import CliRunner

from commonwatt.cli.commands import inspect
from commonwatt.errors import InputError
from support.files import intervals, plain


def run(*arguments):
    app = typer.Typer()
    inspect.register(app)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_json_has_the_totals_before_gaps_are_filled(tmp_path):
    rows = intervals(minutes=30)
    del rows[7]
    report = json.loads(run(plain(tmp_path, rows, "time,value"), "--json", "--unit", "kW"))
    assert (report["step_minutes"], report["readings"], report["export_kwh"]) == (30, 95, None)
    assert report["total_kwh"] == pytest.approx(sum(value for _, _, value in rows) / 2)
    assert "2024-01-15 03:30 to 2024-01-15 04:00" in report["warnings"][0]


def test_names_stay_text(tmp_path):
    text = run(plain(tmp_path, intervals(), "time,[bold]\x1b[31muse (kWh)"))
    assert "[bold]?[31muse (kWh)" in text
    assert "48, every 60 minutes" in text


def test_a_wrong_option_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match=r"stamps: .*end, start"):
        run(plain(tmp_path, intervals()), "--stamps", "middle")
