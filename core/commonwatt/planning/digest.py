"""What is kept of a home's model between tasks, so that a round need not build it again."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from commonwatt.algebra.expression import one_run
from commonwatt.algebra.problem import FEASIBILITY_TOLERANCE, Problem
from commonwatt.algebra.terms import spanned
from commonwatt.arrays import Floats, Ints
from commonwatt.home.model import HomeModel
from commonwatt.solving.backend import CompactHome, Response, SolveRequest
from commonwatt.solving.meter import Meter, MeterTerms
from commonwatt.solving.solver import Solver


@dataclass(frozen=True, eq=False)
class Digest:
    meter: Meter
    money_at_stake: float
    """What a typical flow would cost if it ran in every step: the yardstick for a cost of about zero."""
    compact: CompactHome | None
    opposed: tuple[tuple[Ints | slice, Ints | slice], ...]
    """As the model's, if there is a compact form."""

    @staticmethod
    def of(model: HomeModel, slope: Floats, solver: Solver) -> Digest:
        problem, meter = model.problem, meter_of(model)
        stake = MeterTerms(import_squared=slope).added_to(problem, meter).typical_cost * len(slope)
        compact = _Rigid.of(model, meter) or solver.compact_form(problem, meter)
        pairs = model.ledger.exclusions if compact else ()
        opposed = tuple((spanned(one_run(p.first).columns), spanned(one_run(p.second).columns)) for p in pairs)
        return Digest(meter, stake, compact, opposed)

    @property
    def only_plan(self) -> Floats | None:
        """That of a home with no choice to make, if it is valid."""
        return self.compact.plan if isinstance(self.compact, _Rigid) else None

    def runs_one_way(self, x: Floats) -> bool:
        overlaps = (np.minimum(x[first], x[second]).max(initial=0.0) for first, second in self.opposed)
        return max(overlaps, default=0.0) <= FEASIBILITY_TOLERANCE


def meter_of(model: HomeModel) -> Meter:
    exports = one_run(model.flows["export_kwh"])
    first = exports.end_columns[1] if exports.number else 0
    return Meter(model.import_columns, slice(first, first + exports.number), spanned(exports.rows))


@dataclass(frozen=True, eq=False)
class _Rigid(CompactHome):
    """A home with no choice to make."""

    meter: Meter
    plan: Floats
    own_cost: float

    @staticmethod
    def of(model: HomeModel, meter: Meter) -> _Rigid | None:
        problem: Problem = model.problem
        if (problem.lower < problem.upper).any() or not model.accepts(problem.lower):
            return None
        return _Rigid(meter, problem.lower, problem.objective(problem.lower))

    def respond(self, terms: MeterTerms, request: SolveRequest) -> Response:
        cost = self.own_cost + terms.cost(self.meter, self.plan)
        return Response("optimal", self.plan, cost, cost, self.own_cost, is_valid=True)
