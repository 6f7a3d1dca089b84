"""The next step in the sizes: a tiny quadratic program, solved by the primal active-set method."""

from __future__ import annotations

import math

from commonwatt_plugins.backends.recursion.convex.kernels.records import Master

_MOST_PIVOTS = 200


def find_lowest(work: Master) -> int:
    """From no move, so no wall may be breached there. The point is the move, and then the height."""
    width, rows, active = work.sizes + 1, work.rows, 1
    work.active[0] = 0
    for row in range(work.planes):
        work.active[0] = row if work.sides[row] < work.sides[work.active[0]] else work.active[0]
    for column in range(width):
        work.point[column] = 0.0 if column < work.sizes else -work.sides[work.active[0]]
    for _ in range(_MOST_PIVOTS):
        if not _solve_on_active(work, active):
            return 1
        weakest = 0
        for row in range(work.number):
            work.multipliers[row] = 0.0
        for place in range(active):
            work.multipliers[work.active[place]] = max(work.solved[width + place], 0.0)
            weakest = place if work.solved[width + place] < work.solved[width + weakest] else weakest
        share, blocking = 1.0, -1
        for row in range(work.number if active < width else 0):
            rate, room, terms = 0.0, work.sides[row], 0.0
            for column in range(width):
                rate += rows[row * width + column] * work.solved[column]
                room -= rows[row * width + column] * work.point[column]
                terms += abs(rows[row * width + column]) * _largest_move(work)
            if rate > 1e-11 * terms and max(room, 0.0) < share * rate and not _is_active(work, active, row):
                share, blocking = max(room, 0.0) / rate, row
        for column in range(width if active < width else 0):
            work.point[column] += share * work.solved[column]
        if blocking >= 0:
            work.active[active], active = blocking, active + 1
        elif work.solved[width + weakest] >= -1e-12 or active == 1:
            break
        else:
            work.active[weakest], active = work.active[active - 1], active - 1
    return 0


def _largest_move(work: Master) -> float:
    largest = 0.0
    for column in range(work.sizes + 1):
        largest = max(largest, abs(work.solved[column]))
    return largest


def _is_active(work: Master, active: int, row: int) -> bool:
    found = False
    for place in range(active):
        found |= work.active[place] == row
    return found


def _solve_on_active(work: Master, active: int) -> bool:
    """The direction to the lowest point on the active rows, then their multipliers, by Gaussian elimination."""
    sizes, width, system, solved = work.sizes, work.sizes + 1, work.system, work.solved
    order = width + active
    for row in range(order):
        solved[row] = -1.0 if row == sizes else 0.0
        for column in range(order):
            low, high, entry = min(row, column), max(row, column), 0.0
            if high < sizes:
                entry = work.stiffness[row * sizes + column]
                solved[row] -= entry * work.point[column]
            elif low < width <= high:
                entry = work.rows[work.active[high - width] * width + low]
            system[row * order + column] = entry
    for step in range(order):
        pivot = step
        for row in range(step, order):
            pivot = row if abs(system[row * order + step]) > abs(system[pivot * order + step]) else pivot
        if not 0 < abs(system[pivot * order + step]) < math.inf:
            return False
        solved[step], solved[pivot] = solved[pivot], solved[step]
        for column in range(order):
            one, other = step * order + column, pivot * order + column
            system[one], system[other] = system[other], system[one]
        for row in range(order):
            factor = system[row * order + step] / system[step * order + step] if row != step else 0.0
            solved[row] -= factor * solved[step]
            for column in range(step, order):
                system[row * order + column] -= factor * system[step * order + column]
    for row in range(order):
        solved[row] /= system[row * order + row]
    return True
