"""Jobs planned in turns with the recursion, against general solvers."""

from contextlib import closing

import numpy as np
import pytest
from scipy import sparse

import commonwatt as cw
from commonwatt.planning.options import PlanOptions
from commonwatt.planning.preparation import prepare
from commonwatt.planning.run import Run
from commonwatt.planning.workbench import Workbench
from commonwatt.plugin import Meter, MeterTerms, Solver, SolveRequest
from commonwatt.registry import installed_plugins
from commonwatt_plugins.backends.clarabel import ClarabelBackend
from commonwatt_plugins.backends.recursion import backend as recursion
from commonwatt_plugins.backends.recursion.appliances.kernels import LIBRARY
from commonwatt_plugins.backends.recursion.appliances.timetable import Timetable
from commonwatt_plugins.backends.recursion.appliances.turns import Turns
from commonwatt_plugins.backends.scip import ScipBackend
from commonwatt_plugins.compiled.library import Call
from commonwatt_plugins.strategies.nash import Nash
from commonwatt_plugins.strategies.pareto import Pareto
from plugins.backends.recursion.stores import as_python, random_home


@pytest.fixture(autouse=True)
def _every_horizon_is_long(monkeypatch):
    monkeypatch.setattr(recursion, "LEAST_STEPS_FOR_JOBS", 0)


def general(problem, backend=ClarabelBackend):
    return Solver(backend(), []).solve(problem, SolveRequest())


def compact_of(problem):
    meter = Meter(problem.variables["imports"], problem.variables["exports"], slice(None))
    return recursion.RecursionBackend().compact_form(problem, meter)


def comes_close(seed):
    """Whether plan and bound lie within 1e-3 of the optimum. Either way the plan must be valid, and the bound true."""
    problem, terms = random_home(seed, with_jobs=True), MeterTerms(0.02, 0.01 * (seed % 2), constant=3.0)
    compact, plan = compact_of(problem), None
    priced = terms.added_to(problem, compact.meter).relaxed()
    for _ in range(5):
        if response := compact.respond(terms, SolveRequest(1e-5, start=plan, needs_bound=False)):
            plan = response.x
            assert (priced if response.is_fractional else problem).violation(plan) <= 1e-7
            assert response.is_valid != response.is_fractional
            assert (response.cost, response.own_cost) == pytest.approx([p.objective(plan) for p in (priced, problem)])
    least, bound = general(priced).objective, compact.lower_bound(terms, SolveRequest(1e-4, start=plan), np.inf)
    assert bound is None or bound <= least + 1e-7 * abs(least)
    return bound is not None and response is not None and response.cost - bound <= 1e-3 * abs(least)


@pytest.mark.parametrize("first", [0, 20, *(pytest.param(n, marks=pytest.mark.slow) for n in range(40, 600, 20))])
def test_no_bound_lies_above_clarabels_optimum_and_many_come_close(first):
    assert sum(map(comes_close, range(first, first + 20))) >= 4


def test_a_bound_that_is_not_enough_is_left_to_a_solver():
    problem = next(random_home(seed, with_jobs=True) for seed in range(20) if comes_close(seed))
    least, compact = general(problem.relaxed()).objective, compact_of(problem)
    assert compact.lower_bound(MeterTerms(), SolveRequest(1e-4), 1.001 * least) is None
    assert 0.99 * least <= compact.lower_bound(MeterTerms(), SolveRequest(1e-4), 0.99 * least) <= least * (1 + 1e-7)


@pytest.mark.parametrize("first", [0, 20])
def test_whole_responses_are_valid_and_no_cheaper_than_scips_optimum(first):
    found = 0
    for seed in range(first, first + 20):
        problem = random_home(seed, with_jobs=True)
        compact, rough = compact_of(problem), SolveRequest(1e-4, needs_bound=False)
        relaxed = compact.respond(MeterTerms(), rough)
        whole = relaxed and compact.respond_whole(MeterTerms(), SolveRequest(1e-4, start=relaxed.x, needs_bound=False))
        if whole:
            assert whole.is_valid
            assert problem.violation(whole.x) <= 1e-7
            assert whole.cost == pytest.approx(problem.objective(whole.x))
            if problem.size < 400 and not problem.is_quadratic and ScipBackend.is_installed():
                assert whole.cost >= general(problem, ScipBackend).objective - 1e-6
            found += 1
    assert found >= 5


def test_a_job_that_is_in_a_further_constraint_is_left_to_the_others():
    problem = random_home(0, with_jobs=True)
    row = np.zeros((1, problem.size))
    row[0, problem.variables["heater"].start] = 1
    assert compact_of(problem) is not None
    assert compact_of(problem.with_rows([sparse.csr_array(row)], -np.inf, 0.5)) is None


