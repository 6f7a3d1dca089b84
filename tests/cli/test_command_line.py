import json
import subprocess
import sys

import pytest
import yaml

from commonwatt.results.wording import percent_at_most
from support.streets import FLAT, document

LIST_MODULES = """
import atexit, sys
atexit.register(lambda: print(*sorted({name.split(".")[0] for name in sys.modules}), file=sys.stderr))
from commonwatt.cli import main
main()
"""


def run(*arguments, start=("-m", "commonwatt")):
    return subprocess.run([sys.executable, *start, *map(str, arguments)], capture_output=True, text=True, check=False)


def write(folder, *households):
    path = folder / "street.yaml"
    path.write_text(yaml.safe_dump(document(*households, pricing=FLAT)))
    return path


def test_json_is_one_document_and_equals_the_saved_one(tmp_path):
    done = run(
        "plan",
        "paper",
        "--json",
        "--out",
        tmp_path,
        "--backend",
        "scip",
        "--option",
        "display/verblevel=4",
        "--no-baseline",
    )
    assert done.returncode == 0
    assert json.loads(done.stdout) == json.loads((tmp_path / "result.json").read_text())
    assert json.loads(done.stdout)["total_cost"] == pytest.approx(685.0037, rel=1e-4)


def test_the_table_shows_names_as_they_are(tmp_path):
    shown = run("plan", write(tmp_path, {"name": "[bold]Elm[/]\x1b[2J", "load": 1})).stdout
    assert r"[bold]Elm[/]\x1b[2J" in shown
    assert "7.20" in shown
    assert "Proven optimal" in shown


@pytest.mark.parametrize(
    ("home", "flags", "code", "words"),
    [
        ({"lod": 1}, [], 2, "Did you mean 'load'?"),
        ({"load": 1}, ["--strategy", "nsh"], 2, "Did you mean 'nash'?"),
        ({"load": 1}, ["--weights", "a"], 2, "0.3,0.7"),
        ({"load": 3, "max_import_kw": 1}, [], 3, "street.yaml, line"),
        ({"load": 1}, ["--time-limit", "1e-9"], 4, "in time"),
    ],
)
def test_errors_have_their_exit_code_and_no_traceback(tmp_path, home, flags, code, words):
    done = run("plan", write(tmp_path, home), "--json", *flags)
    assert (done.returncode, done.stdout) == (code, "")
    assert words in done.stderr
    assert "Traceback" not in done.stderr


def test_plugins_are_listed_by_kind():
    listing = json.loads(run("plugins", "--json").stdout)
    assert {"pyomo", "cvxpy", "scip", "highs"} <= {entry["name"] for entry in listing["backend"]}
    assert listing["failures"] == {}


UNUSED = {"cvxpy", "pyomo", "highspy", "clarabel", "numba", "pvlib", "plotly", "matplotlib", "distributed", "tsam"}


@pytest.mark.parametrize(
    ("arguments", "used", "unused"),
    [
        (["--help"], "typer", UNUSED | {"numpy", "pandas", "pydantic", "piqp", "pyscipopt"}),
        (["plan", "paper"], "piqp", UNUSED),
    ],
)
def test_no_library_is_loaded_that_is_not_used(arguments, used, unused):
    loaded = set(run(*arguments, start=("-c", LIST_MODULES)).stderr.split())
    assert used in loaded
    assert not loaded & unused


@pytest.mark.parametrize(("share", "text"), [(6.717e-5, "0.0068%"), (1e-3, "0.1%"), (0.2, "20%"), (0, "0.00001%")])
def test_a_gap_is_rounded_up(share, text):
    assert percent_at_most(share) == text
