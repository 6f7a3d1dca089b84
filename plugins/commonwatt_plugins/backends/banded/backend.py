"""The backend. It loads the compiled code only once it has a problem to look at."""

from __future__ import annotations

import math
import threading
import time
import weakref
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from commonwatt.plugin import Backend, BackendError, Problem, Solution, SolveRequest
from commonwatt_plugins.backends.banded.certificates import shows_infeasible, shows_unbounded
from commonwatt_plugins.backends.common.continuous import continuous_refusal

if TYPE_CHECKING:
    from commonwatt_plugins.backends.banded.standard import Standard

# A street with fewer variables is planned in under a second anyway.
_LEAST_WORKLOAD = 20_000
# Multiplications in a factorisation: per entry of the matrix before PIQP is quicker, and in all before memory is short.
_PAYING_WORK, _MOST_WORK = 12, 30_000_000
_FORM_KEY, _START_KEY = "banded", "banded:keep"


class _Workshop(threading.local):
    """What one thread reuses. None of it changes an answer."""

    def __init__(self) -> None:
        self.scratch: Any = None
        self.analyses: Any = None
        self.known: weakref.WeakValueDictionary[int, Standard] = weakref.WeakValueDictionary()
        """The forms that homes still remember, by the identity of their matrix."""
        self.latest: Standard | None = None
        """Keeps a form alive from `refusal` to `solve`."""
        self.fault: str | None = None

    def __reduce__(self) -> tuple[type[_Workshop], tuple[()]]:
        return _Workshop, ()


class BandedBackend(Backend):
    """A compiled interior-point solver for the continuous problems of single homes."""

    name = "banded"
    requires = ("numba", "llvmlite")
    install = "pip install numba"

    def __init__(self, solver: str | None = None, options: Mapping[str, Any] | None = None) -> None:
        super().__init__(solver, options)
        self._workshop = _Workshop()

    def refusal(self, problem: Problem) -> str | None:
        if problem.cross is not None:
            return "it cannot treat products of different variables"
        if reason := continuous_refusal(problem):
            return reason
        standard = self._standard(problem, _MOST_WORK)
        return standard if isinstance(standard, str) else None

    def preference(self, problem: Problem) -> float | None:
        if self.workload < _LEAST_WORKLOAD or problem.cross is not None or problem.has_integers:
            return None
        budget = _PAYING_WORK * problem.matrix.nnz
        standard = self._standard(problem, budget)
        return None if isinstance(standard, str) or standard.multiplications > budget else 40

    def solve(self, problem: Problem, request: SolveRequest) -> Solution:
        if self.options:
            raise BackendError(f"the banded backend has no options. Leave out '{next(iter(self.options))}'")
        deadline = math.inf if request.time_limit is None else time.monotonic() + request.time_limit
        standard = self._standard(problem, _MOST_WORK)
        if isinstance(standard, str):
            return Solution("failed", message=standard)
        request.memory[_FORM_KEY] = standard
        return self._iterate(problem, standard, request, deadline)

    def _iterate(self, problem: Problem, standard: Standard, request: SolveRequest, deadline: float) -> Solution:
        from commonwatt_plugins.backends.banded.method import Method, Scratch, WarmStart

        self._workshop.scratch = Scratch.serving(standard.form, self._workshop.scratch)
        method, kept = Method(problem, standard, self._workshop.scratch), request.memory.get(_START_KEY)
        start = kept if isinstance(kept, WarmStart) and method.fits(kept) else None
        for origin, careful in [(start, False), (None, False), (None, True)][start is None :]:
            outcome = method.run(origin, request.gap, deadline, careful=careful)
            if outcome == "stopped":
                return Solution("stopped")
            if outcome == "optimal":
                # A linear problem between quadratic ones is a bound. The next response lies nearer the last response.
                if start is None or problem.is_quadratic or not start.is_quadratic:
                    request.memory[_START_KEY] = method.warm_start
                return Solution("optimal", method.x, duals=method.duals, message=f"{method.iterations} iterations")
            if shows_infeasible(problem, method.x, method.duals):
                return Solution("infeasible")
            if shows_unbounded(problem, method.x):
                return Solution("unbounded")
        return Solution("failed", message=f"it stalled after {method.iterations} iterations")

    def _standard(self, problem: Problem, budget: int) -> Standard | str:
        """The problem's standard form, or why it has none."""
        workshop = self._workshop
        standard = workshop.known.get(id(problem.matrix))
        if standard is not None and standard.fits(problem):
            return standard
        if workshop.fault:
            return workshop.fault
        try:
            from commonwatt_plugins.backends.banded.analysis import Analyses, TooDenseError
            from commonwatt_plugins.backends.banded.native import load
            from commonwatt_plugins.backends.banded.standard import Standard

            load()
        except Exception as error:
            workshop.fault = f"its compiled code cannot run here ({type(error).__name__}: {error})"
            return workshop.fault
        workshop.analyses = workshop.analyses or Analyses()
        try:
            workshop.latest = workshop.known[id(problem.matrix)] = standard = Standard(
                problem, min(budget, _MOST_WORK), workshop.analyses
            )
        except TooDenseError:
            return "its constraints tie too many variables together"
        return standard
