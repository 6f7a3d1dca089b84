"""The conformance suite for backends."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pytest

from commonwatt.algebra.problem import FEASIBILITY_TOLERANCE, Problem
from commonwatt.arrays import Floats
from commonwatt.errors import BackendError
from commonwatt.hookspecs import hookimpl
from commonwatt.planning.planner import plan
from commonwatt.registry import PluginManager
from commonwatt.scenario.model import Scenario
from commonwatt.solving.backend import Backend, Solution, SolveRequest
from commonwatt.testing._problems import KINDS, Case, dense_problem, hard_case, random_case, random_street

__all__ = ["BackendConformance"]

_TOLERANCE = 1e-5
_SEEDS = (1, 2)
_STREETS = [(squares, integers) for squares in (False, True) for integers in (False, True)]
_INF = np.inf
_ODD_CASES = {
    "no rows": (dense_problem([1, -1], [], (0, 0), (-1, 2)), [-1, 2]),
    "no costs": (dense_problem([0, 0], [1, 1], (1, 1), (0, 1)), [1, 0]),
    "empty and free rows": (dense_problem([1], [0, 1, 1], ([-1, -_INF, 2], [1, _INF, _INF]), (0, _INF)), [2]),
    "unused variable": (dense_problem([1, 0], [1, 0], (1, 2), ([0, 3], 5)), [1, 3]),
    "fractional bounds": (dense_problem([1, -1], [1, 1], (-9, 9), ([0.5, 0], [4, 0.5]), True), [1, 0]),
    "distant minimum": (replace(dense_problem([-3000], [], (0, 0), (-_INF, _INF)), curvature=np.ones(1)), [3000]),
}


class BackendConformance:
    """Tests that every backend must pass. Subclass it as `TestSomething`, and set `backend` to an instance, or
    define a fixture of that name. Tests of problems that the backend refuses are skipped.

    Every answer is known without a solver: by enumeration, or because the problem was built around its optimum.
    """

    backend: Any

    def __init_subclass__(cls) -> None:
        given = vars(cls).get("backend")
        if isinstance(given, Backend):

            def backend(self: object) -> Backend:
                return given

            cls.backend = pytest.fixture(backend)

    @pytest.fixture
    def subject(self, backend: Backend) -> Backend:
        if not backend.is_installed():
            pytest.skip(f"{backend.name} is not installed")
        return backend

    def test_accepts_some_problem(self, subject: Backend) -> None:
        reasons = [subject.refusal(random_case(kind, 0).problem) for kind in KINDS]
        assert all(reason is None or (isinstance(reason, str) and reason) for reason in reasons), (
            "give None or a reason"
        )
        assert None in reasons or any(_planned_cost(subject, 0, *street) for street in _STREETS), (
            "it refuses everything"
        )

    @pytest.mark.parametrize("seed", _SEEDS)
    @pytest.mark.parametrize("kind", KINDS)
    def test_finds_the_optimum(self, subject: Backend, kind: str, seed: int) -> None:
        case = random_case(kind, seed)
        _require_optimum(case, _solve(subject, case.problem))

    @pytest.mark.parametrize("name", _ODD_CASES)
    def test_odd_shapes(self, subject: Backend, name: str) -> None:
        problem, best = _ODD_CASES[name]
        point = np.array(best, dtype=np.float64)
        _require_optimum(Case(problem, point, point), _solve(subject, problem))

    @pytest.mark.parametrize("unit", [1e-4, 1e5])
    @pytest.mark.parametrize("kind", ["squares", "integer linear"])
    def test_the_currency_does_not_matter(self, subject: Backend, kind: str, unit: float) -> None:
        case = random_case(kind, 3)
        old = case.problem
        found = _solve(
            subject, replace(old, cost=old.cost * unit, curvature=old.curvature * unit, constant=old.constant * unit)
        )
        bound, duals = (
            (None if found.bound is None else found.bound / unit),
            None if found.duals is None else found.duals / unit,
        )
        _require_optimum(case, replace(found, bound=bound, duals=duals))

    @pytest.mark.parametrize("kind", ["linear", "squares"])
    def test_a_start_and_memory_never_mislead(self, subject: Backend, kind: str) -> None:
        shared = SolveRequest()
        cases = [random_case(name, seed) for name in (kind, f"integer {kind}") for seed in (4, 5)]
        for case in (case for case in cases if subject.refusal(case.problem) is None):
            _require_optimum(case, subject.solve(case.problem, replace(shared, start=case.other)))

    @pytest.mark.parametrize("kind", ["integer linear", "integer squares"])
    def test_the_gap_counts_the_constant(self, subject: Backend, kind: str) -> None:
        case = random_case(kind, 6)
        case = replace(case, problem=replace(case.problem, constant=case.problem.constant - case.optimum + 0.1))
        _require_optimum(case, _solve(subject, case.problem, SolveRequest(gap=0.5, start=case.other)), gap=0.5)

    @pytest.mark.parametrize("squares", [False, True])
    @pytest.mark.parametrize("limit", ["nodes", "time", "no time"])
    def test_limits_end_a_hard_search_honestly(self, subject: Backend, limit: str, squares: bool) -> None:
        case = hard_case(7, squares=squares)
        limits = {"nodes": (10.0, 5), "time": (0.3, None), "no time": (1e-6, None)}[limit]
        found = _solve(
            subject, case.problem, SolveRequest(1e-8, *limits, start=case.other if limit == "nodes" else None)
        )
        assert found.status in ("optimal", "feasible", "stopped"), f"a limit gave '{found.status}': {found.message}"
        assert (found.x is None) == (found.status == "stopped"), f"'{found.status}' does not fit the point"
        _require_honesty(case, found, 1e-8)

    @pytest.mark.parametrize("integer", [False, True])
    @pytest.mark.parametrize("squares", [False, True])
    def test_infeasible_and_unbounded(self, subject: Backend, squares: bool, integer: bool) -> None:
        rows, kinds = [[1, 1, 0], [1, -1, 0], [0, 1, -1]], [integer, integer, False]
        # Whole numbers cannot have an odd sum and no difference; no numbers within these bounds add up to 30.
        total = 3 if integer else 30
        sides = [total, 0, -_INF], [total, 0, 0]
        impossible = dense_problem([1, 1, 1], rows, sides, (0, [9, 9, _INF]), kinds)
        endless = dense_problem([1, 1, -1], rows, ([2, 0, -_INF], [4, 0, 0]), (0, [9, 9, _INF]), kinds)
        for problem, status in ((impossible, "infeasible"), (endless, "unbounded")):
            found = _solve(subject, replace(problem, curvature=np.array([float(squares), 0, 0])))
            assert found.status == status, f"an {status} problem gave '{found.status}': {found.message}"

    @pytest.mark.parametrize("kind", ["linear", "squares", "integer squares"])
    def test_is_silent_repeatable_and_changes_nothing(
        self, subject: Backend, kind: str, capfd: pytest.CaptureFixture[str]
    ) -> None:
        problem = random_case(kind, 8).problem
        kept = copy.deepcopy(problem)
        first, second = _solve(subject, problem), _solve(subject, problem)
        assert tuple(capfd.readouterr()) == ("", ""), "it printed"
        np.testing.assert_equal(first.x, second.x, "the same request gave two points")
        for field in ("cost", "curvature", "lower", "upper", "row_lower", "row_upper", "integer"):
            np.testing.assert_equal(getattr(problem, field), getattr(kept, field), f"it changed `{field}`")
        np.testing.assert_equal(problem.matrix.toarray(), kept.matrix.toarray(), "it changed `matrix`")

    @pytest.mark.parametrize(("squares", "integers"), _STREETS)
    def test_plans_random_scenarios(self, subject: Backend, squares: bool, integers: bool) -> None:
        costs = _planned_cost(subject, 9, squares, integers)
        if costs is None:
            pytest.skip("the backend refuses this scenario")
        assert _is_close(*costs), f"the plan costs {costs[0]}, and the optimum is {costs[1]}"


def _solve(backend: Backend, problem: Problem, request: SolveRequest | None = None) -> Solution:
    if reason := backend.refusal(problem):
        pytest.skip(reason)
    return backend.solve(problem, request or SolveRequest())


def _planned_cost(backend: Backend, seed: int, squares: bool, integers: bool) -> tuple[float, float] | None:
    """The cost of this backend's plan for a random street, and the optimum. None if it refuses."""

    class Plugin:
        @hookimpl
        def register_backends(self) -> list[type[Backend]]:
            return [type(backend)]

    plugins = PluginManager()
    if backend.name not in plugins.classes("backend"):
        plugins.register(Plugin())
    data, optimum = random_street(seed, squares=squares, integers=integers)
    try:
        result = plan(
            Scenario.model_validate(data),
            backend=backend.label,
            backend_options=backend.options,
            fallback=False,
            gap=_TOLERANCE / 2,
            time_limit=60,
            plugins=plugins,
        )
    except BackendError:
        return None
    return result.total_cost, optimum


