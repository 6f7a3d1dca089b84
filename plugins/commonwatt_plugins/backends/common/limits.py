"""What makes limits, statuses and interrupts mean the same on every solver."""

from __future__ import annotations

import math
import time
from abc import abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from typing import Literal, TypeVar, cast

import numpy as np

from commonwatt.plugin import Backend, Floats, Problem, Solution, SolveRequest, SolveStatus, dual_bound
from commonwatt_plugins.backends.common.continuous import objective_scale

Outcome = TypeVar("Outcome")
Ending = Literal["ended", "infeasible", "unbounded", "failed"]

PRECISION = 1e-6
"""Solvers hold rows and bounds no closer than this, so a smaller gap cannot be told from none."""


@dataclass(frozen=True)
class Job:
    """A request whose clock is running, and whose start has been checked."""

    gap: float
    deadline: float
    node_limit: int | None
    start: Floats | None
    seed: int
    is_cancelled: Callable[[], bool] = bool

    @property
    def seconds_left(self) -> float | None:
        """None if there is no limit, and 0 once cancelled."""
        if self.is_cancelled():
            return 0.0
        return None if self.deadline == math.inf else max(self.deadline - time.monotonic(), 0.0)


@dataclass(frozen=True)
class Answer:
    """What a solver said. `ended` covers success and limits, and `unbounded` covers "infeasible or unbounded"."""

    ending: Ending
    x: Floats | None = None
    bound: float | None = None
    duals: Floats | None = None
    nodes: int = 0
    message: str = ""


Search = Callable[[Problem, Job], Answer]


class SearchBackend(Backend):
    """A backend whose status comes from arithmetic on the solver's point and bound."""

    @abstractmethod
    def search(self, problem: Problem, job: Job) -> Answer:
        """Run the solver."""

    def solve(self, problem: Problem, request: SolveRequest) -> Solution:
        deadline = time.monotonic() + (math.inf if request.time_limit is None else request.time_limit)
        problem = _with_whole_bounds(problem)
        if _has_impossible_bounds(problem):
            return Solution("infeasible")
        if not problem.size:
            return Solution("optimal", np.empty(0), problem.constant, np.zeros(len(problem.row_lower)))
        start = None if request.start is None else feasible_point(problem, request.start)
        job = Job(request.gap, deadline, request.node_limit, start, request.seed % 2**30)
        if request.cancel is not None:
            job = replace(job, is_cancelled=request.cancel.is_set)
        unit = _cost_unit(problem)
        found = self._judged_search(_in_units_of(unit, problem), job)
        return replace(
            found,
            bound=None if found.bound is None else found.bound * unit,
            duals=None if found.duals is None else found.duals * unit,
        )

    def _judged_search(self, problem: Problem, job: Job) -> Solution:
        answer = self.search(problem, job)
        if answer.ending == "ended":
            return _conclude(problem, job, answer)
        if answer.ending == "unbounded" and job.start is None:
            zeros = np.zeros(problem.size)
            answer = self.search(replace(problem, cost=zeros, curvature=zeros, cross=None), job)
            if answer.ending == "ended":
                return Solution("stopped" if answer.x is None else "unbounded")
            return Solution("failed" if answer.ending == "failed" else "infeasible", message=answer.message)
        if answer.ending == "infeasible" and job.start is not None:
            return Solution("failed", message="the solver called the problem infeasible, though the start is feasible")
        return Solution(cast(SolveStatus, answer.ending), message=answer.message)


def interruptibly(solve: Callable[[], Outcome], stop: Callable[[], object], job: Job) -> Outcome:
    """Run a solver that releases the GIL, and stop it on a cancel or on Ctrl-C, which is then raised as usual."""
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solve)
        try:
            while not running.done() and not job.is_cancelled():
                wait([running], timeout=0.1)
        finally:
            while not running.done():  # a solver that had not yet begun forgets the first request
                stop()
                wait([running], timeout=0.02)
        return running.result()


def feasible_point(problem: Problem, x: Floats) -> Floats | None:
    """`x` with whole integers and inside its bounds, or as it is if only that is feasible. None if neither is."""
    breach = problem.violation(x)
    if breach > 100 * PRECISION:
        return None
    tidy = np.clip(np.where(problem.integer, np.round(x), x), problem.lower, problem.upper)
    if problem.violation(tidy) <= PRECISION:
        return tidy
    return x if breach <= PRECISION else None


def is_within_gap(objective: float, bound: float | None, gap: float, precision: float = PRECISION) -> bool:
    return bound is not None and objective - bound <= gap * abs(objective) + precision * (1 + abs(objective))


def _conclude(problem: Problem, job: Job, answer: Answer) -> Solution:
    found = None if answer.x is None else feasible_point(problem, answer.x)
    points = [point for point in (found, job.start) if point is not None]
    bound = answer.bound if answer.bound is not None and abs(answer.bound) < 1e19 else None  # 1e20 means infinity
    if not points:
        if answer.x is None or job.seconds_left == 0:
            return Solution("stopped", bound=bound, message=answer.message)
        return Solution(
            "failed", message=f"the solver's point breaks a constraint by {problem.violation(answer.x):.1e}"
        )
    x, duals = min(points, key=problem.objective), None
    if found is not None and answer.duals is not None and not problem.has_integers and problem.is_convex:
        proven = dual_bound(problem, found, answer.duals)
        # The core prefers duals to a bound, so poor ones must not hide a good bound.
        if bound is None or is_within_gap(problem.objective(found), proven, job.gap):
            x, duals, bound = found, answer.duals, proven
    objective = problem.objective(x)
    if bound is not None and not is_within_gap(bound, objective, 10 * PRECISION):
        return Solution("feasible", x, message="the solver's bound was above a feasible point, so it is void")
    status: SolveStatus = "optimal" if is_within_gap(objective, bound, job.gap) else "feasible"
    return Solution(status, x, None if bound is None else min(bound, objective), duals, answer.message)


def _with_whole_bounds(problem: Problem) -> Problem:
    """Some solvers reject an integer variable with a fractional bound."""
    lower = np.where(problem.integer, np.ceil(problem.lower - PRECISION), problem.lower)
    upper = np.where(problem.integer, np.floor(problem.upper + PRECISION), problem.upper)
    return replace(problem, lower=lower, upper=upper)


def _has_impossible_bounds(problem: Problem) -> bool:
    """Crossed bounds, or an empty row that cannot hold: modelling layers raise on these, or skip them."""
    empty = np.diff(problem.matrix.indptr) == 0
    missed = np.maximum(problem.row_lower[empty], -problem.row_upper[empty]) > PRECISION
    return bool((problem.lower > problem.upper).any() or (problem.row_lower > problem.row_upper).any() or missed.any())


def _cost_unit(problem: Problem) -> float:
    """1, unless the currency is so small or so large that a solver's absolute tolerances would suit it badly."""
    typical = objective_scale(problem)
    return 1.0 if 0.5 <= typical <= 1e4 else 2.0 ** round(math.log2(typical))


def _in_units_of(unit: float, problem: Problem) -> Problem:
    if unit == 1:
        return problem
    return replace(
        problem,
        cost=problem.cost / unit,
        curvature=problem.curvature / unit,
        constant=problem.constant / unit,
        cross=None if problem.cross is None else problem.cross * (1 / unit),
    )
