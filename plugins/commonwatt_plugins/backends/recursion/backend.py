"""The backend. It loads the compiled code only once it has a problem that fits."""

from __future__ import annotations

import importlib
import time
from typing import TYPE_CHECKING

import numpy as np

from commonwatt.plugin import Backend, BackendError, CompactHome, Meter, Problem, Solution, SolveRequest
from commonwatt_plugins.backends.common.continuous import continuous_refusal

if TYPE_CHECKING:
    from commonwatt_plugins.backends.recursion.description import OneStore

# A street with fewer variables is planned in under a second anyway.
_LEAST_WORKLOAD = 20_000
# With binaries, even a week of one home takes a general solver seconds.
_LEAST_WITH_INTEGERS = 500
# Over fewer steps the cost has too many kinks in the sizes, and an interior-point method is quicker.
LEAST_STEPS_FOR_JOBS = 4000
_FORM_KEY, _HINT_KEY = "recursion", "recursion:keep"


def described(problem: Problem, *, with_jobs: bool = False) -> OneStore | str:
    """The problem as the convex recursion takes it, or why it does not. Integrality is left to the caller."""
    from commonwatt_plugins.backends.recursion.convex.dispatch import refusal
    from commonwatt_plugins.backends.recursion.convex.kernels import LIBRARY
    from commonwatt_plugins.backends.recursion.recognition import recognise

    store = continuous_refusal(problem.relaxed()) or recognise(problem, with_jobs=with_jobs)
    return store if isinstance(store, str) else refusal(store) or LIBRARY.fault() or store


class RecursionBackend(Backend):
    """Compiled recursions for a home with one store behind one meter."""

    name = "recursion"
    requires = ("numba", "llvmlite")
    install = "pip install numba"
    gives_way = True
    is_shortcut = True

    def refusal(self, problem: Problem) -> str | None:
        if problem.has_integers:
            from commonwatt_plugins.backends.recursion.nonconvex import solving

            return solving.refusal(problem)
        store = described(problem)
        return store if isinstance(store, str) else None

    def preference(self, problem: Problem) -> float | None:
        pays = problem.size >= _LEAST_WITH_INTEGERS if problem.has_integers else self.workload >= _LEAST_WORKLOAD
        return 50 if pays else None

    def warm_up(self) -> None:
        from commonwatt_plugins.backends.recursion.convex.kernels import LIBRARY

        for module in ("compact", "recognition"):
            importlib.import_module(f"{__package__}.{module}")
        LIBRARY.load_if_compiled()

    def solve(self, problem: Problem, request: SolveRequest) -> Solution:
        from commonwatt_plugins.backends.recursion.compact import deadline_of
        from commonwatt_plugins.backends.recursion.convex.dispatch import Dispatcher
        from commonwatt_plugins.backends.recursion.convex.planes import Hint
        from commonwatt_plugins.backends.recursion.convex.sizing import Search

        self._refuse_options()
        if problem.has_integers:
            from commonwatt_plugins.backends.recursion.nonconvex import solving

            return solving.solve(problem, request)
        deadline, store = deadline_of(request), continuous_refusal(problem) or _remembered(problem, request)
        if isinstance(store, str):
            return Solution("failed", message=store)
        hint = request.memory.get(_HINT_KEY)
        fits = isinstance(hint, Hint) and len(hint.sizes) == len(store.sizes.cost)
        search = Search(Dispatcher(store), hint if fits else None)
        if not search.run(request.gap, proves=request.needs_bound, deadline=deadline):
            return Solution("stopped" if time.monotonic() >= deadline else "failed", message="it found no proof")
        request.memory[_HINT_KEY] = search.next_hint()
        x = search.dispatcher.point(*search.result())
        return Solution("optimal", x, duals=search.duals() if request.needs_bound else None)

    def compact_form(self, problem: Problem, meter: Meter) -> CompactHome | None:
        from commonwatt_plugins.backends.recursion.compact import CompactStore

        self._refuse_options()
        steps = meter.import_columns.stop - meter.import_columns.start
        store = described(problem, with_jobs=steps >= LEAST_STEPS_FOR_JOBS)
        if isinstance(store, str) or any(
            problem.integer[flow.columns.span].any() for flow in (*store.flows, store.level)
        ):
            return None
        spans = [flow.columns.span for flow in store.flows]
        needed = [span for span in (meter.import_columns, meter.export_columns) if span.stop > span.start]
        if any(flow.is_taken_for_meter and flow.columns.span not in needed for flow in store.flows):
            return None
        if not all(span in spans for span in needed):
            return None
        if store.jobs is None:
            return CompactStore(store, meter)
        from commonwatt_plugins.backends.recursion.appliances.compact import CompactJobs
        from commonwatt_plugins.backends.recursion.appliances.kernels import LIBRARY

        return None if LIBRARY.fault() else CompactJobs(store, meter)

    def _refuse_options(self) -> None:
        if self.options:
            raise BackendError(f"the recursion backend has no options. Leave out '{next(iter(self.options))}'")


def _remembered(problem: Problem, request: SolveRequest) -> OneStore | str:
    """The description, from the last one if only the objective or the limits on the sizes have changed."""
    known, store = request.memory.get(_FORM_KEY, (None, ""))
    if known is not None and all(
        getattr(known, part) is getattr(problem, part) for part in ("matrix", "row_lower", "row_upper")
    ):
        moved = np.flatnonzero((known.lower != problem.lower) | (known.upper != problem.upper))
        if isinstance(store, str):
            return store
        if np.isin(moved, store.sizes.columns).all() and not (store := store.repriced(problem)).level.cost.any():
            return store  # type: ignore[no-any-return]
    store = described(problem)
    request.memory[_FORM_KEY] = problem, store
    return store
