"""The backend. It loads the compiled code only once it has a problem that fits."""

from __future__ import annotations

import math
import time

from commonwatt.plugin import Backend, BackendError, Problem, Solution, SolveRequest
from commonwatt_plugins.backends.common.continuous import continuous_refusal
from commonwatt_plugins.backends.recursion.convex.dispatch import refusal
from commonwatt_plugins.backends.recursion.convex.kernels import LIBRARY
from commonwatt_plugins.backends.recursion.convex.sizing import Hint, Search
from commonwatt_plugins.backends.recursion.description import OneStore
from commonwatt_plugins.backends.recursion.recognition import recognise


def described(problem: Problem) -> OneStore | str:
    """The problem as the convex recursion takes it, or why it does not. Integrality is left to the caller."""
    store = recognise(problem)
    return store if isinstance(store, str) else refusal(store) or LIBRARY.fault() or store


class RecursionBackend(Backend):
    """A compiled recursion for a home with one store behind one meter."""

    name = "recursion"
    requires = ("numba", "llvmlite")
    install = "pip install numba"

    def refusal(self, problem: Problem) -> str | None:
        store = continuous_refusal(problem) or described(problem)
        return store if isinstance(store, str) else None

    def solve(self, problem: Problem, request: SolveRequest) -> Solution:
        if self.options:
            raise BackendError(f"the recursion backend has no options. Leave out '{next(iter(self.options))}'")
        deadline = math.inf if request.time_limit is None else time.monotonic() + request.time_limit
        store, hint = described(problem), request.memory.get("recursion:keep")
        if isinstance(store, str):
            return Solution("failed", message=store)
        search = Search(store, hint if isinstance(hint, Hint) else None)
        if not search.run(request.gap, proves=True, deadline=deadline):
            return Solution("stopped" if time.monotonic() >= deadline else "failed", message="it found no proof")
        request.memory["recursion:keep"] = search.next_hint()
        return Solution("optimal", search.dispatcher.point(*search.result()), duals=search.duals())
