"""Runs the compiled recursion over given step costs, and closes the cycle of a store that must end as it began."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from commonwatt.plugin import Floats
from commonwatt_plugins.backends.recursion.nonconvex.kernels import LIBRARY
from commonwatt_plugins.backends.recursion.nonconvex.kernels.curves import DONE, FULL, SLACK, Curves, Lines
from commonwatt_plugins.backends.recursion.nonconvex.kernels.passes import Chain, sweep_back, sweep_forward
from commonwatt_plugins.backends.recursion.nonconvex.kernels.proof import Proof, bellman_sum
from commonwatt_plugins.backends.recursion.nonconvex.kernels.steps import PLANES, Steps, step_costs
from commonwatt_plugins.backends.recursion.nonconvex.site import Site

_ROUNDING = 1e-13
"""Of the dearest step's cost: how far a curve may be bent at first."""
_CORNERS_PER_STEP, _LEAST_ROOM = 96, 50_000
_STEPS_TO_FORGET = 400
"""After so many steps the best schedule seldom depends on the first level. It is a first guess, and proves nothing."""
_SWEEPS_PER_RANGE, _MOST_RANGES, _MOST_STEPS = 3, 200, 300_000
"""Limits on the search for the level at which a cycle closes."""

Curve = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Path:
    """The levels of a store, and what they cost."""

    cost: float
    level: Floats
    worth: Floats


