"""A load that is off or on, and stays on for a least time."""

from __future__ import annotations

import numpy as np

from commonwatt.plugin import Expression, Floats, Home
from commonwatt_plugins.appliances.stretches import Stretches

_ROUNDING = 1e-9


def shortest_hours_on(stretches: Stretches, run_hours: Floats, at_least: Floats) -> Floats:
    """For each occurrence, the shortest time of `at_least` hours that runs of `run_hours` or more can add up to."""
    slots, step_hours = stretches.slots, stretches.timeline.step_hours
    totals = [np.zeros(1) for _ in slots.days]
    for own in np.split(np.arange(len(slots)), np.flatnonzero(np.diff(stretches.last)) + 1):
        occurrence, edges = slots.occurrence[own[0]], np.append(0, np.cumsum(slots.share[own]) * step_hours)
        # Only a stretch's first and last step can be cut, so runs from its first two edges have every length.
        lengths = (edges - edges[:2, None]).ravel()
        lengths = np.append(0, lengths[lengths >= run_hours[occurrence] - _ROUNDING])
        totals[occurrence] = np.unique(np.add.outer(totals[occurrence], lengths).round(12))
    return np.array(
        [sums[sums >= least - _ROUNDING].min(initial=sums[-1]) for sums, least in zip(totals, at_least, strict=True)]
    )


def add_switch(
    home: Home, stretches: Stretches, run_hours: Floats, spare_hours: Floats, running_hours: float | None
) -> tuple[Expression, Expression]:
    """For each slot, the hours for which it may be on, and for which it then must be.

    `run_hours` and `spare_hours` are by occurrence: its least run, and how much sooner than a step's end one run may
    stop, where no whole number of steps gives its energy. It has been on for `running_hours` at the first slot.
    """
    slots, count = stretches.slots, len(stretches.slots)
    hours, least, spare = (
        slots.share * home.timeline.step_hours,
        run_hours[slots.occurrence],
        spare_hours[slots.occurrence],
    )
    on = home.variable("on", count, upper=1, integer=True)
    stopping = np.flatnonzero(spare > _ROUNDING)
    stops = home.variable("stops early", len(stopping), upper=1, integer=True).sum_into(stopping, count)
    if len(stopping):
        home.constrain("stops while on", stops[stopping] <= on[stopping])
        home.constrain("stops early once", stops.sum_into(slots.occurrence, len(slots.days)) <= 1)
    if (least > _ROUNDING).any():
        begins = np.diff(stretches.last, prepend=-1) != 0
        until = np.cumsum(hours)
        since = until - hours
        # A run must last until this point of `until`.
        due = since + least
        due[0] -= running_hours or 0.0
        is_running = (np.arange(count) == 0) & (running_hours is not None)
        fits = (due <= until[stretches.last] + _ROUNDING) | stretches.reach_the_end | is_running
        starts = home.variable("starts", count, lower=is_running & (due > _ROUNDING), upper=fits)
        home.constrain("switching on", starts >= on - on.previous() * ~begins)

        def holding(reached: Floats) -> Expression:
            """For each slot, the starts in its stretch whose least run is not over at `reached`."""
            ahead = np.arange(int(least.max() / home.timeline.step_hours) + 3)
            covered = np.arange(count)[:, None] + ahead
            held = (covered <= stretches.last[:, None]) & (
                reached[covered.clip(max=count - 1)] < due[:, None] - _ROUNDING
            )
            return starts[np.nonzero(held)[0]].sum_into(covered[held], count)

        home.constrain("least run", on >= holding(since))
        if len(stopping):
            goes_on = on[(np.arange(count) + 1) % count] * (stretches.last > np.arange(count))
            home.constrain("stops after its least run", (stops + holding(until - spare))[stopping] <= 1)
            home.constrain("stops at a run's end", (stops + goes_on)[stopping] <= 1)
    return on * hours, on * hours - stops * spare
