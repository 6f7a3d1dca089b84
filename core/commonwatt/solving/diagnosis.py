"""Finds out why a home has no plan."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np
from scipy import sparse

from commonwatt.algebra.problem import Problem
from commonwatt.arrays import Ints
from commonwatt.errors import CommonwattError, InfeasibleError, Key, SolverError, UnboundedError
from commonwatt.home.assembly import Recipe, assemble
from commonwatt.home.household import Household
from commonwatt.home.model import HomeModel
from commonwatt.solving.backend import SolveRequest
from commonwatt.solving.remedies import mends
from commonwatt.solving.solver import Answer, Solver

_SECONDS_PER_PROBE = 10.0
_SECONDS_FOR_MENDS = 20.0
_ABSURD_SIZE = 1e4


def explain_failure(
    recipe: Recipe, model: HomeModel, problem: Problem, answer: Answer, solver: Solver
) -> CommonwattError:
    home = f"home '{recipe.household.name}'"
    if answer.status == "stopped":
        return SolverError(f"{home}: no plan was found in time. Raise --time-limit")
    if answer.status == "failed":
        return SolverError(f"{home}: {answer.message}. Try another --backend", key=recipe.key)
    # Solvers confuse infeasible with unbounded, so both are put to the test.
    if _probe(solver, _without_costs(problem)).status == "infeasible":
        key, cause = _cause(recipe, model, solver)
        return InfeasibleError(f"{home}: {cause}", key=(*recipe.key, *key))
    if answer.status == "unbounded":
        return UnboundedError(f"{home}: {_endless_gain(model, problem, solver)}", key=recipe.key)
    return SolverError(f"{home}: a solver called a feasible problem infeasible. Try another --backend", key=recipe.key)


def _cause(recipe: Recipe, model: HomeModel, solver: Solver) -> tuple[Key, str]:
    deadline, may_buy = time.monotonic() + _SECONDS_FOR_MENDS, bool(model.ledger.sizes)

    def has_plan(household: Household) -> bool:
        if time.monotonic() > deadline:
            return False
        try:
            problem = assemble(replace(recipe, household=household), may_buy=may_buy).problem
        except CommonwattError:
            return False
        return _probe(solver, _without_costs(problem)).x is not None

    # The home as written has a plan where only a strategy's own limits, such as held sizes, rule it out.
    found = [] if has_plan(recipe.household) else list(mends(recipe.household, has_plan))
    advice = ", or ".join(mend.advice for mend in found)
    if connection := _connection_at_fault(recipe, solver, may_buy):
        key, cause = connection
        return key, f"{cause}. Or else {advice}" if found else cause
    if found:
        return found[0].key, f"no schedule meets all its settings. {advice[0].upper()}{advice[1:]}"
    return (), _rule_at_fault(model.problem, solver)


def _probe(solver: Solver, problem: Problem) -> Answer:
    return solver.fresh().solve(problem, SolveRequest(gap=1e-4, time_limit=_SECONDS_PER_PROBE))


def _without_costs(problem: Problem) -> Problem:
    return replace(problem, cost=np.zeros(problem.size), curvature=np.zeros(problem.size), cross=None, constant=0.0)


def _connection_at_fault(recipe: Recipe, solver: Solver, may_buy: bool) -> tuple[Key, str] | None:
    for key, flow in (("max_import_kw", "import_kwh"), ("max_export_kw", "export_kwh")):
        limit = getattr(recipe.household, key)
        if limit is None:
            continue
        model = assemble(replace(recipe, household=recipe.household.model_copy(update={key: None})), may_buy=may_buy)
        columns = model.flows[flow].columns
        answer = _probe(solver, _least_peak(model.problem, columns))
        if answer.x is not None and not isinstance(limit, float):
            return (
                key,
            ), f"no schedule keeps within `{key}` in every step. Raise it, or allow more storage or wider windows"
        if answer.x is not None:
            needed = answer.x[columns].max(initial=0.0) / recipe.context.timeline.step_hours
            return (key,), (
                f"no schedule keeps within {limit:g} kW; the best found needs {needed:.4g} kW. "
                f"Raise `{key}`, or allow more storage or wider windows"
            )
    return None


def _least_peak(problem: Problem, columns: Ints) -> Problem:
    count = len(columns)
    picked = sparse.csr_array((np.ones(count), (np.arange(count), columns)), shape=(count, problem.size))
    peaked = _without_costs(problem).with_variables(np.ones(1))
    return peaked.with_rows([picked, sparse.csr_array(-np.ones((count, 1)))], -np.inf, 0.0)


def _rule_at_fault(problem: Problem, solver: Solver) -> str:
    for name, block in problem.variables.items():
        if (problem.lower[block] > problem.upper[block]).any():
            return f"the lower limit of '{name}' is above its upper limit. Mend the settings behind it"
    count = len(problem.row_lower)
    slack = sparse.csr_array(sparse.hstack([problem.matrix, sparse.eye_array(count), -sparse.eye_array(count)]))
    x = _probe(solver, replace(_without_costs(problem).with_variables(np.ones(2 * count)), matrix=slack)).x
    if x is None:
        return "its constraints contradict each other. Remove parts until it plans, to find which"
    breaches = problem.row_breaches(x[: problem.size]).clip(0)
    worst = max(problem.constraints, key=lambda name: breaches[problem.constraints[name]].sum())
    return f"no schedule meets '{worst}' along with its other limits. Loosen the settings behind it"


def _endless_gain(model: HomeModel, problem: Problem, solver: Solver) -> str:
    upper = problem.upper.copy()
    endless = model.purchase_columns[np.isinf(upper[model.purchase_columns])]
    upper[endless] = _ABSURD_SIZE
    x = _probe(solver, replace(problem.relaxed(), upper=upper)).x
    for label, size in model.ledger.sizes.items():
        if x is not None and x[size.columns].max() > _ABSURD_SIZE / 2:
            part, name = label.rsplit(": ", 1)
            unit = name.split()[-1]  # a roof face's name leads it
            setting = f"its `max_{unit}`" if " " in part else f"`{part}.max_{unit}`"
            return f"more {part} always earns more than it costs. Set {setting}, or `max_export_kw`"
    return "it can earn without limit at these prices. Set `max_import_kw` and `max_export_kw`"
