"""A street is planned where the compiled code cannot run, and needs no other backend where it can."""

import json
import subprocess
import sys

import pytest

import commonwatt
from commonwatt.scenario.examples import load_file_or_example
from support.streets import mixed_street

NO_EXECUTABLE_MEMORY = "import ctypes; ctypes.CDLL(None).prctl(65, 1, 0, 0, 0) == 0 or sys.exit(77)"  # PR_SET_MDWE
NUMBA_WITHOUT_NRT = (
    "import os; os.environ['NUMBA_CACHE_DIR'] = 'empty'; from numba.core import cpu; cpu.CPUTargetOptions._nrt = None"
)


@pytest.mark.skipif(sys.platform != "linux", reason="it uses prctl")
@pytest.mark.parametrize("obstacle", [NO_EXECUTABLE_MEMORY, NUMBA_WITHOUT_NRT], ids=["memory", "numba"])
def test_another_backend_steps_in(obstacle, tmp_path):
    commonwatt.save_scenario(mixed_street(2, days=4), tmp_path / "street.json")
    eager = "from commonwatt_plugins.backends.banded import backend; backend._LEAST_WORKLOAD = 0"
    program = f"import sys; {obstacle}; {eager}; from commonwatt.cli import main; main()"
    command = [sys.executable, "-c", program, "plan", "street.json", "--json"]
    run = subprocess.run(command, capture_output=True, cwd=tmp_path, check=False)
    if run.returncode == 77:
        pytest.skip("this kernel cannot forbid executable memory")
    assert run.returncode == 0, run.stderr
    result = json.loads(run.stdout)
    assert (result["status"], result["warnings"], result["backends_used"]) == ("optimal", [], ["piqp"])


@pytest.mark.slow
def test_the_street_example_needs_no_fallback():
    """Its size curves hold a battery that can only just be filled, where rounding keeps a breach open."""
    street = load_file_or_example("street")
    without_washer = street.households[0].model_copy(update={"appliances": street.households[0].appliances[:1]})
    street = street.model_copy(update={"households": (without_washer, *street.households[1:])})
    result = commonwatt.plan(street, backend="banded", size_curves=True, workers=0)
    assert (result.summary.warnings, result.summary.backends_used) == ([], ["banded"])
