"""Checks and prices a timetable, and bounds what any other could cost. It trusts nothing of the placing."""

from __future__ import annotations

import math

from commonwatt_plugins.backends.recursion.appliances.kernels.records import (
    BREACH,
    COST,
    FRACTION,
    LEAST_COST,
    Timetable,
)


def fit_totals(table: Timetable) -> int:
    """Make each job's amounts add up, by moving each the same share of the way to its limit."""
    for job in range(table.jobs):
        missing, above, below = table.total[job], 1e-300, 1e-300
        for option in range(table.first_option[job], table.first_option[job + 1]):
            table.amount[option] = amount = min(max(table.amount[option], table.lower[option]), table.upper[option])
            missing -= amount
            above += table.upper[option] - amount
            below += amount - table.lower[option]
        if abs(missing) > 1e-12 * abs(table.total[job]):
            share = min(abs(missing) / (above if missing > 0 else below), 1.0)
            for option in range(table.first_option[job], table.first_option[job + 1]):
                limit = table.upper[option] if missing > 0 else table.lower[option]
                table.amount[option] += share * (limit - table.amount[option])
    return 0


def add_up(table: Timetable) -> int:
    """The load, the options' own cost, the worst breach, and how far the choices are from being made."""
    cost = breach = fraction = 0.0
    for step in range(table.steps):
        table.load[step] = 0.0
    for job in range(table.jobs):
        missing, most = table.total[job], 0.0
        for option in range(table.first_option[job], table.first_option[job + 1]):
            amount = table.amount[option]
            breach = max(breach, table.lower[option] - amount, amount - table.upper[option])
            if amount != 0:
                missing, most, cost = missing - amount, max(most, amount), cost + table.cost[option] * amount
                for draw in range(table.first_draw[option], table.first_draw[option + 1]):
                    table.load[table.step[draw]] += table.kwh[draw] * amount
        breach = max(breach, abs(missing))
        fraction = max(fraction, 1 - most if table.is_choice[job] else 0.0)
    table.figures[COST], table.figures[BREACH], table.figures[FRACTION] = cost, breach, fraction
    return 0


def price_options(table: Timetable, first: int, last: int) -> None:
    for option in range(first, last):
        price = table.cost[option]
        for draw in range(table.first_draw[option], table.first_draw[option + 1]):
            price += table.kwh[draw] * table.price[table.step[draw]]
        table.option_price[option] = price


def find_least_cost(table: Timetable) -> int:
    """No timetable costs less at these prices. The sum is a Lagrangian bound, so it holds for any marginal price."""
    least = 0.0
    for job in range(table.jobs):
        first, last = table.first_option[job], table.first_option[job + 1]
        price_options(table, first, last)
        marginal = _marginal_price(table, job)
        least += marginal * table.total[job]
        for option in range(first, last):
            dearer = table.option_price[option] - marginal
            least += dearer * (table.lower[option] if dearer > 0 else table.upper[option])
    table.figures[LEAST_COST] = least
    return 0


def _marginal_price(table: Timetable, job: int) -> float:
    """That of the last option to be used, when the cheapest fill first."""
    first, last, marginal = table.first_option[job], table.first_option[job + 1], -math.inf
    for _ in range(last - first):
        cheapest, placed = math.inf, 0.0
        for option in range(first, last):
            price = table.option_price[option]
            cheapest = min(cheapest, price if price > marginal else math.inf)
        if cheapest == math.inf:
            break
        marginal = cheapest
        for option in range(first, last):
            placed += table.upper[option] if table.option_price[option] <= marginal else table.lower[option]
        if placed >= table.total[job]:
            break
    return marginal
