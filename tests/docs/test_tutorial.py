"""Follows the tutorial, with the package on the path in place of `pip install`."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from commonwatt import PluginManager, load_scenario, plan
from commonwatt.scaffolding import write_plugin

PAGE = (Path(__file__).parents[2] / "docs" / "writing-a-plugin.md").read_text(encoding="utf-8")
BLOCKS = dict(re.findall(r"^```(\w+)\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE))


@pytest.fixture
def package(tmp_path):
    write_plugin("appliance", "pool_pump", tmp_path)
    for language, name in (
        ("python", "src/commonwatt_pool_pump/__init__.py"),
        ("py", "tests/test_pool_pump.py"),
        ("yaml", "pool.yaml"),
    ):
        assert f"`{name}`" in PAGE
        (tmp_path / name).write_text(BLOCKS[language], encoding="utf-8")
    return tmp_path


def test_the_plan_costs_what_the_page_says(package):
    assert BLOCKS["toml"] in (package / "pyproject.toml").read_text()
    module = runpy.run_path(str(package / "src/commonwatt_pool_pump/__init__.py"))
    plugins = PluginManager(SimpleNamespace(register_appliances=module["register_appliances"]))
    result = plan(load_scenario(package / "pool.yaml", plugins=plugins), plugins=plugins)
    assert result.total_cost == pytest.approx(0.8 * (8 * 0.1 + 16 * 0.3))
    assert f"costs {result.total_cost:.2f}" in PAGE


@pytest.mark.slow
def test_its_tests_pass(package):
    environment = {**os.environ, "PYTHONPATH": str(package / "src")}
    done = subprocess.run(
        [sys.executable, "-m", "pytest"], cwd=package, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
