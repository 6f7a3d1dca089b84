"""The convex recursion against general solvers, on seeded homes that owe nothing to the built-in equipment."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import commonwatt as cw
from commonwatt.plugin import Hinge, Meter, MeterTerms, Solver, SolveRequest, dual_bound
from commonwatt_plugins.backends.clarabel import ClarabelBackend
from commonwatt_plugins.backends.recursion.backend import RecursionBackend, described
from commonwatt_plugins.backends.recursion.convex.dispatch import Dispatcher
from commonwatt_plugins.backends.recursion.convex.kernels import LIBRARY
from commonwatt_plugins.backends.recursion.convex.sizing import Search
from commonwatt_plugins.backends.scip import ScipBackend
from commonwatt_plugins.compiled.library import Call
from plugins.backends.recursion.stores import as_python, random_home


def general(problem, backend=ClarabelBackend):
    return Solver(backend(), []).solve(problem, SolveRequest())


def assert_agrees(problem, reference):
    solution = RecursionBackend().solve(problem, SolveRequest())
    if reference.x is None:
        assert solution.status == "failed"
        return
    assert solution.status == "optimal"
    assert problem.violation(solution.x) <= 1e-7
    optimum = pytest.approx(reference.objective, rel=1e-6, abs=1e-6)
    assert problem.objective(solution.x) == optimum
    assert dual_bound(problem, solution.x, solution.duals) == optimum


@pytest.mark.parametrize("seed", [*range(60), *(pytest.param(n, marks=pytest.mark.slow) for n in range(60, 500))])
def test_plan_and_bound_meet_clarabels_optimum(seed):
    problem = random_home(seed)
    assert_agrees(problem, general(problem))


@pytest.mark.skipif(not ScipBackend.is_installed(), reason="needs SCIP")
@pytest.mark.parametrize("seed", range(500, 510))
def test_plan_and_bound_meet_scips_optimum(seed):
    problem = random_home(seed)
    problem = replace(problem, curvature=0 * problem.curvature)
    assert_agrees(problem, general(problem, ScipBackend))


@pytest.mark.parametrize("seed", range(20))
def test_a_rough_searchs_own_bound_is_one_that_the_full_problem_confirms(seed):
    problem = random_home(seed)
    search = Search(Dispatcher(described(problem)))
    if search.run(1e-2, proves=True):
        x = search.dispatcher.point(*search.result())
        assert search.bound <= dual_bound(problem, x, search.duals()) + 1e-8
    else:
        assert general(problem).x is None


@pytest.mark.parametrize("seed", range(30))
def test_the_compact_form_answers_any_terms_as_the_full_problem_does(seed):
    problem, random = random_home(seed), np.random.default_rng(seed)
    meter = Meter(problem.variables["imports"], problem.variables["exports"], slice(None))
    steps = meter.import_columns.stop - meter.import_columns.start
    hinge = Hinge(random.uniform(-0.05, 0.1, steps), random.uniform(0.02, 0.2, steps), 0.05) if seed % 3 else None
    terms = MeterTerms(random.uniform(0, 0.1, steps), 0.01 * (seed % 2), random.uniform(0, 0.02, steps), hinge, 3.0)
    reference = general(terms.added_to(problem, meter))
    response = RecursionBackend().compact_form(problem, meter).respond(terms, SolveRequest())
    if response is None:
        assert reference.x is None or (hinge and "no export from the store" in problem.constraints)
        return
    assert problem.violation(response.x) <= 1e-7
    assert response.own_cost == pytest.approx(problem.objective(response.x), abs=1e-8)
    assert (response.cost, response.bound) == pytest.approx((reference.objective,) * 2, rel=1e-6)


@pytest.mark.parametrize("seed", [1, 2, 3, 6])
def test_the_kernels_stay_inside_their_arrays(seed, monkeypatch):
    problem = next(home for home in map(random_home, range(10 * seed, 500)) if 40 < home.size < 200)
    monkeypatch.setattr(Call, "run", as_python)
    with np.errstate(all="ignore"):
        assert_agrees(problem, general(problem))


def test_what_does_not_fit_or_is_not_proved_goes_the_general_way_without_a_note():
    problem = random_home(4)
    imports = np.zeros((1, problem.size))
    imports[0, problem.variables["imports"]] = 1
    for misfit in (problem.with_rows([sparse.csr_array(imports)], 0, 1e3), _paid_to_burn(problem)):
        solver = Solver(RecursionBackend(), [ClarabelBackend()])
        assert solver.solve(misfit, SolveRequest()).objective == pytest.approx(general(misfit).objective)
        assert (solver.used, solver.notes) == ({"clarabel"}, [])


def _paid_to_burn(problem):
    cost, lower, upper = problem.cost.copy(), problem.lower.copy(), np.minimum(problem.upper, 50)
    cost[problem.variables["imports"]], upper[problem.variables["exports"]] = -1, 0
    lower[problem.variables["capacity"]] = upper[problem.variables["capacity"]] = 2
    return replace(problem, cost=cost, lower=lower, upper=upper)


def street():
    random, hours = np.random.default_rng(1), np.arange(24 * 14)
    sun = {
        "values": (np.maximum(np.sin((hours % 24 - 6) / 12 * np.pi), 0) * random.uniform(0.3, 1, len(hours))).tolist()
    }
    kinds = [
        {"pv": {"yield": sun, "cost_per_kw": 1400, "max_kw": 10}, "battery": {"cost_per_kwh": 400, "c_rate": 0.5}},
        {"pv": {"yield": sun, "existing_kw": 4}, "battery": {"existing_kwh": 5, "retention_per_hour": 0.99}},
        {},
    ]
    homes = [
        {"name": f"home {n}", "load": {"values": random.gamma(2, 0.4, len(hours)).tolist()}, **kinds[n % 3]}
        for n in range(18)
    ]
    return cw.Scenario.model_validate(
        {
            "horizon": {"start": "2024-01-01", "days": 14},
            "finance": {"lifetime_years": 15, "interest_rate": 0.04},
            "pricing": {"type": "load_dependent", "base": 0.12, "alpha": 0.01, "export": 0.04},
            "households": homes,
        }
    )


@pytest.mark.parametrize(("strategy", "status"), [("pareto", "optimal"), ("nash", "equilibrium")])
def test_auto_plans_a_street_by_recursion_alone(strategy, status, monkeypatch):
    quick = cw.plan(street(), strategy)
    assert (quick.status, quick.summary.backends_used) == (status, ["recursion"])
    monkeypatch.setattr(LIBRARY, "_fault", "its compiled code cannot run here")
    slow = cw.plan(street(), strategy, baseline=False)
    assert "recursion" not in slow.summary.backends_used
    assert quick.total_cost == pytest.approx(slow.total_cost, rel=1e-4 if strategy == "pareto" else 1e-3)
