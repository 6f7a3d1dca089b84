"""Solves a problem that is one store behind one meter, with binaries that keep opposed flows apart."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np

from commonwatt.plugin import Problem, Solution, SolveRequest
from commonwatt_plugins.backends.recursion.nonconvex.kernels import LIBRARY
from commonwatt_plugins.backends.recursion.nonconvex.search import Search
from commonwatt_plugins.backends.recursion.nonconvex.translation import MisfitError, Translation
from commonwatt_plugins.backends.recursion.recognition import recognise

_KEY = "recursion:any prices"


@dataclass(eq=False)
class _Work:
    """A search that stopped at a limit goes on from there when it meets the same problem."""

    translation: Translation
    search: Search

    def is_for(self, problem: Problem) -> bool:
        own = self.translation.problem
        same_cost = own.constant == problem.constant and np.array_equal(own.cost, problem.cost)
        return problem.has_constraints_of(own) and same_cost and not problem.is_quadratic


def refusal(problem: Problem) -> str | None:
    translation = translate(problem)
    return translation if isinstance(translation, str) else None


def translate(problem: Problem) -> Translation | str:
    """The problem as this recursion takes it, or why it does not."""
    if problem.is_quadratic:
        return "it cannot treat squares together with whole numbers"
    store = recognise(problem)
    if isinstance(store, str):
        return store
    if problem.has_integers and not store.switches:
        return "it treats whole numbers only where binaries keep opposed flows apart"
    try:
        translation = Translation(problem, store)
    except MisfitError as misfit:
        return str(misfit)
    return LIBRARY.fault() or translation


def solve(problem: Problem, request: SolveRequest) -> Solution:
    """The node limit counts boxes of sizes, those of earlier calls included."""
    deadline = math.inf if request.time_limit is None else time.monotonic() + request.time_limit

    def expired() -> bool:
        return time.monotonic() >= deadline or (request.cancel is not None and request.cancel.is_set())

    work = request.memory.pop(_KEY, None)
    if not (isinstance(work, _Work) and work.is_for(problem)):
        if isinstance(translation := translate(problem), str):
            return Solution("failed", message=translation)
        work = _Work(translation, Search(translation.site, translation.store.sizes, problem.constant))
    search = work.search
    search.run(request.gap, request.node_limit, expired)
    if not search.is_proven:
        request.memory[_KEY] = work
    if search.schedule is None:
        return Solution("stopped" if expired() else "failed", message="it found no plan")
    x = work.translation.point(search.sizes, search.schedule)
    return Solution("optimal" if search.is_proven else "feasible", x, search.bound)
