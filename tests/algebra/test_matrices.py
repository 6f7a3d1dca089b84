"""A matrix must not depend on those that were built before it."""

import numpy as np
import pytest

from commonwatt.algebra.matrices import matrix_of
from commonwatt.algebra.terms import Terms, joined


def dense(runs, shape):
    rows, columns, values = joined(runs)
    expected = np.zeros(shape)
    np.add.at(expected, (rows, columns), values)
    return expected


@pytest.mark.parametrize("seed", range(5))
def test_runs_that_differ_only_in_the_middle_get_their_own_matrix(seed):
    random = np.random.default_rng(seed)
    for _ in range(60):
        rows, columns = (np.r_[0, random.integers(0, 2, 2), 3] for _ in range(2))
        runs = [Terms(rows, columns, random.integers(-1, 2, 4) * 1.0), Terms(slice(0, 4), slice(0, 4), 1.0)]
        matrix = matrix_of(runs, (4, 5))
        assert (matrix.toarray() == dense(runs, (4, 5))).all()
        assert matrix.nnz == np.count_nonzero(dense(runs, (4, 5)))
        assert (np.diff(np.ravel_multi_index(matrix.nonzero(), (4, 5))) > 0).all()


def test_changing_a_matrix_or_its_terms_leaves_the_next_one_alone():
    def runs():
        return [Terms(np.array([0, 1, 2]), np.array([2, 0, 1]), 2.0)]

    matrix = matrix_of(changed := runs(), (3, 3))
    matrix.indices[:], changed[0].columns[1] = 0, 2
    for each in (changed, runs()):
        assert (matrix_of(each, (3, 3)).toarray() == dense(each, (3, 3))).all()


def test_a_matrix_may_have_no_entries():
    assert matrix_of([], (2, 0)).shape == (2, 0)
