"""Prices and checks a schedule, and works out the bound that its multipliers give. It trusts nothing of the passes."""

from __future__ import annotations

import math

from commonwatt_plugins.backends.recursion.convex.kernels.records import TIE, Appraisal

_FAR = 1e100


def appraise(work: Appraisal) -> int:
    home, values, worth, steps = work.home, work.schedule.values, work.schedule.worth, work.home.steps
    for step in range(steps):
        work.cost[step] = work.slack[step] = work.beyond[step] = 0.0
        work.unmet[step] = home.demand[step]
    work.gained[0] = values[0] - home.retention[0] * values[steps - 1] - home.inflow[0]
    work.reduced_cost[steps - 1] = worth[steps - 1] - home.retention[0] * worth[0]
    for step in range(1, steps):
        work.gained[step] = values[step] - home.retention[step] * values[step - 1] - home.inflow[step]
        work.reduced_cost[step - 1] = worth[step - 1] - home.retention[step] * worth[step]
    for quantity in range(home.quantities):
        row, on_meter, on_store = quantity * steps, home.on_meter[quantity], home.on_store[quantity]
        for step in range(steps if quantity else 0):
            metered, stored = home.table[on_meter + step], home.table[on_store + step]
            work.unmet[step] -= metered * values[row + step]
            work.gained[step] -= stored * values[row + step]
            work.reduced_cost[row + step] = -work.schedule.price[step] * metered - worth[step] * stored
        _move_alone(work, quantity)
    _add_up(work)
    return 0


def _add_up(work: Appraisal) -> None:
    cost = penalty = slack = breach = 0.0
    for step in range(work.home.steps):
        unmet, gained = work.unmet[step], work.gained[step]
        cost, slack = cost + work.cost[step], slack + work.slack[step]
        penalty += work.schedule.price[step] * unmet + work.schedule.worth[step] * gained
        breach = max(breach, max(abs(unmet), abs(gained), work.beyond[step]))
    work.totals[0], work.totals[1], work.totals[2], work.totals[3] = cost, penalty, slack, breach


def _move_alone(work: Appraisal, quantity: int) -> None:
    """What the quantity could save at the multipliers, with no regard for the balances."""
    home, table, row = work.home, work.home.table, quantity * work.home.steps
    costs, curvatures, lower, upper = (
        home.cost[quantity],
        home.curvature[quantity],
        home.lower[quantity],
        home.upper[quantity],
    )
    for step in range(home.steps):
        value, curvature = work.schedule.values[row + step], table[curvatures + step]
        work.cost[step] += (table[costs + step] + curvature * value / 2) * value
        work.beyond[step] = max(work.beyond[step], table[lower + step] - value, value - table[upper + step])
    for step in range(home.steps):
        value, curvature = work.schedule.values[row + step], table[curvatures + step]
        slope = work.reduced_cost[row + step] + table[costs + step] + curvature * value
        down, up, lowest = (
            table[lower + step] - value,
            table[upper + step] - value,
            abs(slope) / max(curvature, 1 / _FAR),
        )
        end = down if slope > 0 else up
        # A flow with no limit and a slope that is more than rounding leaves no bound to speak of.
        is_level = (abs(end) == math.inf) & (abs(slope) <= 8 * TIE * abs(work.schedule.price[step]))
        reach = 0.0 if is_level & (curvature == 0) else lowest
        move = min(max(end, -reach), reach)
        work.slack[step] -= (slope + curvature * move / 2) * move
        work.reduced_cost[row + step] = slope + curvature * move if move == end else 0.0
