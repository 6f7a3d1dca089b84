"""A compiled loop that runs a store in merit order: by price, and at equal prices by what a person would do.

Each step starts from its greatest discharge, and offers to store more: by discharging less, then by charging. Offers
wait in order. When the store would run out, the best are taken. When it would overflow, the worst are dropped.
"""

from __future__ import annotations

from typing import NamedTuple

from commonwatt_plugins.compiled import Indices, Reals
from commonwatt_plugins.strategies.ties.rows import CHARGE, DISCHARGE, EXPORT, IMPORT, LEVEL, ROLES, SUPPLY, Slots

OFFERS_PER_STEP = 4
_NOTHING, _SAME_PRICE = 1e-13, 1e-10
_KEEP_FROM_EXPORT, _KEEP_FROM_HOME, _STORE_SURPLUS, _STORE_IMPORT = 0, 2, 4, 6
"""Ranks. Within one, the earliest surplus is stored first and the latest import is made first."""


class Offers(NamedTuple):
    """Those from `ends[0]` up to `ends[1]` are waiting. Prices and amounts are for the level as it is now."""

    ends: Indices
    price: Reals
    rank: Reals
    amount: Reals
    kept: Reals
    """The share that has not leaked since its step."""
    step: Indices


class Dispatch(NamedTuple):
    slots: Slots
    first_level: float
    last_level: float
    """Negative if it is free."""
    offers: Offers
    move: Reals
    """The change in level that each step's flows make."""
    x: Reals
    """The plan, in which the slots' variables are replaced."""


def dispatch(run: Dispatch) -> int:
    slots, offers, move = run.slots, run.offers, run.move
    offers.ends[0] = offers.ends[1] = 0
    least, waiting = run.first_level, 0.0
    for step in range(slots.steps):
        at = ROLES * step
        kept = slots.on_store[at + LEVEL]
        if step and kept != 1:
            waiting *= kept
            for offer in range(offers.ends[0], offers.ends[1]):
                offers.amount[offer] *= kept
                offers.kept[offer] *= kept
                offers.price[offer] /= kept
        waiting += _offer(run, step)
        least = kept * least + _inflow(slots, step) + move[step]
        low, high = slots.lower[at + LEVEL], slots.upper[at + LEVEL]
        if step == slots.steps - 1 and run.last_level >= 0:
            low = high = run.last_level
        taken = _take(run, low - least)
        least += taken
        waiting -= taken + _drop(offers, least + waiting - taken - high)
    for offer in range(offers.ends[0], offers.ends[1]):
        if offers.price[offer] < 0 or (offers.price[offer] == 0 and offers.rank[offer] < _STORE_IMPORT - 1):
            move[offers.step[offer]] += offers.amount[offer] / offers.kept[offer]
    level = run.first_level
    for step in range(slots.steps):
        at = ROLES * step
        level = slots.on_store[at + LEVEL] * level + _inflow(slots, step) + move[step]
        _settle(slots, at, move[step], run.x)
        run.x[slots.column[at + LEVEL]] = level
    return 0


def _inflow(slots: Slots, step: int) -> float:
    at, before = ROLES * step, ROLES * (step - 1 if step else slots.steps - 1)
    inflow = slots.now[at + LEVEL] - slots.on_store[at + LEVEL] * slots.now[before + LEVEL]
    for role in (CHARGE, DISCHARGE):
        inflow -= slots.on_store[at + role] * slots.now[at + role]
    return float(inflow)


def _sources(slots: Slots, at: int) -> tuple[int, int, int]:
    """The ways to find a kWh, cheapest first. At equal prices: curtail less, export less, import."""
    first, second, third = at + SUPPLY, at + EXPORT, at + IMPORT
    if slots.price[second] < slots.price[first]:
        first, second = second, first
    if slots.price[third] < slots.price[second]:
        second, third = third, second
    if slots.price[second] < slots.price[first]:
        first, second = second, first
    return first, second, third


def _range_kwh(slots: Slots, slot: int) -> float:
    return float(abs(slots.on_meter[slot]) * (slots.upper[slot] - slots.lower[slot]))


