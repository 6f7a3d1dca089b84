"""Where a run may start within its windows."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from commonwatt.plugin import Bools, Floats, Ints
from commonwatt_plugins.appliances.stretches import Stretches
from commonwatt_plugins.appliances.windows import DAY, Windows

Starts: TypeAlias = tuple[Stretches, Ints, Floats, Bools]
_ROUNDING = 1e-9


@lru_cache(maxsize=32)
def possible_starts(
    windows: Windows,
    minutes: float,
    ready: tuple[float, ...],
    has_window: bool,
    every_minutes: int | None,
    running_minutes: float | None,
) -> Starts:
    """The slot and offset of each possible start, and the windows that have none. Like appliances share them.

    No run starts before its window's `ready`, which counts as `Stretches.elapsed` does.
    """
    timeline, slots = windows.timeline, windows.slots
    stretches, step, occurrence = Stretches(timeline, slots), timeline.step_minutes, slots.occurrence
    earliest = np.maximum(stretches.opens, np.array(ready)[occurrence] - stretches.elapsed)
    is_running = windows.is_current[occurrence] & (running_minutes is not None)
    may_start = ~is_running & (earliest < step) & ((slots.minute < DAY) | has_window)
    every = every_minutes or step
    grid = np.arange(0.0, step, math.gcd(every, step))
    on_grid = ((slots.minute - stretches.opens)[:, None] + grid) % DAY % every == 0
    fits = (grid >= earliest[:, None] - _ROUNDING) & (grid + minutes <= stretches.room[:, None] + _ROUNDING)
    starts, column = np.nonzero(may_start[:, None] & on_grid & fits)
    offsets = grid[column]

    def unplaced() -> Bools:
        return ~np.isin(np.arange(len(windows.days)), occurrence[starts])

    # A stretch that holds the run only between steps has it start as soon as it can.
    between = may_start & (earliest + minutes <= stretches.room + _ROUNDING)
    between &= ~np.isin(stretches.last, stretches.last[starts])
    extra = np.flatnonzero(between)[np.unique(stretches.last[between], return_index=True)[1]]
    starts, offsets = np.append(starts, extra), np.append(offsets, earliest[extra])
    # So does a run that fits neither within an open horizon nor after it.
    later = (windows.later_minutes * (windows.later_minutes < windows.end - windows.start)).sum(axis=1)
    overruns = may_start & stretches.reach_the_end & unplaced()[occurrence]
    overruns &= earliest + minutes <= stretches.room + later[occurrence] + _ROUNDING
    forced = overruns | is_running
    extra = np.flatnonzero(forced)[np.unique(occurrence[forced], return_index=True)[1]]
    starts = np.append(starts, extra)
    offsets = np.append(offsets, np.where(is_running[extra], -(running_minutes or 0.0), earliest[extra]))
    order = np.lexsort((offsets, starts))
    found = starts[order], offsets[order], unplaced()
    for shared in found:
        shared.flags.writeable = False
    return stretches, *found
