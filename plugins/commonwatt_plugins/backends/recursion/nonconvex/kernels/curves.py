"""Continuous piecewise-linear functions, stored corner by corner."""

from __future__ import annotations

from typing import NamedTuple

from commonwatt_plugins.compiled import Indices, Reals

DONE, INFEASIBLE, FULL = 0, 1, 2
"""What a kernel returns. FULL asks for more room."""
HUGE = 1e300
SAME = 1e-12
"""Corners nearer than this are one."""
SLACK = 1e-10
"""How far rounding may carry a level or a move past its limit."""


class Curves(NamedTuple):
    """Curve `i` has the corners from `first[i]` up to, but without, `end[i]`. It is level beyond its ends."""

    room: int
    first: Indices
    end: Indices
    x: Reals
    y: Reals


class Lines(NamedTuple):
    """Scratch space for straight lines."""

    value: Reals
    slope: Reals


def value_at(curves: Curves, curve: int, x: float) -> float:
    corner, last = curves.first[curve], curves.end[curve] - 1
    if x <= curves.x[corner]:
        return float(curves.y[corner])
    if x >= curves.x[last]:
        return float(curves.y[last])
    while curves.x[corner + 1] < x:
        corner += 1
    return float(curves.y[corner] + slope_after(curves, corner) * (x - curves.x[corner]))


def slope_after(curves: Curves, corner: int) -> float:
    return float((curves.y[corner + 1] - curves.y[corner]) / (curves.x[corner + 1] - curves.x[corner]))


def slope_beside(curves: Curves, curve: int, x: float) -> float:
    """The slope at a point that is no corner. Beyond its ends the curve counts as a wall."""
    corner = curves.first[curve]
    if x < curves.x[corner]:
        return -HUGE
    if x >= curves.x[curves.end[curve] - 1]:
        return HUGE
    while curves.x[corner + 1] <= x:
        corner += 1
    return slope_after(curves, corner)


def append(curves: Curves, curve: int, x: float, y: float, tolerance: float) -> None:
    """Add a corner. It takes the place of the last one, if that lies within `tolerance` of the new edge."""
    end = curves.end[curve]
    count = end - curves.first[curve]
    if count and x - curves.x[end - 1] < SAME:
        return
    if count > 1:
        run, rise = x - curves.x[end - 2], y - curves.y[end - 2]
        off = (curves.y[end - 1] - curves.y[end - 2]) * run - (curves.x[end - 1] - curves.x[end - 2]) * rise
        if abs(off) <= tolerance * run:
            end -= 1
    if end < curves.room:
        curves.x[end], curves.y[end], curves.end[curve] = x, y, end + 1


def append_lowest(
    curves: Curves, curve: int, lines: Lines, count: int, start: float, stop: float, tolerance: float
) -> None:
    """Add the lower envelope of lines, whose values are given at `start`, up to `stop`."""
    if not count:
        return
    width, lowest = stop - start, 0
    for line in range(1, count):
        if lines.value[line] < lines.value[lowest]:
            lowest = line
    append(curves, curve, start, lines.value[lowest], tolerance)
    for _ in range(count):
        reach, following = width, lowest
        for line in range(count):
            fall, above = lines.slope[lowest] - lines.slope[line], lines.value[line] - lines.value[lowest]
            if fall > 0 and above < fall * reach:
                reach, following = above / fall, line
        append(curves, curve, start + reach, lines.value[lowest] + lines.slope[lowest] * reach, tolerance)
        if following == lowest:
            return
        lowest = following
