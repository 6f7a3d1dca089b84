"""The passes over the steps: where the store runs empty or full, what its energy is worth, and its level."""

from __future__ import annotations

from commonwatt_plugins.backends.recursion.convex.kernels.merit import lay_out, share_out, trace_ramps
from commonwatt_plugins.backends.recursion.convex.kernels.records import TIE, Dispatch, Visits
from commonwatt_plugins.backends.recursion.convex.kernels.thresholds import find_thresholds
from commonwatt_plugins.compiled import Reals


def dispatch(work: Dispatch) -> int:
    """The best schedule at fixed sizes, and its multipliers."""
    lay_out(work.home, work.merit)
    trace_ramps(work)
    _plan_visits(work)
    find_thresholds(work)
    _find_worths(work)
    _find_best_changes(work)
    _find_levels(work)
    share_out(work)
    return 0


def _plan_visits(work: Dispatch) -> None:
    home, ramps, visits = work.home, work.ramps, work.visits
    lower, upper, overlap = home.lower[0], home.upper[0], visits.overlap
    for step in range(home.steps):
        visits.retention[overlap + step], visits.floor[overlap + step] = home.retention[step], home.table[lower + step]
        visits.ceiling[overlap + step] = max(home.table[upper + step], home.table[lower + step])
    if work.is_cut:
        visits.floor[visits.number - 1] = visits.ceiling[visits.number - 1] = visits.first_level[0]
    for row in (visits.retention, visits.floor, visits.ceiling, ramps.least_change, ramps.natural_change):
        _wrap(row, 0, home.steps, overlap)
    for ramp in range(ramps.number):
        for rows in (ramps.foot, ramps.top, ramps.height):
            _wrap(rows, ramp * visits.number, home.steps, overlap)


def _wrap(rows: Reals, start: int, steps: int, overlap: int) -> None:
    for visit in range(overlap):
        early, late = start + overlap - 1 - visit, start + overlap + steps + visit
        rows[early], rows[late] = rows[early + steps], rows[late - steps]


def _tie(work: Dispatch, worth: float) -> float:
    return TIE * abs(worth) + 1e-20 * work.home.penalty


def _find_worths(work: Dispatch) -> None:
    """Backwards. The worth changes only where the store is empty or full, which pins the level there."""
    visits, carried = work.visits, 0.0
    for visit in range(visits.number - 1, -1, -1):
        visits.worth[visit] = worth = min(max(carried, visits.empty_below[visit]), visits.full_above[visit])
        floor, ceiling, tie = visits.floor[visit], visits.ceiling[visit], _tie(work, worth)
        visits.floor[visit] = ceiling if worth < carried - tie else floor
        visits.ceiling[visit] = floor if worth > carried + tie else ceiling
        carried = visits.retention[visit] * worth


def _find_best_changes(work: Dispatch) -> None:
    ramps, visits = work.ramps, work.visits
    for visit in range(visits.number):
        visits.least_change[visit] = visits.most_change[visit] = ramps.least_change[visit]
    for ramp in range(ramps.number):
        row = ramp * visits.number
        for visit in range(visits.number):
            foot, height, worth = ramps.foot[row + visit], ramps.height[row + visit], visits.worth[visit]
            tie = _tie(work, worth)
            per_width = 1 / max(ramps.top[row + visit] - foot, tie / 16)
            visits.least_change[visit] += height * min(max((worth - foot - tie) * per_width, 0.0), 1.0)
            visits.most_change[visit] += height * min(max((worth - foot + tie) * per_width, 0.0), 1.0)


def _narrow_levels(visits: Visits) -> None:
    """Backwards, to the levels from which best changes reach every pinned level."""
    least, most = visits.floor[visits.number - 1], visits.ceiling[visits.number - 1]
    for visit in range(visits.number - 1, 0, -1):
        floor, ceiling, loss = visits.floor[visit - 1], visits.ceiling[visit - 1], 1 / visits.retention[visit]
        least = visits.floor[visit - 1] = min(max((least - visits.most_change[visit]) * loss, floor), ceiling)
        most = visits.ceiling[visit - 1] = min(max((most - visits.least_change[visit]) * loss, floor), ceiling)


def _find_levels(work: Dispatch) -> None:
    """Forwards. Of the best changes it takes the one nearest the natural one, and leaves it in `least_change`."""
    visits, level = work.visits, work.visits.first_level[0]
    _narrow_levels(visits)
    for visit in range(visits.number - visits.overlap):
        least, most, floor, ceiling = (
            visits.least_change[visit],
            visits.most_change[visit],
            visits.floor[visit],
            visits.ceiling[visit],
        )
        kept = level * visits.retention[visit]
        level = min(max(kept + min(max(work.ramps.natural_change[visit], least), most), floor), ceiling)
        visits.least_change[visit], visits.floor[visit] = min(max(level - kept, least), most), level
    for step in range(work.home.steps):
        work.schedule.values[step] = visits.floor[visits.overlap + step]
        work.schedule.worth[step] = visits.worth[visits.overlap + step]
