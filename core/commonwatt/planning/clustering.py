"""Chooses the days that stand for a horizon: Ward clusters, each by its most central day, and the peak days."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from commonwatt.arrays import Floats, Ints
from commonwatt.fields.window import MINUTES_PER_DAY
from commonwatt.home.context import Context


@dataclass(frozen=True, eq=False)
class Days:
    chosen: Ints
    """Days of the horizon, from 0, in order. None has a clock change."""
    nearest: Ints
    """For each day of the horizon, the place in `chosen` of the day that stands for it."""

    @property
    def weights(self) -> Ints:
        return np.bincount(self.nearest)


def choose_days(contexts: Sequence[Context], count: int) -> Days:
    timeline = contexts[0].timeline
    per_day = MINUTES_PER_DAY // timeline.step_minutes
    totals: dict[str, Floats] = {"power": np.zeros(timeline.steps)}
    for context in contexts:
        for quantity, values in context.known_series():
            totals[quantity] = totals.get(quantity, 0.0) + values
    firsts = np.searchsorted(timeline.day, np.arange(timeline.days))
    grid = np.minimum(firsts[:, None] + np.arange(per_day), timeline.steps - 1)
    features = np.hstack([values[grid] / (values.std() or 1.0) for values in totals.values()])
    regular = np.bincount(timeline.day) == per_day
    load = np.where(regular[:, None], totals["power"][grid], -np.inf)
    # The highest step sizes a connection, and the heaviest day a store.
    peaks = np.unique([load.max(axis=1).argmax(), load.sum(axis=1).argmax()])
    others = np.setdiff1d(np.flatnonzero(regular), peaks)
    clusters = fcluster(linkage(features[others], "ward"), count - len(peaks), "maxclust")
    stands_for = np.arange(timeline.days)
    for cluster in np.unique(clusters):
        members = others[clusters == cluster]
        stands_for[members] = members[_distances(features[members], features[members].mean(axis=0)).argmin()]
    typical = np.unique(stands_for[others])
    for day in np.flatnonzero(~regular):
        stands_for[day] = typical[_distances(features[typical], features[day]).argmin()]
    return Days(*np.unique(stands_for, return_inverse=True))


def _distances(rows: Floats, centre: Floats) -> Floats:
    return np.asarray(np.linalg.norm(rows - centre, axis=1))
