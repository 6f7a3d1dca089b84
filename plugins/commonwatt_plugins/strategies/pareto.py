"""Cooperation: the plan with the least weighted sum of the homes' costs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from commonwatt.plugin import Agent, Count, Floats, InputError, Many, NonNegative, Problem, Strategy, Street, Verdict
from commonwatt_plugins.strategies.coordination import responses
from commonwatt_plugins.strategies.coordination.cooperation import cooperate, price_bound, proof
from commonwatt_plugins.strategies.coordination.descent import Descent
from commonwatt_plugins.strategies.coordination.equilibrium import equilibrate
from commonwatt_plugins.strategies.coordination.one_problem import join_homes
from commonwatt_plugins.strategies.coordination.size_curves import size_curves
from commonwatt_plugins.strategies.coordination.unequal_weights import descend_from_starts, search_globally
from commonwatt_plugins.strategies.effort import Effort, finite, target_gap
from commonwatt_plugins.strategies.ties.tidying import tidier

DEFAULT_GAP = 1e-4
_LOOSE_GAP = 5e-4
_LEAST_WEIGHT = 1e-5
"""A share of the largest. A home with no weight plans with this one, so that it spends nothing for nothing."""


class Pareto(Strategy):
    """Cooperation: the least weighted sum of all homes' costs."""

    name = "pareto"
    couplings = Strategy.couplings | {"sharing", "feeder"}
    weights: Many[NonNegative] | None = None
    """One for each home. The default is 1 for all."""
    starts: Count | None = None
    """From how many points to descend, where weights differ. The default is 8 for a small street, and for a large
    one 2, or 1 if it has plans to start from, as in a study."""

    def run(self, street: Street) -> Verdict:
        target, weights = target_gap(street, DEFAULT_GAP), self._weights(street)
        if street.community is not None:
            from commonwatt_plugins.strategies.community.cooperation import plan_together

            return plan_together(street, target)
        descent = _descent(street, weights)
        if not descent.is_coupled:
            # Each home's best is then the street's best.
            equilibrate(descent, target)
            bound = float((weights * np.where(weights > 0, descent.bounds, 0)).sum())
        elif descent.is_uniform:
            bound = cooperate(descent, target)
        else:
            descent = descend_from_starts(street, descent.weights, self.starts, target)
            bound = self._bound_unequal(descent, weights, target) if street.run.needs_proof else -np.inf
        return self._verdict(descent, bound)

    def judge(self, street: Street) -> Verdict:
        weights = self._weights(street)
        if street.community is not None:
            from commonwatt_plugins.strategies.community.cooperation import judge_together

            return judge_together(street, target_gap(street, DEFAULT_GAP))
        descent = _descent(street, weights)
        return self._verdict(descent, price_bound(descent, Effort.of(street, DEFAULT_GAP / 3).on_sizes(), weights))

    def tie_breaker(self, street: Street) -> Callable[[Agent], None] | None:
        return tidier(street)

    def whole_problem(self, street: Street) -> Problem:
        weights = self._weights(street) * self._scale
        if street.community is not None:
            from commonwatt_plugins.strategies.community.cooperation import joint_problem

            return joint_problem(street)
        return join_homes(street, weights).problem

    def _bound_unequal(self, descent: Descent, weights: Floats, target: float) -> float:
        street, effort = descent.street, Effort.of(descent.street, target / 3)
        costs, bound = street.costs(), -np.inf
        # This bound is loose by nature, so it seldom pays to work it out to the last digits.
        for tolerance in (max(_LOOSE_GAP, effort.gap), effort.gap)[street.run.insists :]:
            bound = max(bound, price_bound(descent, replace(effort, gap=tolerance).on_sizes(), weights))
            gap = proof(float(weights @ costs), bound, float(weights @ descent.stakes))[0]
            if not target < gap <= 3 * tolerance:
                break
        street.run.report("proving", gap=finite(gap), cost=float(costs.sum()))
        if gap > target:
            bound = max(bound, search_globally(descent, weights, target))
        weightless = np.flatnonzero(weights < _LEAST_WEIGHT).tolist()
        for home in weightless:
            task = partial(responses.respond_importing_no_more, descent.signal(), effort.harder())
            descent.record(home, *street.map(task, [home]))
        descent.make_valid(effort)
        return bound

    def _verdict(self, descent: Descent, bound: float) -> Verdict:
        street, weights = descent.street, self._weights(descent.street)
        cost, target = float(weights @ street.costs()), target_gap(street, DEFAULT_GAP)
        gap, bound = proof(cost, bound, float(weights @ descent.stakes))
        details = {
            "target_gap": target,
            "weighted_cost": cost * self._scale,
            "lower_bound": finite(bound * self._scale),
        }
        return Verdict(
            "optimal" if gap <= target else "feasible",
            len(descent.history),
            gap=finite(gap),
            history=[{**row, "objective": row["objective"] * self._scale} for row in descent.history],
            details=details | size_curves(descent),
            interrupted=descent.interrupted,
        )

    @property
    def _scale(self) -> float:
        return max(self.weights or [1.0])

    def _weights(self, street: Street) -> Floats:
        """Scaled so that the largest is 1."""
        if self.weights is None:
            return np.ones(len(street))
        if len(self.weights) != len(street):
            message = (
                f"there are {len(self.weights)} for {len(street)} homes. Give one for each, in the scenario's order"
            )
            raise InputError(message, key="weights")
        if not self._scale:
            raise InputError("they are all zero. Make at least one positive", key="weights")
        if street.community is not None and len(set(self.weights)) > 1:
            raise InputError(
                "a community is planned for its total cost. Leave them out, and divide it with `commonwatt split`",
                key="weights",
            )
        return np.array(self.weights) / self._scale


def _descent(street: Street, weights: Floats) -> Descent:
    return Descent(street, np.maximum(weights, _LEAST_WEIGHT))
