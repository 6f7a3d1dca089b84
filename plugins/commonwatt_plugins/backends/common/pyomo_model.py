"""The neutral problem as a Pyomo model."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from commonwatt.plugin import Floats, Problem
from commonwatt_plugins.backends.common.squares import START_OFFSETS, Tangents, product_groups


def pyomo_model(problem: Problem, start: Floats | None, *, lift_squares: bool) -> Any:
    """A model with variables `x` and rows `equal`, `at_least` and `at_most`, indexed as in the problem.

    With `lift_squares` each square is a constraint of its own, which suits a solver that works by cutting planes.
    """
    import pyomo.environ as pyo

    if not lift_squares:
        model, x = _linear_model(problem, start)
        model.cost.expr += _products(sparse.coo_array(problem.hessian / 2), x)
        return model
    tangents = Tangents(problem)
    if start is not None:
        tangents.surround(start, START_OFFSETS)
    model, x = _linear_model(tangents.as_rows(), None if start is None else tangents.lift_to_rows(start))
    model.squares = pyo.ConstraintList()
    for column, square in zip(tangents.columns, x[problem.size :], strict=True):
        model.squares.add(x[column] * x[column] <= square)
    model.heights = pyo.VarList()
    for group in product_groups(problem):
        height, scale = model.heights.add(), float(np.abs(group.data).max())
        model.squares.add(_products(sparse.coo_array(group / scale), x) <= height)
        model.cost.expr += scale * height
    return model


def _linear_model(problem: Problem, start: Floats | None) -> tuple[Any, list[Any]]:
    import pyomo.environ as pyo
    from pyomo.core.expr import LinearExpression

    model = pyo.ConcreteModel()
    lower, upper, integer = problem.lower.tolist(), problem.upper.tolist(), problem.integer.tolist()
    model.x = pyo.Var(
        range(problem.size),
        domain=lambda _, column: pyo.Integers if integer[column] else pyo.Reals,
        bounds=lambda _, column: (lower[column], upper[column]),
    )
    x = list(model.x.values())
    for variable, value in zip(x, [] if start is None else start.tolist(), strict=False):
        variable.set_value(value, skip_validation=True)
    entries = [x[column] for column in problem.matrix.indices.tolist()]
    values, ends = problem.matrix.data.tolist(), problem.matrix.indptr.tolist()

    def body(row: int) -> Any:
        span = slice(ends[row], ends[row + 1])
        return LinearExpression(linear_coefs=values[span], linear_vars=entries[span])

    least, most = problem.row_lower.tolist(), problem.row_upper.tolist()
    filled, equal = np.diff(problem.matrix.indptr) > 0, problem.row_lower == problem.row_upper
    floored, capped = (np.flatnonzero(filled & ~equal & np.isfinite(side)).tolist() for side in (least, most))
    model.equal = pyo.Constraint(np.flatnonzero(filled & equal).tolist(), rule=lambda _, row: body(row) == most[row])
    model.at_least = pyo.Constraint(floored, rule=lambda _, row: body(row) >= least[row])
    model.at_most = pyo.Constraint(capped, rule=lambda _, row: body(row) <= most[row])
    priced = np.flatnonzero(problem.cost)
    # Several interfaces fail on a model without a row or a cost, so the constant rides on a variable of its own.
    model.one = pyo.Var(bounds=(1, 1), initialize=1)
    model.unit = pyo.Constraint(expr=model.one == 1)
    costs = LinearExpression(linear_coefs=problem.cost[priced].tolist(), linear_vars=[x[column] for column in priced])
    model.cost = pyo.Objective(expr=costs + problem.constant * model.one)
    return model, x


def _products(terms: sparse.coo_array, x: list[Any]) -> Any:
    return sum(weight * x[i] * x[j] for i, j, weight in zip(terms.row, terms.col, terms.data.tolist(), strict=True))
