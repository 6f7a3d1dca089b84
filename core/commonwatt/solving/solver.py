"""Picks a backend for each problem, checks what it claims, and turns to the next if it is wrong."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from commonwatt.algebra.duality import dual_bound, nearby_estimate
from commonwatt.algebra.presolve import Reduction, reduce
from commonwatt.algebra.problem import FEASIBILITY_TOLERANCE, Problem
from commonwatt.algebra.scaling import Scaling, in_ordinary_money
from commonwatt.arrays import Floats
from commonwatt.errors import BackendError, CommonwattError, InputError, suggest
from commonwatt.registry import PluginManager
from commonwatt.solving.backend import Backend, CompactHome, Solution, SolveRequest, SolveStatus
from commonwatt.solving.meter import Meter

# A claim of "optimal" is thrown out when the checked gap is this far above the one asked for.
_CLAIM_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Answer:
    """A checked solution: `x` meets the constraints, and `objective` is worked out from it."""

    status: SolveStatus
    x: Floats | None = None
    objective: float = np.inf
    bound: float = -np.inf
    duals: Floats | None = None
    message: str = ""


@dataclass(frozen=True, eq=False)
class Solver:
    """The backends of one run."""

    chosen: Backend | None
    """The backend that the user named, or None for `auto`."""
    others: Sequence[Backend]
    """What `auto` picks from, and what steps in after a failure."""
    used: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    """Each time that one backend stepped in for another, and why."""
    attempt: Callable[[Backend, Problem, SolveRequest], Solution] | None = None
    """Stands in for `Backend.solve` on a worker, whose parent watches for crashes and hangs."""

    @staticmethod
    def named(name: str, options: Mapping[str, Any] | None, plugins: PluginManager, *, fallback: bool) -> Solver:
        classes = plugins.classes("backend")
        others = [cls() for cls in classes.values() if cls.is_installed()]
        if name == "auto":
            if options:
                raise InputError("solver options belong to one backend. Name it with --backend")
            return Solver(None, others)
        family, _, solver = name.partition(":")
        if family not in classes:
            raise BackendError(f"there is no backend '{family}'. {suggest(family, ['auto', *classes])}")
        cls = classes[family]
        if not cls.is_installed():
            raise BackendError(f"the {family} backend is not installed. Run: {cls.install}")
        if solver and not cls.takes_solver:
            raise BackendError(f"the {family} backend is a solver itself. Leave out ':{solver}'")
        return Solver(cls(solver or None, options), [other for other in others if fallback and other.name != family])

    def fresh(self) -> Solver:
        """The same backends, with an empty record."""
        return Solver(self.chosen, self.others, attempt=self.attempt)

    def expect(self, variables: int) -> None:
        """Tell the backends how large the street is."""
        for backend in (self.chosen, *self.others):
            if backend is not None:
                backend.workload = variables

    def require(self, problem: Problem) -> None:
        """Raise BackendError unless this problem can be served."""
        next(self._candidates(problem))

    def solve(self, problem: Problem, request: SolveRequest, *, bounded: bool = True) -> Answer:
        """The best checked answer. A backend that raises or is wrong gives way to the next, with a note.

        A caller that has no use for the bound saves time with `bounded=False`, and may then get -inf.
        """
        return self.shortcut(problem, request, bounded=bounded) or self._in_units(
            self._solve_reduced, problem, request, bounded
        )

    def shortcut(self, problem: Problem, request: SolveRequest, *, bounded: bool = True) -> Answer | None:
        """The checked answer of a backend that knows this problem's structure, if one does."""
        for backend in self._shortcuts(problem):
            answer = self._in_units(partial(self._solve_whole, backend), problem, request, bounded)
            if answer.status in ("optimal", "feasible", "stopped"):
                self.used.add(backend.label)
                return answer
        return None

    def compact_form(self, problem: Problem, meter: Meter) -> CompactHome | None:
        """A home's problem in a shortcut's own form. Only problems of ordinary size have one."""
        backends = self._shortcuts(problem.relaxed()) if problem.units is None else []
        return next(filter(None, (backend.compact_form(problem, meter) for backend in backends)), None)

    def _shortcuts(self, problem: Problem) -> list[Backend]:
        if self.chosen is not None:
            return [self.chosen] if self.chosen.is_shortcut else []
        return _ranked([backend for backend in self.others if backend.is_shortcut], problem)

    def _solve_whole(self, backend: Backend, problem: Problem, request: SolveRequest, bounded: bool) -> Answer:
        request = replace(request, needs_bound=bounded)
        return _checked(self._attempt(backend, problem, request), problem, request, bounded)

    def _in_units(
        self,
        solve: Callable[[Problem, SolveRequest, bool], Answer],
        problem: Problem,
        request: SolveRequest,
        bounded: bool,
    ) -> Answer:
        if problem.units is None:
            return solve(problem, request, bounded)
        scaling, units = request.memory.get("scaling"), problem.variable_units
        if not (isinstance(scaling, Scaling) and problem.has_constraints_of(scaling.source)):
            scaling = request.memory["scaling"] = Scaling.of(problem)
        start = None if request.start is None else request.start / units
        answer = solve(scaling.apply(problem), replace(request, start=start), bounded)
        duals = None if answer.duals is None else answer.duals / problem.row_units
        return replace(answer, x=None if answer.x is None else answer.x * units, duals=duals)

    def _solve_reduced(self, problem: Problem, request: SolveRequest, bounded: bool) -> Answer:
        reduction = request.memory.get("reduction")
        if not (isinstance(reduction, Reduction) and problem.has_constraints_of(reduction.source)):
            reduction = request.memory["reduction"] = reduce(problem)
        if reduction is None:
            return Answer("infeasible")
        core = reduction.apply(problem)
        if not core.size:
            return Answer("optimal", reduction.fixed, core.constant, core.constant)
        start = None if request.start is None else request.start[reduction.columns]
        core, money = in_ordinary_money(core)
        answer = self._first_sound(core, replace(request, start=start), bounded)
        answer = replace(answer, objective=answer.objective * money, bound=answer.bound * money)
        duals = None
        if answer.duals is not None:
            duals = np.zeros(len(problem.row_lower))
            duals[reduction.rows] = answer.duals * money
        return answer if answer.x is None else replace(answer, x=reduction.restore(answer.x), duals=duals)

    def _candidates(self, problem: Problem) -> Iterator[Backend]:
        # Even a shortcut that is named leaves the rest to the others, if they may step in.
        served = self.chosen is not None and not (self.chosen.is_shortcut and self.others)
        if self.chosen is not None and served:
            if reason := self.chosen.refusal(problem):
                raise BackendError(
                    f"the {self.chosen.label} backend cannot solve this problem: {reason.rstrip('.')}. "
                    "Leave out --backend, or name another"
                )
            yield self.chosen
        for backend in _ranked([other for other in self.others if not other.is_shortcut], problem):
            if backend.refusal(problem) is None:
                served = True
                yield backend
        if not served:
            raise BackendError("no installed backend can solve this problem. See `commonwatt plugins`")

    def _attempt(self, backend: Backend, problem: Problem, request: SolveRequest) -> Solution:
        try:
            return backend.solve(problem, request) if self.attempt is None else self.attempt(backend, problem, request)
        except CommonwattError:
            raise
        except Exception as error:
            return Solution("failed", message=f"{type(error).__name__}: {error}")

    def _first_sound(self, problem: Problem, request: SolveRequest, bounded: bool) -> Answer:
        deadline = None if request.time_limit is None else time.monotonic() + request.time_limit
        doubted: list[tuple[Backend, Answer]] = []
        for backend in self._candidates(problem):
            if deadline is not None:
                request = replace(request, time_limit=deadline - time.monotonic())
                if deadline <= time.monotonic():
                    return Answer("stopped")
            answer = _checked(self._attempt(backend, problem, request), problem, request, bounded)
            if answer.status in ("infeasible", "unbounded") and any(answer.status == a.status for _, a in doubted):
                return answer
            if answer.status in ("optimal", "feasible", "stopped"):
                self._record(backend, doubted)
                return answer
            doubted.append((backend, answer))
        backend, best = min(doubted, key=lambda pair: (pair[1].objective, pair[1].status == "failed"))
        if best.x is not None:
            self._record(backend, doubted[: doubted.index((backend, best))])
            return replace(best, status="feasible")
        return replace(best, message="; ".join(f"{loser.label} {_complaint(claim)}" for loser, claim in doubted))

    def _record(self, backend: Backend, losers: Sequence[tuple[Backend, Answer]]) -> None:
        self.used.add(backend.label)
        self.notes.extend(
            f"{loser.label} {_complaint(claim)}, so {backend.label} was used instead" for loser, claim in losers
        )


