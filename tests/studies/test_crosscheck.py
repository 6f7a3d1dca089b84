import json
from dataclasses import replace

import numpy as np
import pytest

from commonwatt import BackendError, InfeasibleError, PluginManager, Scenario, SolverError
from commonwatt.plugin import Solution, hookimpl
from commonwatt.studies.crosscheck import crosscheck
from commonwatt.testing._problems import random_street
from commonwatt_plugins.backends.scip import ScipBackend
from plugins.backends.helpers import run_command, write_street


class Skewed(ScipBackend):
    """Proves its plans for the wrong prices, with a bound that fits them."""

    name = "skewed"

    def preference(self, problem):
        return None

    def solve(self, problem, request):
        tilt = np.random.default_rng(0).uniform(0, 0.3, problem.size)
        found = super().solve(replace(problem, cost=problem.cost + tilt), request)
        return replace(found, bound=problem.objective(found.x), duals=None)


class Defeatist(Skewed):
    name = "defeatist"

    def solve(self, problem, request):
        return Solution("infeasible")


class Absent(Skewed):
    name = "absent"
    requires = ("no_such_solver",)
    install = "pip install no-such-solver"


class Extras:
    @hookimpl
    def register_backends(self):
        return [Skewed, Defeatist, Absent]


def street(**kind):
    return Scenario.model_validate(random_street(0, **kind)[0])


def test_backends_agree_and_refusals_are_shown(tmp_path):
    optimum = write_street(tmp_path / "s.json", squares=True, integers=True)
    outcome = run_command("crosscheck", tmp_path / "s.json", "--json")
    report = json.loads(outcome.stdout)
    attempts = {each["backend"]: each for each in report["attempts"]}
    assert (outcome.exit_code, report["disagreements"]) == (0, [])
    assert attempts["piqp"]["status"] == "refused"
    assert "integer" in attempts["piqp"]["message"]
    planned = [each for each in attempts.values() if each["status"] not in ("refused", "not_installed")]
    assert [each["total_cost"] for each in planned] == pytest.approx([optimum] * len(planned), rel=1e-4)
    assert attempts["scip"]["seconds"] > 0


@pytest.mark.parametrize(("strategy", "compared"), [("pareto", "total_cost"), ("nash", "potential")])
def test_a_false_proof_is_caught(strategy, compared):
    scenario, plugins = street(squares=True, integers=False), PluginManager(Extras())
    report = crosscheck(scenario, strategy, backends=["piqp", "scip", "skewed"], plugins=plugins)
    assert report.compared == compared
    assert [sentence.split()[0] for sentence in report.disagreements] == ["skewed"]


def test_equilibria_with_integers_may_differ():
    report = crosscheck(street(squares=True, integers=True), "nash", backends=["scip", "auto"])
    assert (report.compared, report.disagreements) == (None, [])


def test_disagreement_fails_the_command(tmp_path, monkeypatch):
    monkeypatch.setattr("commonwatt.studies.crosscheck.installed_plugins", lambda: PluginManager(Extras()))
    write_street(tmp_path / "s.json", squares=False, integers=False)
    outcome = run_command("crosscheck", tmp_path / "s.json")
    assert isinstance(outcome.exception, SolverError)
    assert "defeatist calls the scenario infeasible" in str(outcome.exception)
    assert "absent: Run: pip install no-such-solver" in outcome.stdout
    assert " agree" not in outcome.stdout


def test_a_scenario_that_nobody_can_plan_is_infeasible(tmp_path):
    scenario = random_street(0, squares=True, integers=False)[0]
    scenario["households"][0]["max_import_kw"] = 0.1
    (tmp_path / "s.json").write_text(json.dumps(scenario))
    assert isinstance(run_command("crosscheck", tmp_path / "s.json").exception, InfeasibleError)


@pytest.mark.parametrize(("name", "mend"), [("absent", "pip install no-such-solver"), ("scpi", "Did you mean 'scip'")])
def test_a_named_backend_must_exist(name, mend):
    with pytest.raises(BackendError, match=mend):
        crosscheck(street(squares=False, integers=False), backends=["scip", name], plugins=PluginManager(Extras()))
