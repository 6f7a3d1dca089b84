import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import commonwatt
from commonwatt.plugin import hookimpl
from commonwatt_plugins.backends.piqp import PiqpBackend
from commonwatt_plugins.strategies.community import cooperation
from support.communities import FINANCE, RULES, community, village
from support.streets import flow, mixed_street

HOMES = 12


def plugins_with(misbehave):
    """A backend that misbehaves, and is defined nowhere that a worker can import."""

    class Flaky(PiqpBackend):
        name = "flaky"

        def preference(self, problem):
            return None

        def solve(self, problem, request):
            misbehave()
            return super().solve(problem, request)

    class Plugin:
        @hookimpl
        def register_backends(self):
            return [Flaky]

    return commonwatt.PluginManager(Plugin())


@pytest.fixture(scope="module")
def street():
    return mixed_street(HOMES, days=8)


@pytest.fixture(scope="module")
def local(street):
    return commonwatt.plan(street, workers=0)


@pytest.mark.parametrize("strategy", ["pareto", "nash"])
def test_the_plan_does_not_depend_on_the_workers(strategy):
    street = mixed_street(9, days=4, appliances=True)
    here, there = (commonwatt.plan(street, strategy, workers=workers) for workers in (0, 3))
    assert there.summary == here.summary
    assert np.array_equal(flow(there, "import_kwh"), flow(here, "import_kwh"))


@pytest.mark.parametrize(
    ("misbehave", "patience", "words"),
    [(lambda: os._exit(7), None, "it crashed with code 7"), (lambda: time.sleep(600), 2, "it hung")],
    ids=["crash", "hang"],
)
def test_a_crash_or_hang_goes_to_another_backend(street, local, misbehave, patience, words):
    plugins = plugins_with(misbehave)
    result = commonwatt.plan(street, backend="flaky", workers=2, patience=patience, plugins=plugins)
    assert result.status == "optimal"
    assert result.total_cost == pytest.approx(local.total_cost, rel=1e-4)
    assert any(f"flaky failed ({words}), so piqp was used instead" in note for note in result.summary.warnings)


def test_a_crash_without_fallback_is_a_solver_error(street):
    with pytest.raises(commonwatt.SolverError, match="crashed"):
        commonwatt.plan(street, backend="flaky", fallback=False, workers=1, plugins=plugins_with(lambda: os._exit(7)))


def test_errors_keep_their_type_on_a_worker():
    boiler = {"type": "flexible", "energy_kwh": 30, "max_kw": 5}
    homes = [{"name": "a", "max_import_kw": 1, "appliances": [boiler]}]
    document = {"horizon": {"start": "2024-01-01", "days": 1}, "pricing": {"type": "time_of_use", "price": 1}}
    with pytest.raises(commonwatt.InfeasibleError, match=r"home 'a'.*needs 1.25 kW"):
        commonwatt.plan(commonwatt.load_scenario({**document, "households": homes}), workers=1)


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on the loopback interface, started as a user would start them."""
    distributed = pytest.importorskip("distributed")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path}
    shared = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "s.json",
    ]
    dask = [sys.executable, "-m", "dask"]
    processes = [subprocess.Popen([*dask, "scheduler", "--port", "0", *shared], **quiet)]
    processes += [subprocess.Popen([*dask, "worker", "--nthreads", "1", "--no-nanny", *shared], **quiet) for _ in "ab"]
    try:
        with distributed.Client(scheduler_file=tmp_path / "s.json", timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_plan_and_outlives_a_killed_worker(street, local, cluster):
    address, workers = cluster
    assert commonwatt.plan(street, scheduler=address).summary == local.summary

    def kill_in_mid_run(progress):
        if progress.stage == "best responses, round 2":
            workers[0].send_signal(signal.SIGKILL)

    result = commonwatt.plan(street, scheduler=address, progress=kill_in_mid_run)
    assert result.status == "optimal"
    assert result.total_cost == pytest.approx(local.total_cost, rel=1e-4)
    assert any("A worker was lost" in warning for warning in result.summary.warnings)


@pytest.mark.slow
def test_a_cluster_plans_a_community_as_this_process_does(cluster, monkeypatch):
    monkeypatch.setattr(cooperation, "ONE_PROBLEM_VARIABLES", 0)
    scenario = community(RULES["rounds"], *village(), finance=FINANCE)
    for strategy in ("pareto", "nash"):
        here, there = (
            commonwatt.plan(scenario, strategy, gap=1e-2, **where) for where in ({}, {"scheduler": cluster[0]})
        )
        assert there.summary == here.summary


def test_a_malformed_scheduler_address_is_refused(street):
    pytest.importorskip("distributed")
    with pytest.raises(commonwatt.InputError, match="Start `dask scheduler`"):
        commonwatt.plan(street, scheduler="nonsense://127.0.0.1:1")


def test_the_command_line_gives_the_same_plan_on_workers(street, local, tmp_path):
    # It has a single thread, so its workers are forked and not started afresh.
    commonwatt.save_scenario(street, tmp_path / "s.json")
    command = [sys.executable, "-m", "commonwatt", "plan", tmp_path / "s.json", "--workers", "2", "--json"]
    printed = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert printed["total_cost"] == pytest.approx(local.total_cost, rel=1e-9)


@pytest.mark.parametrize("mishap", [lambda: None, lambda: 1 / 0, lambda: os._exit(7)], ids=["none", "error", "crash"])
def test_a_worker_warms_its_backend_up_and_outlives_a_mishap_there(street, local, tmp_path, mishap):
    plugins = plugins_with(lambda: None)
    plugins.find("backend", "flaky").warm_up = lambda _: ((tmp_path / "warm").touch(), mishap())
    result = commonwatt.plan(street, backend="flaky", workers=1, plugins=plugins)
    assert (tmp_path / "warm").exists()
    assert result.total_cost == pytest.approx(local.total_cost, rel=1e-4)
