"""What is known of the cost as a function of the sizes: planes that lie under it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from commonwatt.plugin import Floats
from commonwatt_plugins.backends.recursion.convex.kernels import LIBRARY
from commonwatt_plugins.backends.recursion.convex.kernels.lowest import find_lowest
from commonwatt_plugins.backends.recursion.convex.kernels.records import Master


@dataclass(frozen=True, eq=False)
class Step:
    move: Floats
    height: float
    """Of the highest plane after the move."""
    weights: Floats
    """Of the planes. They add up to one."""
    multipliers: Floats
    """Of the walls."""


def lowest_step(heights: Floats, slopes: Floats, walls: Floats, room: Floats, stiffness: Floats) -> Step:
    """Minimise `max(heights + slopes @ move) + move @ stiffness @ move / 2` subject to `walls @ move <= room`.

    `room` must not be negative.
    """
    (planes, sizes), count = slopes.shape, len(heights) + len(room)
    rows, order = np.zeros((count, sizes + 1)), 2 * sizes + 3
    rows[:planes, :sizes], rows[:planes, sizes], rows[planes:, :sizes] = slopes, -1, walls
    point, multipliers, spare = np.zeros(sizes + 1), np.zeros(count), np.empty(order * (order + 1))
    given = rows, np.concatenate([-heights, room]), np.ascontiguousarray(stiffness)
    active = np.empty(order, dtype=np.int32)
    LIBRARY.run(find_lowest, Master(sizes, planes, count, *given, point, multipliers, spare, spare[order:], active))
    # Whatever the method did, a mix of the planes lies under the cost.
    multipliers /= max(multipliers[:planes].sum(), 1e-300)
    move = point[:sizes]
    return Step(move, float((heights + slopes @ move).max()), multipliers[:planes], multipliers[planes:])
