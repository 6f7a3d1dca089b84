"""Solves a home whose tariff looks only at a few totals, such as each month's net imports.

Put a price on each total, and the home is back on a plain tariff, which is quick to solve. A small problem mixes the
plans found so far under the real tariff, and its multipliers are the next prices (Dantzig and Wolfe's decomposition).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from commonwatt.plugin import FEASIBILITY_TOLERANCE, Answer, Floats, Problem, Solver
from commonwatt_plugins.strategies.effort import Effort

_MOST_TARIFF_ROWS, _MOST_ROUNDS = 300, 80
_PENALTY = 5.0
"""Of the tariff's dearest unit: the price of missing a total, until the plans can meet them all."""


@dataclass(frozen=True, eq=False)
class _Plan:
    x: Floats
    cost: float
    totals: Floats


class Decomposition:
    """Serves one problem's relaxations, which differ in the bounds on its integers. Each gains from earlier plans."""

    def __init__(self, problem: Problem, columns: int, rows: int, solver: Solver, effort: Effort) -> None:
        self._solver, self.effort, self._columns, self._rows = solver, effort, columns, rows
        self._totals, self._tariff = problem.matrix[rows:, :columns], problem.matrix[rows:, columns:]
        self._linked = np.eye(self._totals.shape[0])[:, np.diff(self._totals.indptr) > 0]
        self._home = Problem(
            cost=problem.cost[:columns],
            curvature=problem.curvature[:columns],
            constant=problem.constant,
            matrix=problem.matrix[:rows, :columns],
            row_lower=problem.row_lower[:rows],
            row_upper=problem.row_upper[:rows],
            lower=problem.lower[:columns],
            upper=problem.upper[:columns],
            integer=np.zeros(columns, dtype=bool),
            variables={name: span for name, span in problem.variables.items() if span.stop <= columns},
            constraints={name: span for name, span in problem.constraints.items() if span.stop <= rows},
        ).with_units(problem.variable_units[:columns], problem.row_units[:rows])
        self._problem = problem
        self._plans: list[_Plan] = []
        self._best, self._plans_mixed = Answer("stopped"), 0
        self._solved: dict[bytes, Answer] = {}
        weights = np.r_[1, self._totals.data, self._tariff[:, ~problem.integer[columns:]].data]
        dearest = max(np.abs(problem.cost[columns:]).max() * np.abs(weights).max(), self._home.typical_cost)
        self._penalty = _PENALTY * dearest
        self._memory: dict[str, Any] = {}

    @staticmethod
    def of(problem: Problem, solver: Solver, effort: Effort) -> Decomposition | None:
        """None unless the problem is linear, and ends with a few rows and variables of the tariff's own."""
        own = problem.block_mask("tariff: ")
        if problem.is_quadratic or not own.any() or not own[own.argmax() :].all():
            return None
        rows = int((abs(problem.matrix) @ own > 0).argmax())
        few = len(problem.row_lower) - rows <= min(_MOST_TARIFF_ROWS, rows // 10)
        return Decomposition(problem, int(own.argmax()), rows, solver, effort) if few else None

    def is_for(self, problem: Problem) -> bool:
        own = self._problem
        same_cost = own.constant == problem.constant and np.array_equal(own.cost, problem.cost)
        return problem.has_constraints_of(own) and same_cost

    def solve(self, node: Problem) -> Answer:
        """The relaxation's solution and bound. Without a solution, the bound still holds."""
        key = np.r_[node.lower[self._problem.integer], node.upper[self._problem.integer]].tobytes()
        answer = self._solved.get(key) or self._generate(node)
        if not self._is_over:
            self._solved[key] = answer
        return answer

    def _generate(self, node: Problem) -> Answer:
        home, lower, upper = self._home, node.lower[: self._columns], node.upper[: self._columns]
        if not (np.array_equal(lower, home.lower) and np.array_equal(upper, home.upper)):
            home = replace(home, lower=lower, upper=upper)
        plans = [plan for plan in self._plans if (plan.x >= lower).all() and (plan.x <= upper).all()]
        prices, mix, bound = np.zeros(self._totals.shape[0]), Answer("failed"), -np.inf
        for _ in range(_MOST_ROUNDS):
            if plans:
                mix = self._solver.solve(self._mixing(node, plans), self.effort.continuous())
                if mix.duals is None:
                    return Answer(mix.status if mix.x is None else "failed", bound=bound)
                prices = mix.duals[:-1]
            priced = replace(home, cost=home.cost - self._totals.T @ prices)
            request = self.effort.continuous(self._memory)
            # Without a shortcut, each of these would take as long as the whole problem.
            best = self._solver.solve(priced, request) if self._plans else self._solver.shortcut(priced, request)
            if best is None:
                return Answer("failed")
            if best.x is None:
                return Answer(best.status if best.status == "infeasible" else "failed", bound=bound)
            if plans:
                cheapest = min(plan.cost - float(prices @ plan.totals) for plan in plans)
                bound = max(bound, mix.bound + best.bound - cheapest)
                if mix.objective - bound <= self.effort.gap / 10 * abs(mix.objective) or self._is_over:
                    break
                if best.objective >= cheapest - 1e-9 * abs(best.objective):
                    break
            self._plans.append(_Plan(best.x, home.objective(best.x), self._totals @ best.x))
            plans.append(self._plans[-1])
            if bound > -np.inf and bound >= self.best_mix().objective:
                return Answer("stopped", bound=bound)
        return self._mixed(node, plans, mix, bound)

    @property
    def _is_over(self) -> bool:
        return self.effort.expired or self.effort.cancelled

    def best_mix(self) -> Answer:
        """The best mix of the plans so far with whole binaries, if there is one. Whole sizes cannot be mixed."""
        problem, plans = self._problem, self._plans
        if len(plans) > self._plans_mixed and not problem.integer[: self._columns].any():
            mixing, self._plans_mixed = self._mixing(problem, plans), len(plans)
            whole = np.r_[problem.integer[self._columns :], mixing.integer[self._tariff.shape[1] :]]
            request = self.effort.finishing().branching(min(self.effort.gap, 1.0) / 10, None)
            if (mix := self._solver.solve(replace(mixing, integer=whole), request)).x is not None:
                found = self._mixed(problem, plans, mix, -np.inf)
                self._best = min(self._best, found, key=lambda answer: answer.objective)
        return self._best

    def _mixing(self, node: Problem, plans: list[_Plan]) -> Problem:
        """Its variables are the tariff's, what each total is missed by either way, and each plan's share."""
        cost, misses = node.cost[self._columns :], 2 * self._linked.shape[1]
        added = np.zeros(misses + len(plans))
        totals = np.array([plan.totals for plan in plans]).T
        rows = np.hstack([self._tariff.toarray(), self._linked, -self._linked, totals])
        matrix = np.vstack([rows, np.arange(rows.shape[1]) >= len(cost) + misses])
        return Problem(
            cost=np.r_[cost, np.full(misses, self._penalty), [plan.cost for plan in plans]],
            curvature=np.zeros(matrix.shape[1]),
            constant=0.0,
            matrix=sparse.csr_array(matrix),
            row_lower=np.r_[node.row_lower[self._rows :], 1],
            row_upper=np.r_[node.row_upper[self._rows :], 1],
            lower=np.r_[node.lower[self._columns :], added],
            upper=np.r_[node.upper[self._columns :], np.full(misses, np.inf), np.ones(len(plans))],
            integer=np.zeros(matrix.shape[1], dtype=bool),
        )

    def _mixed(self, node: Problem, plans: list[_Plan], mix: Answer, bound: float) -> Answer:
        assert mix.x is not None
        own = self._tariff.shape[1]
        shares = mix.x[own + 2 * self._linked.shape[1] :]
        mixed = sum(share * plan.x for share, plan in zip(shares, plans, strict=False)) / shares.sum()
        x = np.r_[mixed, mix.x[:own]]
        if node.relaxed().violation(x) > FEASIBILITY_TOLERANCE:
            return Answer("failed", bound=bound)
        return Answer("feasible", x, node.objective(x), min(bound, node.objective(x)))
