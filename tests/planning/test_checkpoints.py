import subprocess
import sys
import threading

import pytest

import commonwatt
from support.streets import mixed_street

KILLED_RUN = """
import os, signal, sys
import commonwatt, commonwatt.planning.checkpoint as checkpoint
checkpoint.SECONDS_BETWEEN_SAVES = checkpoint._WORK_PER_SAVE = 0
def kill(progress):
    if progress.stage == "relaxing, round 3":
        os.kill(os.getpid(), signal.SIGKILL)
commonwatt.plan(commonwatt.load_scenario("s.json"), sys.argv[1], checkpoint="c.zip", progress=kill)
"""


@pytest.fixture(scope="module")
def street():
    return mixed_street(9, days=6, appliances=True)


def cancelled_run(street, path):
    cancel = threading.Event()

    def stop(progress):
        if progress.stage == "relaxing, round 2":
            cancel.set()

    return commonwatt.plan(street, checkpoint=path, progress=stop, cancel=cancel)


@pytest.mark.parametrize("strategy", ["pareto", "nash"])
def test_a_killed_run_resumes_to_an_answer_as_good(street, tmp_path, strategy):
    commonwatt.save_scenario(street, tmp_path / "s.json")
    assert subprocess.run([sys.executable, "-c", KILLED_RUN, strategy], cwd=tmp_path, check=False).returncode == -9
    stages = []

    resumed = commonwatt.plan(
        street, strategy, checkpoint=tmp_path / "c.zip", progress=lambda p: stages.append(p.stage)
    )

    whole = commonwatt.plan(street, strategy)
    assert any("resumed" in warning for warning in resumed.summary.warnings)
    assert not any(stage.startswith("first pass") for stage in stages)
    # Its first sweep lands where the killed run's third would have, not where its first did.
    first, third = (abs(resumed.history["objective"][0] - whole.history["objective"][sweep]) for sweep in (0, 2))
    assert third < first
    assert resumed.status == whole.status
    assert resumed.total_cost == pytest.approx(whole.total_cost, rel=1e-4 if strategy == "pareto" else 1e-3)
    assert resumed.summary.total_cost_before == whole.summary.total_cost_before
    assert not (tmp_path / "c.zip").exists()


def test_another_scenario_does_not_take_up_the_checkpoint(street, tmp_path):
    assert cancelled_run(street, tmp_path / "c.zip").summary.stopped_by == "cancel"
    other = mixed_street(9, days=6, appliances=True, seed=1)
    result = commonwatt.plan(other, checkpoint=tmp_path / "c.zip")
    assert "started afresh" in result.summary.warnings[0]
    assert result.total_cost == commonwatt.plan(other).total_cost


def test_a_file_that_is_no_checkpoint_is_left_alone(street, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(commonwatt.InputError, match="not a checkpoint"):
        commonwatt.plan(street, checkpoint=tmp_path / "notes.txt")
    assert (tmp_path / "notes.txt").read_text() == "mine"
