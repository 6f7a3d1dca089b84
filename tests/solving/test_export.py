from dataclasses import replace

import numpy as np
import pytest
from pyscipopt import Model
from scipy import sparse

from commonwatt import InputError
from commonwatt.solving.export import write_problem
from commonwatt.testing._problems import KINDS, dense_problem, random_case
from plugins.backends.helpers import run_command, write_street

pytestmark = pytest.mark.parametrize("ending", [".lp", ".mps"])


def solved_by_scip(path):
    model = Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParam("limits/gap", 1e-7)
    model.optimize()
    return model


def read_by_highs(path):
    highspy = pytest.importorskip("highspy")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs.getModel()


@pytest.mark.parametrize("kind", KINDS)
def test_scip_finds_the_known_optimum_in_the_file(kind, ending, tmp_path):
    case, path = random_case(kind, 0), tmp_path / f"p{ending}"
    write_problem(case.problem, path)
    assert solved_by_scip(path).getObjVal() == pytest.approx(case.optimum, rel=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_highs_reads_the_same_numbers(kind, ending, tmp_path):
    problem, path = random_case(kind, 1).problem, tmp_path / f"p{ending}"
    write_problem(problem, path)
    model = read_by_highs(path)
    lp, size = model.lp_, problem.size
    assert lp.offset_ == problem.constant
    np.testing.assert_array_equal(
        [lp.col_cost_, lp.col_lower_, lp.col_upper_], [problem.cost, problem.lower, problem.upper]
    )
    assert [n for n, each in enumerate(lp.integrality_) if each.name == "kInteger"] == np.flatnonzero(
        problem.integer
    ).tolist()
    if problem.is_quadratic:
        half = sparse.csc_array(
            (model.hessian_.value_, model.hessian_.index_, model.hessian_.start_), shape=(size, size)
        )
        np.testing.assert_allclose(half.toarray(), np.tril(problem.hessian.toarray()), atol=1e-12)
    matrix = sparse.csc_array(
        (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), shape=(lp.num_row_, size)
    )
    for x in np.random.default_rng(0).normal(size=(5, size)):
        read = np.r_[lp.row_lower_ - matrix @ x, matrix @ x - lp.row_upper_]
        written = np.r_[problem.row_lower - problem.matrix @ x, problem.matrix @ x - problem.row_upper]
        np.testing.assert_allclose(np.sort(read[np.isfinite(read)]), np.sort(written[np.isfinite(written)]))


def test_awkward_names_and_bounds_survive(ending, tmp_path):
    titles = ["Zoë: import", "Zoe import", "e1 + inf\n\\End", "山田", "鈴木", "x" * 400]
    lower, upper = [-np.inf, -5, 0, 2, 0, 0], [-1, -2, np.inf, 2, np.inf, 1]
    rows, sides = [[0, 0, 1, 0, 0, 0], [0] * 6, [1] * 6], ([-np.inf, -1, -np.inf], [7.5, 1, np.inf])
    problem = dense_problem([-1, 1, -1, 1, 0, -1], rows, sides, (lower, upper), [False, True, True, False, False, True])
    blocks = {title: slice(n, n + 1) for n, title in enumerate(titles)}
    write_problem(replace(problem, variables=blocks, constraints={"Bounds": slice(0, 2)}), tmp_path / f"p{ending}")
    model = solved_by_scip(tmp_path / f"p{ending}")
    names = {variable.name for variable in model.getVars()}
    assert model.getObjVal() == pytest.approx(1 - 5 - 7 + 2 - 1)
    assert len(names) == 6
    assert {"x_Zoe_import(0)", "x_Zoe_import_2(0)"} < names
    assert set(read_by_highs(tmp_path / f"p{ending}").lp_.col_names_) == names


def test_the_command_writes_the_street(ending, tmp_path):
    optimum = write_street(tmp_path / "street.json", squares=True, integers=True)
    outcome = run_command("export", tmp_path / "street.json", tmp_path / f"street{ending}")
    assert "convex quadratic" in outcome.stdout
    assert solved_by_scip(tmp_path / f"street{ending}").getObjVal() == pytest.approx(optimum, rel=1e-5)
    assert "x_home_1_" in (tmp_path / f"street{ending}").read_text()


def test_another_ending_is_refused(ending, tmp_path):
    with pytest.raises(InputError, match=r"\.lp or \.mps"):
        write_problem(random_case("linear", 0).problem, tmp_path / f"p{ending}.gz")
    assert not list(tmp_path.iterdir())
