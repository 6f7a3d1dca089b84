"""Runs each store again with all else held, and keeps the result only if it is valid and costs no more."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from commonwatt.plugin import FEASIBILITY_TOLERANCE, Agent, Bools, Floats, Problem, SolveRequest, Storage, Street
from commonwatt_plugins.compiled import Indices
from commonwatt_plugins.compiled.library import Kernel, Library
from commonwatt_plugins.strategies.ties import merit, rows
from commonwatt_plugins.strategies.ties.rows import CHARGE, DISCHARGE, EXPORT, IMPORT, LEVEL, ROLES, SUPPLY

LIBRARY = Library("ties", [rows.read_rows, merit.dispatch], [rows, merit])
_FEWEST_STEPS_TO_COMPILE = 100
_ATTEMPTS = 4
_ROUNDING, _UNSEEN_KWH = 1e-9, 1e-6


def tidier(street: Street, *, holds_imports: bool = False) -> Callable[[Agent], None] | None:
    """The task that breaks ties. In a community every reading of a meter can matter to others, so there is none.

    Imports stay as they are in all steps with `holds_imports`, and otherwise wherever any home's price rises with the
    street's load: a home on a flat tariff moves that price too.
    """
    if street.community is not None:
        return None
    held_steps = np.full(street.timeline.steps, holds_imports)
    for slope in {id(slope): slope for slope in street.slopes}.values():
        held_steps |= slope > 0
    return partial(tidy, held_steps)


def tidy(held_steps: Bools, agent: Agent) -> None:
    """Charge from surplus at once, discharge before importing, and never cycle for nothing, where that is free."""
    if (
        agent.plan is None
        or not agent.facts.is_flexible
        or agent.recipe.pricing.coupling not in ("none", "linear_price")
    ):
        return
    model, plan = agent.model, agent.plan
    for store in model.ledger.stores:
        if held_steps.all() and _uses_surplus_well(agent, store, plan):
            continue
        if (columns := _slots(agent, store, plan)) is None:
            continue
        held = model.problem.curvature != 0
        held[model.import_columns] |= held_steps
        plan = _tidied(agent, plan, columns, held)
    if plan is not agent.plan:
        agent.adopt(plan)
        agent.state["valid_plan"] = plan  # the note on the old plan would keep it in memory


def _uses_surplus_well(agent: Agent, store: Storage, plan: Floats) -> bool:
    """A quick look that spares most homes of a large street the work: with imports held, only this can be wrong."""
    model = agent.model
    if store.stored_kwh.is_constant:
        return True
    spare = model.flows["export_kwh"].value(plan)
    if model.ledger.available_kwh is not None:
        spare += model.ledger.available_kwh.value(plan) - model.flows["pv_kwh"].value(plan)
    charge, discharge, level = (flow.value(plan) for flow in (store.charge_kwh, store.discharge_kwh, store.stored_kwh))
    has_room = (level < store.capacity_kwh.value(plan) - _UNSEEN_KWH) & (charge < charge.max() - _UNSEEN_KWH)
    has_room[np.flatnonzero(charge > _UNSEEN_KWH).max(initial=0) :] = False
    return not ((spare > _UNSEEN_KWH) & (has_room | (discharge > _UNSEEN_KWH))).any()


def _slots(agent: Agent, store: Storage, plan: Floats) -> Indices | None:
    """The variable in each slot, or -1. None unless the store is in use, and its flows and level are variables."""
    supply, exports, imports = (agent.model.flows[name] for name in ("pv_kwh", "export_kwh", "import_kwh"))
    steps = len(imports)
    own = {CHARGE: store.charge_kwh, DISCHARGE: store.discharge_kwh, LEVEL: store.stored_kwh, IMPORT: imports}
    if steps < 2 or any(len(flow.columns) != steps for flow in own.values()):
        return None
    if plan[store.stored_kwh.columns].max() <= FEASIBILITY_TOLERANCE:
        return None
    columns = np.full((steps, ROLES), -1, dtype=np.int32)
    curtailable = np.bincount(supply.columns, minlength=1)[supply.columns] == 1
    columns[supply.rows[curtailable], SUPPLY] = supply.columns[curtailable]
    for role, flow in (own | {EXPORT: exports}).items():
        columns[flow.rows, role] = flow.columns
    return columns.ravel() if columns[:, list(own)].min() >= 0 else None


def _tidied(agent: Agent, plan: Floats, columns: Indices, held: Bools) -> Floats:
    """Where the new schedule breaks a row that ranges cannot express, that row's variables are held too."""
    problem = agent.model.problem
    # A solver's plan gains a little from the tolerance on its constraints.
    dearest = float(problem.cost @ plan + _ROUNDING * (np.abs(problem.cost) @ (np.abs(plan) + 1e-2)))
    for _ in range(_ATTEMPTS):
        slots = _read(problem, plan, columns, held)
        if slots is None:
            break
        tidied = _dispatched(slots, problem, plan, dearest)
        if agent.model.accepts(tidied):
            return tidied if problem.cost @ tidied <= dearest else plan
        billed = _billed_again(agent, tidied)
        if billed is not None and problem.cost @ billed <= dearest and agent.model.accepts(billed):
            return billed
        held[problem.matrix[np.flatnonzero(problem.row_breaches(tidied) > FEASIBILITY_TOLERANCE)].indices] = True
    return plan


