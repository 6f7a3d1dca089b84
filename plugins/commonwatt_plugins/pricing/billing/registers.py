"""The registers of a net meter: one for each period in each billing cycle, and where their credit goes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from commonwatt.plugin import Bools, Expression, Floats, Ints, Timeline
from commonwatt_plugins.pricing.billing.cycles import BillingCycles
from commonwatt_plugins.pricing.billing.times import share_of_steps

SETTLED = -1


class Registers:
    """Arrays have an entry for each register, in the order of the cycles."""

    def __init__(self, calendars: Sequence[Bools], timeline: Timeline, cycles: BillingCycles, *, carries: bool) -> None:
        self.cycles = cycles
        in_use = np.array([calendar.any(axis=(1, 2)) for calendar in calendars]).T[cycles.month - 1]
        in_use |= cycles.unit == "year"
        self.cycle, self.period = np.nonzero(in_use)
        self.count = len(self.cycle)
        register = np.full(in_use.shape, SETTLED)
        register[in_use] = np.arange(self.count)
        shares = np.array([share_of_steps(calendar, timeline) for calendar in calendars])
        periods, self._step = np.nonzero(shares)
        self._share, self._register = shares[periods, self._step], register[cycles.of_step[self._step], periods]
        self.heir: Ints = np.full(self.count, SETTLED)
        """The register of the next cycle that takes over its surplus, or SETTLED if that is paid out."""
        goes_on = np.append(np.diff(cycles.year) == 0, False) & carries
        for own in np.flatnonzero(goes_on[self.cycle]):
            cycle, period = self.cycle[own], self.period[own]
            if not in_use[cycle + 1, period]:
                # Its season is over. Its place is taken by the period that now holds at its first time in the week.
                first = calendars[period][cycles.month[cycle] - 1].argmax()
                period = np.argmax([calendar[cycles.month[cycle + 1] - 1].flat[first] for calendar in calendars])
            self.heir[own] = register[cycle + 1, period]

    def by_step(self, values: Floats) -> Floats:
        """For each step, the value of its register, or the mean if a period's edge cuts it."""
        return np.bincount(self._step, self._share * values[self._register], self.cycles.steps).astype(np.float64)

    def by_cycle(self, values: Floats) -> Floats:
        return np.bincount(self.cycle, values, self.cycles.count).astype(np.float64)

    def readings(self, net_kwh: Expression) -> Expression:
        return (net_kwh[self._step] * self._share).sum_into(self._register, self.count)

    def inherited(self, surplus_kwh: Expression) -> Expression:
        carried = np.flatnonzero(self.heir != SETTLED)
        return surplus_kwh[carried].sum_into(self.heir[carried], self.count)

    def read(self, net_kwh: Floats) -> Floats:
        """What `readings` gives, for a finished schedule."""
        return np.bincount(self._register, self._share * net_kwh[self._step], self.count).astype(np.float64)

    def netted(self, reading_kwh: ArrayLike) -> tuple[Floats, Floats]:
        """The kWh that each register bills, and its surplus. Credit is used as soon as it can be."""
        balance = np.array(reading_kwh, dtype=np.float64)
        for own in np.flatnonzero(self.heir != SETTLED):
            balance[self.heir[own]] += min(balance[own], 0)
        return np.maximum(balance, 0), np.maximum(-balance, 0)

    def best_later(self, when_used: Floats, when_settled: Floats) -> Floats:
        """The most that a kWh of each register's surplus can come to be worth."""
        worth = when_settled.copy()
        for own in np.flatnonzero(self.heir != SETTLED)[::-1]:
            worth[own] = max(when_used[self.heir[own]], worth[self.heir[own]])
        return worth
