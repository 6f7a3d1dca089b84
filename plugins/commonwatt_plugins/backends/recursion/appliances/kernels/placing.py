"""Moves each job to where energy is cheapest, with the store's flows held, and then moves the bridges' prices."""

from __future__ import annotations

import math

from commonwatt_plugins.backends.recursion.appliances.kernels.accounts import price_options
from commonwatt_plugins.backends.recursion.appliances.kernels.records import (
    CHOOSE,
    FRACTION,
    GAIN,
    IMBALANCE,
    SHARE,
    STEEPENING,
    TIE_PRICE,
    USUAL_RISE,
    Placing,
)
from commonwatt_plugins.backends.recursion.convex.kernels.records import Merit

_BOLDNESS = 0.3
"""The share of its step that a bridge's price takes once more, before the jobs move. Below 1 it converges."""
_GROWTH, _MOST_GROWTH, _CREEPING = 1.5, 30.0, 1.5
_GIVE = 0.5
"""The share of the movable energy that a first choice counts on. A later one counts on none."""
_MOVES_PER_OPTION, _MOST_GUESSES = 2, 12


def place(work: Placing) -> int:
    """It reads the latest dispatch."""
    table = work.timetable
    _find_supply(work)
    for step in range(table.steps):
        table.price[step], work.unmoved[step] = -work.home.penalty, work.supplied[step]
    for flow in range(work.home.first_meter_flow, work.home.quantities):
        for step in range(table.steps):
            table.price[step] = _raised(work.merit, flow * table.steps + step, work.supplied[step], table.price[step])
    gain = 0.0
    if table.choices[0] == CHOOSE:
        _find_movable(work)
    for job in range(table.jobs):
        if table.choices[0] == SHARE or not table.is_choice[job]:
            gain += _share_out(work, job)
        elif table.choices[0] == CHOOSE:
            _choose(work, job)
    table.figures[GAIN] = gain
    _move_bridges(work)
    return 0


def _find_supply(work: Placing) -> None:
    home, merit, steps = work.home, work.merit, work.home.steps
    for step in range(steps):
        work.supplied[step] = home.demand[step]
    for flow in range(1, home.first_meter_flow):
        row, on_meter = flow * steps, home.on_meter[flow]
        for step in range(steps):
            work.supplied[step] -= home.table[on_meter + step] * work.schedule.values[row + step]
    # A change in a bridge's price shifts the curve of prices sideways, which is as if the supply had moved.
    for bridge in range(work.first_bridge, home.quantities):
        row = bridge * steps
        for step in range(steps):
            least, length = merit.least[row + step], merit.length[row + step]
            carried = least + min(max(work.supplied[step] - merit.start[row + step], 0.0), length)
            work.supplied[step] += min(max(_BOLDNESS * carried, least), least + length)


def _move_bridges(work: Placing) -> None:
    """Each bridge comes to rest where it is now crossed."""
    home, merit, figures, steps, imbalance = work.home, work.merit, work.timetable.figures, work.home.steps, 0.0
    for bridge in range(work.first_bridge, home.quantities):
        row, own = bridge * steps, (bridge - work.first_bridge) * steps
        cost, curvature, lower, upper = (
            home.cost[bridge],
            home.curvature[bridge],
            home.lower[bridge],
            home.upper[bridge],
        )
        for step in range(steps):
            length, rise = merit.length[row + step], merit.rise[row + step]
            crossed = min(max(work.supplied[step] - merit.start[row + step], 0.0), length)
            carried, steeper = merit.least[row + step] + crossed, rise
            if 0 < crossed < length:
                steeper = _next_rise(work, step, rise, carried, work.last_carried[own + step])
            steeper *= figures[STEEPENING]
            imbalance += min(rise, figures[USUAL_RISE]) * carried * carried
            work.last_carried[own + step], home.table[curvature + step] = carried, steeper
            home.table[cost + step] = merit.price[row + step] + rise * crossed
            home.table[lower + step] = -crossed * rise / steeper
            home.table[upper + step] = (length - crossed) * rise / steeper
    for step in range(steps):
        work.last_move[step] = work.supplied[step] - work.unmoved[step]
    figures[IMBALANCE] = imbalance
    figures[USUAL_RISE] *= figures[STEEPENING]


def _next_rise(work: Placing, step: int, rise: float, carried: float, last_carried: float) -> float:
    """A bridge whose price keeps creeping one way grows steeper, and one on which the jobs keep creeping, flatter."""
    move, usual = work.supplied[step] - work.unmoved[step], float(work.timetable.figures[USUAL_RISE])
    if carried * last_carried > 0 and abs(carried) > _CREEPING * abs(move):
        return min(rise * _GROWTH, usual * _MOST_GROWTH)
    if move * work.last_move[step] > 0 and abs(move) > _CREEPING * abs(carried):
        return max(rise / _GROWTH, usual / _MOST_GROWTH)
    return rise * math.sqrt(math.sqrt(usual / rise))


def _price_at(work: Placing, step: int, supplied: float) -> float:
    price = -work.home.penalty
    for flow in range(work.home.first_meter_flow, work.home.quantities):
        price = _raised(work.merit, flow * work.home.steps + step, supplied, price)
    return price


