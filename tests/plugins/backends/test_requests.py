"""Options, refusals, starts and interrupts, beyond what is asked of every backend."""

import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from commonwatt import BackendError
from commonwatt.plugin import SolveRequest
from commonwatt.testing._problems import dense_problem, hard_case, random_case
from commonwatt_plugins.backends.common.limits import Answer, Job, SearchBackend
from commonwatt_plugins.backends.common.squares import Tangents
from plugins.backends.helpers import FOUR, installed_backend

MILP = random_case("integer linear", 0).problem


@pytest.mark.parametrize(
    ("label", "options", "message"),
    [
        ("scip", {"limits/tiem": 1}, "no option 'limits/tiem'. Did you mean 'limits/time'"),
        ("scip", {"limits/time": "soon"}, "'limits/time' cannot be 'soon'"),
        ("scip", {"limits/nodes": 2.5}, "'limits/nodes' cannot be 2.5"),
        ("highs", {"presolv": "off"}, "Did you mean 'presolve'"),
        ("highs", {"time_limit": [1]}, "'time_limit' cannot be"),
        ("pyomo", {"limits/tiem": 1}, "Did you mean 'limits/time'"),
        ("pyomo:highs", {"presolv": "off"}, "Did you mean 'presolve'"),
        ("cvxpy:highs", {"presolv": "off"}, "Did you mean 'presolve'"),
        ("cvxpy:clarabel", {"max_itr": 3}, "rejects an option.*max_itr"),
        ("cvxpy", {"max_iter": 3}, "name it too"),
    ],
)
def test_a_wrong_option_says_how_to_mend_it(label, options, message, capfd):
    with pytest.raises(BackendError, match=message):
        installed_backend(label, options).solve(MILP.relaxed(), SolveRequest())
    assert tuple(capfd.readouterr()) == ("", "")


@pytest.mark.parametrize(
    ("label", "options"),
    [
        ("scip", {"limits/totalnodes": 1}),
        ("highs", {"mip_max_nodes": 1}),
        ("pyomo:scip", {"limits/totalnodes": 1}),
        ("pyomo:highs", {"mip_max_nodes": 1}),
        ("cvxpy:highs", {"mip_max_nodes": 1}),
    ],
)
def test_options_reach_the_solver(label, options):
    """Nothing else limits this search, which would take hours."""
    found = installed_backend(label, options).solve(hard_case(0, squares=False).problem, SolveRequest())
    assert found.status in ("feasible", "stopped")


@pytest.mark.parametrize("label", FOUR)
@pytest.mark.parametrize("squares", [False, True])
def test_a_node_limit_alone_ends_a_search_and_repeats(label, squares):
    case = hard_case(0, squares=squares)
    request = SolveRequest(node_limit=10, start=case.other)
    first, second = (installed_backend(label).solve(case.problem, request) for _ in range(2))
    assert first.status == "feasible"
    assert first.bound == pytest.approx(case.optimum)
    np.testing.assert_array_equal(first.x, second.x)


@pytest.mark.parametrize("label", ["scip", "highs", "pyomo"])
@pytest.mark.parametrize("squares", [False, True])
def test_the_solver_itself_takes_the_start(label, squares):
    case = hard_case(0, squares=squares)
    answer = installed_backend(label).search(case.problem, Job(1e-8, np.inf, 1, case.best, 0))
    assert case.problem.objective(answer.x) == pytest.approx(case.optimum)


@pytest.mark.parametrize(
    ("label", "kind", "reason"),
    [
        ("highs", "concave", "non-convex"),
        ("pyomo:highs", "integer indefinite", "non-convex"),
        ("cvxpy:scip", "concave", "non-convex"),
        ("cvxpy:clarabel", "integer linear", "integer"),
    ],
)
def test_refusals(label, kind, reason):
    assert reason in installed_backend(label).refusal(random_case(kind, 0).problem)


@pytest.mark.parametrize("layer", ["pyomo", "cvxpy"])
def test_a_wrong_or_absent_solver_is_named(layer, caplog):
    cls = type(installed_backend(layer))
    with pytest.raises(BackendError, match=r"no solver 'hihgs'\. Did you mean 'highs'"):
        cls("hihgs").refusal(MILP)
    with pytest.raises(BackendError, match="cannot find the solver 'xpress'"):
        cls("xpress").refusal(MILP)
    assert not caplog.records


