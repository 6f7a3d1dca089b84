"""Convex piecewise-linear costs of a home's net flow, made from samples. Arrays have a column for each step."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from commonwatt.plugin import Agent, Floats, Ints, Problem

_SAME_SLOPE = 1e-9


@dataclass(frozen=True, eq=False)
class Curve:
    """It is zero where nothing flows."""

    corners_kwh: Floats
    slopes: Floats
    """Before each corner, and after the last."""
    least_kwh: Floats | float = -np.inf
    most_kwh: Floats | float = np.inf
    import_price: Floats | float = 0.0
    export_price: Floats | float = 0.0
    """The part of the slopes that the home's problem holds already."""

    def at(self, net_kwh: Floats) -> Floats:
        ends = np.full((1, len(net_kwh)), np.inf)
        starts, stops = np.vstack([-ends, self.corners_kwh]), np.vstack([self.corners_kwh, ends])
        return np.asarray((self.slopes * (np.clip(net_kwh, starts, stops) - np.clip(0, starts, stops))).sum(axis=0))


def curve_above(net_kwh: Floats, costs: Floats, now_kwh: Floats) -> Curve:
    """It lies on or above the samples, and meets them at `now_kwh`. So what lowers it lowers the cost."""
    slopes = np.diff(costs, axis=0) / np.diff(net_kwh, axis=0)
    is_after = net_kwh[:-1] + net_kwh[1:] > 2 * now_kwh
    first = is_after.argmax(axis=0)[None]
    middle = (np.take_along_axis(slopes, first, 0) + np.take_along_axis(slopes, first - 1, 0)) / 2
    rising = np.maximum.accumulate(np.where(is_after, slopes, middle))
    falling = np.minimum.accumulate(np.where(is_after, middle, slopes)[::-1])[::-1]
    return Curve(net_kwh[1:-1], np.where(is_after, rising, falling))


def are_convex(net_kwh: Floats, costs: Floats) -> bool:
    """Whether no sample lies above the chord between its neighbours, beyond rounding."""
    share = (net_kwh[1:-1] - net_kwh[:-2]) / (net_kwh[2:] - net_kwh[:-2])
    chords, sizes = ((1 - share) * each[:-2] + share * each[2:] for each in (costs, np.abs(costs)))
    return bool((costs[1:-1] - chords <= 1e-9 * (sizes + np.median(sizes))).all())


def curve_below(net_kwh: Floats, costs: Floats) -> tuple[Curve, Floats]:
    """A curve, and what to add to it, so that it lies under every convex cost through these samples.

    Between two samples such a cost lies above the lines through the pairs on either side. Samples that are not convex
    give way to their hull first.
    """
    widths, hull = np.diff(net_kwh, axis=0), costs.copy()
    slopes = np.empty_like(widths)
    for n in range(len(widths)):
        slopes[n] = ((costs[n + 1 :] - hull[n]) / (net_kwh[n + 1 :] - net_kwh[n])).min(axis=0)
        hull[n + 1] = hull[n] + slopes[n] * widths[n]
    slopes = np.maximum.accumulate(slopes)
    before, own, after = slopes[:-2], slopes[1:-1], slopes[2:]
    reach = widths[1:-1] * (after - own) / np.where(after > before, after - before, 1.0)
    corners, lowest = np.clip(net_kwh[1:-2] + reach, net_kwh[1:-2], net_kwh[2:-1]), hull[1:-2] + before * reach
    apart = np.diff(corners, axis=0)
    between = np.clip(np.diff(lowest, axis=0) / np.where(apart > 0, apart, 1.0), own[:-1], own[1:])
    curve, middle = Curve(corners, np.vstack([own[:1], between, own[-1:]])), len(corners) // 2
    return curve, lowest[middle] - curve.at(corners[middle])


