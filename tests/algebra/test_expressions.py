import numpy as np
import pytest

from commonwatt.algebra.duality import dual_bound
from commonwatt.algebra.presolve import reduce
from commonwatt.algebra.terms import spanned
from commonwatt.plugin import Expression, ProblemBuilder

VALUES = np.array([3.0, -1.0, 4.0, 1.5, 2.0])
SCALE = np.array([1.0, 2.0, 0.0, -1.0])


@pytest.mark.parametrize(
    "formula",
    [
        lambda x, size: 2 - SCALE * x + x / 4 - size,
        lambda x, size: size * SCALE + SCALE,
        lambda x, size: (x + size)[np.array([3, 3, 0])],
        lambda x, size: (x - 2 * x[::-1])[SCALE > 0],
        lambda x, size: (x[1:] + x[-1] + 1).sum(),
        lambda x, size: (SCALE * x + 1)[1:9][-3:-1] + (2 * size * SCALE)[:3][-2] + x[3:1].sum(),
    ],
)
def test_expressions_follow_numpy(formula):
    builder = ProblemBuilder()
    expression = formula(builder.variable("x", 4), builder.variable("size", 1))
    assert expression.value(VALUES) == pytest.approx(np.atleast_1d(formula(VALUES[:4], VALUES[4:])))


@pytest.mark.parametrize("index", [slice(0, 1), slice(0, 2), slice(2, None), slice(3, 9), 0, -1])
def test_a_slice_may_cut_into_terms_that_start_later(index):
    earlier = (SCALE * ProblemBuilder().variable("x", 4)).previous(7.0)
    assert earlier[index].value(VALUES) == pytest.approx(np.atleast_1d(np.r_[7, SCALE[:3] * VALUES[:3]][index]))


def test_previous_wraps_or_starts_from_a_value():
    x = ProblemBuilder().variable("x", 3) + 1
    assert x.previous().value(VALUES).tolist() == [5, 4, 0]
    assert x.previous(7).value(VALUES).tolist() == [7, 4, 0]


def test_what_is_not_linear_is_refused():
    x = ProblemBuilder().variable("x", 3)
    with pytest.raises(TypeError, match="not linear"):
        x * x
    with pytest.raises(TypeError, match="two constraints"):
        _ = 0 <= x <= 1


def two_sources():
    """Least of x0 + 3 x1 with x0 + x1 >= 3 and both up to 2: 5, at a marginal cost of 3."""
    builder = ProblemBuilder()
    x = builder.variable("x", 2, upper=2)
    builder.constrain("need", x.sum() >= 3)
    builder.minimise(np.array([1, 3]) * x)
    return builder.build()


@pytest.mark.parametrize(("dual", "bound"), [(3, 5), (2, 4), (4, 4), (-1, 0)])
def test_any_multiplier_gives_a_true_bound(dual, bound):
    assert dual_bound(two_sources(), np.array([1.5, 1.5]), np.array([float(dual)])) == pytest.approx(bound)


def test_fixing_a_variable_turns_its_row_into_a_bound():
    problem = two_sources().fixing(np.array([0]), 1.5)
    core = reduce(problem).apply(problem)
    assert (core.lower.tolist(), core.matrix.shape, core.constant) == ([1.5], (0, 1), 1.5)
    assert reduce(two_sources().fixing(np.array([0]), 0.5)) is None


def test_a_sum_keeps_its_terms_when_an_operand_is_changed_afterwards():
    x, weights = ProblemBuilder().variable("x", 3), np.ones(3)
    own = Expression(np.arange(3), np.array([2, 3, 4]), weights, np.zeros(3))
    total = x + own
    weights[:] = 7
    x.coefficients[:] = 5
    x.constant += 1
    assert total.value(VALUES).tolist() == [7, 0.5, 6]
    assert (x + own).value(VALUES).tolist() == [44, 6.5, 35]
    total.columns[0] = 4
    assert total.value(VALUES)[0] == 6
    assert x.columns.tolist() == [0, 1, 2]


def test_the_matrix_of_any_expression_gives_its_values_and_extremes():
    builder, random = ProblemBuilder(), np.random.default_rng(0)
    x, size = builder.variable("x", 4, lower=-1, upper=2), builder.variable("size", 1, upper=3)
    many = sum(random.normal() * x[number % 4] for number in range(80))
    bodies = [x - 0.9 * x.previous(), x.previous(size) * SCALE, size + x[::-1] + x, many, (x + size).sum() + x[1:3]]
    for body in bodies:
        builder.constrain("rows", body <= 0)
    problem = builder.build()
    assert problem.matrix.has_canonical_format
    assert problem.matrix.data.all()
    assert problem.matrix @ VALUES == pytest.approx(np.concatenate([body.value(VALUES) for body in bodies]))
    assert np.array(bodies[1].extremes(problem.lower, problem.upper)).tolist() == [[0, -2, 0, -2], [3, 4, 0, 1]]


def test_vectors_of_the_wrong_length_are_refused():
    x = ProblemBuilder().variable("x", 4)
    for first in (np.ones(2), np.ones(0), x):
        with pytest.raises(ValueError, match="one value"):
            x.previous(first)
    with pytest.raises(IndexError):
        x.value(np.ones(1))
    assert x[:0].previous(x[0]).is_constant


def test_terms_may_be_given_in_any_integer_type():
    places = np.arange(2, dtype=np.uint64)
    assert (2 * Expression(places, places, np.ones(2), np.zeros(2))).value(VALUES).tolist() == [6, -2]


@pytest.mark.parametrize("places", [[1, 2, 3], [3, 2, 1], [1, 1, 3], [0, 2, 1, 3], [-2, -1], [-1, 0], [2], []])
def test_only_neighbouring_places_become_a_slice(places):
    values, found = np.arange(10.0, 15.0), spanned(np.array(places, dtype=np.int64))
    assert values[found].tolist() == values[places].tolist()
    assert isinstance(found, slice) == (places in ([1, 2, 3], [2]))
