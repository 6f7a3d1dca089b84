"""What the kernels take."""

from __future__ import annotations

from typing import NamedTuple

from commonwatt_plugins.backends.recursion.convex.kernels import records as convex
from commonwatt_plugins.compiled import Indices, Reals

FIGURES = 9
BREACH, COST, LEAST_COST, FRACTION, GAIN, IMBALANCE, TIE_PRICE, USUAL_RISE, STEEPENING = range(FIGURES)
"""Places in `Timetable.figures`."""
SHARE, CHOOSE, HOLD = range(3)
"""What becomes of a choice: it is shared out like any job, given to one option, or left as it is."""


class Timetable(NamedTuple):
    """The jobs, as `Jobs` has them, and where they stand."""

    jobs: int
    steps: int
    total: Reals
    is_choice: Indices
    first_option: Indices
    lower: Reals
    upper: Reals
    cost: Reals
    first_draw: Indices
    step: Indices
    kwh: Reals
    amount: Reals
    load: Reals
    """What all jobs draw in each step."""
    price: Reals
    """Of a kWh in each step."""
    option_price: Reals
    figures: Reals
    choices: Indices
    """One number: SHARE, CHOOSE or HOLD."""


class Placing(NamedTuple):
    timetable: Timetable
    home: convex.Home
    schedule: convex.Schedule
    merit: convex.Merit
    first_bridge: int
    """The bridges are the home's last quantities."""
    supplied: Reals
    """What the meter's flows supply in each step."""
    unmoved: Reals
    """The same, before the jobs move."""
    last_move: Reals
    """By how much the jobs moved it the last time."""
    movable: Reals
    """The kWh that the store and the jobs that are not choices could take elsewhere."""
    last_carried: Reals
    """What each bridge carried then."""