def _read(problem: Problem, plan: Floats, columns: Indices, held: Bools) -> rows.Slots | None:
    matrix, steps = problem.matrix, len(columns) // ROLES
    lower, upper = (np.where(held, plan, ends) for ends in (problem.lower, problem.upper))
    slots = rows.Slots(steps, columns, *np.empty((6, len(columns))))
    starts, entries = (np.ascontiguousarray(part, np.int32) for part in (matrix.indptr, matrix.indices))
    values, least, most, x, cost = map(
        np.ascontiguousarray, (matrix.data, problem.row_lower, problem.row_upper, plan, problem.cost)
    )
    table = rows.Rows(len(least), starts, entries, values, least, most, np.full(problem.size, -1, np.int32))
    reading = rows.Reading(table, rows.Variables(x, lower, upper, cost), slots)
    return slots if _run(rows.read_rows, reading, steps) else None


def _dispatched(slots: rows.Slots, problem: Problem, plan: Floats, dearest: float) -> Floats:
    room, last = merit.OFFERS_PER_STEP * slots.steps, slots.column[-1]
    price, rank, amount, kept = np.empty((4, room))
    offers = merit.Offers(np.zeros(2, np.int32), price, rank, amount, kept, np.empty(room, np.int32))

    def between(first_level: float, last_level: float) -> Floats:
        x = plan.copy()
        record = merit.Dispatch(slots, float(first_level), float(last_level), offers, np.empty(slots.steps), x)
        _run(merit.dispatch, record, slots.steps)
        return x

    x = between(plan[last], -1)
    if not slots.on_store[LEVEL] or abs((rest := x[last]) - plan[last]) <= _ROUNDING:
        return x
    # A cycle closes at the level where the store comes to rest by itself, unless that costs more.
    x = between(rest, rest)
    return x if problem.cost @ x <= dearest and abs(x[last] - rest) <= _ROUNDING else between(plan[last], plan[last])


def _billed_again(agent: Agent, plan: Floats) -> Floats | None:
    """The plan with the tariff's own variables, such as a month's credit, brought into line."""
    problem = agent.model.problem
    own = problem.block_mask("tariff: ")
    if not own.any() or problem.curvature[own].any():
        return None
    return agent.solver.fresh().solve(problem.freeing_only(own, plan), SolveRequest(_ROUNDING)).x


def _run(kernel: Kernel, record: tuple[Any, ...], steps: int) -> int:
    return kernel(record) if steps < _FEWEST_STEPS_TO_COMPILE or LIBRARY.fault() else LIBRARY.run(kernel, record)
