"""Outer approximation: a convex quadratic problem, integers or not, on a solver that takes only linear ones.

Each square is replaced by the highest of some of its tangents, so every linear optimum is a lower bound. Its point is
priced exactly, tangents are added where the two differ, and the loop ends when they meet.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from commonwatt.plugin import Floats, Problem
from commonwatt_plugins.backends.common.limits import Answer, Job, Search, feasible_point, is_within_gap
from commonwatt_plugins.backends.common.squares import Tangents, separated

_FIRST_OFFSETS: Floats = 3.0 ** np.arange(-3.0, 5.0)
_FAR_OFFSETS: Floats = 10.0 ** np.arange(2.0, 9.0)
_INTEGER_OFFSETS: Floats = 0.004 * 1.5 ** np.arange(17.0)
_FRACTIONS = np.array([0.125, 0.25, 0.375, 0.5, 0.75])
_LINEAR_PRECISION = 1e-9
_INTEGER_PRECISION = 4e-7
_MOST_ROUNDS = 100


def outer_approximation(problem: Problem, job: Job, search: Search) -> Answer:
    """Solve a convex problem with `search`, which is given only linear ones."""
    if not problem.is_quadratic:
        return search(problem, job)
    if problem.cross is not None:
        return as_squares(problem, job, partial(outer_approximation, search=search))
    return _with_integers(problem, job, search) if problem.has_integers else _continuous(problem, job, search)


def as_squares(problem: Problem, job: Job, search: Search) -> Answer:
    """Search with convex products rewritten as squares, whose convexity no rounding can hide from a solver."""
    if problem.cross is None or not problem.is_convex:
        return search(problem, job)
    squares, lift = separated(problem)
    start = None if job.start is None else np.concatenate([job.start, lift @ job.start])
    return _trimmed(search(squares, replace(job, start=start)), problem)


def _continuous(problem: Problem, job: Job, search: Search) -> Answer:
    tangents = Tangents(problem)
    tangents.surround(np.zeros(problem.size) if job.start is None else job.start, _FIRST_OFFSETS)
    job, best = replace(job, start=None), Answer("ended")
    for _ in range(_MOST_ROUNDS):
        answer = search(tangents.as_segments(), job)
        if answer.ending in ("unbounded", "failed"):  # perhaps for want of steep tangents; GLPK does not say which
            tangents.surround(np.zeros(problem.size), _FAR_OFFSETS)
            answer = search(tangents.as_segments(), job)
        if answer.x is None or answer.bound is None:
            return answer if best.x is None and answer.x is None else best
        best = _trimmed(answer, problem)
        x = answer.x[: problem.size]
        objective = problem.objective(x)
        if is_within_gap(objective, answer.bound, job.gap, _LINEAR_PRECISION) or job.seconds_left == 0:
            break
        if not tangents.refine(x, max(job.gap, _LINEAR_PRECISION) * abs(objective) / 10, _FRACTIONS):
            break
    return best


def _with_integers(problem: Problem, job: Job, search: Search) -> Answer:
    fine = replace(job, gap=min(job.gap / 10, 1e-7))
    relaxed = _continuous(problem.relaxed(), fine, search)
    if relaxed.x is None or relaxed.bound is None:
        return relaxed
    tangents, best, bound, nodes = Tangents(problem), job.start, relaxed.bound, 0
    tangents.surround(relaxed.x if best is None else best, _INTEGER_OFFSETS)
    tangents.surround(relaxed.x, np.array([0.002]))
    tangents.share(relaxed.x if best is None else best)
    for _ in range(_MOST_ROUNDS):
        nodes_left = None if job.node_limit is None else job.node_limit - nodes
        if (
            _is_proven(problem, best, bound, job)
            or job.seconds_left == 0
            or (nodes and nodes_left is not None and nodes_left <= 0)
        ):
            break
        start = None if best is None else tangents.lift_to_segments(best)
        gap = (job.gap + _INTEGER_PRECISION) / 2
        answer = search(tangents.as_segments(), replace(job, gap=gap, node_limit=nodes_left, start=start))
        if answer.ending != "ended" and best is None:
            return answer
        bound, nodes = max(bound, -np.inf if answer.bound is None else answer.bound), nodes + max(answer.nodes, 1)
        if answer.x is None:
            break
        x = answer.x[: problem.size]
        polished = _continuous(
            problem.fixing(problem.integer, x[problem.integer].round()), replace(fine, start=x), search
        ).x
        points = [feasible_point(problem, point) for point in (best, x, polished) if point is not None]
        best = min((point for point in points if point is not None), key=problem.objective, default=None)
        if not tangents.refine(x, gap * abs(problem.objective(x)) / 2, np.array([0.5])):
            break
        if polished is not None:
            tangents.surround(polished, np.array([0.001]))
            tangents.share(polished)
    return Answer("ended", best, bound, nodes=nodes)


def _is_proven(problem: Problem, x: Floats | None, bound: float, job: Job) -> bool:
    return x is not None and is_within_gap(problem.objective(x), bound, job.gap, _INTEGER_PRECISION)


def _trimmed(answer: Answer, problem: Problem) -> Answer:
    """An answer without the variables and rows that were added to the problem."""
    return replace(
        answer,
        x=None if answer.x is None else answer.x[: problem.size],
        duals=None if answer.duals is None else answer.duals[: len(problem.row_lower)],
    )
