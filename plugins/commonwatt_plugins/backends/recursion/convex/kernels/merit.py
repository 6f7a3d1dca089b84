"""Each step alone. The meter's flows supply energy in order of price, and the store's take it in order of gain.

Where the stretch of a meter's flow overlaps that of a store's flow, energy can pass from one to the other.
"""

from __future__ import annotations

import math

from commonwatt_plugins.backends.recursion.convex.kernels.records import Dispatch, Home, Merit


def lay_out(home: Home, merit: Merit) -> None:
    """Give each flow its stretch. One without a limit gets more than it can use."""
    steps, table, spare = home.steps, home.table, merit.spare
    lower, upper = home.lower[0], home.upper[0]
    for step in range(steps):
        before, kept = (step if step else steps) - 1, home.retention[step]
        rising = table[upper + step] - kept * table[lower + before]
        falling = kept * table[upper + before] - table[lower + step]
        spare[step] = 1.5 * (max(rising, falling) + abs(home.inflow[step])) + 1e-6
    for flow in range(1, home.first_meter_flow):
        row, on_meter, on_store = flow * steps, home.on_meter[flow], home.on_store[flow]
        for step in range(steps):
            draw = -table[on_meter + step]
            merit.gain[row + step] = gain = table[on_store + step] / draw if draw != 0 else 1.0
            spare[steps + step] = spare[step] / gain
        _stretch(home, merit, flow, -1.0)
    for step in range(steps):
        spare[step], spare[steps + step] = home.demand[step], 2 * (abs(home.demand[step]) + home.reach) + 1e-6
    for flow in range(1, home.quantities):
        row, on_meter, lower, upper = flow * steps, home.on_meter[flow], home.lower[flow], home.upper[flow]
        if flow < home.first_meter_flow:
            for step in range(steps):
                spare[step] += merit.least[row + step]
                spare[steps + step] += 2 * (abs(merit.least[row + step]) + merit.length[row + step])
        else:
            for step in range(steps):
                extent = _finite_size(table[lower + step]) + _finite_size(table[upper + step])
                spare[steps + step] += 2 * abs(table[on_meter + step]) * extent
    for flow in range(1, home.first_meter_flow):
        for step in range(steps):
            merit.start[flow * steps + step] = spare[step]
            spare[step] += merit.length[flow * steps + step]
    for flow in range(home.first_meter_flow, home.quantities):
        _stretch(home, merit, flow, 1.0)
    _rank(home, merit)


def _finite_size(bound: float) -> float:
    return abs(bound) if abs(bound) < math.inf else 0.0


def _stretch(home: Home, merit: Merit, flow: int, sign: float) -> None:
    steps, table, row = home.steps, home.table, flow * home.steps
    on_meter, lower, upper = home.on_meter[flow], home.lower[flow], home.upper[flow]
    for step in range(steps):
        scale, reach = sign * table[on_meter + step], merit.spare[steps + step]
        one, other = scale * table[lower + step], scale * table[upper + step]
        low, high = min(one, other), max(one, other)
        least = low if low > -math.inf else min(high, 0.0) - reach
        most = high if high < math.inf else max(low, 0.0) + reach
        merit.least[row + step], merit.length[row + step] = least, most - least
    cost, curvature = home.cost[flow], home.curvature[flow]
    for step in range(steps):
        scale = sign * table[on_meter + step]
        per_kwh = 1 / scale if scale != 0 else 0.0
        merit.rise[row + step] = rise = table[curvature + step] * per_kwh * per_kwh
        merit.price[row + step] = table[cost + step] * per_kwh + rise * merit.least[row + step]


def _rank(home: Home, merit: Merit) -> None:
    """Lay the meter's flows end to end, by their prices as they leave rest. On a tie the earlier flow comes first."""
    steps, first = home.steps, home.first_meter_flow
    for step in range(steps):
        merit.spare[step] = merit.spare[steps + step] = 0.0
    for flow in range(first, home.quantities):
        row, is_free = flow * steps, home.is_free_supply[flow]
        for step in range(steps):
            least, length = merit.least[row + step], merit.length[row + step]
            at_rest = min(max(-least, 0.0), length)
            inside = min(max(at_rest, 1e-6 * length), (1 - 1e-6) * length)
            merit.gain[row + step] = merit.price[row + step] + merit.rise[row + step] * inside
            merit.spare[step] += least
            merit.spare[steps + step] += least + (length if is_free else at_rest)
    for flow in range(first, home.quantities):
        row = flow * steps
        for step in range(steps):
            merit.start[row + step] = merit.spare[step]
        for other in range(first, home.quantities):
            for step in range(steps if other != flow else 0):
                own, rival = merit.gain[row + step], merit.gain[other * steps + step]
                length, is_behind = (
                    merit.length[other * steps + step],
                    (rival < own) | ((rival == own) & (other < flow)),
                )
                merit.start[row + step] += length if is_behind else 0.0


