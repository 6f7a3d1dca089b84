"""What the kernels take. A price is money for a kWh at the meter, and a worth is money for a stored kWh.

An array for several quantities holds one row of steps after another.
"""

from __future__ import annotations

from typing import NamedTuple

from commonwatt_plugins.compiled import Indices, Reals

TIE = 1e-12
"""Worths that differ by less than this share are equal."""


class Home(NamedTuple):
    """A home at fixed sizes. Quantity 0 is the level; then come the store's flows, and then the meter's."""

    steps: int
    first_meter_flow: int
    quantities: int
    table: Reals
    """Rows of steps. Equal rows are kept once, which keeps them in the cache."""
    cost: Indices
    """For each quantity, where its row starts in the table."""
    curvature: Indices
    on_meter: Indices
    on_store: Indices
    lower: Indices
    upper: Indices
    is_free_supply: Indices
    """Among equal plans, such a flow runs in full."""
    demand: Reals
    inflow: Reals
    retention: Reals
    penalty: float
    """The worth of a kWh that the store cannot do without."""
    reach: float
    """By how many kWh appliances may yet change a step's demand."""


class Schedule(NamedTuple):
    values: Reals
    """Of each quantity."""
    price: Reals
    worth: Reals


class Merit(NamedTuple):
    """Each flow as a stretch of the kWh that the meter's flows supply and the store's take up."""

    least: Reals
    """What it supplies, or takes, at the start of its stretch."""
    start: Reals
    length: Reals
    price: Reals
    """Its marginal cost at the start."""
    rise: Reals
    """Of the marginal cost, for each kWh."""
    gain: Reals
    """For the store's flows, what a kWh adds to the level. For the meter's, the price that ranks them."""
    spare: Reals
    """Two rows for sums."""


class Ramps(NamedTuple):
    """The best change in the level is the least one, plus a ramp for each pair of a meter's and a store's flow.

    Rows run over the visits, which are the steps with the overlap before and after.
    """

    number: int
    foot: Reals
    """The worth at which it starts to rise."""
    top: Reals
    height: Reals
    least_change: Reals
    natural_change: Reals
    """The change that leaves the least for the grid."""


class Visits(NamedTuple):
    number: int
    overlap: int
    """How many steps of a cycle are visited again before its start, and after its end."""
    first_level: Reals
    """One number: the level before the first visit."""
    retention: Reals
    floor: Reals
    """First the level's limit, and later the least level from which the rest can be optimal."""
    ceiling: Reals
    empty_below: Reals
    """The worth below which the level is at its floor."""
    full_above: Reals
    worth: Reals
    least_change: Reals
    """Of those that are best at the worth."""
    most_change: Reals


class Dispatch(NamedTuple):
    home: Home
    schedule: Schedule
    merit: Merit
    ramps: Ramps
    visits: Visits
    corners: Reals
    corner_room: int
    is_cut: int
    """Whether a cycle is cut open, so that it must end at its first level."""


class Appraisal(NamedTuple):
    home: Home
    schedule: Schedule
    reduced_cost: Reals
    """Of each quantity: how the least cost changes as the limit that holds it rises."""
    cost: Reals
    slack: Reals
    """How far the bound lies below the cost with the breaches paid for."""
    unmet: Reals
    """The breach of the meter's balance."""
    gained: Reals
    """The breach of the store's."""
    beyond: Reals
    """The worst breach of a limit."""
    totals: Reals
    """The cost, what the breaches of the balances cost at their multipliers, the slack, and the worst breach."""


class Master(NamedTuple):
    """Minimise `height + move @ stiffness @ move / 2` subject to `rows @ (move, height) <= sides`."""

    sizes: int
    planes: int
    """The first rows, in which the height counts -1. In the others it counts 0."""
    number: int
    """Of rows."""
    rows: Reals
    sides: Reals
    stiffness: Reals
    point: Reals
    multipliers: Reals
    solved: Reals
    system: Reals
    active: Indices
