"""cvxpy, with any solver that it knows."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from commonwatt.plugin import BackendError, Floats, Problem
from commonwatt_plugins.backends.common.capabilities import SOLVERS, Solver, unavailable_solver
from commonwatt_plugins.backends.common.limits import Answer, Job, SearchBackend
from commonwatt_plugins.backends.common.outer_approximation import outer_approximation
from commonwatt_plugins.backends.highs import configured_highs
from commonwatt_plugins.backends.scip import set_scip_options


class CvxpyBackend(SearchBackend):
    """cvxpy, with any solver that it knows: cvxpy:clarabel, cvxpy:highs, cvxpy:gurobi."""

    name = "cvxpy"
    requires = ("cvxpy",)
    install = "pip install cvxpy"
    takes_solver = True

    def refusal(self, problem: Problem) -> str | None:
        solver = _traits(self._solver_name(problem))
        return solver.refusal(problem) if problem.is_convex else "cvxpy cannot treat a non-convex objective"

    def search(self, problem: Problem, job: Job) -> Answer:
        name = self._solver_name(problem)
        solver = _traits(name)
        self._check_options(name)
        search = partial(self._search_directly, name, solver)
        return search(problem, job) if solver.squares else outer_approximation(problem, job, search)

    def _solver_name(self, problem: Problem) -> str:
        if self.solver:
            return self.solver.upper()
        if self.options:
            raise BackendError("options belong to one solver, so name it too, as in cvxpy:clarabel or cvxpy:highs")
        if not problem.has_integers:
            return "CLARABEL"
        from cvxpy.reductions.solvers.defines import INSTALLED_SOLVERS

        return "HIGHS" if "HIGHS" in INSTALLED_SOLVERS else "SCIP"

    def _check_options(self, name: str) -> None:
        if self.options and name == "HIGHS":
            configured_highs(self.options)
        if self.options and name == "SCIP":
            from pyscipopt import Model

            set_scip_options(Model(), self.options)

    def _search_directly(self, name: str, solver: Solver, problem: Problem, job: Job) -> Answer:
        model, x, blocks = _translate(problem, job.start)
        options = solver.settings_for(problem, job)
        options = ({"scipy_options": options} if name == "SCIPY" else options) | self.options
        try:
            # These are the steps of `model.solve`, which would add warnings of its own.
            data, chain, inverse = model.get_problem_data(name, solver_opts=dict(options))
            raw = chain.solve_via_data(model, data, warm_start=job.start is not None, solver_opts=dict(options))
            result = chain.invert(raw, inverse)
        except Exception as error:  # each solver's interface raises its own kinds
            if any(option in str(error) for option in self.options):
                raise BackendError(f"{solver.title} rejects an option: {error}. See its manual") from None
            return Answer("failed", message=f"{type(error).__name__}: {error}")
        status = result.status
        if "unbounded" in status or "infeasible" in status:
            return Answer("unbounded" if "unbounded" in status else "infeasible", message=status)
        if x.id not in (result.primal_vars or {}):
            is_limit = status == "user_limit" or job.seconds_left == 0 or _met_scip_limit(name, raw)
            return Answer("ended" if is_limit else "failed", message=status)
        point = np.asarray(result.primal_vars[x.id], dtype=np.float64).ravel()[: problem.size]
        if status == "user_limit" and problem.violation(point) > 1e-4:  # a placeholder, not a plan
            return Answer("ended", message=status)
        if problem.has_integers:
            bound, nodes = _progress(name, result.attr.get("solver_specific_stats"))
            if bound is None and status == "optimal" and not self.options:  # 1e-4 is the usual default gap
                bound = problem.objective(point) - 1e-4 * abs(problem.objective(point))
            return Answer("ended", point, bound, nodes=nodes, message=status)
        # An exact method's optimum is its own bound. An iterative one is held to what its duals prove.
        bound = problem.objective(point) if status == "optimal" and (solver.integers or not solver.squares) else None
        return Answer("ended", point, bound, _duals(problem, blocks, result.dual_vars or {}), message=status)


def _traits(name: str) -> Solver:
    """What is known of this solver, or else what cvxpy says of it."""
    from cvxpy.reductions.solvers import defines

    if name not in defines.INSTALLED_SOLVERS:
        known = [solver.lower() for solver in (*defines.CONIC_SOLVERS, *defines.QP_SOLVERS)]
        raise unavailable_solver("cvxpy", name.lower(), known)
    if name == "SCIP":  # cvxpy would hand it the squares as one large cone, which it solves slowly
        return replace(SOLVERS["scip"], squares=False)
    if name in ("HIGHS", "GUROBI", "CLARABEL", "PIQP", "OSQP", "SCS", "SCIPY"):
        return SOLVERS[name.lower()]
    integers = name in defines.MI_SOLVERS
    linear_only = name in ("GLPK", "GLOP", "PDLP") or (integers and name not in defines.MI_SOCP_SOLVERS)
    return Solver(name, integers=integers, squares=not linear_only)


_Block = tuple[Any, Any, float]


def _translate(problem: Problem, start: Floats | None) -> tuple[Any, Any, list[_Block]]:
    """The model, its variable, and each block of constraints with its rows and the sign of its duals."""
    import cvxpy as cp

    # cvxpy keeps a constant from the solver, whose relative gap would then be wrong, so it rides on a last variable.
    bounds = [np.append(problem.lower, 1.0), np.append(problem.upper, 1.0)]
    whole = (np.flatnonzero(problem.integer),) if problem.has_integers else False
    variable = cp.Variable(problem.size + 1, bounds=bounds, integer=whole)
    if start is not None:
        variable.save_value(np.append(start, 1.0))
    x, cost = variable[:-1], np.append(problem.cost, problem.constant) @ variable
    if problem.is_quadratic:
        cost += cp.quad_form(variable, sparse.block_diag([problem.hessian / 2, [[0.0]]], "csc"), assume_PSD=True)
    filled, equal = np.diff(problem.matrix.indptr) > 0, problem.row_lower == problem.row_upper
    blocks: list[_Block] = []
    if len(rows := np.flatnonzero(filled & equal)):
        blocks.append((problem.matrix[rows] @ x == problem.row_upper[rows], rows, -1.0))
    if len(rows := np.flatnonzero(filled & ~equal & np.isfinite(problem.row_upper))):
        blocks.append((problem.matrix[rows] @ x <= problem.row_upper[rows], rows, -1.0))
    if len(rows := np.flatnonzero(filled & ~equal & np.isfinite(problem.row_lower))):
        blocks.append((problem.matrix[rows] @ x >= problem.row_lower[rows], rows, 1.0))
    return cp.Problem(cp.Minimize(cost), [block[0] for block in blocks]), variable, blocks


def _duals(problem: Problem, blocks: list[_Block], by_constraint: dict[int, Any]) -> Floats | None:
    duals = np.zeros(len(problem.row_lower))
    for constraint, rows, sign in blocks:
        if by_constraint.get(constraint.id) is None:
            return None
        duals[rows] += sign * np.ravel(by_constraint[constraint.id])
    return duals


def _progress(name: str, stats: Any) -> tuple[float | None, int]:
    """The bound and the node count, which cvxpy leaves in each solver's own statistics."""
    if stats is None:
        return None, 0
    if name == "HIGHS":
        return stats.mip_dual_bound, stats.mip_node_count
    if name == "SCIP":
        return stats["model"].getDualbound(), stats["model"].getNTotalNodes()
    if name == "GUROBI":
        return stats.ObjBound, int(stats.NodeCount)
    if name == "SCIPY":
        return stats["mip_dual_bound"], stats["mip_node_count"] or 0
    return None, 0


def _met_scip_limit(name: str, raw: Any) -> bool:
    return name == "SCIP" and raw["scip_status"].endswith("limit")
