"""SCIP through PySCIPOpt: integers, and global optima of non-convex objectives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from commonwatt.plugin import Floats, Problem
from commonwatt_plugins.backends.common.capabilities import SOLVERS
from commonwatt_plugins.backends.common.limits import Answer, Job, SearchBackend, interruptibly
from commonwatt_plugins.backends.common.outer_approximation import as_squares, outer_approximation
from commonwatt_plugins.backends.common.squares import START_OFFSETS, Tangents, product_groups

_FEWEST_NODES, _MOST_VARIABLES_FOR_CUTS = 20, 3000
_WIDE_GAP = 2e-3
_ROUNDING_CUTS = {"separating/aggregation/freq": 10}
_DEARER_NODES = 10
"""How many plain nodes one with those cuts counts for."""


class ScipBackend(SearchBackend):
    """SCIP: any problem, with integers or a non-convex objective, to a global proof."""

    name = "scip"
    requires = ("pyscipopt",)
    install = "pip install pyscipopt"

    def refusal(self, problem: Problem) -> str | None:
        return None

    def preference(self, problem: Problem) -> float | None:
        return 10

    def search(self, problem: Problem, job: Job) -> Answer:
        first = as_squares(problem, job, self._search_directly)
        if not _stayed_wide(problem, first):
            return first
        # Branching hardly narrows a wide gap. Cuts that round the rows of tangents do.
        with_cuts = partial(self._search_directly, settings=_ROUNDING_CUTS)
        nodes = job.node_limit and max(job.node_limit // _DEARER_NODES, _FEWEST_NODES)
        second = outer_approximation(problem, replace(job, start=first.x, node_limit=nodes), with_cuts)
        bounds = [each.bound for each in (first, second) if each.bound is not None]
        return first if second.x is None else replace(second, bound=max(bounds, default=None))

    def _search_directly(self, problem: Problem, job: Job, *, settings: Mapping[str, Any] | None = None) -> Answer:
        from pyscipopt import SCIP_PARAMSETTING, Model

        model = Model()
        model.hideOutput()
        is_linear = not (problem.has_integers or problem.is_quadratic)
        if is_linear:  # each of these would lose the duals
            model.setPresolve(SCIP_PARAMSETTING.OFF)
            model.setHeuristics(SCIP_PARAMSETTING.OFF)
            model.disablePropagation()
        variables, rows = _translate(model, problem, None if is_linear else job.start)
        set_scip_options(model, SOLVERS["scip"].settings_for(problem, job) | dict(settings or {}) | self.options)
        try:
            interruptibly(model.optimizeNogil, model.interruptSolve, job)
        except Exception as error:  # PySCIPOpt raises nothing narrower
            return Answer("failed", message=str(error))
        status = model.getStatus()
        if status in ("infeasible", "unbounded", "inforunbd"):
            return Answer("infeasible" if status == "infeasible" else "unbounded", message=status)
        x = duals = None
        if model.getNSols():
            best = model.getBestSol()
            x = np.array([model.getSolVal(best, variable) for variable in variables[: problem.size]])
        if is_linear and status == "optimal":
            duals = np.array([model.getDualsolLinear(row) for row in rows], dtype=np.float64)
        return Answer("ended", x, model.getDualbound(), duals, model.getNTotalNodes(), status)


def _stayed_wide(problem: Problem, answer: Answer) -> bool:
    """Whether a small convex search with squares used up its nodes far from a proof."""
    if answer.message != "totalnodelimit" or answer.x is None or answer.bound is None:
        return False
    cost = problem.objective(answer.x)
    is_wide = cost - answer.bound > _WIDE_GAP * abs(cost)
    return is_wide and problem.size <= _MOST_VARIABLES_FOR_CUTS and problem.is_quadratic and problem.is_convex


def set_scip_options(model: Any, options: Mapping[str, Any]) -> None:
    """Set these parameters, or raise a BackendError."""
    for name, value in options.items():
        try:
            model.setParam(name, value)
            accepted = model.getParam(name) == value  # PySCIPOpt would turn 2.5 into 2
        except Exception:
            accepted = False
        if not accepted:
            raise SOLVERS["scip"].bad_option(name, value, model.getParams())


def _translate(model: Any, problem: Problem, start: Floats | None) -> tuple[list[Any], list[Any]]:
    """Write the problem into the model, with a variable above each square or group of products."""
    from pyscipopt import quicksum

    tangents = Tangents(problem)
    if start is not None:
        tangents.surround(start, START_OFFSETS)
    variables, rows = _add_linear(model, tangents.as_rows())
    for column, square in zip(tangents.columns, variables[problem.size :], strict=True):
        model.addCons(variables[column] * variables[column] <= square)
    groups = product_groups(problem)
    for group in groups:
        scale = np.abs(group.data).max()
        variables.append(model.addVar(lb=None, obj=scale))
        products = zip(group.row, group.col, (group.data / scale).tolist(), strict=True)
        model.addCons(quicksum(weight * variables[i] * variables[j] for i, j, weight in products) <= variables[-1])
    if start is not None:
        heights = [(group.data * start[group.row] * start[group.col]).sum() / abs(group.data).max() for group in groups]
        point = model.createSol()
        for variable, value in zip(variables, [*tangents.lift_to_rows(start).tolist(), *heights], strict=True):
            model.setSolVal(point, variable, value)
        model.addSol(point)
    return variables, rows


def _add_linear(model: Any, problem: Problem) -> tuple[list[Any], list[Any]]:
    from pyscipopt.scip import Expr, ExprCons, Term

    binary = problem.integer & (problem.lower >= 0) & (problem.upper <= 1)
    kinds = np.where(binary, "B", np.where(problem.integer, "I", "C")).tolist()
    columns = zip(kinds, _finite(problem.lower), _finite(problem.upper), problem.cost.tolist(), strict=True)
    variables = [model.addVar("", *column) for column in columns]
    model.addObjoffset(problem.constant)
    terms = [Term(variable) for variable in variables]
    entries = [terms[column] for column in problem.matrix.indices.tolist()]
    values, ends = problem.matrix.data.tolist(), problem.matrix.indptr.tolist()
    sides = zip(ends, ends[1:], _finite(problem.row_lower), _finite(problem.row_upper), strict=False)
    rows = [
        model.addCons(ExprCons(Expr(dict(zip(entries[first:last], values[first:last], strict=True))), least, most))
        for first, last, least, most in sides
    ]
    return variables, rows


def _finite(bounds: Floats) -> list[float]:
    """Bounds with SCIP's own number for infinity."""
    values: list[float] = np.clip(bounds, -1e20, 1e20).tolist()
    return values
