"""HiGHS through highspy: linear problems, and convex quadratic ones by outer approximation."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from commonwatt.plugin import Problem
from commonwatt_plugins.backends.common.capabilities import SOLVERS, highs_has_option
from commonwatt_plugins.backends.common.limits import Answer, Ending, Job, SearchBackend, interruptibly
from commonwatt_plugins.backends.common.outer_approximation import outer_approximation

_ENDINGS: dict[str, Ending] = {
    "kOptimal": "ended",
    "kTimeLimit": "ended",
    "kIterationLimit": "ended",
    "kSolutionLimit": "ended",  # the node limit too
    "kInterrupt": "ended",
    "kObjectiveBound": "ended",
    "kObjectiveTarget": "ended",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "unbounded",
}


class HighsBackend(SearchBackend):
    """HiGHS: linear and convex problems, with or without integers."""

    name = "highs"
    requires = ("highspy",)
    install = "pip install highspy"

    def refusal(self, problem: Problem) -> str | None:
        return None if problem.is_convex else "it cannot treat a non-convex objective"

    def preference(self, problem: Problem) -> float | None:
        return None if problem.is_quadratic else 15 if problem.has_integers else 12

    def search(self, problem: Problem, job: Job) -> Answer:
        return outer_approximation(problem, job, self._search_linear)

    def _search_linear(self, problem: Problem, job: Job) -> Answer:
        import highspy

        highs = configured_highs(SOLVERS["highs"].settings_for(problem, job) | self.options)
        if _pass_problem(highs, problem) == highspy.HighsStatus.kError:
            return Answer("failed", message="HiGHS rejected the problem's numbers")
        if job.start is not None and problem.has_integers:
            highs.setSolution(problem.size, np.arange(problem.size, dtype=np.int32), job.start)
        _run(highs, problem, job)
        status, info, solution = highs.getModelStatus().name, highs.getInfo(), highs.getSolution()
        ending = _ENDINGS.get(status, "failed")
        if ending != "ended":
            return Answer(ending, message=status)
        x = np.array(solution.col_value) if info.primal_solution_status == highspy.kSolutionStatusFeasible else None
        if problem.has_integers:
            return Answer(ending, x, info.mip_dual_bound, nodes=info.mip_node_count, message=status)
        if status != "kOptimal":
            return Answer(ending, x, message=status)
        return Answer(ending, x, info.objective_function_value, np.array(solution.row_dual), message=status)


def configured_highs(options: Mapping[str, Any]) -> Any:
    """A silent solver with these options, or a BackendError."""
    import highspy

    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        try:
            accepted = highs.setOptionValue(name, value) != highspy.HighsStatus.kError
        except TypeError:
            accepted = False
        if not accepted:
            known = [option for option in dir(highspy.HighsOptions) if not option.startswith("_")]
            raise SOLVERS["highs"].bad_option(name, value, [name] if highs_has_option(name) else known)
    return highs


def _pass_problem(highs: Any, problem: Problem) -> Any:
    matrix, by_rows, minimise = problem.matrix, 2, 1
    return highs.passModel(
        *(problem.size, matrix.shape[0], matrix.nnz, by_rows, minimise, problem.constant),
        *(problem.cost, problem.lower, problem.upper, problem.row_lower, problem.row_upper),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        problem.integer.astype(np.int32),
    )


def _run(highs: Any, problem: Problem, job: Job) -> None:
    if not problem.has_integers and problem.matrix.nnz < 50_000:  # over before anyone could miss Ctrl-C
        highs.run()
        return
    stopping = threading.Event()

    def ask(event: Any) -> None:
        event.data_in.user_interrupt = stopping.is_set()  # highspy 1.10 has no `event.interrupt`

    for callback in (
        [highs.cbMipInterrupt] if problem.has_integers else [highs.cbSimplexInterrupt, highs.cbIpmInterrupt]
    ):
        callback.subscribe(ask)
    interruptibly(highs.run, stopping.set, job)
