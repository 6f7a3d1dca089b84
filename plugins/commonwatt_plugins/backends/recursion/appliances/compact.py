"""A compact home whose appliances move."""

from __future__ import annotations

import math
from dataclasses import replace

from commonwatt.plugin import Floats, MeterTerms, Response, SolveRequest
from commonwatt_plugins.backends.recursion.appliances.bridges import BridgedDispatcher, Bridges
from commonwatt_plugins.backends.recursion.appliances.timetable import Timetable
from commonwatt_plugins.backends.recursion.appliances.turns import Turns
from commonwatt_plugins.backends.recursion.compact import CompactStore, deadline_of
from commonwatt_plugins.backends.recursion.convex.dispatch import BREACH_KWH
from commonwatt_plugins.backends.recursion.convex.planes import Hint
from commonwatt_plugins.backends.recursion.description import OneStore

_FINEST_GAP = 1e-7
"""For less, an interior-point method is quicker."""
_FIRST_GAP = 1e-4


class CompactJobs(CompactStore):
    """The turns give a good plan or a good bound, but not both at once. A response with a bound is left to others."""

    is_exact = False
    _bridges: Bridges | None = None

    def respond(self, terms: MeterTerms, request: SolveRequest) -> Response | None:
        return None if request.needs_bound or not _suits(terms, request) else super().respond(terms, request)

    def respond_whole(self, terms: MeterTerms, request: SolveRequest) -> Response | None:
        jobs, priced = self.store.jobs, self._priced(terms) if _suits(terms, request) else None
        if not (jobs and priced and self._bridges) or jobs.has_other_integers or self.store.sizes.integer.any():
            return None
        turns = self._turns(priced[0], request)
        return self._plan(turns, terms, is_done=turns.choose()) if turns else None

    def lower_bound(self, terms: MeterTerms, request: SolveRequest, enough: float) -> float | None:
        priced = self._priced(terms) if _suits(terms, request) and not self._has_given_up else None
        turns = priced and self._turns(priced[0], request)
        # The turns only estimate how near they are, so a bound that falls short may be their fault.
        if not (turns and turns.prove(enough)) or turns.bound < enough < math.inf:
            return None
        self._bridges = turns.dispatcher.bridges()
        return turns.bound

    def _solve(
        self, store: OneStore, owners: list[int], terms: MeterTerms, request: SolveRequest, enough: float
    ) -> Response | None:
        turns = self._turns(store, request)
        return self._plan(turns, terms, is_done=turns.improve()) if turns else None

    def _turns(self, store: OneStore, request: SolveRequest) -> Turns | None:
        assert store.jobs is not None
        timetable = Timetable(store.jobs, store.steps, request.start)
        if (last := self._bridges or self._first_prices(timetable.held_in(store))) is None:
            return None
        hint = self._hint
        if hint is not None and request.start is not None:
            hint = Hint(request.start[store.sizes.columns], hint.stiffness)
        sizes = store.sizes.lower if hint is None else hint.sizes
        dispatcher = BridgedDispatcher(store, self._arrangement, timetable, sizes, last)
        return Turns(dispatcher, hint, self._space, request.gap, deadline_of(request))

    def _first_prices(self, held: OneStore) -> Floats | None:
        """From the best sizes for the first timetable, whose search also learns how the cost curves in them."""
        search = self._search(held, None)
        if not search.run(_FIRST_GAP, proves=False):
            return None
        self._hint = search.next_hint()
        return search.best.schedule.price

    def _plan(self, turns: Turns, terms: MeterTerms, *, is_done: bool) -> Response | None:
        """It comes from one more dispatch, with the jobs held and no bridge."""
        timetable, bridges, hint = turns.dispatcher.timetable, turns.dispatcher.bridges(), turns.next_hint()
        search = self._search(timetable.held_in(turns.store), hint)
        trial = search.begin()
        if trial is None or not (trial.schedule.breach_kwh <= BREACH_KWH and timetable.breach <= BREACH_KWH):
            return None
        found = self._response(search, [], terms, "optimal" if is_done else "feasible")
        if found is None or found.x is None or not math.isfinite(found.cost):
            return None
        self._bridges, self._hint = bridges, hint
        timetable.write_into(found.x)
        is_valid = found.is_valid and timetable.is_chosen and not timetable.jobs.has_other_integers
        return replace(found, bound=-math.inf, is_valid=is_valid, is_fractional=not timetable.is_chosen)


def _suits(terms: MeterTerms, request: SolveRequest) -> bool:
    """Terms on exports are a community's, whose rounds count on exact responses."""
    return request.gap >= _FINEST_GAP and terms.hinge is None and terms.export_price is None
