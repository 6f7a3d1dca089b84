"""How flat the optimum is: what another size would cost the largest buyers, with other sizes and homes held still."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from commonwatt.plugin import Agent, Answer, Expression, Floats, Problem
from commonwatt_plugins.strategies.coordination.descent import Descent
from commonwatt_plugins.strategies.coordination.signal import Signal
from commonwatt_plugins.strategies.effort import Effort
from commonwatt_plugins.strategies.integers.structure import solve_by_structure

_MOST_HOMES = 3
_GAP = 1e-5
_SHARES = np.array([0, 0.5, 0.75, 1, 1.25, 1.5])
_NOTHING = 0.01
_SPAN_OF_NOTHING = 3.0
"""The kW or kWh to explore where none is bought."""


def size_curves(descent: Descent) -> dict[str, Any]:
    """The entry for a verdict's details, if the caller wants it and there is time."""
    street = descent.street
    buyers = [home for home, facts in enumerate(street.facts) if facts.can_buy]
    if not (street.run.size_curves and buyers) or street.run.should_stop:
        return {}
    largest = np.argsort(-np.array(street.map(_spent, buyers)), kind="stable")[:_MOST_HOMES]
    street.run.report("pricing other sizes")
    task = partial(_curves, descent.signal(), Effort.of(street, 0))
    return {"size_curves": [curve for curves in street.map(task, [buyers[n] for n in largest]) for curve in curves]}


def _spent(agent: Agent) -> float:
    assert agent.plan is not None
    return float(sum(cost.value(agent.plan).sum() for cost in agent.model.ledger.purchases))


def _curves(signal: Signal, effort: Effort, agent: Agent) -> list[dict[str, Any]]:
    model, plan, curves = agent.model, agent.plan, []
    assert plan is not None
    problem = signal.problem(agent)
    switches = {name.split(":")[0]: span for name, span in problem.variables.items() if name.endswith(": installed")}
    for span in switches.values():
        problem = problem.fixing(np.arange(span.start, span.stop), plan[span])
    for equipment, size in (("pv_kw", model.pv_kw), ("battery_kwh", model.battery_kwh)):
        if size.is_constant:
            continue
        others = np.setdiff1d(model.purchase_columns, size.columns)
        alone = problem.fixing(others, plan[others])
        chosen, costs = float(size.value(plan)[0]), {}
        bought = chosen - size.constant[0] >= _NOTHING
        amounts = plan[size.columns] if bought else _SPAN_OF_NOTHING / size.coefficients / len(size.columns)
        for share in _SHARES:
            held = _holding(alone, size, share * amounts, switches.get(equipment.split("_")[0]))
            total = round(float(size.value(held.lower)[0]), 6)
            if total not in costs and (answer := _least(held, effort, agent)).x is not None:
                costs[total] = answer.objective
        if len(costs) > 1:
            reference = costs[min(costs, key=lambda total: abs(total - chosen))]
            curves.append(
                {
                    "household": agent.recipe.household.name,
                    "equipment": equipment,
                    "chosen": chosen,
                    "sizes": list(costs),
                    "extra_costs": [cost - reference for cost in costs.values()],
                }
            )
    return curves


def _least(held: Problem, effort: Effort, agent: Agent) -> Answer:
    """Exactly where the home's structure allows, and otherwise with its integers relaxed."""
    direct = solve_by_structure(held, agent.solver, replace(effort, gap=_GAP), None, boxes=1)
    return direct or agent.solver.solve(held.relaxed(), effort.continuous())


def _holding(problem: Problem, size: Expression, amounts: Floats, switch: slice | None) -> Problem:
    held = problem.fixing(size.columns, np.minimum(amounts, problem.upper[size.columns]))
    return held if switch is None else held.fixing(np.arange(switch.start, switch.stop), float(amounts.any()))