def test_the_kernels_stay_inside_their_arrays(monkeypatch):
    seeds = [seed for seed in range(60) if 100 < random_home(seed, with_jobs=True).size < 260 and comes_close(seed)]
    monkeypatch.setattr(Call, "run", as_python)
    with np.errstate(all="ignore"):
        assert comes_close(seeds[0])
        compact = compact_of(random_home(seeds[0], with_jobs=True))
        relaxed = compact.respond(MeterTerms(), SolveRequest(1e-3, needs_bound=False))
        assert compact.respond_whole(MeterTerms(), SolveRequest(1e-3, start=relaxed.x, needs_bound=False)).is_valid


def street(profile_kw=(0.9, 0.3), weekdays=("wed", "sat")):
    random, hours = np.random.default_rng(2), np.arange(24 * 28)
    bell = np.maximum(np.sin((hours % 24 - 6) / 12 * np.pi), 0)
    sun = {"values": (bell * random.uniform(0.3, 1, len(hours))).tolist()}
    kinds = [
        {"pv": {"yield": sun, "cost_per_kw": 1400, "max_kw": 10}, "battery": {"cost_per_kwh": 400, "c_rate": 0.5}},
        {"pv": {"yield": sun, "existing_kw": 4}, "battery": {"existing_kwh": 5}, "max_export_kw": 2},
        {"pv": {"yield": sun, "existing_kw": 3}},
        {"max_import_kw": 12},
    ]
    appliances = [
        {"name": "car", "type": "flexible", "energy_kwh": 6, "max_kw": 3.6, "window": "19:00-07:00"},
        {"name": "boiler", "type": "flexible", "energy_kwh": 3, "max_kw": 2},
        {"name": "washer", "type": "shiftable", "profile_kw": profile_kw, "weekdays": weekdays},
    ]
    loads = random.gamma(2, 0.4, (8, len(hours))).tolist()
    homes = [
        {"name": f"h{n}", "load": {"values": loads[n]}, "appliances": appliances, **kinds[n % 4]} for n in range(8)
    ]
    return cw.Scenario.model_validate(
        {
            "horizon": {"start": "2024-01-01", "days": 28},
            "finance": {"lifetime_years": 15, "interest_rate": 0.04},
            "pricing": {"type": "load_dependent", "base": 0.12, "alpha": 0.01, "export": 0.04},
            "households": homes,
        }
    )


@pytest.mark.parametrize(("strategy", "status"), [("pareto", "optimal"), ("nash", "equilibrium")])
def test_a_street_with_appliances_gets_the_plan_that_the_general_kernel_gives(strategy, status, monkeypatch):
    quick = cw.plan(street(), strategy)
    monkeypatch.setattr(LIBRARY, "_fault", "its compiled code cannot run here")
    slow = cw.plan(street(), strategy)
    assert (quick.status, slow.status) == (status, status)
    assert "recursion" in quick.summary.backends_used
    assert "recursion" not in slow.summary.backends_used
    if strategy == "pareto":
        assert quick.summary.details["lower_bound"] <= slow.total_cost
        assert quick.summary.total_cost_before == pytest.approx(slow.summary.total_cost_before, rel=1e-4)
    objective = "weighted_cost" if strategy == "pareto" else "potential"
    assert quick.summary.details[objective] == pytest.approx(slow.summary.details[objective], rel=1e-4)


def test_rounds_with_large_runs_end_by_themselves_and_only_ever_gain():
    result = cw.plan(street((3, 0.3), None), baseline=False)
    stages, costs = zip(*((row["stage"], row["objective"]) for row in result.summary.history), strict=True)
    after_rounding = np.array(costs[stages.index("rounding") :])
    assert "adjusting" in stages
    assert len(stages) < 60
    assert (np.diff(after_rounding) <= 1e-6 * after_rounding[0]).all()


def test_a_cold_plan_owes_nothing_to_the_one_before():
    options = PlanOptions(baseline=False, workers=0)
    with closing(Workbench(street())) as bench:
        first, _, again = (bench.plan(options, strategy).total_cost for strategy in (Nash(), Pareto(), Nash()))
    assert again == pytest.approx(first, rel=1e-7)


def test_turns_that_go_astray_are_overruled_by_a_solver(monkeypatch):
    plugins, request = installed_plugins(), SolveRequest(1e-5)
    agent = prepare(street(), plugins, Solver.named("auto", None, plugins, fallback=True), Run()).agents[0]
    terms = MeterTerms(import_squared=agent.slope)
    best = agent.best_response(terms, request)
    agent.adopt(best.x)

    def astray(turns):
        timetable = turns.dispatcher.timetable
        timetable.amounts[:] = Timetable(timetable.jobs, turns.store.steps, None).amounts
        timetable.add_up()
        return True

    monkeypatch.setattr(Turns, "improve", astray)
    from_plan = SolveRequest(1e-5, start=best.x, needs_bound=False)
    assert agent.digest.compact.respond(terms, from_plan).cost > 1.01 * best.cost
    assert agent.best_response(terms, request, bounded=False).cost == pytest.approx(best.cost, rel=2e-5)