def _ranked(backends: Sequence[Backend], problem: Problem) -> list[Backend]:
    ranks = {backend: backend.preference(problem) for backend in backends}
    return sorted((backend for backend in ranks if ranks[backend] is not None), key=lambda b: -(ranks[b] or 0))


def _complaint(answer: Answer) -> str:
    return f"failed ({answer.message})" if answer.status == "failed" else f"called the problem {answer.status}"


def _checked(solution: Solution, problem: Problem, request: SolveRequest, bounded: bool) -> Answer:
    if solution.status not in ("optimal", "feasible"):
        start = request.start if solution.status == "infeasible" else None
        if start is not None and problem.violation(start) <= FEASIBILITY_TOLERANCE:
            return Answer("failed", message="it called a problem with a known plan infeasible")
        bound = solution.bound if solution.status == "stopped" and solution.bound is not None else -np.inf
        return Answer(solution.status, bound=bound, message=solution.message)
    if solution.x is None or np.shape(solution.x) != (problem.size,):
        return Answer("failed", message="it gave no point")
    x = np.clip(solution.x, problem.lower, problem.upper)
    x[problem.integer] = np.round(x[problem.integer])
    if (violation := problem.violation(x)) > FEASIBILITY_TOLERANCE:
        return Answer("failed", message=f"its point breaks a constraint by {violation:.1e}")
    objective = problem.objective(x)
    duals = solution.duals if not problem.has_integers and problem.is_convex else None
    bound = -np.inf if solution.bound is None else solution.bound
    if duals is not None:
        bound = (dual_bound if bounded else nearby_estimate)(problem, x, duals)
    # Terms that cancel leave their rounding behind, so the scale is their sum without signs.
    scale = abs(problem.constant) + float((np.abs(problem.cost) * (np.abs(x) + 1e-3)).sum()) + abs(objective)
    scale += 1e-3 * (problem.typical_cost or 1.0)
    if not bound <= objective + _CLAIM_TOLERANCE * scale:
        return Answer("failed", x, objective, message="its bound lies above its own plan")
    bound = min(bound, objective)
    claims_proof = solution.status == "optimal" and (duals is not None or bound > -np.inf)
    falls_short = bound < objective - (request.gap + _CLAIM_TOLERANCE) * scale
    if not bounded:
        bound = -np.inf
    if claims_proof and falls_short:
        return Answer("failed", x, objective, bound, message="it called a plan optimal that it had not proved")
    return Answer(solution.status, x, objective, bound, duals)