class Recursion:
    """The least cost of one site's store, for one set of step costs after another."""

    def __init__(self, site: Site, expired: Callable[[], bool]) -> None:
        self.site, self._expired, steps = site, expired, site.steps
        corners = 8 + site.limits.shape[1]
        edges = 16 * PLANES * corners  # Two flows, two tariffs, two ends, and as many again for waste.
        self._lines = Lines(np.empty(4 * edges), np.empty(4 * edges))
        self._polygons, self._edges = _curves(3, 3 * corners)._replace(room=corners), _curves(1, edges)
        self._polygons.first[:] = corners * np.arange(3)
        self._terms = _curves(3, _LEAST_ROOM)
        self._chain = Chain(
            steps,
            site.retention,
            site.lowest.copy(),
            site.highest.copy(),
            costs=_curves(steps, _LEAST_ROOM + 4 * corners * steps),
            to_go=_curves(steps + 1, _LEAST_ROOM + _CORNERS_PER_STEP * steps),
            tolerance=np.zeros(1),
            passed=np.empty(2 * edges, np.int32),
            lines=self._lines,
            level=np.empty(steps + 1),
            paid=np.empty(steps),
            worth=np.empty(steps),
        )

    def least(self, planes: Floats, limits: Floats, allowed: float, *, wasting: bool) -> tuple[float, Path | None]:
        """A lower bound on the cost, and the best path found. The search ends once they are within `allowed`."""
        site, chain = self.site, self._chain
        rounding = _ROUNDING * (np.abs(planes).max() or 1.0)
        chain.tolerance[0] = max(rounding, allowed / site.steps / 100)
        tariffs = (1 + (site.export_price > site.import_price)).astype(np.int32)
        steps = Steps(
            site.steps,
            len(limits),
            np.ascontiguousarray(limits),
            np.ascontiguousarray(planes),
            tariffs,
            site.most,
            site.gain,
            site.inflow,
            site.wastes * (wasting * (site.highest.max() - min(site.lowest.min(), 0) + site.inflow.clip(0))),
            float(rounding),
            chain.costs,
            self._polygons,
            self._edges,
            self._lines,
        )
        if (outcome := LIBRARY.run(step_costs, steps)) != DONE:
            return -np.inf if outcome == FULL else np.inf, None
        if site.cyclic:
            return self._least_cycle(max(allowed, 100 * rounding * site.steps))
        return self._least_open()

    def _least_open(self) -> tuple[float, Path | None]:
        site = self.site
        bound, start = self._bound(_level(site.lowest[-1], site.highest[-1]))
        return bound, start and self._follow(start[0][start[1].argmin()])

    def _least_cycle(self, allowed: float) -> tuple[float, Path | None]:
        """Branch and bound on the level at which the cycle closes.

        Any price on the last level, refunded on the first, gives a bound. With the cost to go of the first level as
        that price, the bound is exact as soon as the horizon is long enough to forget how it began.
        """
        site, best = self.site, None
        low, high = max(site.lowest[0], site.lowest[-1]), min(site.highest[0], site.highest[-1])
        price: Curve | None = _level(low, high)
        if site.steps > 2 * _STEPS_TO_FORGET:
            self._close_between(low, high)
            price = self._sweep_back(_level(0, 1), _STEPS_TO_FORGET)
        ranges = [(-np.inf, low, high, price or _level(low, high))]
        for _ in range(min(_MOST_RANGES, _MOST_STEPS // site.steps + 1)):
            if not ranges or (best and (ranges[0][0] >= best.cost - allowed or self._expired())):
                break
            bound, low, high, price = heapq.heappop(ranges)
            for _ in range(_SWEEPS_PER_RANGE):
                self._close_between(low, high)
                found, start = self._bound(_between(price, low, high))
                bound = max(bound, found)
                if start is None:
                    break
                price, path = start, self._closed_path(start)
                best = path if path and (best is None or path.cost < best.cost) else best
                if best and bound >= best.cost - allowed:
                    break
            if bound < np.inf:
                settled = high - low < SLACK or (best and bound >= best.cost - allowed)
                cuts = [low, high] if settled else [low, (low + high) / 2, high]
                for ends in pairwise(cuts):
                    heapq.heappush(ranges, (bound, *ends, price))
        return ranges[0][0] if ranges else np.inf, best

    def _close_between(self, low: float, high: float) -> None:
        self._chain.lowest[[0, -1]], self._chain.highest[[0, -1]] = low, high

    def _closed_path(self, start: Curve) -> Path | None:
        level = start[0][0]
        for _ in range(2):
            level = np.clip(level, start[0][0], start[0][-1])
            path = self._follow(level)
            if abs(path.level[-1] - level) <= SLACK:
                return path
            level = path.level[-1]
        self._close_between(level, level)
        return self._sweep_back(_level(level, level), self.site.steps) and self._follow(level)

    def _sweep_back(self, last: Curve, steps: int) -> Curve | None:
        """The cost to go before the first step, or None if no schedule reaches `last`."""
        chain = self._chain._replace(length=steps)
        to_go, corners = chain.to_go, len(last[0])
        to_go.first[steps], to_go.end[steps] = 0, corners
        to_go.x[:corners], to_go.y[:corners] = last
        while (outcome := LIBRARY.run(sweep_back, chain)) == FULL:
            chain.tolerance[0] *= 10  # Coarser curves weaken the bound, but never falsify it.
        first = slice(to_go.first[0], to_go.end[0])
        return (to_go.x[first].copy(), to_go.y[first].copy()) if outcome == DONE else None

    def _bound(self, price: Curve) -> tuple[float, Curve | None]:
        """A bound, and the first cost to go, when the last level has this price. A cycle refunds it on the first."""
        site, chain = self.site, self._chain
        if (start := self._sweep_back(price, site.steps)) is None:
            return np.inf, None
        proof = Proof(chain, self._terms, np.empty(3))
        if LIBRARY.run(bellman_sum, proof) != DONE:
            return -np.inf, start
        total, low, high = proof.result
        levels = np.clip(np.r_[low, high, start[0], price[0]], low, high)
        return float(total + (np.interp(levels, *start) - site.cyclic * np.interp(levels, *price)).min()), start

    def _follow(self, level: float) -> Path:
        chain = self._chain
        chain.level[0] = level
        LIBRARY.run(sweep_forward, chain)
        return Path(float(chain.paid.sum()), chain.level.copy(), chain.worth.copy())


def _curves(count: int, room: int) -> Curves:
    return Curves(room, np.zeros(count, np.int32), np.zeros(count, np.int32), np.empty(room), np.empty(room))


def _level(low: float, high: float) -> Curve:
    return _between((np.zeros(1), np.zeros(1)), low, high)


def _between(curve: Curve, low: float, high: float) -> Curve:
    levels = np.unique(np.clip(np.r_[low, high, curve[0]], low, high))
    return levels, np.interp(levels, *curve)
