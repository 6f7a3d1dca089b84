"""Branch and bound on boxes of sizes."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from commonwatt.plugin import Floats
from commonwatt_plugins.backends.recursion.description import Sizes
from commonwatt_plugins.backends.recursion.nonconvex.boxes import NARROWEST, Floor, corners_of, tightened
from commonwatt_plugins.backends.recursion.nonconvex.operation import Operation
from commonwatt_plugins.backends.recursion.nonconvex.site import Schedule, Site

_MOST_REMEMBERED = 32
_TYPICAL_USE = 0.1
"""Of its power. A store that rests at one size may work at another."""
_SHARE_OF_GAP = 0.2
"""What one run of the recursion may leave unproved."""


@dataclass(frozen=True, order=True)
class _Box:
    bound: float
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    floor: Floor | None = field(default=None, compare=False)


class Search:
    """Costs include the purchases and `constant`. `cost`, `bound`, `sizes` and `schedule` are the best so far."""

    def __init__(self, site: Site, sizes: Sizes, constant: float) -> None:
        self._site, self._choice, self._constant, self._gap = site, sizes, constant, 0.0
        self._expired: Callable[[], bool] = bool
        self._operation = Operation(site, lambda: self._expired())
        self._explored = 0
        self._tried: dict[bytes, tuple[float, Schedule | None]] = {}
        self._boxes = [_Box(-np.inf, sizes.lower, sizes.upper)]
        self._closed = np.inf
        """The least bound of the boxes that need not, or cannot, be split."""
        self.cost, self.sizes = np.inf, (sizes.lower + sizes.upper) / 2
        self.schedule: Schedule | None = None

    @property
    def bound(self) -> float:
        return min(self.cost, self._closed, *(box.bound for box in self._boxes[:1]))

    @property
    def is_proven(self) -> bool:
        return self.cost < np.inf and self.bound >= self.cost - self._allowed

    @property
    def _allowed(self) -> float:
        """Terms that cancel leave their rounding behind, however small the total."""
        if self.schedule is None:
            return 0.0
        turnover = np.abs(self._site.import_price).sum() * (np.abs(self.schedule.draw_kwh).max() + 1e-3)
        return float(max(self._gap * abs(self.cost), 1e-10 * turnover))

    def run(self, gap: float, most_boxes: int | None, expired: Callable[[], bool]) -> None:
        """Go on until the gap is closed, so many boxes have been explored in all, or time is up."""
        self._gap, self._expired = gap, expired
        while self._boxes and not self.is_proven and not expired() and self._explored < (most_boxes or np.inf):
            self._explore(heapq.heappop(self._boxes))
            self._explored += 1

    def _explore(self, box: _Box) -> None:
        choice, acting = self._choice, self._site.acting
        lower, upper = tightened(choice, box.lower, box.upper)
        if (lower > upper + NARROWEST).any():
            return
        upper = np.maximum(lower, upper)
        corners = corners_of(lower, upper, acting)
        inherited = box.floor and box.floor.at(corners)
        near = self.sizes.clip(lower, upper)
        if inherited:
            least, lowest = inherited.least(choice, acting, lower, upper)
            if self._constant + least >= self.cost - self._allowed:
                self._closed = min(self._closed, self._constant + least)
                return
            # The best sizes give the tangents that prove them, and the floor's lowest point those that it lacks.
            near = near if self._is_outermost(near) and (near == self.sizes).all() else (near + lowest) / 2
        bound, schedule = self._try(self._round(near))
        floor = Floor(corners, np.array([bound]))
        if len(corners) > 1 or bound == -np.inf:
            floor = self._floor(corners, lower, upper, schedule)
        if inherited and np.isfinite(floor.values).all():
            floor = floor.mixed(inherited, choice.cost)
        least, lowest = floor.least(choice, acting, lower, upper)
        bound = max(box.bound, self._constant + least)
        if bound < self.cost - self._allowed and not self._expired():
            self._try(self._round(lowest if inherited is None else (lower + upper) / 2))
        if bound < np.inf:
            self._split(_Box(bound, lower, upper, floor if np.isfinite(least) else inherited), schedule)

    def _floor(self, corners: Floats, lower: Floats, upper: Floats, near: Schedule | None) -> Floor:
        bound_at = self._operation.corner_bounds(lower, upper, near, _SHARE_OF_GAP * self._allowed)
        values = np.array([-np.inf if self._expired() else bound_at(corner) for corner in corners])
        if (values == np.inf).any():
            # A store of no size meets limits that no other can, which shares of its capacity do not show.
            has_store = self._site.capacity_kwh @ np.r_[1, lower] > 0
            values[:] = np.inf if has_store or self._operation.has_workable_store else -np.inf
        return Floor(corners, values)

    def _is_outermost(self, sizes: Floats) -> bool:
        return bool(((sizes == self._choice.lower) | (sizes == self._choice.upper))[self._site.acting].all())

    def _round(self, sizes: Floats) -> Floats:
        return np.where(self._choice.integer, sizes.round(), sizes)

    def _try(self, sizes: Floats) -> tuple[float, Schedule | None]:
        """Run the store at these sizes, and keep them if they are allowed and the best so far."""
        choice, acting = self._choice, self._site.acting
        if (key := sizes[acting].tobytes()) not in self._tried:
            if len(self._tried) >= _MOST_REMEMBERED:
                del self._tried[next(iter(self._tried))]
            self._tried[key] = self._operation.schedule(sizes, _SHARE_OF_GAP * self._allowed)
        bound, schedule = self._tried[key]
        lower, upper = tightened(choice, np.where(acting, sizes, choice.lower), np.where(acting, sizes, choice.upper))
        cheapest = np.where(acting, sizes, np.where(choice.cost < 0, upper, lower))
        for each in (cheapest, sizes):
            rows = choice.matrix @ each
            allowed = (rows >= choice.row_lower - NARROWEST).all() and (rows <= choice.row_upper + NARROWEST).all()
            allowed &= (each >= choice.lower).all() and (each <= choice.upper).all()
            if schedule and allowed and (cost := self._constant + choice.cost @ each + schedule.cost) < self.cost:
                self.cost, self.sizes, self.schedule = float(cost), each, schedule
        return bound, schedule

    def _split(self, box: _Box, schedule: Schedule | None) -> None:
        """Halve the size whose range leaves the draw most in doubt. Sizes that only cost money come first."""
        site, width = self._site, box.upper - box.lower
        terms = np.vstack([_TYPICAL_USE * site.most, np.ones((2, site.steps))])
        if schedule is not None:
            terms = np.maximum(terms, schedule.terms)
        effect = (np.abs(site.draw_kwh[1:]) * terms).sum(axis=(1, 2)) + NARROWEST
        doubt = np.where(site.acting, effect * width, np.where(self._choice.integer, np.inf, 0))
        doubt[width <= NARROWEST * (1 + np.abs(box.upper))] = 0
        if not doubt.any():
            self._closed = min(self._closed, box.bound)
            return
        size = doubt.argmax()
        below, above = box.upper.copy(), box.lower.copy()
        below[size] = above[size] = box.lower[size] + width[size] / 2
        if self._choice.integer[size]:
            below[size], above[size] = np.floor(below[size]), np.floor(below[size]) + 1
        heapq.heappush(self._boxes, replace(box, upper=below))
        heapq.heappush(self._boxes, replace(box, lower=above))
