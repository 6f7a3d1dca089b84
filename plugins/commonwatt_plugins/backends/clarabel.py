"""Clarabel: the robust interior-point solver for continuous convex problems."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from commonwatt.plugin import Backend, BackendError, Problem, Solution, SolveRequest, SolveStatus
from commonwatt_plugins.backends.common.continuous import continuous_refusal, objective_scale

_STATUSES: dict[str, SolveStatus] = {
    "Solved": "optimal",
    "AlmostSolved": "feasible",
    "PrimalInfeasible": "infeasible",
    "AlmostPrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
    "AlmostDualInfeasible": "unbounded",
    "MaxTime": "stopped",
}


class ClarabelBackend(Backend):
    """Clarabel, a robust interior-point solver for continuous convex problems."""

    name = "clarabel"
    requires = ("clarabel",)
    install = "pip install clarabel"

    def refusal(self, problem: Problem) -> str | None:
        return continuous_refusal(problem)

    def preference(self, problem: Problem) -> float | None:
        return 20

    def solve(self, problem: Problem, request: SolveRequest) -> Solution:
        import clarabel

        settings = clarabel.DefaultSettings()
        tolerance = min(max(request.gap, 1e-10), 1e-6) / 10
        chosen = {"verbose": False, "tol_gap_abs": 1e-10, "tol_gap_rel": tolerance, "tol_feas": 1e-10}
        if request.time_limit is not None:
            chosen["time_limit"] = request.time_limit
        for name, value in {**chosen, **self.options}.items():
            try:
                setattr(settings, name, value)
            except (AttributeError, TypeError):
                raise BackendError(
                    f"Clarabel has no setting '{name}' that takes {value!r}. See its documentation"
                ) from None
        # Clarabel has no bounds on variables, so they become rows.
        rows = sparse.vstack([problem.matrix, sparse.eye_array(problem.size)], format="csr")
        lower, upper = np.r_[problem.row_lower, problem.lower], np.r_[problem.row_upper, problem.upper]
        equal = np.flatnonzero(lower == upper)
        capped, floored = (np.flatnonzero(np.isfinite(side) & (lower != upper)) for side in (upper, lower))
        scale = objective_scale(problem)
        answer = clarabel.DefaultSolver(
            sparse.csc_matrix(sparse.triu(problem.hessian / scale)),
            problem.cost / scale,
            sparse.csc_matrix(sparse.vstack([rows[equal], rows[capped], -rows[floored]])),
            np.r_[upper[equal], upper[capped], -lower[floored]],
            [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(capped) + len(floored))],
            settings,
        ).solve()
        status = _STATUSES.get(str(answer.status), "failed")
        if status not in ("optimal", "feasible"):
            return Solution(status, message=str(answer.status))
        signs = np.r_[-np.ones(len(equal) + len(capped)), np.ones(len(floored))]
        duals = np.bincount(np.r_[equal, capped, floored], signs * np.array(answer.z), len(lower)).astype(np.float64)
        return Solution(status, np.array(answer.x), duals=duals[: len(problem.row_lower)] * scale)
