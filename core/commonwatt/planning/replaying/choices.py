"""What a replay takes over from a plan: the sizes, and the appliances' timetable."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from commonwatt.algebra.elastic import elastic
from commonwatt.algebra.expression import Expression
from commonwatt.algebra.problem import FEASIBILITY_TOLERANCE
from commonwatt.arrays import Floats
from commonwatt.control.columns import Columns, rows_naming
from commonwatt.errors import InputError
from commonwatt.home.model import HomeModel
from commonwatt.planning.agent import Agent
from commonwatt.results.result import Result
from commonwatt.solving.backend import SolveRequest

SAME_SCENARIO = "Give the scenario that it was planned from"
_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Choices:
    sizes: Mapping[str, float]
    appliances: Mapping[str, Floats] = field(default_factory=dict)

    @staticmethod
    def of(result: Result, home: int) -> Choices:
        row = result.summary.households[home]
        sizes = {"pv_kw": row.pv_kw, "battery_kwh": row.battery_kwh, **row.sizes}
        sizes |= {f"PV on '{face}'": size_kw for face, size_kw in row.pv_faces_kw.items()}
        return Choices(sizes, result._appliances[home])

    def held_values(self, agent: Agent, columns: Columns) -> Floats:
        """A point of the home's problem whose held variables make these choices."""
        model = agent.model
        known = _sizes(model)
        if unknown := [name for name, size in self.sizes.items() if name not in known and size > _TOLERANCE]:
            raise InputError(f"the result has {unknown[0]}, which this home has not. {SAME_SCENARIO}")
        wanted = {name: (known[name], np.array([size])) for name, size in self.sizes.items() if name in known}
        for name, energy in movable(model).items():
            if len(self.appliances.get(name, ())) != len(energy):
                raise InputError(f"the result has no timetable of '{name}' for these days. {SAME_SCENARIO}")
            wanted[f"the energy of '{name}'"] = (energy, self.appliances[name])
        x = nearest_held(agent, columns, [amount - values for amount, values in wanted.values()])
        for name, (amount, values) in wanted.items():
            errors = np.abs(amount.value(x) - values) / (1 + np.abs(values))
            if errors[step := int(errors.argmax())] > _TOLERANCE:
                when = f" at {agent.recipe.context.timeline.stamp(step)}" if len(values) > 1 else ""
                raise InputError(
                    f"in the result, {name}{when} is {values[step]:.6g}, and the nearest that the scenario allows is "
                    f"{amount.value(x)[step]:z.5g}. {SAME_SCENARIO}"
                )
        return x


def movable(model: HomeModel) -> dict[str, Expression]:
    """The energy of the appliances whose timetable is a choice."""
    return {name: energy for name, energy in model.appliances.items() if not energy.is_constant}


def nearest_held(agent: Agent, columns: Columns, deviations: list[Expression]) -> Floats:
    """The cheapest values of the held variables with the least deviations, whatever the flows would have to be."""
    problem = agent.model.problem
    if not columns.held.any():
        return np.zeros(problem.size)
    own = np.flatnonzero(~rows_naming(problem, ~columns.held))
    alone = replace(
        problem.fixing(~columns.held, 0.0),
        matrix=problem.matrix[own],
        row_lower=problem.row_lower[own],
        row_upper=problem.row_upper[own],
        constraints={},
    ).with_units(problem.variable_units, problem.row_units[own])
    if not all(deviation.is_constant for deviation in deviations):
        alone = elastic(alone, deviations)
    answer = agent.solver.solve(alone.relaxed(), SolveRequest(1e-9), bounded=False)
    if answer.x is not None and alone.violation(answer.x) > FEASIBILITY_TOLERANCE:
        answer = agent.solver.solve(alone, SolveRequest(1e-7), bounded=False)
    if answer.x is None:
        raise agent.failure(alone, answer)
    x = answer.x[: problem.size]
    return np.where(problem.integer, x.round(), x)


def _sizes(model: HomeModel) -> dict[str, Expression]:
    faces = {f"PV on '{face}'": size for face, size in model.ledger.faces.items()}
    return {"pv_kw": model.pv_kw, "battery_kwh": model.battery_kwh, **faces, **model.ledger.shown_sizes}
