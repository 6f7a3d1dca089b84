"""One home under a controller: its run, and the check of that run against the home's own constraints."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from commonwatt.algebra.problem import FEASIBILITY_TOLERANCE, Problem
from commonwatt.arrays import Floats, Ints
from commonwatt.control.columns import Columns, rows_naming
from commonwatt.control.controller import Controller, Prices
from commonwatt.control.plant import Plant
from commonwatt.control.simulation import simulate
from commonwatt.control.survival import Island
from commonwatt.errors import InfeasibleError
from commonwatt.home.model import HomeModel
from commonwatt.planning.agent import Agent
from commonwatt.solving.backend import SolveRequest


@dataclass(frozen=True, eq=False)
class Easing:
    """Other ends for the rows of a problem that are about a plan and not about hardware."""

    rows: Ints
    lower: Floats
    upper: Floats

    def applied(self, problem: Problem) -> Problem:
        lower, upper = problem.row_lower.copy(), problem.row_upper.copy()
        lower[self.rows], upper[self.rows] = self.lower, self.upper
        return replace(problem, row_lower=lower, row_upper=upper)


class ControlledAgent(Agent):
    """Once it has run, its model is the one that a controller must keep to."""

    _easing: Easing | None = None
    _eased: HomeModel | None = None

    @staticmethod
    def of(agent: Agent) -> ControlledAgent:
        controlled = ControlledAgent(agent.recipe, agent.solver)
        vars(controlled).update(vars(agent))
        return controlled

    @property
    def model(self) -> HomeModel:
        if self._easing is None:
            return super().model
        if self._eased is None:
            self._eased = replace(super().model, problem=self._easing.applied(super().model.problem))
        return self._eased

    def ease(self, easing: Easing | None) -> None:
        self._easing, self._eased = easing, None

    def restart(self, may_buy: bool) -> None:
        self.ease(None)
        super().restart(may_buy)
        self.forget_plan()

    def rest(self) -> None:
        super().rest()
        self._eased = self._eased if self.keeps_model else None


def run_home(
    agent: ControlledAgent, plant: Plant, controller: Controller, prices: Prices, others_kwh: Floats | float
) -> dict[str, Any]:
    """Adopt what the controller does, and return what the result should say about it."""
    model, timeline = agent.model, agent.recipe.context.timeline
    backup, reserve = agent.recipe.household.backup, 0.0
    if backup is not None and backup.hours is not None and not model.ledger.forgoes_purchases:
        reserve = Island(agent.recipe, backup, model, plant.x).reserve(backup.hours)
    x, starts = simulate(plant, controller, prices, timeline.step_hours, reserve, others_kwh)
    breaches = model.problem.row_breaches(x)
    missed = [name for name, row in plant.goals.items() if breaches[row] > FEASIBILITY_TOLERANCE]
    agent.ease(_easing(model.problem, plant, x, starts))
    agent.adopt(_completed(agent, plant.columns, x, controller.name))
    return {
        "start_kwh": sum(starts),
        "end_kwh": float(model.flows["stored_kwh"].value(x)[-1]),
        "reserve_share": reserve,
        "missed": missed,
    }


def _easing(problem: Problem, plant: Plant, x: Floats, starts: list[float]) -> Easing:
    """Goals are reported and not enforced. Opposed flows are checked without binaries. No cycle is closed."""
    free = np.flatnonzero(plant.waived)
    rows, values = [], []
    for store, start_kwh in zip(plant.stores, starts, strict=True):
        if store.start_kwh is None:
            last = store.level.columns[store.level.steps.argmax()]
            shift = problem.matrix[store.first_row, last] * (x[last] - start_kwh / store.level.kwh[0])
            rows.append(store.first_row)
            values.append(problem.row_upper[store.first_row] + shift)
    endless = np.full(len(free), np.inf)
    return Easing(np.r_[free, rows].astype(np.int64), np.r_[-endless, values], np.r_[endless, values])


def _completed(agent: Agent, columns: Columns, x: Floats, controller: str) -> Floats:
    """`x` with the variables that follow from the flows, once every constraint is seen to hold."""
    model, timeline = agent.model, agent.recipe.context.timeline
    problem, following = model.problem, ~(columns.held | columns.running | columns.unused)
    imports = model.import_columns
    for sign, verb, meter in ((1, "draws", columns.imports), (-1, "feeds in", columns.exports)):
        most = np.zeros(timeline.steps)
        for flow in meter:
            most[flow.steps] = problem.upper[flow.columns]
        flow_kwh = sign * (x[imports] - model.flows["export_kwh"].value(x))
        over = np.flatnonzero(flow_kwh - most > FEASIBILITY_TOLERANCE * (problem.variable_units[imports] + most))
        if len(over):
            step, hours = int(over[0]), timeline.step_hours
            raise InfeasibleError(
                f"under {controller} it {verb} {flow_kwh[step] / hours:.4g} kW at {timeline.stamp(step)}, above its "
                f"limit of {most[step] / hours:.4g} kW, since the battery is not ready for it. Raise the limit, or try "
                "another controller"
            )
    broken = np.flatnonzero((problem.row_breaches(x) > FEASIBILITY_TOLERANCE) & ~rows_naming(problem, following))
    mend = "A controller keeps to limits on the flows of one step, and on the level. Try another, or use the plan"
    if len(broken):
        name = next(name for name, block in problem.constraints.items() if block.start <= broken[0] < block.stop)
        steps = columns.step[problem.matrix[broken[:1]].indices]
        when = f" at {timeline.stamp(int(steps.max()))}" if steps.max() >= 0 else ""
        raise InfeasibleError(f"under {controller} it breaks '{name}'{when}. {mend}")
    if not following.any():
        return x
    answer = agent.solver.solve(problem.freeing_only(following, x), SolveRequest(gap=1e-9), bounded=False)
    if answer.x is None:
        names = [name for name, block in problem.variables.items() if following[block].any()]
        raise InfeasibleError(f"under {controller} no values fit {', '.join(map(repr, names))}. {mend}")
    return answer.x
