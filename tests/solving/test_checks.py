"""Each check of a point, a bound or a backend's claim, on problems small enough to solve by eye."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from commonwatt.algebra.duality import dual_bound
from commonwatt.algebra.scaling import measured
from commonwatt.plugin import FEASIBILITY_TOLERANCE, Backend, Problem, Solution, Solver, SolveRequest
from commonwatt_plugins.backends.piqp import PiqpBackend

INF = np.inf


def problem(cost, rows, sides, bounds=(0, INF), *, integer=False, curvature=0.0):
    size, count = len(cost), len(rows)
    return Problem(
        np.array(cost, dtype=float),
        np.full(size, curvature, dtype=float),
        0.0,
        sparse.csr_array(np.array(rows, dtype=float)),
        *(np.full(count, side, dtype=float) for side in sides),
        *(np.full(size, bound, dtype=float) for bound in bounds),
        np.full(size, integer),
        variables={"x": slice(0, size)},
        constraints={"rows": slice(0, count)},
    )


def supply(money=1.0, energy=1.0, **options):
    """Two sources at 1 and 3 meet a need of 3 to 9. The cheap one has 2, so the least cost is 5, at a margin of 3."""
    return problem([money, 3 * money], [[1, 1]], (3 * energy, 9 * energy), (0, [2 * energy, INF]), **options)


BEST, DEAR, MARGIN = np.array([2.0, 1.0]), np.array([0.0, 3.0]), np.array([3.0])


@pytest.mark.parametrize("energy", [1e-9, 1, 1e9])
@pytest.mark.parametrize("x", [[2, 0.99], [2, 7.01], [2.01, 1], [-0.01, 4], [2, np.nan], [2, 1, 0]])
def test_each_kind_of_breach_is_seen(x, energy):
    built = measured(supply(energy=energy))
    assert built.violation(energy * BEST) <= 0
    assert built.violation(energy * np.array(x)) > FEASIBILITY_TOLERANCE


def test_a_fraction_is_a_breach():
    assert supply(integer=True).violation(np.array([1.75, 2])) == 0.25


def test_an_ordinary_problem_is_not_scaled():
    assert measured(supply()).units is None


def test_the_objective_counts_every_term():
    built = replace(supply(curvature=2), constant=7, cross=sparse.csr_array([[0.0, 1], [1, 0]]))
    assert built.objective(BEST) == 7 + 5 + 5 + 2


@pytest.mark.parametrize(("curvature", "product", "convex"), [(2, 1, True), (2, 3, False), (-1, None, False)])
def test_convexity(curvature, product, convex):
    cross = product and sparse.csr_array([[0.0, product], [product, 0]])
    assert replace(supply(curvature=curvature), cross=cross).is_convex == convex


@pytest.mark.parametrize("slope", [1, 1e-3, 1e-6, 1e-9, 1e-12])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_endless_problem_has_no_bound(slope, sign):
    # Each unit that is bought and sold again earns `slope`.
    trade = problem([sign, -sign * (1 + slope)], [[1, -1]], (0, 0), (0, INF) if sign > 0 else (-INF, 0))
    for dual in (1, 1 + slope / 2, 1 + slope):
        assert dual_bound(trade, np.zeros(2), np.array([sign * dual], dtype=float)) == -INF


def test_a_bound_does_not_rest_on_the_point():
    assert dual_bound(supply(), np.array([2.0, 5.0]), MARGIN) == 5


def test_a_real_slope_gives_no_bound():
    assert dual_bound(supply(), BEST, MARGIN + 1) == -INF


def test_a_distant_optimum_is_not_cut_off():
    far = problem([-1e-7, 0], [[1, -1]], (-INF, 1e9), (0, [INF, 1]))
    assert dual_bound(far, np.zeros(2), np.zeros(1)) <= -100


@pytest.mark.parametrize("residue", [1e-12, 1e-9, 1e-5])
def test_a_solvers_residue_is_repaired(residue):
    assert 5 - 1e-9 <= dual_bound(supply(), BEST, MARGIN + residue) <= 5 + 1e-14


def test_a_repair_follows_a_chain_of_rows():
    # Energy is bought at 1 in the first step, and stored until the last.
    chain = problem([1] + [0] * 49, np.eye(50) - np.eye(50, k=1), ([0] * 49 + [2],) * 2)
    noisy = 1 + 1e-8 * np.random.default_rng(0).normal(size=50)
    assert 2 - 1e-6 <= dual_bound(chain, np.full(50, 2.0), noisy) <= 2 + 1e-12


@pytest.mark.parametrize("duals", [[np.nan], [INF], [3, 3]])
def test_multipliers_that_make_no_sense_give_no_bound(duals):
    assert dual_bound(supply(), BEST, np.array(duals, dtype=float)) == -INF


def test_a_multiplier_of_an_absent_side_is_dropped():
    assert dual_bound(replace(supply(), row_upper=np.array([INF])), BEST, -MARGIN) == 0


def test_a_bound_follows_squares_and_products():
    bowl = problem([-2, -2], [[1, 1]], (-INF, 100), (0, 10), curvature=2)
    assert dual_bound(bowl, np.array([5.0, 0]), np.zeros(1)) == pytest.approx(-2)
    tilted = replace(bowl, cross=sparse.csr_array([[0.0, -1], [-1, 0]]))
    assert dual_bound(tilted, np.full(2, 2.0), np.zeros(1)) == pytest.approx(-4)
    assert dual_bound(tilted, np.zeros(2), np.zeros(1)) <= -4


class Says(Backend):
    name = "says"

    def __init__(self, solution, label=None):
        super().__init__(label)
        self.solution = solution

    def refusal(self, problem):
        return None

    def preference(self, problem):
        return 1

    def solve(self, problem, request):
        return self.solution


def heard(built, *solutions, start=None, **options):
    first, *others = (Says(solution, str(number)) for number, solution in enumerate(solutions))
    solver = Solver(first, others)
    return solver.solve(built, SolveRequest(start=start), **options), solver.notes


HONEST = Solution("optimal", BEST, duals=MARGIN)
FALSE_CLAIMS = {
    "gave no point": Solution("optimal", np.zeros(3)),
    "breaks a constraint": Solution("optimal", BEST - 1e-4, 5),
    "above its own plan": Solution("optimal", BEST, 5.001),
    "had not proved": Solution("optimal", DEAR, 9, MARGIN),
    "optimal that it had not": Solution("optimal", BEST, 5, MARGIN + 1),
    "known plan infeasible": Solution("infeasible"),
    "called the problem unbounded": Solution("unbounded"),
}


@pytest.mark.parametrize("bounded", [True, False])
@pytest.mark.parametrize("complaint", FALSE_CLAIMS)
def test_a_false_claim_gives_way(complaint, bounded):
    answer, [note] = heard(supply(), FALSE_CLAIMS[complaint], HONEST, start=DEAR, bounded=bounded)
    assert (answer.status, answer.objective, answer.bound) == ("optimal", 5, 5 if bounded else -INF)
    assert complaint in note
    assert note.endswith("says:1 was used instead")


@pytest.mark.parametrize("money", [2.0**-40, 1, 2.0**40])
def test_an_unproven_point_is_only_feasible(money):
    answer, _ = heard(supply(money), Solution("optimal", DEAR, 0.0))
    assert (answer.status, answer.objective, answer.bound) == ("feasible", 9 * money, 0)


def test_a_stand_in_is_named_even_if_it_proved_nothing():
    answer, notes = heard(supply(), Solution("failed", message="no"), Solution("optimal", DEAR, 0.0))
    assert (answer.status, notes) == ("feasible", ["says:0 failed (no), so says:1 was used instead"])


def test_rounding_is_taken_out_of_a_point_and_a_bound():
    answer, _ = heard(supply(integer=True), Solution("optimal", BEST + 1e-8, 5 + 1e-8))
    assert (answer.x.tolist(), answer.bound) == ([2, 1], 5)
    assert heard(supply(), Solution("optimal", BEST + 1e-8, 5))[0].x[0] == 2


def test_multipliers_prove_nothing_of_a_concave_objective():
    hill = problem([0, 0], [[1, 1]], (0, 9), (0, 2), curvature=-2)
    assert heard(hill, Solution("feasible", np.zeros(2), duals=np.zeros(1)))[0].bound == -INF


@pytest.mark.parametrize("energy", [1e-9, 1])
def test_what_is_remembered_of_other_constraints_is_not_used(energy):
    solver, request = Solver(PiqpBackend(), []), SolveRequest()
    for cheap, cost in ((1, 7), (2, 5)):
        held = measured(supply(energy=energy)).fixing(np.array([0]), cheap * energy)
        assert solver.solve(held, request).objective / energy == pytest.approx(cost)


@pytest.mark.parametrize(("money", "energy"), [(1e-9, 1), (1, 1e-9), (1e9, 1e9)])
def test_an_answer_comes_back_in_the_callers_units(money, energy):
    answer = Solver(PiqpBackend(), []).solve(measured(supply(money, energy)), SolveRequest())
    assert answer.x / energy == pytest.approx(BEST)
    assert answer.duals / money == pytest.approx(MARGIN)
    assert np.array([answer.objective, answer.bound]) / (money * energy) == pytest.approx(5)
