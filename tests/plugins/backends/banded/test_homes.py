"""The kernel against the general solvers, on the problems of homes."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import commonwatt
from commonwatt.plugin import BackendError, Problem, Solver, SolveRequest, dual_bound
from commonwatt_plugins.backends.banded import BandedBackend
from commonwatt_plugins.backends.clarabel import ClarabelBackend
from commonwatt_plugins.backends.piqp import PiqpBackend
from plugins.backends.banded.homes import plain_street, random_agent, replies


def iterations(solution):
    return int(solution.message.split()[0])


def check_against_others(seed, days=None):
    backend, request = BandedBackend(), SolveRequest()
    for problem in replies(seed, days):
        found = backend.solve(problem, request)
        assert found.status == "optimal"
        assert problem.violation(found.x) < 3e-7
        other = Solver(None, [PiqpBackend(), ClarabelBackend()]).solve(problem, SolveRequest())
        tolerance = 3e-7 * abs(other.objective) + 1e-9 * np.abs(problem.cost).sum()
        assert other.bound - tolerance <= problem.objective(found.x) <= other.objective + tolerance
        assert other.bound - tolerance <= dual_bound(problem, found.x, found.duals) <= other.objective + tolerance


@pytest.mark.parametrize("seed", range(40))
def test_agrees_with_the_general_solvers(seed):
    check_against_others(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1002, 1006))
def test_agrees_over_months(seed):
    check_against_others(seed, days=120)


@pytest.mark.parametrize("seed", range(12))
def test_opposed_flows_vanish_where_they_cost(seed):
    agent = random_agent(plain_street(seed, homes=1))
    answer = Solver(BandedBackend(), []).solve(agent.priced(0 * agent.slope, agent.slope), SolveRequest())
    assert agent.model.overlap(answer.x).max() < 1e-6 * (1 + answer.x.max())


@pytest.mark.parametrize("gap", [1e-2, 1e-4, 1e-6])
def test_a_loose_gap_is_kept_and_the_point_is_still_feasible(gap):
    for seed in range(6):
        problem = next(replies(seed))
        found = BandedBackend().solve(problem, SolveRequest(gap))
        objective = problem.objective(found.x)
        assert problem.violation(found.x) < 3e-7
        assert objective - dual_bound(problem, found.x, found.duals) <= 1.01 * gap * abs(objective)


def test_memory_saves_iterations_even_without_the_form():
    first, _, near, *_ = replies(4)
    backend, request = BandedBackend(), SolveRequest()
    backend.solve(first, request)
    kept = pickle.loads(pickle.dumps({"banded:keep": request.memory["banded:keep"]}))
    warm, carried = backend.solve(near, request), BandedBackend().solve(near, SolveRequest(memory=kept))
    assert iterations(warm) < iterations(backend.solve(near, SolveRequest()))
    np.testing.assert_array_equal(warm.x, carried.x)


@pytest.mark.parametrize("value", [np.nan, 1e30, -5.0])
def test_a_ruined_warm_start_costs_only_time(value):
    problem, backend, request = next(replies(4)), BandedBackend(), SolveRequest()
    best = problem.objective(backend.solve(problem, request).x)
    request.memory["banded:keep"].x[:] = request.memory["banded:keep"].y[:] = value
    assert problem.objective(backend.solve(problem, request).x) == pytest.approx(best, rel=1e-7)


def test_an_answer_owes_nothing_to_other_homes_or_threads():
    problems, shared = [next(replies(seed)) for seed in range(10)], BandedBackend()
    alone = [BandedBackend().solve(problem, SolveRequest()).x for problem in problems]
    shared.solve(problems[0], SolveRequest())
    for backend in (shared, pickle.loads(pickle.dumps(shared))):
        with ThreadPoolExecutor(2) as pool:
            together = pool.map(backend.solve, problems[::-1], [SolveRequest() for _ in problems])
        for found, expected in zip(together, alone[::-1], strict=True):
            np.testing.assert_array_equal(found.x, expected)


def test_new_bounds_on_the_same_matrix_are_seen():
    problem, backend, request = next(replies(4)), BandedBackend(), SolveRequest()
    before = backend.solve(problem, request).x
    lower = problem.lower.copy()
    column = np.flatnonzero(problem.curvature)[0]
    lower[column] = before[column] + 0.01
    assert backend.solve(replace(problem, lower=lower), request).x[column] >= lower[column]


def test_a_home_that_cannot_meet_its_load_is_infeasible():
    problem = next(replies(4))
    cut_off = replace(problem, upper=np.where(problem.curvature > 0, 1e-3, np.minimum(problem.upper, 0.01)))
    assert PiqpBackend().solve(cut_off, SolveRequest()).status != "optimal"
    assert BandedBackend().solve(cut_off, SolveRequest()).status == "infeasible"


def test_stops_when_time_is_up():
    found = BandedBackend().solve(next(replies(0)), SolveRequest(time_limit=0.0))
    assert (found.status, found.x) == ("stopped", None)


def test_options_are_refused():
    with pytest.raises(BackendError, match="no options"):
        BandedBackend(options={"eps": 1}).solve(next(replies(0)), SolveRequest())


def tangled(rows):
    """Random sparsity, which fills any factor."""
    random, columns = np.random.default_rng(0), 3 * rows
    entries = random.normal(size=4 * columns), (random.integers(rows, size=4 * columns), np.arange(4 * columns) // 4)
    matrix, ones = sparse.csr_array(entries, shape=(rows, columns)), np.ones(columns)
    return Problem(ones, ones, 0.0, matrix, matrix @ ones, matrix @ ones, 0 * ones, 2 * ones, ones < 0)


def test_steps_aside_where_it_does_not_pay():
    backend, home, small = BandedBackend(), next(replies(4)), tangled(200)
    assert backend.preference(home) is None
    backend.workload = 10**6
    assert backend.preference(home) > PiqpBackend().preference(home)
    assert backend.preference(small) is None
    assert backend.solve(small, SolveRequest()).status == "optimal"
    assert backend.preference(small) is None, "what it remembers changed its choice"
    assert "too many variables" in backend.refusal(tangled(3000))


@pytest.mark.parametrize("strategy", ["pareto", "nash"])
def test_plans_a_street_as_piqp_does(strategy):
    street = plain_street(1, homes=3)
    ours, theirs = (commonwatt.plan(street, strategy, backend=name, fallback=False) for name in ("banded", "piqp"))
    assert ours.summary.status == theirs.summary.status
    assert ours.total_cost == pytest.approx(theirs.total_cost, rel=1e-4)
