"""A run that takes a while says where it stands, on standard error."""

import signal
import subprocess
import sys

import pytest

import commonwatt
from commonwatt import Progress
from commonwatt.cli import console
from support.streets import mixed_street

LONG_SOLVE = """
import time
from commonwatt import Progress
from commonwatt.cli import console
console._QUIET_SECONDS = 0.2
with console.watching() as (progress, _):
    progress(Progress("searching", gap=0.01, cost=1234.5))
    time.sleep(0.6)
"""


@pytest.fixture(autouse=True)
def progress_as_users_have_it(monkeypatch):
    monkeypatch.delenv("COMMONWATT_PROGRESS")


def test_the_lines_can_be_turned_off(monkeypatch, capsys):
    monkeypatch.setenv("COMMONWATT_PROGRESS", "0")
    monkeypatch.setattr(console, "_QUIET_SECONDS", 0)
    console._ProgressLine().show(Progress("searching"))
    assert not capsys.readouterr().err


@pytest.mark.skipif(not hasattr(signal, "SIGALRM"), reason="there is no timer signal")
def test_a_log_gets_a_plain_line_though_nothing_is_reported_meanwhile():
    ended = subprocess.run([sys.executable, "-c", LONG_SOLVE], capture_output=True, text=True, check=True)
    assert not ended.stdout
    assert ended.stderr.endswith(" s] searching, best cost 1,234.50, gap 1%\n")
    assert "\x1b" not in ended.stderr


def test_a_plan_does_not_show_the_figures_of_the_one_before(monkeypatch, capsys):
    monkeypatch.setattr(console, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(console, "_SECONDS_BETWEEN_LINES", 0)
    line = console._ProgressLine()
    for progress in (
        Progress("plan 1: proving", gap=0.5, cost=7),
        Progress("plan 1: checking"),
        Progress("plan 2: go"),
    ):
        line.show(progress)
    shown = [text.partition("] ")[2] for text in capsys.readouterr().err.splitlines()]
    assert shown[1:] == ["plan 1: checking, best cost 7.00, gap 50%", "plan 2: go"]


@pytest.mark.parametrize("settings", [None, {"weights": [1, 2, 1], "starts": 1}])
def test_the_last_figures_reported_are_those_of_the_result(settings):
    seen = []
    result = commonwatt.plan(mixed_street(3), settings=settings, baseline=False, progress=seen.append)
    assert [now.cost for now in seen if now.cost is not None][-1] == pytest.approx(result.total_cost)
    assert [now.gap for now in seen if now.gap is not None][-1] == pytest.approx(result.gap, abs=1e-7)
