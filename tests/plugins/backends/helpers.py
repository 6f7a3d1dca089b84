import json

import pytest
from typer.testing import CliRunner

from commonwatt import BackendError
from commonwatt.cli import make_app
from commonwatt.registry import installed_plugins
from commonwatt.testing._problems import random_case, random_street

FOUR = ["scip", "highs", "pyomo", "cvxpy"]


def installed_backend(label, options=None):
    """The backend, or a skip if it or its solver is absent."""
    name, _, solver = label.partition(":")
    cls = installed_plugins().find("backend", name)
    if not cls.is_installed():
        pytest.skip(f"{name} is not installed")
    try:
        cls(solver or None).refusal(random_case("linear", 0).problem)
    except BackendError as error:
        pytest.skip(str(error))
    return cls(solver or None, options)


def write_street(path, **kind):
    """Write a random scenario, and return its least total cost."""
    scenario, optimum = random_street(0, **kind)
    path.write_text(json.dumps(scenario))
    return optimum


def run_command(*arguments):
    return CliRunner().invoke(make_app(), [str(argument) for argument in arguments])
