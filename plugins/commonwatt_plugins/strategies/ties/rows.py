"""A compiled loop that reads what a problem allows one store and its meter, with every other variable held."""

from __future__ import annotations

from typing import NamedTuple

from commonwatt_plugins.compiled import Indices, Reals

CHARGE, DISCHARGE, SUPPLY, EXPORT, IMPORT, LEVEL = range(6)
ROLES = 6
"""The variable with a role in a step has the slot `ROLES * step + role`."""
_RUNNING, _ENDLESS = 1e-7, 1e30


class Rows(NamedTuple):
    length: int
    start: Indices
    column: Indices
    value: Reals
    lower: Reals
    upper: Reals
    slot: Indices
    """Of each variable, or -1. It is filled in."""


class Variables(NamedTuple):
    x: Reals
    lower: Reals
    upper: Reals
    cost: Reals


class Slots(NamedTuple):
    steps: int
    column: Indices
    """-1 where the step has no such variable."""
    now: Reals
    lower: Reals
    upper: Reals
    price: Reals
    """Of a kWh that it supplies, or saves by running less."""
    on_meter: Reals
    """The kWh that one unit supplies."""
    on_store: Reals
    """What one unit adds to the level. A level's own entry is for the level before it."""


class Reading(NamedTuple):
    rows: Rows
    variables: Variables
    slots: Slots


def read_rows(reading: Reading) -> int:
    """Fill in the two balances, and narrow each variable's range. A row may say more than these ranges do.

    Return whether the variables are those of a store with a limit, on the meter.
    """
    rows, variables, slots = reading.rows, reading.variables, reading.slots
    for slot in range(ROLES * slots.steps):
        slots.on_meter[slot] = slots.on_store[slot] = 0.0
        column = slots.column[slot]
        if column < 0:
            slots.now[slot] = slots.lower[slot] = slots.upper[slot] = 0.0
        else:
            rows.slot[column] = slot
            slots.now[slot] = variables.x[column]
            slots.lower[slot] = variables.lower[column]
            slots.upper[slot] = variables.upper[column]
    for row in range(rows.length):
        first, last, flow, roles, rest = ROLES * slots.steps, -1, -1, 0, 0.0
        for entry in range(rows.start[row], rows.start[row + 1]):
            slot = rows.slot[rows.column[entry]]
            if slot < 0:
                rest += rows.value[entry] * variables.x[rows.column[entry]]
            else:
                first, last, roles = min(first, slot), max(last, slot), roles | 1 << slot % ROLES
                flow = slot if slot % ROLES == CHARGE else flow
        if last < 0:
            continue
        is_balance = rows.lower[row] == rows.upper[row] and flow >= 0
        if is_balance and roles >> LEVEL & 1:
            _read_balance(rows, row, flow - CHARGE + LEVEL, -1.0, slots.on_store)
        elif is_balance and roles >> IMPORT & 1:
            _read_balance(rows, row, flow - CHARGE + IMPORT, 1.0, slots.on_meter)
        elif first // ROLES == last // ROLES:
            _narrow(rows, row, 1.0, rows.upper[row] - rest, slots)
            _narrow(rows, row, -1.0, rest - rows.lower[row], slots)
        else:
            # A sum over a period, such as a month's imports, is likeliest to last if no energy moves past its end.
            level = last // ROLES * ROLES + LEVEL
            slots.lower[level] = slots.upper[level] = slots.now[level]
    for at in range(0, ROLES * slots.steps, ROLES):
        if not _is_store(slots, at):
            return 0
        for slot in range(at, at + ROLES):
            rate = slots.on_meter[slot]
            slots.price[slot] = variables.cost[slots.column[slot]] / rate if rate else 0.0
        _close_ranges(slots, at)
    return 1


def _is_store(slots: Slots, at: int) -> bool:
    on_meter = min(-slots.on_meter[at + CHARGE], slots.on_meter[at + DISCHARGE])
    on_store = min(slots.on_store[at + CHARGE], -slots.on_store[at + DISCHARGE], slots.on_store[at + LEVEL] + (at == 0))
    room = slots.upper[at + LEVEL] - slots.lower[at + LEVEL] + slots.upper[at + SUPPLY] - slots.lower[at + SUPPLY]
    return bool(on_meter > 0 and on_store > 0 and room < _ENDLESS)


def _close_ranges(slots: Slots, at: int) -> None:
    """Stop a flow whose opposite must run, and give every flow a finite limit that cannot bind."""
    for one, other in ((CHARGE, DISCHARGE), (DISCHARGE, CHARGE), (IMPORT, EXPORT), (EXPORT, IMPORT)):
        if slots.lower[at + one] > _RUNNING:
            slots.upper[at + other] = slots.now[at + other]
    most_kwh = slots.on_meter[at + SUPPLY] * slots.upper[at + SUPPLY]
    swing = slots.upper[at + LEVEL] + slots.upper[(at or ROLES * slots.steps) - ROLES + LEVEL]
    for slot in range(at + CHARGE, at + DISCHARGE + 1):
        slots.upper[slot] = min(slots.upper[slot], slots.now[slot] + swing / abs(slots.on_store[slot]))
        most_kwh += abs(slots.on_meter[slot]) * slots.upper[slot]
    for slot in range(at + EXPORT, at + IMPORT + 1):
        slots.upper[slot] = min(slots.upper[slot], slots.now[slot] + most_kwh)


def _read_balance(rows: Rows, row: int, main: int, sign: float, out: Reals) -> None:
    scale = 1.0
    for entry in range(rows.start[row], rows.start[row + 1]):
        if rows.slot[rows.column[entry]] == main:
            scale = sign / rows.value[entry]
    for entry in range(rows.start[row], rows.start[row + 1]):
        slot = rows.slot[rows.column[entry]]
        if slot >= 0 and not (slot == main and main % ROLES == LEVEL):
            out[main // ROLES * ROLES + slot % ROLES] = scale * rows.value[entry]


def _narrow(rows: Rows, row: int, sign: float, room: float, slots: Slots) -> None:
    """A variable may take all the room, since none is negative. One that makes room leaves the others no limit."""
    takers = makers = 0
    for entry in range(rows.start[row], rows.start[row + 1]):
        if rows.slot[rows.column[entry]] >= 0:
            takers += sign * rows.value[entry] > 0
            makers += sign * rows.value[entry] < 0
    for entry in range(rows.start[row], rows.start[row + 1]):
        slot, value = rows.slot[rows.column[entry]], sign * rows.value[entry]
        if slot >= 0 and value > 0 and not makers:
            slots.upper[slot] = min(slots.upper[slot], max(room / value, slots.now[slot]))
        elif slot >= 0 and value < 0 and makers == 1 and not takers:
            slots.lower[slot] = max(slots.lower[slot], min(room / value, slots.now[slot]))
