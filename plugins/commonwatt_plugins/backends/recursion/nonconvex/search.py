"""Branch and bound on boxes of sizes."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from commonwatt.plugin import Bools, Floats
from commonwatt_plugins.backends.recursion.description import Sizes
from commonwatt_plugins.backends.recursion.nonconvex.operation import Operation
from commonwatt_plugins.backends.recursion.nonconvex.site import Schedule, Site

_NARROWEST = 1e-9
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
        """The least bound of the boxes that cannot be split."""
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
        lower, upper = _tightened(choice, box.lower, box.upper)
        if (lower > upper + _NARROWEST).any():
            return
        upper = np.maximum(lower, upper)
        near = self._round(self.sizes.clip(lower, upper))
        bound, schedule = self._try(near)
        corners, values = lower[None], np.array([bound])
        if (upper > lower)[acting].any() or bound == -np.inf:
            ends = (
                sorted({low, high}) if acts else [low] for low, high, acts in zip(lower, upper, acting, strict=True)
            )
            corners = np.array(list(product(*ends)))
            bound_at = self._operation.corner_bounds(lower, upper, schedule, _SHARE_OF_GAP * self._allowed)
            values = np.full(len(corners), -np.inf)
            for number, corner in enumerate(corners):
                values[number] = bound_at(corner)
                # The box is then no better bounded than the one it came from, whatever its other corners say.
                if self._constant + choice.cost @ corner + values[number] <= box.bound or self._expired():
                    break
        if schedule is None and (values == np.inf).any():
            # A store of no size meets limits that no other can, which shares of its capacity do not show.
            values[:] = np.inf if (self._site.capacity_kwh @ np.r_[1, lower] > 0 or len(values) == 1) else -np.inf
        least, lowest = _least_between(choice, acting, lower, upper, corners, values)
        bound = max(box.bound, self._constant + least)
        if bound < self.cost - self._allowed and not self._expired():
            self._try(self._round(lowest if box.bound == -np.inf else (lower + upper) / 2))
        if bound < np.inf:
            self._split(_Box(bound, lower, upper), schedule)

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
        lower, upper = _tightened(choice, np.where(acting, sizes, choice.lower), np.where(acting, sizes, choice.upper))
        cheapest = np.where(acting, sizes, np.where(choice.cost < 0, upper, lower))
        for each in (cheapest, sizes):
            rows = choice.matrix @ each
            allowed = (rows >= choice.row_lower - _NARROWEST).all() and (rows <= choice.row_upper + _NARROWEST).all()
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
        effect = (np.abs(site.draw_kwh[1:]) * terms).sum(axis=(1, 2)) + _NARROWEST
        doubt = np.where(site.acting, effect * width, np.where(self._choice.integer, np.inf, 0))
        doubt[width <= _NARROWEST * (1 + np.abs(box.upper))] = 0
        if not doubt.any():
            self._closed = min(self._closed, box.bound)
            return
        size = doubt.argmax()
        below, above = box.upper.copy(), box.lower.copy()
        below[size] = above[size] = box.lower[size] + width[size] / 2
        if self._choice.integer[size]:
            below[size], above[size] = np.floor(below[size]), np.floor(below[size]) + 1
        heapq.heappush(self._boxes, _Box(box.bound, box.lower, below))
        heapq.heappush(self._boxes, _Box(box.bound, above, box.upper))


def _tightened(sizes: Sizes, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The box, less what each row among the sizes rules out."""
    rows, rooms = np.vstack([sizes.matrix, -sizes.matrix]), np.r_[sizes.row_upper, -sizes.row_lower]
    for row, room in zip(rows, rooms, strict=True):
        least = np.minimum(row * lower, row * upper)
        limit = np.divide(room - least.sum() + least, row, out=np.zeros(len(row)), where=row != 0)
        lower, upper = (
            np.where(row < 0, np.maximum(lower, limit), lower),
            np.where(row > 0, np.minimum(upper, limit), upper),
        )
    whole = sizes.integer
    return np.where(whole, np.ceil(lower - _NARROWEST), lower), np.where(whole, np.floor(upper + _NARROWEST), upper)


def _least_between(
    sizes: Sizes, acting: Bools, lower: Floats, upper: Floats, corners: Floats, values: Floats
) -> tuple[float, Floats]:
    """The least of the purchases plus any interpolation between the corners' values, and the sizes there."""
    corners = np.where(acting, corners, np.where(sizes.cost < 0, upper, lower))
    totals = values + corners @ sizes.cost
    # A row that the best corner breaks, such as a roof shared by two faces, is priced so as to raise the bound most.
    rows, rooms = np.vstack([sizes.matrix, -sizes.matrix]), np.r_[sizes.row_upper, -sizes.row_lower]
    eased = np.minimum(rows * lower, rows * upper)[:, ~acting].sum(axis=1)
    for excess in rows[:, acting] @ corners[:, acting].T + (eased - rooms)[:, None]:
        if np.isfinite(totals).all() and excess[totals.argmin()] > 0:
            over, under = excess > 0, excess <= 0
            prices = (totals[under] - totals[over, None]) / (excess[over, None] - excess[under])
            priced = totals + np.r_[0, prices[prices > 0]][:, None] * excess
            totals = priced[priced.min(axis=1).argmax()]
    return float(totals.min()), corners[totals.argmin()]
