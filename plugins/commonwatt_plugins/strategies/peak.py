"""Cooperation with a price on the street's highest import, such as the cost of a larger transformer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from commonwatt.plugin import (
    FEASIBILITY_TOLERANCE,
    Agent,
    Floats,
    MeterTerms,
    Positive,
    Problem,
    Strategy,
    Street,
    Verdict,
)
from commonwatt_plugins.strategies.coordination import responses
from commonwatt_plugins.strategies.coordination.batches import Batching
from commonwatt_plugins.strategies.coordination.cooperation import as_one_problem, gap_to, price_bound, proof
from commonwatt_plugins.strategies.coordination.descent import Descent
from commonwatt_plugins.strategies.coordination.one_problem import (
    SMALL_STREET_VARIABLES,
    WholeStreet,
    count_variables,
    join_homes,
)
from commonwatt_plugins.strategies.coordination.signal import Signal
from commonwatt_plugins.strategies.effort import Effort, finite, target_gap
from commonwatt_plugins.strategies.ties.tidying import tidier

DEFAULT_GAP = 1e-3
_ROUNDS_BETWEEN_PROOFS, _DEFAULT_PROOFS = 6, 8
_STIFFNESS = 5.0
"""A step's toll doubles when its load passes the others' by the peak over this."""
_NEAR_THE_PEAK = 0.7


class ParetoPeak(Strategy):
    """Cooperation: the least sum of all homes' costs and a price on the street's peak."""

    name = "pareto-peak"
    cost_per_kw: Positive
    """The present value of a kW of peak import. It steers the plan, and is not in any home's cost."""

    def tie_breaker(self, street: Street) -> Callable[[Agent], None] | None:
        return tidier(street, holds_imports=True)

    def run(self, street: Street) -> Verdict:
        effort = Effort.of(street, target_gap(street, DEFAULT_GAP))
        descent = _TolledDescent(street, self.cost_per_kw / street.timeline.step_hours)
        small = descent.is_uniform and count_variables(street) <= SMALL_STREET_VARIABLES
        bound = self._as_one_problem(descent, effort) if small else -np.inf
        if not (small and descent.is_valid.all()):
            bound = _by_tolls(descent, effort)
        gap, bound = proof(descent.objective, bound, float(descent.stakes.sum()))
        return Verdict(
            "optimal" if gap <= effort.gap else "feasible",
            len(descent.history),
            gap=finite(gap),
            history=descent.history,
            details={"target_gap": effort.gap, "objective": descent.objective, "lower_bound": finite(bound)},
            interrupted=descent.interrupted,
        )

    def whole_problem(self, street: Street) -> Problem:
        return self._joined(street).problem

    def _joined(self, street: Street) -> _WithPeak:
        whole, steps = join_homes(street, np.ones(len(street))), street.timeline.steps
        problem = whole.problem
        blocks = [
            whole.imports,
            sparse.csr_array((steps, whole.totals.shape[0])),
            sparse.csr_array(-np.ones((steps, 1))),
        ]
        size = float(problem.variable_units[whole.imports.indices].max())
        priced = problem.with_variables(np.array([self.cost_per_kw / street.timeline.step_hours]), sizes=size)
        capped = replace(
            priced.with_rows(blocks, -np.inf, 0.0),
            variables={**problem.variables, "street peak": slice(problem.size, problem.size + 1)},
            constraints={
                **problem.constraints,
                "street peak": slice(len(problem.row_lower), len(problem.row_lower) + steps),
            },
        )
        return _WithPeak(capped, whole.spans, whole.totals, whole.imports)

    def _as_one_problem(self, descent: _TolledDescent, effort: Effort) -> float:
        descent.holds_peak = True
        bound = as_one_problem(descent, self._joined(descent.street), effort)
        descent.holds_peak = False
        return bound


class _WithPeak(WholeStreet):
    def completed(self, x: Floats) -> Floats:
        return np.append(super().completed(x), (self.imports @ x).max())


@dataclass(frozen=True, eq=False)
class _Tolled(Signal):
    toll: Floats | float = 0.0
    stiffness: Floats | float = 0.0

    def terms(self, agent: Agent) -> MeterTerms:
        terms, own, squared = super().terms(agent), agent.import_kwh, self.stiffness * self.crowding / 2
        return MeterTerms(
            terms.import_price + self.toll - 2 * squared * own,
            terms.import_squared + squared,
            constant=terms.constant + float(((squared * own - self.toll) * own).sum()),
        )


class _UnderThePeak(Signal):
    """Keeps the peak where the whole problem put it, while a home takes out its opposed flows."""

    says_all_in_terms = False

    def problem(self, agent: Agent) -> Problem:
        problem, columns = super().problem(agent), agent.model.import_columns
        upper = problem.upper.copy()
        room = self.load_kwh.max() * (1 + FEASIBILITY_TOLERANCE) - self.load_kwh
        upper[columns] = np.minimum(upper[columns], agent.import_kwh + room)
        return replace(problem, upper=upper)


class _TolledDescent(Descent):
    """The peak's price is spread over the highest steps as tolls, by the method of multipliers."""

    def __init__(self, street: Street, price_per_kwh: float) -> None:
        self.price, self.tolls, self.stiffness = price_per_kwh, np.zeros(street.timeline.steps), 0.0
        self.holds_peak = False
        super().__init__(street, np.ones(len(street)))
        self.is_coupled, self.batching = True, Batching(1)

    @property
    def objective(self) -> float:
        return self.weighted_cost + self.price * float(self.load_kwh.max())

    def next_tolls(self) -> Floats:
        """The nearest tolls to `tolls + stiffness * load` that are not negative and sum to the price."""
        wanted = self.tolls + self.stiffness * self.load_kwh
        levels = (np.cumsum(np.sort(wanted)[::-1]) - self.price) / np.arange(1, len(wanted) + 1)
        return np.maximum(wanted - float(levels.max()), 0)

    def signal(self, crowding: float = 1.0) -> Signal:
        if self.holds_peak:
            return _UnderThePeak(self.load_kwh, self.burden, crowding)
        if not self.stiffness:
            return super().signal(crowding)
        return _Tolled(self.load_kwh, self.burden, crowding, False, toll=self.next_tolls(), stiffness=self.stiffness)


def _by_tolls(descent: _TolledDescent, effort: Effort) -> float:
    descent.relax(effort, until=10 * effort.gap)
    bound, proofs = -np.inf, 0
    while descent.has_plan.all() and not descent.is_spent and not descent.must_stop(5):
        for _ in range(_ROUNDS_BETWEEN_PROOFS):
            shared_by = np.count_nonzero(descent.tolls) or np.count_nonzero(
                descent.load_kwh >= _NEAR_THE_PEAK * descent.load_kwh.max()
            )
            descent.stiffness = _STIFFNESS * descent.price / shared_by / (float(descent.load_kwh.max()) or 1.0)
            descent.run_round("lowering the peak", responses.respond_relaxed, effort)
            descent.tolls = descent.next_tolls()
        bound, proofs = max(bound, price_bound(descent, effort, tolls=descent.tolls)), proofs + 1
        if gap_to(descent, bound) <= effort.gap or (proofs >= _DEFAULT_PROOFS and not descent.run.insists):
            break
    descent.make_valid(effort)
    if descent.has_integers:
        for _ in range(_ROUNDS_BETWEEN_PROOFS):
            descent.run_round("adjusting", responses.respond_keeping_integers, effort)
            descent.tolls = descent.next_tolls()
        descent.make_valid(effort)
    return bound
