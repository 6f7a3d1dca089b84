"""Finds the plan of a home's problem that lies nearest to a saved schedule."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from commonwatt.algebra.elastic import elastic
from commonwatt.algebra.problem import FEASIBILITY_TOLERANCE
from commonwatt.arrays import Floats
from commonwatt.planning.agent import Agent
from commonwatt.solving.backend import SolveRequest

TOLERANCE_KWH = 1e-4
_SEARCH_SECONDS = 120.0


@dataclass(frozen=True, eq=False)
class SavedHome:
    series: Mapping[str, Floats]
    """By flow, and the sizes: `pv_kw`, `battery_kwh` and those of `HouseholdSummary.sizes`."""
    appliances: Mapping[str, Floats]


def rebuild(saved: SavedHome, agent: Agent) -> str | None:
    """Adopt the nearest valid plan. Say what is wrong, if it is not the saved one."""
    model, timeline = agent.model, agent.recipe.context.timeline
    if unknown := saved.appliances.keys() - model.appliances.keys():
        return f"the scenario has no appliance '{min(unknown)}'"
    known = {**model.flows, "pv_kw": model.pv_kw, "battery_kwh": model.battery_kwh, **model.ledger.shown_sizes}
    if unknown := saved.series.keys() - known.keys():
        return f"the scenario has no equipment for its `{min(unknown)}`"
    if unknown := model.ledger.shown_sizes.keys() - saved.series.keys():
        return f"the result does not give `{min(unknown)}`"
    pairs = {name: (known[name], values) for name, values in saved.series.items()}
    for name, energy in model.appliances.items():
        pairs[f"appliance '{name}'"] = (energy, saved.appliances.get(name, np.zeros(timeline.steps)))
    problem, solver = (
        elastic(model.problem, [known - values for known, values in pairs.values()]),
        agent.solver.fresh(),
    )
    answer = solver.solve(problem.relaxed(), SolveRequest(1e-9))
    if answer.x is not None and problem.violation(answer.x) > FEASIBILITY_TOLERANCE:
        answer = solver.solve(problem, SolveRequest(1e-7, _SEARCH_SECONDS))
    if answer.x is None:
        raise agent.failure(problem, answer)
    x = answer.x[: model.problem.size]
    agent.adopt(model.netted(x))
    errors = {name: np.abs(known.value(x) - values) / (1 + np.abs(values)) for name, (known, values) in pairs.items()}
    worst = max(errors, key=lambda name: errors[name].max())
    if errors[worst].max() > TOLERANCE_KWH:
        step, (known_values, values) = int(errors[worst].argmax()), pairs[worst]
        when = f" at {timeline.stamp(step)}" if len(values) > 1 else ""
        nearest = known_values.value(x)[step]
        return f"{worst}{when} is {values[step]:.6g}, and the nearest valid plan has {nearest:z.5f}"
    if model.overlap(x).max(initial=0.0) > TOLERANCE_KWH or not model.accepts(model.netted(x)):
        return "it imports and exports, or charges and discharges, in one step"
    return None