def trace_ramps(work: Dispatch) -> None:
    home, merit, ramps, steps, overlap = work.home, work.merit, work.ramps, work.home.steps, work.visits.overlap
    for step in range(steps):
        ramps.least_change[overlap + step] = ramps.natural_change[overlap + step] = home.inflow[step]
    ramp = overlap
    for flow in range(1, home.first_meter_flow):
        taker = flow * steps
        for step in range(steps):
            least, gain = merit.least[taker + step], merit.gain[taker + step]
            free = min(max(merit.spare[steps + step] - merit.start[taker + step], 0.0), merit.length[taker + step])
            ramps.least_change[overlap + step] += gain * least
            ramps.natural_change[overlap + step] += gain * (least + free)
        for other in range(home.first_meter_flow, home.quantities):
            giver = other * steps
            for step in range(steps):
                given, taken, gain = merit.start[giver + step], merit.start[taker + step], merit.gain[taker + step]
                start = max(given, taken)
                length = max(min(given + merit.length[giver + step], taken + merit.length[taker + step]) - start, 0.0)
                price = merit.price[giver + step] + merit.rise[giver + step] * (start - given)
                price += merit.price[taker + step] + merit.rise[taker + step] * (start - taken)
                loss = 1 / gain
                ramps.foot[ramp + step], ramps.height[ramp + step] = price * loss, gain * length
                ramps.top[ramp + step] = (price + (merit.rise[giver + step] + merit.rise[taker + step]) * length) * loss
            ramp += work.visits.number


def share_out(work: Dispatch) -> None:
    """From each step's change in the level and its worth, to the flows and the price."""
    home, merit, steps, overlap = work.home, work.merit, work.home.steps, work.visits.overlap
    spare, schedule = merit.spare, work.schedule
    for step in range(steps):
        spare[step] = work.visits.least_change[overlap + step] - work.ramps.least_change[overlap + step]
        spare[steps + step] = home.demand[step]
    for flow in range(1, home.first_meter_flow):
        row, on_meter = flow * steps, home.on_meter[flow]
        for step in range(steps):
            gain, length = merit.gain[row + step], merit.length[row + step]
            used = min(max(spare[step] / gain, 0.0), length)
            spare[step] -= gain * length
            schedule.values[row + step] = used
            spare[steps + step] += merit.least[row + step] + used
    for flow in range(home.first_meter_flow, home.quantities):
        row = flow * steps
        for step in range(steps):
            used = spare[steps + step] - merit.start[row + step]
            schedule.values[row + step] = min(max(used, 0.0), merit.length[row + step])
    _find_prices(work)
    for flow in range(1, home.quantities):
        row, on_meter, lower, upper = flow * steps, home.on_meter[flow], home.lower[flow], home.upper[flow]
        sign = -1.0 if flow < home.first_meter_flow else 1.0
        for step in range(steps):
            scale, kwh = sign * home.table[on_meter + step], merit.least[row + step] + schedule.values[row + step]
            value = kwh / scale if scale != 0 else 0.0
            # What rounding leaves of a flow at rest is no flow.
            value = value if abs(kwh) > 1e-14 * abs(merit.least[row + step]) else 0.0
            schedule.values[row + step] = min(max(value, home.table[lower + step]), home.table[upper + step])


def _find_prices(work: Dispatch) -> None:
    """Each of the store's flows bids the price up to what a kWh is worth to it, as far as its stretch goes."""
    home, merit, steps, schedule = work.home, work.merit, work.home.steps, work.schedule
    for flow in range(home.first_meter_flow):
        row = flow * steps
        if flow:
            for step in range(steps):
                merit.spare[steps + step] = merit.start[row + step] + merit.length[row + step]
        elif home.first_meter_flow > 1:
            for step in range(steps):
                merit.spare[steps + step] = merit.start[steps + step]
        _price_of_supply(home, merit)
        if flow:
            for step in range(steps):
                wear = merit.price[row + step] + merit.rise[row + step] * schedule.values[row + step]
                bid = merit.gain[row + step] * schedule.worth[step] - wear
                schedule.price[step] = max(schedule.price[step], min(bid, merit.spare[step]))
        else:
            for step in range(steps):
                schedule.price[step] = merit.spare[step]


def _price_of_supply(home: Home, merit: Merit) -> None:
    """Puts in the first spare row the price at which the meter supplies what the second holds."""
    steps = home.steps
    for step in range(steps):
        merit.spare[step] = -home.penalty
    for flow in range(home.first_meter_flow, home.quantities):
        row = flow * steps
        for step in range(steps):
            used = min(merit.spare[steps + step] - merit.start[row + step], merit.length[row + step])
            price, before = merit.price[row + step] + merit.rise[row + step] * used, merit.spare[step]
            merit.spare[step] = max(price if used > 0 else before, before)
