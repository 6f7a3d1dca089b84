"""Compiling, keeping and loading the kernels."""

import subprocess
import sys

import numpy as np
import pytest

from commonwatt.plugin import Solver, SolveRequest
from commonwatt_plugins.backends.banded import BandedBackend, native
from commonwatt_plugins.backends.piqp import PiqpBackend
from commonwatt_plugins.compiled import cache
from plugins.backends.banded.homes import replies

REPORT = "print(*(name for name in ('numba', 'llvmlite') if name in sys.modules))"
LOAD = f"import sys; from commonwatt_plugins.backends.banded.native import load; load(); {REPORT}"


def start(code):
    return subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True)


def loaded_by(process):
    output = process.communicate(timeout=300)[0]
    assert process.returncode == 0
    return output.split()


def test_a_small_street_loads_no_compiler():
    street = {
        "horizon": {"start": "2024-01-01", "days": 1},
        "pricing": {"type": "load_dependent", "alpha": 0.1},
        "households": [{"name": "a", "load": {"values": [1, 2] * 12}, "battery": {"existing_kwh": 2}}],
    }
    code = f"import sys, commonwatt as cw; cw.plan(cw.Scenario.model_validate({street})); {REPORT}"
    assert loaded_by(start(code)) == []


def test_kept_code_loads_without_numba():
    native.load()
    assert loaded_by(start(LOAD)) == ["llvmlite"]


@pytest.mark.slow
def test_two_processes_may_compile_at_once(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    for process in [start(LOAD), start(LOAD)]:
        assert "llvmlite" in loaded_by(process)
    assert len(list((tmp_path / "commonwatt").iterdir())) == 1
    assert loaded_by(start(LOAD)) == ["llvmlite"]


def test_damaged_code_is_never_loaded(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    cache.keep_code("kernel.bin", b"code")
    assert cache.read_code("kernel.bin") == b"code"
    path = tmp_path / "commonwatt" / "kernel.bin"
    path.write_bytes(path.read_bytes()[:-1])
    assert cache.read_code("kernel.bin") is None


def test_a_folder_that_cannot_be_written_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(cache, "_folders", lambda: [tmp_path / "file" / "cache", tmp_path / "spare"])
    cache.keep_code("kernel.bin", b"code")
    assert cache.read_code("kernel.bin") == b"code"


def test_auto_goes_on_where_the_code_cannot_run(monkeypatch):
    def forbidden():
        raise OSError("no executable memory")

    monkeypatch.setattr(native, "load", forbidden)
    backend, problem = BandedBackend(), next(replies(4))
    backend.workload = 10**6
    solver = Solver(None, [backend, PiqpBackend()])
    assert solver.solve(problem, SolveRequest()).status == "optimal"
    assert solver.used == {"piqp"}
    assert "no executable memory" in backend.refusal(problem)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_kernels_stay_inside_their_arrays(seed, monkeypatch):
    """Compiled code checks no index, so this runs the same source as Python, which does."""
    problem = next(replies(seed, days=2))
    compiled = BandedBackend().solve(problem, SolveRequest())
    monkeypatch.setattr(native.Call, "run", lambda call, kernel: kernel(call._record))
    interpreted = BandedBackend().solve(problem, SolveRequest())
    assert interpreted.status == "optimal"
    np.testing.assert_allclose(problem.objective(interpreted.x), problem.objective(compiled.x), rtol=1e-7)
