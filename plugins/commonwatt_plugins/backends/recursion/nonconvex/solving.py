"""Solves a problem that is one store behind one meter, whatever its prices."""

from __future__ import annotations

import math
import time

from commonwatt.plugin import Solution, SolveRequest
from commonwatt_plugins.backends.recursion.nonconvex.search import Search
from commonwatt_plugins.backends.recursion.nonconvex.translation import Translation


def solve(translation: Translation, request: SolveRequest) -> Solution:
    deadline = math.inf if request.time_limit is None else time.monotonic() + request.time_limit

    def expired() -> bool:
        return time.monotonic() >= deadline or (request.cancel is not None and request.cancel.is_set())

    search = Search(translation.site, translation.store.sizes, translation.problem.constant, request.gap, expired)
    for boxes, _ in enumerate(search.run(), 1):
        if boxes == request.node_limit:
            break
    if search.schedule is None:
        return Solution("infeasible" if search.bound == math.inf else "stopped", bound=search.bound)
    x = translation.point(search.sizes, search.schedule)
    return Solution("optimal" if search.is_proven else "feasible", x, search.bound)
