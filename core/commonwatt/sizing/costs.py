"""What given sizes cost one home over the lifetime, with foresight or under a controller."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.control.columns import Columns
from commonwatt.control.controller import Controller
from commonwatt.control.plant import Plant
from commonwatt.control.simulation import simulate
from commonwatt.home.model import HomeModel
from commonwatt.planning.agent import Agent
from commonwatt.planning.replaying.street import published_prices
from commonwatt.planning.run import Run
from commonwatt.solving.backend import SolveRequest


class Sizes(NamedTuple):
    pv_kw: float
    battery_kwh: float


@dataclass(frozen=True)
class Case:
    """Factors on the data."""

    prices: float = 1.0
    """Of imports and exports alike."""
    load: float = 1.0
    sun: float = 1.0


AS_GIVEN = Case()


class Costs:
    """Each choice is worked out once. Without a controller, the battery runs with perfect foresight.

    Under a controller, another load or sun is an estimate: foresight is taken to be worth what it is on the given data.
    """

    def __init__(self, agent: Agent, controller: Controller | None, run: Run) -> None:
        self._agent, self._controller, self._run = agent, controller, run
        self._has_pv = getattr(agent.recipe.household.pv, "existing_exports", None) is not None
        self._homes: dict[Case, tuple[Agent, Columns]] = {}
        self._known: dict[tuple[Case, Sizes, bool], tuple[float, float]] = {}

    def __call__(self, sizes: Sizes, case: Case = AS_GIVEN) -> float:
        sizes = Sizes(round(sizes.pv_kw, 6), round(sizes.battery_kwh, 6))
        # A factor on all prices changes no decision, only the bills.
        data = replace(case, prices=1.0, sun=case.sun if sizes.pv_kw or self._has_pv else 1.0)
        equipment, bills = self._remembered(data, sizes, foreseen=True)
        if self._controller is not None:
            real, ideal = (self._remembered(AS_GIVEN, sizes, foreseen=each)[1] for each in (False, True))
            bills += real - ideal
        return equipment + case.prices * bills

    def _remembered(self, case: Case, sizes: Sizes, *, foreseen: bool) -> tuple[float, float]:
        key = case, sizes, foreseen
        if key not in self._known:
            self._run.raise_if_stopped()
            self._run.report("pricing other sizes", len(self._known))
            self._known[key] = self._equipment_and_bills(case, sizes, None if foreseen else self._controller)
        return self._known[key]

    def _equipment_and_bills(self, case: Case, sizes: Sizes, controller: Controller | None) -> tuple[float, float]:
        if case not in self._homes:
            agent = self._agent if case == AS_GIVEN else _scaled(self._agent, case)
            self._homes[case] = agent, Columns(agent.model)
        agent, columns = self._homes[case]
        model, context = agent.model, agent.recipe.context
        problem, x = model.problem, _buying(model, sizes)
        equipment = float(problem.cost @ x)
        if controller is not None:
            prices = published_prices(agent, np.zeros(context.timeline.steps), 0)
            x = simulate(Plant(model, columns, x), controller, prices, context.timeline.step_hours)[0]
            return equipment, problem.objective(x) - equipment
        held = problem.freeing_only(~columns.held, x)
        answer = agent.solver.solve(held, SolveRequest(time_limit=_seconds(self._run)), bounded=False)
        if answer.x is None:
            raise agent.failure(held, answer)
        return equipment, answer.objective - equipment


def _seconds(run: Run) -> float | None:
    return None if run.deadline is None else run.seconds_left


def _buying(model: HomeModel, sizes: Sizes) -> Floats:
    x = np.zeros(model.problem.size)
    for size, amount in zip((model.pv_kw, model.battery_kwh), sizes, strict=True):
        x[size.columns] = amount / size.coefficients
    for fixed in model.ledger.fixed_costs:
        x[fixed.installed.columns] = any(amount.value(x).any() for amount in fixed.bought)
    return x


def _scaled(agent: Agent, case: Case) -> Agent:
    factors = {"power": case.load, "yield": case.sun, "yields": case.sun, "export": case.sun}
    context = copy.copy(agent.recipe.context)
    context._own = [
        (owner, label, np.multiply(value, factors[label]) if label in factors else value)
        for owner, label, value in context._own
    ]
    return Agent(replace(agent.recipe, context=context), agent.solver.fresh())
