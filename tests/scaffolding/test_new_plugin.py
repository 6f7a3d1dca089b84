"""`commonwatt new-plugin`, and what becomes of the packages that it writes."""

import importlib
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import get_args

import pytest
from typer.testing import CliRunner

from commonwatt import InputError, PluginManager, load_scenario, plan
from commonwatt.cli import make_app
from commonwatt.registry import Kind, installed_plugins
from commonwatt.scaffolding import write_plugin

KINDS = get_args(Kind)


def new_plugin(*arguments):
    return CliRunner().invoke(make_app(), ["new-plugin", *map(str, arguments)], catch_exceptions=False)


def python(*arguments, path, cwd=None):
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, path))}
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, env=environment, cwd=cwd, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugins")
    return {kind: write_plugin(kind, f"my-{kind}", folder / kind)[0] for kind in KINDS}


def test_the_tests_of_every_kind_pass(packages, tmp_path):
    """The test of a real installation, below, runs the long ones too."""
    quick = "not (every_backend or plans_a or hard_search or cooperation or from_nothing or lies_between)"
    sources = [folder / "src" for folder in packages.values()]
    report = python("-m", "pytest", "-rp", "-k", quick, *packages.values(), path=sources, cwd=tmp_path)
    passed = [line for line in report.splitlines() if line.startswith("PASSED")]
    assert {kind for kind in KINDS if any(f"test_my_{kind}.py" in line for line in passed)} == set(KINDS)


@pytest.mark.slow
def test_every_kind_installs_is_listed_and_passes_its_tests(packages, tmp_path):
    pytest.importorskip("pip")
    site = tmp_path / "site"
    python("-m", "pip", "install", "--no-deps", "--target", site, *packages.values(), path=[])
    listed = json.loads(python("-m", "commonwatt", "plugins", "--json", path=[site]))
    assert not listed["failures"]
    for kind in KINDS:
        assert {entry["name"]: entry["plugin"] for entry in listed[kind]}[f"my-{kind}"] == f"commonwatt_my_{kind}"
    python("-m", "pytest", *packages.values(), path=[site], cwd=tmp_path)


def test_an_appliance_is_one_short_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "cd commonwatt-pool-filter" in new_plugin("appliance", "pool_filter").stdout
    (source,) = Path("commonwatt-pool-filter/src").rglob("*.py")
    assert len(source.read_text().splitlines()) < 40


@pytest.fixture(scope="module")
def street(packages):
    """Two homes with the new appliance. Sharing 8 kWh evenly over 8 hours is best for each and for both."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(packages["appliance"] / "src")
        plugins = PluginManager(importlib.import_module("commonwatt_my_appliance"))
        appliance = {"type": "my-appliance", "power_kw": 2, "hours": 2, "window": "20:00-04:00"}
        document = {
            "version": 1,
            "horizon": {"start": "2025-01-06", "days": 1},
            "pricing": {"type": "load_dependent", "alpha": 0.1, "base": 0.2},
            "households": [{"name": name, "appliances": [appliance]} for name in "ab"],
        }
        yield load_scenario(document, plugins=plugins), plugins
    del sys.modules["commonwatt_my_appliance"]


BEST = 8 * (0.2 + 0.1 * 1)
SETTINGS = {"pareto-peak": {"cost_per_kw": 1}}


@pytest.mark.parametrize("strategy", installed_plugins().classes("strategy"))
@pytest.mark.parametrize(
    "backend", [n for n, cls in installed_plugins().classes("backend").items() if not cls.is_shortcut]
)
def test_a_new_appliance_runs_on_every_backend_and_strategy(street, backend, strategy):
    scenario, plugins = street
    if not plugins.find("backend", backend).is_installed():
        pytest.skip(f"{backend} is not installed")
    result = plan(scenario, strategy, settings=SETTINGS.get(strategy), backend=backend, fallback=False, plugins=plugins)
    assert result.total_cost == pytest.approx(BEST, rel=1e-3)
    assert [used.partition(":")[0] for used in result.summary.backends_used] == [backend]


def test_a_new_appliance_runs_on_workers(street):
    scenario, plugins = street
    result = plan(scenario, "nash", workers=2, plugins=plugins)
    assert result.total_cost == pytest.approx(BEST, rel=1e-3)
    assert not result.summary.warnings


@pytest.mark.parametrize(
    ("kind", "name", "complaint"),
    [
        ("aplliance", "pump", "Did you mean 'appliance'"),
        *(
            ("pv", name, "cannot name a plugin")
            for name in ("", "Pump", "2pumps", "a b", "../x", "a_", "a\n", "a" * 41)
        ),
        ("appliance", "fixed", "already comes from commonwatt_plugins.appliances"),
        ("pricing", "time-of-use", "'time_of_use' already"),
        ("backend", "auto", "Choose another name"),
        ("reader", "plugins", "commonwatt_plugins, which is already installed"),
    ],
)
def test_bad_and_clashing_names_are_refused(kind, name, complaint, tmp_path):
    with pytest.raises(InputError, match=complaint):
        new_plugin(kind, name, tmp_path / "new")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("name", "complaint"), [("README.md", "nothing is overwritten"), ("tests", "cannot write")])
def test_nothing_is_overwritten_or_half_written(name, complaint, tmp_path):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=complaint):
        new_plugin("storage", "flywheel", tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.rglob("*") if path.is_file()} == {name: "mine"}


def test_faulty_plugins_are_named_and_the_rest_load(tmp_path):
    faults = {
        "sound": ("", ""),
        "broken": ("from typing", "from a_missing_module"),
        "newer": ("COMMONWATT_API = 1", "COMMONWATT_API = 2"),
        "clashing": ('"clashing"', '"fixed"'),
        "misspelt": ("register_appliances", "register_appliance"),
    }
    for name, change in faults.items():
        (source,) = write_plugin("appliance", name, tmp_path / name)[0].glob("src/*/*.py")
        source.write_text(source.read_text().replace(*change))
        record = tmp_path / name / "src" / f"commonwatt_{name}-0.1.dist-info"
        record.mkdir()
        (record / "METADATA").write_text(f"Name: commonwatt-{name}\nVersion: 0.1\n")
        (record / "entry_points.txt").write_text(f"[commonwatt]\n{name} = commonwatt_{name}\n")
    listed = json.loads(python("-m", "commonwatt", "plugins", "--json", path=tmp_path.glob("*/src")))
    origins = {entry["name"]: entry["plugin"] for entry in listed["appliance"]}
    assert (origins["sound"], origins["fixed"]) == ("commonwatt_sound", "commonwatt_plugins.appliances")
    reasons = {"broken": "a_missing_module", "newer": "API 2", "clashing": "clashes", "misspelt": "register_appliance"}
    for name, reason in reasons.items():
        assert reason in listed["failures"][f"commonwatt_{name}"]
