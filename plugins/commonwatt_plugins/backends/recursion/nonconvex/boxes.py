"""Boxes of sizes, and lower bounds on the running cost that are given by their values at a box's corners."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from commonwatt.plugin import Bools, Floats
from commonwatt_plugins.backends.recursion.description import Sizes

NARROWEST = 1e-9


def corners_of(lower: Floats, upper: Floats, moving: Bools) -> Floats:
    ends = (sorted({low, high}) if moves else [low] for low, high, moves in zip(lower, upper, moving, strict=True))
    return np.array(list(product(*ends)))


def tightened(sizes: Sizes, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The box, less what each row among the sizes rules out."""
    for row, room in zip(*_inequalities(sizes), strict=True):
        least = np.minimum(row * lower, row * upper)
        limit = np.divide(room - least.sum() + least, row, out=np.zeros(len(row)), where=row != 0)
        lower = np.where(row < 0, np.maximum(lower, limit), lower)
        upper = np.where(row > 0, np.minimum(upper, limit), upper)
    whole = sizes.integer
    return np.where(whole, np.ceil(lower - NARROWEST), lower), np.where(whole, np.floor(upper + NARROWEST), upper)


@dataclass(frozen=True, eq=False)
class Floor:
    """The running cost lies above every interpolation between these values. So it does for a mix of two floors."""

    corners: Floats
    values: Floats

    def at(self, corners: Floats) -> Floor:
        """The same floor under a smaller box."""
        width = np.ptp(self.corners, axis=0)
        apart = np.abs(corners[:, None] - self.corners)[:, :, width > 0] / width[width > 0]
        return Floor(corners, (1 - apart).prod(axis=2) @ self.values)

    def mixed(self, other: Floor, cost: Floats) -> Floor:
        """The mix whose lowest corner, purchases included, is highest. It finds a kink that neither shows alone."""
        totals, change = self.values + self.corners @ cost, other.values - self.values
        return Floor(self.corners, self.values + _best_step(totals, change, 1.0) * change)

    def least(self, sizes: Sizes, acting: Bools, lower: Floats, upper: Floats) -> tuple[float, Floats]:
        """The least of the floor plus the purchases, and the sizes there."""
        others = corners_of(lower, upper, ~acting)
        values = np.repeat(self.values, len(others))
        corners = np.where(acting, self.corners[:, None], others).reshape(len(values), len(lower))
        totals, (rows, rooms) = values + corners @ sizes.cost, _inequalities(sizes)
        # A row that the best corner breaks, such as a roof shared by two faces, is given a price.
        for excess in rows @ corners.T - rooms[:, None]:
            if np.isfinite(totals).all() and excess[totals.argmin()] > 0:
                totals = totals + _best_step(totals, excess, np.inf) * excess
        return float(totals.min()), corners[totals.argmin()]


def _inequalities(sizes: Sizes) -> tuple[Floats, Floats]:
    return np.vstack([sizes.matrix, -sizes.matrix]), np.r_[sizes.row_upper, -sizes.row_lower]


def _best_step(values: Floats, slopes: Floats, most: float) -> float:
    """The step from 0 to `most` at which the lowest of these lines is highest."""
    rises = slopes > 0
    crossings = (values[~rises] - values[rises, None]) / (slopes[rises, None] - slopes[~rises])
    steps = np.unique(np.r_[0, 1, crossings.ravel()].clip(0, most))
    return float(steps[(values + steps[:, None] * slopes).min(axis=1).argmax()])
