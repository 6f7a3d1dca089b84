"""Products with the matrix, and the normal equations bordered by the dense columns.

Sums store each partial result. That keeps the compiler from vector gathers, which are far slower on so few entries.
"""

from __future__ import annotations

from commonwatt_plugins.backends.banded.kernels.records import Form, Matrix, Point, Reals

# These keep the pivots of dependent rows above rounding.
_RELATIVE_SHIFT, _LEAST_PIVOT = 1e-15, 1e-12


def shortfall(form: Form, x: Reals, out: Reals) -> None:
    """`out = target - matrix @ x`."""
    matrix = form.matrix
    for row in range(form.rows):
        out[row] = form.target[row]
    for stripe in range(matrix.stripes):
        row, column, value = matrix.stripe_row[stripe], matrix.stripe_column[stripe], matrix.stripe_value[stripe]
        for step in range(matrix.stripe_length[stripe]):
            out[row + step] -= value * x[column + step]
    for loose in range(matrix.loose_rows):
        row = matrix.row[loose]
        left = out[row]
        for entry in range(matrix.start[loose], matrix.start[loose + 1]):
            out[row] = left = left - matrix.value[entry] * x[matrix.column[entry]]


def transposed(matrix: Matrix, columns: int, y: Reals, out: Reals) -> None:
    """`out = matrix.T @ y`."""
    for column in range(columns):
        out[column] = 0.0
    for stripe in range(matrix.stripes):
        row, column, value = matrix.stripe_row[stripe], matrix.stripe_column[stripe], matrix.stripe_value[stripe]
        for step in range(matrix.stripe_length[stripe]):
            out[column + step] += value * y[row + step]
    for loose in range(matrix.loose_rows):
        weight = y[matrix.row[loose]]
        for entry in range(matrix.start[loose], matrix.start[loose + 1]):
            out[matrix.column[entry]] += matrix.value[entry] * weight


def assemble(form: Form, point: Point) -> None:
    """Form `matrix @ diag(weight) @ matrix.T`. Dense columns move to the border, and their weights become zero."""
    matrix, schedule, weight, pivots = form.matrix, form.schedule, point.weight, point.pivots
    for node in range(form.rows, form.pattern.nodes):
        column = form.dense[node - form.rows]
        pivots[node], weight[column] = -1 / weight[column], 0.0
    weight[form.columns] = 1.0
    for row in range(form.rows):
        pivots[row] = _LEAST_PIVOT
    for stripe in range(matrix.stripes):
        row, column, value = matrix.stripe_row[stripe], matrix.stripe_column[stripe], matrix.stripe_value[stripe]
        square = value * value * (1 + _RELATIVE_SHIFT)
        for step in range(matrix.stripe_length[stripe]):
            pivots[row + step] += square * weight[column + step]
    for loose in range(matrix.loose_rows):
        row = matrix.row[loose]
        total = pivots[row]
        for entry in range(matrix.start[loose], matrix.start[loose + 1]):
            value = matrix.value[entry]
            pivots[row] = total = total + value * value * (1 + _RELATIVE_SHIFT) * weight[matrix.column[entry]]
    for entry in range(form.pattern.entry_start[form.pattern.nodes]):
        point.factor[entry] = 0.0
    for term in range(schedule.terms):
        point.factor[schedule.term_entry[term]] += schedule.term_value[term] * weight[schedule.term_column[term]]


def factorise(form: Form, point: Point) -> None:
    """L D Lᵀ in place. `pivots` ends as the inverse of D."""
    pattern, targets, pivots, factor, update = form.pattern, form.schedule.update_entry, point.pivots, point.factor, 0
    for position in range(pattern.nodes):
        node, first = pattern.order[position], pattern.entry_start[position]
        pivots[node] = inverse = (1.0 if node < form.rows else -1.0) / (abs(pivots[node]) + _LEAST_PIVOT)
        for left in range(first, pattern.entry_start[position + 1]):
            value = factor[left]
            for right in range(first, left):
                factor[targets[update]] -= value * factor[right]
                update += 1
            factor[left] = scaled = value * inverse
            pivots[pattern.other[left]] -= scaled * value


def substitute(form: Form, point: Point, side: Reals) -> None:
    """Solve the factorised equations in place."""
    pattern, factor = form.pattern, point.factor
    for position in range(pattern.nodes):
        node = pattern.order[position]
        value = side[node]
        side[node] = value * point.pivots[node]
        for entry in range(pattern.entry_start[position], pattern.entry_start[position + 1]):
            side[pattern.other[entry]] -= factor[entry] * value
    for position in range(pattern.nodes - 1, -1, -1):
        node = pattern.order[position]
        value = side[node]
        for entry in range(pattern.entry_start[position], pattern.entry_start[position + 1]):
            side[node] = value = value - factor[entry] * side[pattern.other[entry]]
