"""Averages pieces of time over the steps of a horizon. The plan for that is made once, and serves every column."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from commonwatt.arrays import Bools, Floats, Ints
from commonwatt.reading.clock import DAY, HOUR
from commonwatt.reading.placement import Pieces

_INTERPOLATED_SECONDS = 2 * HOUR
_FURTHEST_DAYS = 400


@dataclass(frozen=True)
class Gap:
    """A span that the horizon needs, and for which there are no readings."""

    start: int
    end: int

    @property
    def hours(self) -> float:
        return (self.end - self.start) / HOUR


class Alignment:
    """A map from a file's intervals to steps that begin at `starts`."""

    def __init__(self, pieces: Pieces, starts: Ints, step_seconds: int) -> None:
        self.gaps: list[Gap] = []
        self._one_to_one = _same_intervals(pieces, starts, step_seconds)
        if self._one_to_one is not None:
            self.used = self._one_to_one
            """The intervals that the steps touch."""
            return
        # Cut time at every edge, so that each segment lies wholly inside or outside any piece or step.
        self._edges = edges = np.unique(np.concatenate([pieces.start, pieces.end, starts, starts + step_seconds]))
        piece, self._segment = _spans(np.searchsorted(edges, pieces.start), np.searchsorted(edges, pieces.end))
        self._interval, self._share = pieces.interval[piece], pieces.share[piece]
        self._cover = np.bincount(self._segment, minlength=len(edges))
        first, last = np.searchsorted(edges, starts), np.searchsorted(edges, starts + step_seconds)
        self._bounds = np.column_stack([first, last]).ravel()
        self._weight = np.diff(edges, append=edges[-1]) / step_seconds
        needed = np.zeros(len(edges), dtype=bool)
        needed[_spans(first, last)[1]] = True
        self.used = np.unique(self._interval[needed[self._segment]])
        self._missing = np.flatnonzero(needed & (self._cover == 0))
        opens = np.diff(self._missing, prepend=-2) > 1
        closes = np.roll(opens, -1)
        self.gaps = list(map(Gap, edges[self._missing[opens]].tolist(), edges[self._missing[closes] + 1].tolist()))
        self._donors: tuple[Ints, Ints, Floats] | None = None

    def means(self, rates: Floats, *, is_flow: bool) -> Floats:
        """Each step's mean. Flows that fall in the same span add up; anything else is averaged."""
        if self._one_to_one is not None:
            return rates[self._one_to_one]
        taken = rates[self._interval]
        sums = np.bincount(self._segment, taken * self._share if is_flow else taken, len(self._cover))
        level = sums / (1.0 if is_flow else np.maximum(self._cover, 1))
        if self.gaps:
            self._donors = self._donors or self._find_donors()
            before, after, weight = self._donors
            level[self._missing] = level[before] * (1 - weight) + level[after] * weight
        means: Floats = np.add.reduceat(level * self._weight, self._bounds)[::2]
        return means.copy()

    def _find_donors(self) -> tuple[Ints, Ints, Floats]:
        """For each missing segment, two known ones and the second's weight.

        A brief gap lies on the line between its neighbours. A longer one takes the same time on the nearest days.
        """
        middles = (self._edges[:-1] + self._edges[1:]) / 2
        known = np.flatnonzero(self._cover)
        slot = np.searchsorted(known, self._missing)
        before, after = known[np.maximum(slot - 1, 0)], known[np.minimum(slot, len(known) - 1)]
        span = middles[after] - middles[before]
        weight = np.divide(middles[self._missing] - middles[before], span, out=np.zeros(len(slot)), where=span > 0)
        hole = np.where(span > 0, self._edges[after] - self._edges[before + 1], np.inf)
        waiting = np.flatnonzero(hole > _INTERPOLATED_SECONDS)
        for days in range(1, min(int(self._edges[-1] - self._edges[0]) // DAY + 2, _FURTHEST_DAYS)):
            if not waiting.size:
                break
            earlier, has_earlier = self._known_at(middles[self._missing[waiting]] - days * DAY)
            later, has_later = self._known_at(middles[self._missing[waiting]] + days * DAY)
            found = has_earlier | has_later
            before[waiting[found]] = np.where(has_earlier, earlier, later)[found]
            after[waiting[found]] = np.where(has_later, later, earlier)[found]
            weight[waiting[found]] = 0.5
            waiting = waiting[~found]
        return before, after, weight

    def _known_at(self, times: Floats) -> tuple[Ints, Bools]:
        # The last entry of the cover is always zero, and stands for any time outside the edges.
        segment = np.searchsorted(self._edges, times, side="right") - 1
        return segment, self._cover[segment] > 0


def _same_intervals(pieces: Pieces, starts: Ints, step_seconds: int) -> Ints | None:
    """The interval that equals each step, if every step has one."""
    if (pieces.start[1:] < pieces.end[:-1]).any() or (pieces.share != 1).any():
        return None
    at = np.minimum(np.searchsorted(pieces.start, starts), len(pieces.start) - 1)
    same = (pieces.start[at] == starts) & (pieces.end[at] == starts + step_seconds)
    return pieces.interval[at] if same.all() else None


def _spans(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Every number from each `first` up to its `last`, and which pair it came from."""
    counts = last - first
    owner = np.repeat(np.arange(len(first)), counts)
    return owner, np.arange(counts.sum()) + (first - np.cumsum(counts) + counts)[owner]
