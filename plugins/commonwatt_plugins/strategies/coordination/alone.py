"""Homes that share no price, and whose structure allows a direct search. It goes in stages, to show how it fares."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from commonwatt.plugin import Agent, Floats, UnboundedError
from commonwatt_plugins.strategies.coordination import responses
from commonwatt_plugins.strategies.coordination.descent import Descent
from commonwatt_plugins.strategies.coordination.signal import Signal
from commonwatt_plugins.strategies.effort import Effort, finite, shares
from commonwatt_plugins.strategies.integers.structure import box_limit, solve_by_structure

_STAGE = "searching"
_FEW_HOMES = 4
"""More take larger stages, since a large street forgets its searches between them."""


def solve_alone(descent: Descent, effort: Effort) -> None:
    """Leave each such home with a valid plan and its bound. Other homes stay as they are."""
    street = descent.street
    homes = [home for home in descent.flexible if street.facts[home].has_integers]
    if descent.is_coupled or not homes:
        return
    effort, boxes = replace(effort, gap=0.9 * effort.gap), 1
    while homes and not descent.must_stop():
        searching = []
        task = partial(_search, descent.signal(), effort, boxes)
        for home, found in street.each(task, homes, _STAGE, until=descent.must_stop):
            if found is not None:
                descent.record(home, found[0])
                searching += [home] if found[1] else []
                _report(descent)
        if boxes >= box_limit(effort):
            effort = effort.harder()
            searching = searching if descent.allows(effort) else []
        homes = searching if descent.run.needs_proof else []
        boxes = min(boxes + 2 if len(homes) <= _FEW_HOMES else 6 * boxes, box_limit(effort))
    if descent.is_valid[descent.flexible].any():
        descent.log(_STAGE)


def _search(signal: Signal, effort: Effort, boxes: int, agent: Agent) -> tuple[responses.Move, bool] | None:
    """The home's move, and whether more boxes could narrow its gap."""
    problem = signal.problem(agent)
    upper = _ample_bounds(agent)
    answer = solve_by_structure(replace(problem, upper=upper), agent.solver, effort, agent.memory, boxes)
    if answer is None or answer.x is None:
        return None
    if answer.status == "optimal":
        _refuse_if_capped(agent, answer.x, upper)
    plan = agent.plan
    if plan is not None and problem.objective(plan) <= answer.objective and agent.model.accepts(plan):
        move = responses.restate(signal, agent)
    else:
        move = responses.take_plan(signal, answer.x, agent)
    return replace(move, bound=answer.bound), answer.status == "feasible"


def _ample_bounds(agent: Agent) -> Floats:
    """A size with no limit is searched as far as the home's binaries are sure to allow. The core prices the rest."""
    ledger, upper = agent.model.ledger, agent.model.problem.upper
    if not (ledger.assumed and all(assumed.covers_ample_sizes for assumed in ledger.assumed)):
        return upper
    capped: Floats = upper.copy()
    for size in ledger.endless_sizes(upper).values():
        capped[size.columns] = np.ceil(ledger.ample_size / size.coefficients)
    # A search goes on where it stopped only if it meets the very same bounds.
    known: Floats = agent.memory.setdefault("ample bounds", capped)
    return known if np.array_equal(known, capped) else capped


def _refuse_if_capped(agent: Agent, x: Floats, upper: Floats) -> None:
    for label, size in agent.model.ledger.endless_sizes(agent.model.problem.upper).items():
        if (x >= upper)[size.columns].any():
            part, _, name = label.rpartition(": ")
            raise UnboundedError(
                f"home '{agent.recipe.household.name}': at these prices more {part} may keep paying for itself. "
                f"Set `{part}.max_{name.split()[-1]}`",
                key=agent.recipe.key,
            )


def _report(descent: Descent) -> None:
    if descent.is_valid.all() and descent.run.needs_proof:
        cost, bound, stake = (descent.weights @ part for part in (descent.costs, descent.bounds, descent.stakes))
        gap = shares(np.array([cost - bound]), np.array([cost]), np.array([stake]))[0]
        descent.run.report(_STAGE, gap=finite(gap), cost=float(descent.costs.sum()))