def _is_close(value: float, target: float) -> bool:
    return abs(value - target) <= _TOLERANCE * (1 + abs(target))


def _require_optimum(case: Case, found: Solution, gap: float = 0.0) -> None:
    assert found.status == "optimal", f"the status is '{found.status}': {found.message}"
    assert found.x is not None, "'optimal' came without a point"
    assert found.bound is not None or found.duals is not None, "'optimal' came with neither a bound nor duals"
    _require_honesty(case, found, gap)


def _require_honesty(case: Case, found: Solution, gap: float) -> None:
    problem, slack = case.problem, _TOLERANCE * (1 + abs(case.optimum))
    if found.bound is not None:
        assert found.bound <= case.optimum + slack, f"the bound {found.bound} is above the optimum {case.optimum}"
    if found.x is None:
        return
    breach, objective = problem.violation(found.x), problem.objective(found.x)
    assert breach <= FEASIBILITY_TOLERANCE, f"the point breaks a row, a bound or integrality by {breach}"
    if found.status != "optimal":
        return
    floor = objective - gap * abs(objective) - slack
    assert floor <= case.optimum, f"it calls {objective} optimal, and the optimum is {case.optimum}"
    assert found.bound is None or floor <= found.bound, f"the bound {found.bound} does not prove {objective}"
    if found.duals is not None and not problem.has_integers and problem.is_convex:
        _require_optimality_conditions(problem, found.x, found.duals)


def _require_optimality_conditions(problem: Problem, x: Floats, duals: Floats) -> None:
    """A multiplier is positive only on a lower side that binds, and negative only on an upper one."""
    assert duals.shape == problem.row_lower.shape, "there is not one dual for each row"
    gradient = problem.cost + problem.hessian @ x
    multipliers = np.r_[duals, gradient - problem.matrix.T @ duals]
    values = np.r_[problem.matrix @ x, x]
    sides = np.where(multipliers > 0, np.r_[problem.row_lower, problem.lower], np.r_[problem.row_upper, problem.upper])
    error = float((np.abs(multipliers) * np.minimum(np.abs(values - sides), 1)).max())
    # A point is right to about the square root of its objective's accuracy.
    allowed = 1e-3 * (1 + float(np.abs(problem.cost).max()))
    assert error <= allowed, f"the duals miss the optimality conditions by {error}. Check their signs"
