"""The least cost of each step, as a function of the change in the store's level.

A step chooses one flow (charge or discharge), and the share of its curtailable supply that it uses. Limits cut a
polygon out of that plane. The cost is the lowest of some tariffs, each of which is the highest of some planes. So the
least cost lies on an edge of one of the cells in which a single plane counts.
"""

from __future__ import annotations

from typing import NamedTuple

from commonwatt_plugins.backends.recursion.nonconvex.kernels.curves import (
    DONE,
    FULL,
    HUGE,
    INFEASIBLE,
    SAME,
    Curves,
    Lines,
    append,
    append_lowest,
)
from commonwatt_plugins.compiled import Indices, Reals

CHARGE, DISCHARGE, SUPPLY, CONSTANT = range(4)
"""The terms of a limit or a plane."""
PLANES = 3


class Steps(NamedTuple):
    """Arrays are in C order, and their last axis is the step."""

    length: int
    limits: int
    limit: Reals
    """By limit and term. The sum of a limit's terms must not be positive."""
    plane: Reals
    """By tariff (two), plane and term."""
    tariffs: Indices
    """How many of the two count."""
    most: Reals
    """The largest charge, then the largest discharge."""
    gain: Reals
    """The change in level for each unit of charge, then of discharge."""
    inflow: Reals
    waste: Reals
    """How much of the level may be thrown away for nothing."""
    tolerance: float
    costs: Curves
    polygons: Curves
    """Scratch space for three polygons, each with `room` corners. `x` is the flow and `y` the share of supply."""
    edges: Curves
    """Scratch space for pairs of corners."""
    lines: Lines


def step_costs(steps: Steps) -> int:
    costs = steps.costs
    for step in range(steps.length):
        costs.first[step] = costs.end[step] = costs.end[step - 1] if step else 0
        steps.edges.end[0] = 0
        for flow in (CHARGE, DISCHARGE):
            _allowed(steps, step, flow)
            for tariff in range(steps.tariffs[step]):
                for plane in range(PLANES):
                    _add_cell(steps, step, flow, tariff * PLANES, plane)
        if not steps.edges.end[0]:
            return INFEASIBLE
        if steps.waste[step] > 0:
            _add_waste(steps.edges, steps.inflow[step] - steps.waste[step])
        _lowest_edges(steps, step)
        if costs.end[step] == costs.room:
            return FULL
    return DONE


def _allowed(steps: Steps, step: int, flow: int) -> None:
    """Polygon 0 becomes what the limits allow, anticlockwise."""
    polygons, count = steps.polygons, steps.length
    for corner in range(4):
        polygons.x[corner] = steps.most[flow * count + step] if corner in (1, 2) else 0.0
        polygons.y[corner] = 1.0 if corner > 1 else 0.0
    polygons.end[0] = 4
    for limit in range(steps.limits):
        at = 4 * limit * count + step
        along, up = steps.limit[at + flow * count], steps.limit[at + SUPPLY * count]
        if _cut(polygons, 0, 1, along, up, steps.limit[at + CONSTANT * count]):
            polygons.end[0] = polygons.end[1] - polygons.first[1]
            for corner in range(polygons.end[0]):
                polygons.x[corner] = polygons.x[polygons.first[1] + corner]
                polygons.y[corner] = polygons.y[polygons.first[1] + corner]


def _cut(polygons: Curves, source: int, target: int, along: float, up: float, constant: float) -> bool:
    """Keep the part where `along * x + up * y + constant <= 0`. If that is all of it, write nothing and say no."""
    first, end, x, y = polygons.first[source], polygons.end[source], polygons.x, polygons.y
    slack, outside = SAME * (abs(along) + abs(up) + abs(constant)), False
    for corner in range(first, end):
        outside |= along * x[corner] + up * y[corner] + constant > slack
    if not outside:
        return False
    out, before = polygons.first[target], end - 1
    for corner in range(first, end):
        was, now = along * x[before] + up * y[before] + constant, along * x[corner] + up * y[corner] + constant
        if (was > slack) != (now > slack) and out < polygons.first[target] + polygons.room:
            share = min(max(was / (was - now), 0.0), 1.0)
            x[out], y[out] = x[before] + share * (x[corner] - x[before]), y[before] + share * (y[corner] - y[before])
            out += 1
        if now <= slack and out < polygons.first[target] + polygons.room:
            x[out], y[out] = x[corner], y[corner]
            out += 1
        before = corner
    polygons.end[target] = out
    return True


