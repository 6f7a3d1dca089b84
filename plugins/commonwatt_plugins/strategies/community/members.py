"""The members' present plans, as the one who coordinates them knows them."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from commonwatt.plugin import Floats, MeterTerms, Street
from commonwatt_plugins.strategies.community import tasks
from commonwatt_plugins.strategies.community.tasks import Reading
from commonwatt_plugins.strategies.effort import Effort


class Members:
    """Arrays have a row for each member."""

    def __init__(self, street: Street) -> None:
        assert street.community is not None
        self.street, self.run, self.community = street, street.run, street.community
        count, steps = len(street), street.timeline.steps
        self.import_kwh, self.export_kwh = np.zeros((2, count, steps))
        self.can_import, self.can_export = np.zeros((2, count, steps), dtype=bool)
        self.own_costs, self.stakes, demand_kwh = np.zeros((3, count))
        self.has_plan, self.is_valid = np.zeros((2, count), dtype=bool)
        for home, facts in street.each(tasks.introduce):
            reading, self.can_import[home], self.can_export[home], demand_kwh[home], self.stakes[home] = facts
            self.record(home, reading)
        self.typical_kwh = float(demand_kwh.mean()) or street.timeline.step_hours
        """What one member's meter passes in a step."""
        # By name, so that the order of the scenario's households changes nothing.
        self.by_name = sorted(range(count), key=lambda home: street.names[home])
        self.flexible = [home for home in self.by_name if street.facts[home].is_flexible]
        self.has_integers = any(facts.has_integers for facts in street.facts)
        self.history: list[dict[str, Any]] = []
        self.best_cost = np.inf
        """Of the valid plans that the homes remember."""
        self.interrupted = False
        self.has_convex_bills = True
        """False once a bill is seen to bend down. It could then dip between two samples, so they prove nothing."""
        self._random = np.random.default_rng(street.run.seed)
        self._cost: float | None = None

    def record(self, home: int, reading: Reading | None) -> None:
        if reading is not None:
            self.import_kwh[home], self.export_kwh[home] = np.maximum([reading.import_kwh, reading.export_kwh], 0)
            self.own_costs[home], self.is_valid[home], self.has_plan[home] = reading.own_cost, reading.is_valid, True
            self._cost = None

    def ask(self, home: int, task: Any, *arguments: Any) -> Any:
        return self.street.map(partial(task, *arguments), [home])[0]

    def shuffled(self) -> list[int]:
        """The homes that have a choice, in a new order."""
        return [self.flexible[place] for place in self._random.permutation(len(self.flexible))]

    def must_stop(self) -> bool:
        self.interrupted |= self.run.should_stop
        return self.interrupted

    def plan_alone(self, effort: Effort, homes: list[int], *, valid: bool = False) -> None:
        task = partial(tasks.respond_valid if valid else tasks.respond_relaxed, MeterTerms(), effort)
        for home, reading in self.street.each(task, homes, "planning each home"):
            self.record(home, reading)
            if not self.has_plan.all():
                self.run.raise_if_stopped()

    def costs(self) -> Floats:
        """By the rule's own arithmetic, with each plant's cost passed to its owners."""
        added = self.community.added_costs(self.import_kwh, self.export_kwh)
        return self.community.passed_to_owners(self.own_costs + added)

    @property
    def cost(self) -> float:
        if self._cost is None:
            self._cost = float(self.costs().sum())
        return self._cost

    def excess_kwh(self) -> Floats:
        """Beyond the feeder's limits, by step."""
        feeder, timeline = self.community.feeder, self.street.timeline
        sums = self.import_kwh.sum(axis=0), self.export_kwh.sum(axis=0)
        return np.zeros(timeline.steps) if feeder is None else feeder.excess_kwh(timeline, *sums)

    @property
    def is_feasible(self) -> bool:
        return bool(self.is_valid.all() and not self.excess_kwh().any())

    def log(self, stage: str) -> None:
        """Note the present plans, and have the homes remember them if they are the best valid ones."""
        self.history.append({"iteration": len(self.history) + 1, "stage": stage, "objective": self.cost})
        if self.is_feasible and self.cost < self.best_cost:
            self.best_cost = self.cost
            self.street.map(partial(tasks.remember, "best"), self.flexible)

    def return_to_best(self) -> None:
        if np.isfinite(self.best_cost) and not (self.is_feasible and self.cost <= self.best_cost):
            for home, reading in self.street.each(partial(tasks.recall, "best"), self.flexible):
                self.record(home, reading)
