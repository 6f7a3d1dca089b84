"""What is known of the cost as a function of the sizes: planes that lie under it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from commonwatt.plugin import Floats

_MOST_PIVOTS = 200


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

    It is the primal active-set method, from no move, so `room` must not be negative.
    """
    planes, count = slopes.shape
    rows = np.zeros((planes + len(walls), count + 1))
    rows[:planes, :count], rows[:planes, count], rows[planes:, :count] = slopes, -1, walls
    lengths = np.sqrt((rows * rows).sum(axis=1))
    rows /= lengths[:, None]
    sides = np.concatenate([-heights, room]) / lengths
    point, active = np.zeros(count + 1), [int(heights.argmax())]
    point[count], multipliers = heights.max(), np.zeros(len(rows))
    for _ in range(_MOST_PIVOTS):
        system = np.zeros((count + 1 + len(active),) * 2)
        system[:count, :count] = stiffness
        system[count + 1 :, : count + 1] = rows[active]
        system[: count + 1, count + 1 :] = rows[active].T
        pull = np.zeros(len(system))
        pull[:count], pull[count] = -stiffness @ point[:count], -1
        solved = np.linalg.solve(system, pull)
        direction, forces = solved[: count + 1], solved[count + 1 :]
        multipliers[:], multipliers[active] = 0, np.maximum(forces, 0)
        if len(active) <= count:
            rates = rows @ direction
            rates[active] = 0
            if len(closing := np.flatnonzero(rates > 1e-11 * np.abs(direction).max())):
                shares = np.maximum(sides[closing] - rows[closing] @ point, 0) / rates[closing]
                if shares.min() < 1:
                    point += shares.min() * direction
                    active.append(int(closing[shares.argmin()]))
                    continue
            point += direction
        if forces.min() >= -1e-12:
            break
        del active[int(forces.argmin())]
    multipliers /= lengths
    multipliers /= multipliers[:planes].sum()
    move = point[:count]
    return Step(move, float((heights + slopes @ move).max()), multipliers[:planes], multipliers[planes:])