def _least_intake(slots: Slots, at: int) -> float:
    """What the store must take from the home when every source gives its least. Discharge is negative."""
    intake = 0.0
    for slot in range(at, at + LEVEL):
        intake -= slots.on_meter[slot] * slots.now[slot]
        if slot >= at + SUPPLY:
            intake += slots.on_meter[slot] * (slots.lower[slot] if slots.on_meter[slot] > 0 else slots.upper[slot])
    return intake


def _offer(run: Dispatch, step: int) -> float:
    """Start the step from its least move, add its offers, and return how much they hold."""
    slots, at = run.slots, ROLES * step
    drawn, given = -slots.on_meter[at + CHARGE], slots.on_meter[at + DISCHARGE]
    gained, spent = slots.on_store[at + CHARGE] / drawn, -slots.on_store[at + DISCHARGE] / given
    end, total = _least_intake(slots, at), 0.0
    intake = max(end, drawn * slots.lower[at + CHARGE] - given * slots.upper[at + DISCHARGE])
    most = drawn * slots.upper[at + CHARGE] - given * slots.lower[at + DISCHARGE]
    run.move[step] = intake * (gained if intake > 0 else spent)
    for source in _sources(slots, at):
        end += _range_kwh(slots, source)
        price, imports = slots.price[source], source == at + IMPORT
        lateness = (-1 if imports else 1) * step / slots.steps / 2
        for charges in (False, True):
            stop = min(end, most) if charges else min(end, most, 0.0)
            if stop > intake + _NOTHING:
                if charges:
                    rate, own, rank = gained, -slots.price[at + CHARGE], _STORE_IMPORT if imports else _STORE_SURPLUS
                else:
                    rate, own = spent, -slots.price[at + DISCHARGE]
                    rank = _KEEP_FROM_HOME if imports else _KEEP_FROM_EXPORT
                _insert(run.offers, step, (price + own) / rate, rank + lateness, rate * (stop - intake))
                total += rate * (stop - intake)
                intake = stop
    return total


def _insert(offers: Offers, step: int, price: float, rank: float, amount: float) -> None:
    place, near = offers.ends[1], _SAME_PRICE * abs(price)
    offers.ends[1] += 1
    while place > offers.ends[0]:
        before = place - 1
        if offers.price[before] < price - near or (
            offers.price[before] <= price + near and offers.rank[before] <= rank
        ):
            break
        offers.price[place], offers.rank[place] = offers.price[before], offers.rank[before]
        offers.amount[place], offers.kept[place] = offers.amount[before], offers.kept[before]
        offers.step[place], place = offers.step[before], before
    offers.price[place], offers.rank[place], offers.amount[place] = price, rank, amount
    offers.kept[place], offers.step[place] = 1.0, step


def _take(run: Dispatch, wanted: float) -> float:
    offers, taken = run.offers, 0.0
    while offers.ends[0] < offers.ends[1] and (wanted - taken > _NOTHING or offers.amount[offers.ends[0]] < _NOTHING):
        best = offers.ends[0]
        part = max(min(offers.amount[best], wanted - taken), 0.0)
        run.move[offers.step[best]] += part / offers.kept[best]
        offers.amount[best] -= part
        offers.ends[0] += offers.amount[best] < _NOTHING
        taken += part
    return taken


def _drop(offers: Offers, excess: float) -> float:
    dropped = 0.0
    while offers.ends[0] < offers.ends[1] and excess - dropped > _NOTHING:
        worst = offers.ends[1] - 1
        part = min(offers.amount[worst], excess - dropped)
        offers.amount[worst] -= part
        offers.ends[1] -= offers.amount[worst] < _NOTHING
        dropped += part
    return dropped


def _settle(slots: Slots, at: int, move: float, x: Reals) -> None:
    """The flows that make the step's move most cheaply."""
    wanted = -_least_intake(slots, at)
    for slot in range(at + CHARGE, at + DISCHARGE + 1):
        flow = min(max(move / slots.on_store[slot], slots.lower[slot]), slots.upper[slot])
        x[slots.column[slot]] = flow
        wanted -= slots.on_meter[slot] * flow
    for source in _sources(slots, at):
        rate = slots.on_meter[source]
        if rate:
            part = max(min(wanted, _range_kwh(slots, source)), 0.0)
            x[slots.column[source]] = (slots.lower[source] if rate > 0 else slots.upper[source]) + part / rate
            wanted -= part
