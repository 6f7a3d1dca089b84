"""Carries the best level forwards, as a rising function of the worth, and notes where the store's limits cut it.

The function is kept as its corners, in order. Each is a place, the jump there, and the change of slope.
"""

from __future__ import annotations

import math

from commonwatt_plugins.backends.recursion.convex.kernels.records import TIE, Dispatch
from commonwatt_plugins.compiled import Reals

JUMP, BEND, CORNER = 1, 2, 3
_CRUMB, _ROUNDING = 1e-14, 1e-11


def find_thresholds(work: Dispatch) -> None:
    ramps, visits, corners = work.ramps, work.visits, work.corners
    # There is room on both sides for every corner, so the corners never have to be moved back.
    head = tail = middle = CORNER * (work.corner_room // 2)
    bottom = top = visits.first_level[0]
    for visit in range(visits.number):
        kept = visits.retention[visit]
        if kept != 1:
            for at in range(head, tail, CORNER):
                corners[at] /= kept
                corners[at + JUMP] *= kept
                corners[at + BEND] *= kept * kept
        bottom, top = kept * bottom + ramps.least_change[visit], kept * top + ramps.least_change[visit]
        for ramp in range(ramps.number):
            entry = ramp * visits.number + visit
            height, foot, end = ramps.height[entry], ramps.foot[entry], ramps.top[entry]
            if height > 0:
                top += height
                if end - foot > TIE / 4 * abs(foot):
                    tail = _add_ramp(corners, head, tail, foot, end, height / (end - foot))
                else:
                    head, tail = _add_jump(corners, head, tail, foot, height)
        floor, ceiling, low, high = visits.floor[visit], visits.ceiling[visit], -math.inf, math.inf
        # Within rounding the store counts as empty or full already, so the thresholds lie as far apart as they may.
        crumb = _CRUMB * (abs(bottom) + abs(top))
        if bottom < floor - crumb:
            head, low = _cut_below(corners, head, tail, floor - bottom, crumb)
            if floor - top > _ROUNDING * (1 + abs(floor)):
                low = max(low, work.home.penalty)
            bottom, top = floor, max(top, floor)
        if top > ceiling + crumb:
            tail, high = _cut_above(corners, head, tail, top - ceiling, crumb)
            if bottom - ceiling > _ROUNDING * (1 + abs(ceiling)):
                high = min(high, -work.home.penalty)
            bottom, top = min(bottom, ceiling), ceiling
        if bottom >= top:
            head = tail = middle
        visits.empty_below[visit], visits.full_above[visit] = low, max(low, high)


def _put(corners: Reals, at: int, place: float, jump: float, bend: float) -> None:
    corners[at], corners[at + JUMP], corners[at + BEND] = place, jump, bend


def _move(corners: Reals, source: int, target: int) -> None:
    _put(corners, target, corners[source], corners[source + JUMP], corners[source + BEND])


def _add_ramp(corners: Reals, head: int, tail: int, foot: float, top: float, slope: float) -> int:
    at = tail - CORNER
    while at >= head and corners[at] > top:
        _move(corners, at, at + 2 * CORNER)
        at -= CORNER
    _put(corners, at + 2 * CORNER, top, 0.0, -slope)
    while at >= head and corners[at] > foot:
        _move(corners, at, at + CORNER)
        at -= CORNER
    _put(corners, at + CORNER, foot, 0.0, slope)
    return tail + 2 * CORNER


def _add_jump(corners: Reals, head: int, tail: int, place: float, height: float) -> tuple[int, int]:
    """From below, since the usual jump is the export price. Prices repeat, so there may be a corner there already."""
    at = head
    while at < tail and corners[at] < place:
        at += CORNER
    if at < tail and corners[at] == place:
        corners[at + JUMP] += height
        return head, tail
    if at == tail:
        _put(corners, at, place, height, 0.0)
        return head, tail + CORNER
    lower = head
    while lower < at:
        _move(corners, lower, lower - CORNER)
        lower += CORNER
    _put(corners, at - CORNER, place, height, 0.0)
    return head - CORNER, tail


def _cut_below(corners: Reals, head: int, tail: int, short: float, crumb: float) -> tuple[int, float]:
    """Drop the first `short` kWh of the rise. Returns the new head, and the worth at the cut."""
    place, slope = corners[head] if head < tail else -math.inf, 0.0
    while head < tail:
        rise = slope * (corners[head] - place)
        if rise > short:
            place += short / slope
            _put(corners, head - CORNER, place, 0.0, slope)
            return head - CORNER, place
        place, short = corners[head], short - rise - corners[head + JUMP]
        slope = _bent(slope, corners[head + BEND])
        if short <= crumb:
            _put(corners, head, place, max(-short, 0.0), slope)
            return head, place
        head += CORNER
    return head, place


def _cut_above(corners: Reals, head: int, tail: int, excess: float, crumb: float) -> tuple[int, float]:
    """Drop the last `excess` kWh of the rise. Returns the new tail, and the worth at the cut."""
    place, slope = corners[tail - CORNER] if head < tail else math.inf, 0.0
    while head < tail:
        last = tail - CORNER
        rise = slope * (place - corners[last])
        if rise > excess:
            place -= excess / slope
            _put(corners, tail, place, 0.0, -slope)
            return tail + CORNER, place
        place, excess = corners[last], excess - rise - corners[last + JUMP]
        slope = _bent(slope, -corners[last + BEND])
        if excess <= crumb:
            _put(corners, last, place, max(-excess, 0.0), -slope)
            return tail, place
        tail = last
    return tail, place


def _bent(slope: float, bend: float) -> float:
    """Bends that cancel leave exactly no slope, or their rounding would grow over a wide gap."""
    return slope + bend if slope + bend > _ROUNDING * slope else 0.0