@dataclass(frozen=True, eq=False)
class Segmented:
    """A home's problem with a curve in it: its imports and exports are split into a variable for each segment."""

    problem: Problem
    source: Ints
    """For each variable, the one of the home's problem that it is, or is a segment of."""
    starts: Floats
    """Where each segment begins."""
    size: int
    """Of the home's problem."""

    @staticmethod
    def of(agent: Agent, curve: Curve) -> Segmented:
        model, problem = agent.model, agent.model.problem
        cost, lower, upper = problem.cost.copy(), problem.lower.copy(), problem.upper.copy()
        added: list[tuple[Ints, Floats, Floats, Floats, Floats]] = []
        names, size = dict(problem.variables), problem.size
        for way, sign, own_price in (("import", 1, curve.import_price), ("export", -1, curve.export_price)):
            flow = model.flows[f"{way}_kwh"]
            limits = [np.broadcast_to(sign * each, len(flow))[flow.rows] for each in (curve.least_kwh, curve.most_kwh)]
            least = np.maximum(problem.lower[flow.columns], limits[::sign][0])
            most = np.maximum(np.minimum(problem.upper[flow.columns], limits[::sign][1]), 0)
            least = np.minimum(least, most)
            corners, slopes = sign * curve.corners_kwh[::sign], sign * (curve.slopes[::sign] - own_price)
            for number, (start, stop, slope) in enumerate(_segments(corners[:, flow.rows], slopes[:, flow.rows])):
                begins = np.where(np.isfinite(start), start, 0.0)
                width = np.where(np.isfinite(start), stop - begins, 0.0)
                bounds = np.clip(least - begins, 0, width), np.clip(most - begins, 0, width)
                if number == 0:
                    cost[flow.columns] += slope
                    lower[flow.columns], upper[flow.columns] = bounds
                elif (used := bounds[1] > 0).any():
                    columns = flow.columns[used]
                    added.append(
                        (columns, problem.cost[columns] + slope[used], bounds[0][used], bounds[1][used], begins[used])
                    )
                    names[f"{way} segment {number + 1}"], size = slice(size, size + len(columns)), size + len(columns)
        whole = (np.arange(problem.size), cost, lower, upper, np.zeros(problem.size))
        source, cost, lower, upper, starts = (np.concatenate(parts) for parts in zip(whole, *added, strict=True))
        matrix = sparse.csr_array(problem.matrix[:, source])
        matrix.sort_indices()
        wider = replace(
            problem,
            cost=cost,
            curvature=problem.curvature[source],
            matrix=matrix,
            lower=lower,
            upper=upper,
            integer=problem.integer[source],
            variables=names,
        ).with_units(problem.variable_units[source], problem.row_units)
        return Segmented(wider, source, starts, problem.size)

    def spread(self, plan: Floats) -> Floats:
        """A plan of the home's problem, as one of this."""
        return np.asarray(np.clip(plan[self.source] - self.starts, self.problem.lower, self.problem.upper))

    def folded(self, x: Floats) -> Floats:
        return np.bincount(self.source, x, self.size).astype(np.float64)


def _segments(corners: Floats, slopes: Floats) -> list[tuple[Floats, Floats, Floats]]:
    """The start, stop and slope of each segment above zero. A step that has run out of them starts at infinity."""
    if not corners.size:
        return []
    bends = (corners > 0) & (np.diff(slopes, axis=0) > _SAME_SLOPE * np.abs(slopes).max(axis=0))
    order, count = np.argsort(~bends, axis=0, kind="stable"), int(bends.sum(axis=0).max())
    edges = np.take_along_axis(np.where(bends, corners, np.inf), order, 0)[:count]
    first = np.take_along_axis(slopes, (corners <= 0).sum(axis=0)[None], 0)
    later, ends = np.take_along_axis(slopes[1:], order, 0)[:count], np.full_like(first, np.inf)
    starts, stops = np.vstack([np.zeros_like(first), edges]), np.vstack([edges, ends])
    return list(zip(starts, stops, np.vstack([first, later]), strict=True))
