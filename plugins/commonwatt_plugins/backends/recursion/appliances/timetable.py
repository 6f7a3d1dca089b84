"""Where a home's jobs stand, and what that draws and costs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from commonwatt.plugin import Floats
from commonwatt_plugins.backends.recursion.appliances.kernels import LIBRARY, accounts, records
from commonwatt_plugins.backends.recursion.description import OneStore
from commonwatt_plugins.backends.recursion.jobs import Jobs
from commonwatt_plugins.compiled.library import Call


class Timetable:
    def __init__(self, jobs: Jobs, steps: int, plan: Floats | None) -> None:
        """It starts from the plan, or else with each job spread evenly."""
        self.jobs, self.load_kwh = jobs, np.empty(steps)
        self.amounts = jobs.lower.copy() if plan is None else plan[jobs.columns] * jobs.weight
        self.record = records.Timetable(
            jobs=len(jobs.total),
            steps=steps,
            **{name: getattr(jobs, name) for name in records.Timetable._fields if name in vars(jobs)},
            amount=self.amounts,
            load=self.load_kwh,
            price=np.empty(steps),
            option_price=np.empty(len(self.amounts)),
            figures=np.zeros(records.FIGURES),
            choices=np.full(1, records.SHARE, dtype=np.int32),
        )
        self._call = Call(LIBRARY, self.record)
        self._call.run(accounts.fit_totals)
        self.add_up()

    def add_up(self) -> None:
        """Call it after the amounts have changed."""
        self._call.run(accounts.add_up)

    @property
    def cost(self) -> float:
        """The options' own, without the energy."""
        return self.record.figures.item(records.COST)

    @property
    def breach(self) -> float:
        return self.record.figures.item(records.BREACH)

    @property
    def is_chosen(self) -> bool:
        """Whether each choice has gone to one option."""
        return self.record.figures.item(records.FRACTION) == 0

    def least_cost(self, price: Floats) -> float:
        """No timetable costs less, with its energy at these prices."""
        self.record.price[:] = price
        self._call.run(accounts.find_least_cost)
        return self.record.figures.item(records.LEAST_COST)

    def held_in(self, store: OneStore) -> OneStore:
        """The home with the jobs where they now stand, as part of its demand."""
        demand = replace(store.demand, constant=store.demand.constant + self.load_kwh)
        return replace(store, demand=demand, constant=store.constant + self.cost, jobs=None)

    def write_into(self, x: Floats) -> None:
        x[self.jobs.columns] = self.amounts / self.jobs.weight