@pytest.mark.parametrize("label", ["scip", "highs", "pyomo", "pyomo:highs"])
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_an_endless_search(label, capfd):
    backend = installed_backend(label)
    backend.solve(MILP, SolveRequest())
    # A process sends it, since a thread could not run while a solver holds the GIL.
    script = "import os, time; time.sleep(0.7); os.kill(os.getppid(), 2)"
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with subprocess.Popen([sys.executable, "-c", script]), pytest.raises(KeyboardInterrupt):
            backend.solve(hard_case(0, squares=False).problem, SolveRequest())
    finally:
        signal.signal(signal.SIGINT, previous)
    assert tuple(capfd.readouterr()) == ("", "")


@pytest.mark.parametrize("label", ["scip", "highs"])
@pytest.mark.parametrize("squares", [False, True])
def test_a_cancel_ends_an_endless_search_with_its_best_point(label, squares):
    backend, case, cancel = installed_backend(label), hard_case(0, squares=squares), threading.Event()
    threading.Timer(0.3, cancel.set).start()
    found = backend.solve(case.problem, SolveRequest(start=case.other, cancel=cancel))
    assert found.status == "feasible"
    assert case.problem.violation(found.x) <= 1e-6


@pytest.mark.parametrize("label", FOUR)
def test_threads_do_not_disturb_each_other(label):
    backend, cases = installed_backend(label), [random_case("integer squares", seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda case: backend.solve(case.problem, SolveRequest()), cases))
    assert [each.bound for each in found] == pytest.approx([case.optimum for case in cases], rel=1e-5)


@pytest.mark.parametrize("label", ["scip", "pyomo"])
def test_a_barely_convex_objective_is_solved_as_convex(label):
    case = random_case("products", 24)
    found = installed_backend(label).solve(case.problem, SolveRequest(node_limit=1))
    assert (found.status, found.bound) == ("optimal", pytest.approx(case.optimum, rel=1e-5))


class Claims(SearchBackend):
    name = "claims"

    def refusal(self, problem):
        return None

    def search(self, problem, job):
        return self.options["answer"]


@pytest.mark.parametrize(
    ("answer", "status", "bound"),
    [
        (Answer("ended", np.array([1.0]), 1.0), "optimal", 1.0),
        (Answer("ended", np.array([2.0]), 1.0), "feasible", 1.0),
        (Answer("ended", np.array([2.0]), 3.0), "feasible", None),
        (Answer("ended", np.array([0.5]), 0.5), "failed", None),
        (Answer("ended", None, -1e20), "stopped", None),
    ],
)
def test_the_status_comes_from_arithmetic(answer, status, bound):
    found = Claims(options={"answer": answer}).solve(dense_problem([1], [1], (1, 5), (0, 9)), SolveRequest())
    assert (found.status, found.bound) == (status, bound)


def test_both_relaxations_are_the_highest_tangent():
    problem = replace(dense_problem([0, 0], [], (0, 0), (-9, 9)), curvature=np.array([2.0, 6.0]))
    tangents = Tangents(problem)
    tangents.surround(np.array([1.0, -1.0]), np.array([2.0]))
    touching = np.array([[0, -1, 1, 3], [0, -3, -1, 1]])
    for x in np.random.default_rng(0).uniform(-5, 5, (20, 2)):
        expected = ([1, 3] * (2 * touching * x[:, None] - touching**2).max(axis=1)).sum()
        segments, lifted = tangents.as_segments(), tangents.lift_to_segments(x)
        assert segments.violation(lifted) < 1e-12
        assert segments.objective(lifted) == pytest.approx(expected)
        rows = tangents.as_rows().fixing(np.arange(2), x)
        assert installed_backend("scip").solve(rows, SolveRequest()).bound == pytest.approx(expected)


def test_registering_imports_no_solver():
    script = "import sys, commonwatt_plugins.backends; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pyscipopt", "highspy", "pyomo", "cvxpy", "piqp", "clarabel", "numba"} & set(loaded)
