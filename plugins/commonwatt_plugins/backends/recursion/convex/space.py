"""Where a home's sizes may move. It does not depend on the prices, so a home keeps it from round to round."""

from __future__ import annotations

import numpy as np

from commonwatt.plugin import Floats
from commonwatt_plugins.backends.recursion.convex.cuts import lowest_step
from commonwatt_plugins.backends.recursion.description import OneStore, distinct

INSIDE = 1e-10
"""A store of no size has no telling slope, so sizes are tried this share of their unit above their least."""


class Space:
    """Moves are measured in units that make the sizes alike, and only sizes that are free to move take part."""

    def __init__(self, store: OneStore, typical_kwh: float) -> None:
        self.sizes = sizes = store.sizes
        self.free = free = np.flatnonzero(sizes.lower < sizes.upper)
        self.units = _units(store, typical_kwh)
        eye = np.eye(len(self.units))[free]
        walls = np.concatenate([sizes.matrix, -sizes.matrix, eye, -eye])
        sides = np.concatenate([sizes.row_upper, -sizes.row_lower, sizes.upper[free], -sizes.lower[free]])
        self.kept = np.flatnonzero(np.isfinite(sides) & walls[:, free].any(axis=1))
        """The walls that are there: of the rows' upper and lower sides, and then the free sizes'."""
        self._walls, self._sides = walls[self.kept], sides[self.kept]
        self.unit_walls = (self._walls * self.units)[:, free]
        self.is_row = self.kept < 2 * len(sizes.rows)
        self.outward = (np.isinf(sizes.upper).astype(float) - np.isinf(sizes.lower))[free]
        """The way in which each free size has no limit, or zero."""

    def room(self, sizes: Floats) -> Floats:
        """To each wall. It is negative beyond one."""
        room: Floats = self._sides - self._walls @ sizes
        return room

    def start(self, wanted: Floats) -> Floats | None:
        """Sizes near these that meet the rows among them, if any do."""
        sizes, free, is_row = self.sizes, self.free, self.is_row
        start = np.minimum(np.maximum(wanted, sizes.lower), sizes.upper)
        if not len(sizes.rows):
            return start
        if (room := self.room(start)).min(initial=0.0) < -1e-12:
            heights, slopes = np.append(-room[is_row], 0), np.vstack([self.unit_walls[is_row], np.zeros(len(free))])
            step = lowest_step(heights, slopes, self.unit_walls[~is_row], room[~is_row], 1e-6 * np.eye(len(free)))
            start[free] += step.move * self.units[free]
        activity = sizes.matrix @ start
        return start if np.maximum(activity - sizes.row_upper, sizes.row_lower - activity).max() < 1e-8 else None

    def inside(self, sizes: Floats) -> Floats:
        return np.minimum(np.maximum(sizes, self.sizes.lower + INSIDE * self.units), self.sizes.upper)

    def moved(self, sizes: Floats, move: Floats) -> Floats:
        sizes = sizes.copy()
        sizes[self.free] += move * self.units[self.free]
        return self.inside(sizes)


def _units(store: OneStore, typical_kwh: float) -> Floats:
    """For each size, an amount that matters: what moves a balance or a limit by a few steps' demand."""
    effect = np.zeros(len(store.sizes.columns))
    limits = (limit.value for quantity in (*store.flows, store.level) for limit in quantity.limits)
    for value in (store.demand, store.inflow, *limits):
        for size, coefficients in value.per_size:
            effect[size] = max(effect[size], np.abs(distinct(coefficients)).max())
    units = np.divide(4 * typical_kwh, effect, out=np.ones(len(effect)), where=effect > 1e-6 * typical_kwh)
    room = store.sizes.upper - store.sizes.lower
    return np.where(room > 0, np.minimum(units, room), units)