def _add_cell(steps: Steps, step: int, flow: int, first_plane: int, plane: int) -> None:
    """Add the cheap side of the cell in which this plane is its tariff's highest."""
    polygons, edges, count = steps.polygons, steps.edges, steps.length
    at = 4 * (first_plane + plane) * count + step
    along, up = steps.plane[at + flow * count], steps.plane[at + SUPPLY * count]
    constant, cell = steps.plane[at + CONSTANT * count], 0
    for other in range(PLANES):
        at = 4 * (first_plane + other) * count + step
        more_along, more_up = steps.plane[at + flow * count] - along, steps.plane[at + SUPPLY * count] - up
        more = steps.plane[at + CONSTANT * count] - constant
        if other < plane and more_along == 0 and more_up == 0 and more == 0:
            return
        if other != plane and _cut(polygons, cell, cell + 1, more_along, more_up, more):
            cell += 1
    gain, before = steps.gain[flow * count + step], polygons.end[cell] - 1
    upright = True  # Then it has no cheap side, and its corners stand in.
    for corner in range(polygons.first[cell], polygons.end[cell]):
        upright &= abs(polygons.x[corner] - polygons.x[before]) <= SAME
    for corner in range(polygons.first[cell], polygons.end[cell]):
        run = polygons.x[corner] - polygons.x[before]
        if upright or (run > 0 if up > 0 else run < 0):
            ends = (before, corner) if run * gain > 0 else (corner, before)
            for end in ends:
                edges.x[edges.end[0]] = steps.inflow[step] + gain * polygons.x[end]
                edges.y[edges.end[0]] = along * polygons.x[end] + up * polygons.y[end] + constant
                edges.end[0] += 1
        before = corner


def _add_waste(edges: Curves, least_move: float) -> None:
    """Any smaller move is to be had at the price of each edge's cheaper end."""
    count = edges.end[0]
    for left in range(0, count, 2):
        cheaper = left if edges.y[left] <= edges.y[left + 1] else left + 1
        edges.x[count + left], edges.x[count + left + 1] = min(least_move, edges.x[cheaper]), edges.x[cheaper]
        edges.y[count + left] = edges.y[count + left + 1] = edges.y[cheaper]
    edges.end[0] = 2 * count


def _lowest_edges(steps: Steps, step: int) -> None:
    edges, lines, count = steps.edges, steps.lines, steps.edges.end[0]
    start = HUGE
    for corner in range(count):
        start = min(start, edges.x[corner])
    for _ in range(count):
        stop, crossing = HUGE, 0
        for left in range(0, count, 2):
            if edges.x[left] > start + SAME:
                stop = min(stop, edges.x[left])
            elif edges.x[left + 1] > start + SAME:
                stop = min(stop, edges.x[left + 1])
                slope = (edges.y[left + 1] - edges.y[left]) / (edges.x[left + 1] - edges.x[left])
                lines.value[crossing], lines.slope[crossing] = edges.y[left] + slope * (start - edges.x[left]), slope
                crossing += 1
        if stop == HUGE:
            break
        append_lowest(steps.costs, step, lines, crossing, start, stop, steps.tolerance)
        start = stop
    if steps.costs.end[step] == steps.costs.first[step]:
        least = HUGE
        for corner in range(count):
            least = min(least, edges.y[corner])
        append(steps.costs, step, start, least, 0.0)
