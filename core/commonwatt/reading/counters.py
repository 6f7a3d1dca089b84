"""Readings of a running counter, turned into the energy between them."""

from __future__ import annotations

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.errors import InputError
from commonwatt.reading.clock import HOUR, spell, summer_time_rule
from commonwatt.reading.intervals import Intervals, regular_step

_GLANCE = 400
_MOST_KWH_IN_AN_INTERVAL = 100


def may_be_counter(values: Floats) -> bool:
    """A quick look at the first rows, which rules out nearly every series of intervals."""
    change = np.diff(values[:_GLANCE] if not np.isnan(values[:_GLANCE]).any() else values[~np.isnan(values)][:_GLANCE])
    fewer, more = sorted((np.count_nonzero(change > 0), np.count_nonzero(change < 0)))
    return bool(fewer < 3 or more >= 5 * fewer)


def is_counter(readings_kwh: Floats) -> bool | None:
    """Whether readings in order of time are a running total. None if they could be either."""
    change = np.diff(readings_kwh)
    rises, falls = change[change > 0], int(np.count_nonzero(change < 0))
    if len(rises) < max(8 * falls, 2) or readings_kwh.min() < 0:
        return False
    if readings_kwh.min() > max(_MOST_KWH_IN_AN_INTERVAL, 20 * np.median(rises)):
        return True
    if len(rises) < 16:
        return None if not falls and len(rises) > len(change) / 2 else False
    # A straight ramp of small numbers is more likely a made-up load than a meter.
    straight = np.isclose(rises, np.median(rises), rtol=1e-3).mean() > 0.9
    return None if straight and readings_kwh.max() < _MOST_KWH_IN_AN_INTERVAL else True


def difference(intervals: Intervals, values: Floats) -> Floats:
    """Turn a counter's moments into the intervals between them, and return each one's energy at its closing row."""
    if len(intervals.row) < 2:
        raise InputError("a counter needs at least two readings")
    readings = _without_glitches(intervals, values[intervals.row])
    seconds = np.diff(intervals.start)
    intervals.step = regular_step(seconds)
    usual = intervals.step or max(int(np.median(seconds)), 1)
    if not intervals.absolute:
        seconds[seconds <= 0] += HOUR
        for at in np.flatnonzero(seconds == usual + HOUR):
            seconds[at] -= HOUR * bool(summer_time_rule(intervals.start[at], forward=True))
    energy = np.full(len(values), np.nan)
    energy[intervals.row[1:]] = np.diff(readings)
    intervals.row, intervals.start, intervals.seconds = intervals.row[1:], intervals.start[:-1], np.maximum(seconds, 1)
    intervals.details.append(
        "The values are readings of a running counter; each rise is spread evenly over its interval."
    )
    return energy


def _without_glitches(intervals: Intervals, readings: Floats) -> Floats:
    """Readings that never fall. A dip that recovers is ignored; after a reset the count goes on."""
    falls = np.flatnonzero(np.diff(readings) < 0)
    if len(falls) > max(len(readings) / 4, 2):
        raise InputError("the values fall too often to be a running counter. Set `counter: false`", key="counter")
    mended, carried = readings.copy(), np.zeros(len(readings))
    resets, done = 0, 0
    for at in falls.tolist():
        if at < done:
            continue
        peak, low = mended[at], readings[at + 1]
        ahead = readings[at + 1 : at + 2000]
        back = int(np.argmax(ahead >= peak))
        leaps_back = back and ahead[back] - ahead[back - 1] > (peak - low) / 2 and ahead[back - 1] < peak / 2
        if at and low >= mended[at - 1] and not 0 < back < 4:
            mended[at] = low
        elif back and (low >= peak / 2 or leaps_back):
            done = at + back + 1
            mended[at + 1 : done] = peak
        else:
            resets += 1
            # A counter that starts again from zero has already counted its first reading; a new meter has not.
            restarted = low <= 5 * np.diff(ahead[:50], prepend=low).max()
            carried[at + 1] = peak if restarted and low < peak / 2 else peak - low
    if falls.size:
        intervals.warnings.append(
            f"The counter runs backwards {falls.size} times, first at {spell(intervals.start[falls[0] + 1])}: "
            f"{resets} were taken as resets, and the others ignored as faulty readings."
        )
    return mended + np.cumsum(carried)