def _raised(merit: Merit, at: int, supplied: float, price: float) -> float:
    """The price, or that of one of the meter's flows if it is in use and dearer."""
    used = min(supplied - merit.start[at], merit.length[at])
    own = merit.price[at] + merit.rise[at] * used
    return max(price, own if used > 0 else price)


def _draw(work: Placing, option: int, amount: float) -> None:
    table = work.timetable
    for draw in range(table.first_draw[option], table.first_draw[option + 1]):
        work.supplied[table.step[draw]] += table.kwh[draw] * amount


def _repriced(work: Placing, option: int) -> float:
    table = work.timetable
    price: float = table.cost[option]
    for draw in range(table.first_draw[option], table.first_draw[option + 1]):
        step = table.step[draw]
        table.price[step] = _price_at(work, step, work.supplied[step])
        price += table.kwh[draw] * table.price[step]
    table.option_price[option] = price
    return price


def _share_out(work: Placing, job: int) -> float:
    """Move from the dearest option in use to the cheapest with room, until the two tie. Returns about what it saved.

    A move can change the price of options that overlap those two. That is noticed once such an option is picked.
    """
    table, gain, tie = work.timetable, 0.0, work.timetable.figures[TIE_PRICE]
    first, last = table.first_option[job], table.first_option[job + 1]
    price_options(table, first, last)
    for _ in range(_MOVES_PER_OPTION * (last - first)):
        dearest, cheapest, source, target = -math.inf, math.inf, first, first
        for option in range(first, last):
            price, amount = table.option_price[option], table.amount[option]
            paid = price if amount > table.lower[option] else -math.inf
            offered = price if amount < table.upper[option] else math.inf
            source = option if paid > dearest else source
            target = option if offered < cheapest else target
            dearest, cheapest = max(dearest, paid), min(cheapest, offered)
        if dearest <= cheapest + tie:
            break
        price_options(table, source, source + 1)
        price_options(table, target, target + 1)
        saving = table.option_price[source] - table.option_price[target]
        if saving > tie:
            gain += _exchange(work, source, target, saving)
    return gain


def _exchange(work: Placing, source: int, target: int, saving: float) -> float:
    """Move until the next unit saves nothing, a point that false position finds."""
    table = work.timetable
    spare, room = table.amount[source] - table.lower[source], table.upper[target] - table.amount[target]
    near, near_saving, far, far_saving = 0.0, saving, min(spare, room), 0.0
    moved, guess, left = 0.0, far, 0.0
    for attempt in range(_MOST_GUESSES):
        _draw(work, source, moved - guess)
        _draw(work, target, guess - moved)
        moved, left = guess, _repriced(work, source) - _repriced(work, target)
        if (attempt == 0 and left >= 0) or abs(left) <= max(table.figures[TIE_PRICE] / 2, saving / 20):
            break
        if left < 0:
            far, far_saving, near_saving = guess, left, near_saving / 2 if attempt else near_saving
        else:
            near, near_saving, far_saving = guess, left, far_saving / 2
        guess = near + (far - near) * near_saving / (near_saving - far_saving)
    table.amount[source] = table.lower[source] if moved == spare else table.amount[source] - moved
    table.amount[target] = table.upper[target] if moved == room else table.amount[target] + moved
    return moved * (saving + max(left, 0.0)) / 2


def _find_movable(work: Placing) -> None:
    home, table = work.home, work.timetable
    for step in range(home.steps):
        work.movable[step] = abs(home.demand[step] - work.supplied[step])
    for job in range(table.jobs):
        for option in range(table.first_option[job], table.first_option[job + 1 - table.is_choice[job]]):
            for draw in range(table.first_draw[option], table.first_draw[option + 1]):
                work.movable[table.step[draw]] += table.kwh[draw] * (table.amount[option] - table.lower[option])


def _choose(work: Placing, job: int) -> None:
    """Give the whole job to the option in which it costs least. One that has it already wins a tie.

    Many options tie at the margin. The best of them are those in which something else can make way.
    """
    table = work.timetable
    first, last = table.first_option[job], table.first_option[job + 1]
    give = _GIVE if table.figures[FRACTION] > 0 else 0.0
    for option in range(first, last):
        _draw(work, option, -table.amount[option])
    least, chosen = math.inf, first
    for option in range(first, last):
        cost = table.cost[option] - table.figures[TIE_PRICE] * table.amount[option]
        for draw in range(table.first_draw[option], table.first_draw[option + 1]):
            step, kwh = table.step[draw], table.kwh[draw]
            start, price = work.supplied[step] - give * work.movable[step], table.price[step]
            halfway, full = _price_at(work, step, start + kwh / 2), _price_at(work, step, start + kwh)
            cost += kwh * (price + 4 * max(halfway, price) + max(full, price)) / 6
        if cost < least and table.upper[option] > 0:
            least, chosen = cost, option
    _draw(work, chosen, 1.0)
    for option in range(first, last):
        if option == chosen or table.amount[option] != 0:
            _repriced(work, option)
        table.amount[option] = 1.0 if option == chosen else 0.0
