"""The quick ways through expressions and matrices give what dense arithmetic gives."""

import pickle

import numpy as np
import pytest

from commonwatt.algebra.builder import ProblemBuilder
from commonwatt.algebra.expression import Expression

X = np.array([2.0, 3.0, 5.0, 7.0, 11.0])
DATA = np.array([1.0, 0.0, -2.0, 4.0])


def parts():
    builder = ProblemBuilder()
    return builder, builder.variable("flow", 4), builder.variable("size", 1)


@pytest.mark.parametrize(
    "formula",
    [
        lambda flow, size, data: flow[np.array([3, 3, 0])],
        lambda flow, size, data: (flow * DATA + 1)[1:],
        lambda flow, size, data: (flow + size)[DATA > 0],
        lambda flow, size, data: data[::-1] + size,
        lambda flow, size, data: (size + size) * DATA - data[0],
        lambda flow, size, data: data[2] - flow,
        lambda flow, size, data: data - 1,
        lambda flow, size, data: size - (flow - (flow * DATA - size)),
        lambda flow, size, data: flow - (size - 3 * size),
        lambda flow, size, data: 2 * (flow - size) - (flow[:0] - size).sum(),
    ],
)
def test_an_expression_has_the_value_of_its_formula(formula):
    _, flow, size = parts()
    assert formula(flow, size, Expression.of(DATA)).value(X) == pytest.approx(formula(X[:4], X[4:], DATA))


def test_a_matrix_has_its_repeats_added_and_its_rows_in_order():
    builder, flow, size = parts()
    builder.constrain("rows", size + flow.previous() + flow + flow - size * np.array([1, 0, 0, 0]) <= 0)
    matrix = builder.build().matrix
    assert matrix.toarray().tolist() == [[2, 0, 0, 1, 0], [1, 2, 0, 0, 1], [0, 1, 2, 0, 1], [0, 0, 1, 2, 1]]
    assert matrix.indices.tolist() == [0, 3, 0, 1, 4, 1, 2, 4, 2, 3, 4]


@pytest.mark.parametrize("handled", [lambda each: each, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_sum_is_the_same_before_and_after_it_is_read(handled):
    builder, flow, size = parts()
    total = handled(flow - size)
    builder.constrain("unread", 1 - total <= 0)
    assert total.columns.tolist() == [0, 1, 2, 3, 4, 4, 4, 4]
    builder.constrain("read", 1 - total <= 0)
    assert builder.build().matrix.toarray().tolist() == 2 * np.c_[-np.eye(4), np.ones(4)].tolist()
    assert not hasattr(total, "colums")


def test_a_sums_terms_can_be_replaced_before_they_are_read():
    x = ProblemBuilder().variable("x", 2)
    total = x + x
    total.coefficients = np.full(4, 3.0)
    assert (total + x).value(np.ones(2)).tolist() == [7, 7]
