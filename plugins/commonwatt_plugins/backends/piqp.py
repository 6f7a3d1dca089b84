"""PIQP: the fast interior-point solver for continuous convex problems."""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np
from scipy import sparse

from commonwatt.plugin import Backend, BackendError, Problem, Solution, SolveRequest
from commonwatt_plugins.backends.common.continuous import continuous_refusal, objective_scale

# PIQP 0.7.0 has crashed the interpreter on whole streets, and never on problems of one home's size.
_LARGEST_TRUSTED = 400_000
# No solve comes near this, so a time limit beyond it needs no watching.
_AMPLE_SECONDS_PER_ENTRY = 1e-3


class PiqpBackend(Backend):
    """PIQP, a fast interior-point solver for continuous convex problems."""

    name = "piqp"
    requires = ("piqp",)
    install = "pip install piqp"

    def refusal(self, problem: Problem) -> str | None:
        return continuous_refusal(problem)

    def preference(self, problem: Problem) -> float | None:
        return 30 if problem.size <= _LARGEST_TRUSTED else None

    def solve(self, problem: Problem, request: SolveRequest) -> Solution:
        import piqp

        deadline = math.inf if request.time_limit is None else time.monotonic() + request.time_limit
        solver = piqp.SparseSolver()
        tolerance = min(max(request.gap, 1e-10), 1e-6)
        settings = {
            "eps_abs": 1e-9,
            "eps_rel": 1e-10,
            "eps_duality_gap_abs": 1e-10,
            "eps_duality_gap_rel": tolerance / 10,
            "max_iter": 150,
            **self.options,
        }
        for name, value in settings.items():
            try:
                setattr(solver.settings, name, value)
            except (AttributeError, TypeError):
                raise BackendError(
                    f"PIQP has no setting '{name}' that takes {value!r}. See its documentation"
                ) from None
        scale = objective_scale(problem)
        equal = problem.row_lower == problem.row_upper
        solver.setup(
            sparse.csc_matrix(problem.hessian / scale),
            problem.cost / scale,
            sparse.csc_matrix(problem.matrix[equal]),
            problem.row_lower[equal],
            sparse.csc_matrix(problem.matrix[~equal]),
            problem.row_lower[~equal],
            problem.row_upper[~equal],
            problem.lower,
            problem.upper,
        )
        most = solver.settings.max_iter
        if deadline - time.monotonic() < _AMPLE_SECONDS_PER_ENTRY * (problem.matrix.nnz + problem.size):
            if not (affordable := _iterations_before(deadline, solver)):
                return Solution("stopped")
            solver.settings.max_iter = min(most, affordable)
        status, result = solver.solve(), solver.result
        if status == piqp.PIQP_MAX_ITER_REACHED and solver.settings.max_iter < most:
            return Solution("stopped")
        if status == piqp.PIQP_PRIMAL_INFEASIBLE:
            return Solution("infeasible")
        if status == piqp.PIQP_DUAL_INFEASIBLE:
            return Solution("unbounded")
        if status != piqp.PIQP_SOLVED:
            return Solution("failed", message=status.name)
        duals = np.empty(len(equal))
        duals[equal], duals[~equal] = -result.y, result.z_l - result.z_u
        return Solution("optimal", np.array(result.x), duals=duals * scale)


def _iterations_before(deadline: float, solver: Any) -> int:
    """PIQP has no clock and cannot be interrupted. So this times one iteration, and counts how many more would fit."""
    if (started := time.monotonic()) >= deadline:
        return 0
    solver.settings.max_iter = 1
    solver.solve()
    now = time.monotonic()
    # Finding the first point takes about as long as an iteration, in this trial and in the solve.
    return max(int((deadline - now) / max((now - started) / 2, 1e-6)) - 1, 0)
