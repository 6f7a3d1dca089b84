"""One home at work: its problem, its current plan, and its solver. It may live in another process."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from commonwatt.algebra.problem import FEASIBILITY_TOLERANCE, Problem, Units
from commonwatt.algebra.scaling import measured
from commonwatt.arrays import Floats
from commonwatt.errors import CommonwattError
from commonwatt.home.assembly import Recipe, assemble
from commonwatt.home.model import HomeModel
from commonwatt.solving.diagnosis import explain_failure
from commonwatt.solving.solver import Answer, Solver


@dataclass(frozen=True, eq=False)
class HomeFacts:
    """What a strategy knows of a home without asking it."""

    variables: int
    is_flexible: bool
    """Whether it has any choice to make."""
    has_integers: bool
    can_buy: bool


class Agent:
    """What a task given to `Street.map` receives."""

    def __init__(self, recipe: Recipe, solver: Solver) -> None:
        self.recipe = recipe
        self.solver = solver
        self.may_buy = True
        self.keeps_model = True
        """Whether the model stays in memory between tasks. Large streets build theirs again each time."""
        self.plan: Floats | None = None
        """The value of each variable of the home's problem."""
        self.import_kwh: Floats = np.zeros(recipe.context.timeline.steps)
        self.state: dict[str, Any] = {}
        """The strategy's own notes on this home."""
        self.memory: dict[str, Any] = {}
        """For `SolveRequest.memory`. Between tasks it may lose every key that does not end in `:keep`."""
        self.can_buy = False
        """Whether its scenario lets it buy anything. It is known once the home has been built."""
        self._held_purchases: Floats | None = None
        self._model: HomeModel | None = None
        self._units: dict[bool, Units | None] = {}
        """By `may_buy`. They outlast the model, which a large street builds again for each task."""

    @property
    def index(self) -> int:
        """The home's place in the scenario."""
        return self.recipe.index

    @property
    def slope(self) -> Floats:
        """The home pays `slope * street import * own import` in each step, on top of its problem's objective."""
        return self.recipe.slope

    @property
    def model(self) -> HomeModel:
        if self._model is None:
            model = assemble(self.recipe, may_buy=self.may_buy)
            if self.may_buy not in self._units:
                self._units[self.may_buy] = measured(model.problem).units
            model = replace(model, problem=replace(model.problem, units=self._units[self.may_buy]))
            self.can_buy |= bool(model.ledger.sizes)
            if self._held_purchases is not None:
                model = replace(model, problem=model.problem.fixing(model.purchase_columns, self._held_purchases))
            self._model = model
        return self._model

    @property
    def facts(self) -> HomeFacts:
        problem = self.model.problem
        flexible = bool((problem.lower < problem.upper).any())
        return HomeFacts(problem.size, flexible, problem.has_integers, bool(self.model.ledger.sizes))

    def priced(self, linear: Floats, squared: Floats | float, constant: float = 0.0) -> Problem:
        """The home's problem with `constant + sum(linear * import + squared * import**2)` added to its objective."""
        problem, columns = self.model.problem, self.model.import_columns
        cost, curvature = problem.cost.copy(), problem.curvature.copy()
        cost[columns] += linear
        curvature[columns] += 2 * squared
        return replace(problem, cost=cost, curvature=curvature, constant=problem.constant + constant)

    def adopt(self, plan: Floats) -> None:
        """Make this the home's plan."""
        self.plan = plan
        self.import_kwh = plan[self.model.import_columns]

    def failure(self, problem: Problem, answer: Answer) -> CommonwattError:
        """The error to raise when solving a pricing of the home's problem gave no plan. It names the cause."""
        return explain_failure(self.recipe, self.model, problem, answer, self.solver)

    def restart(self, may_buy: bool) -> None:
        """Get ready for another run. The plan stays as a starting point, if it belongs to the same problem."""
        self.hold_purchases(None)
        if may_buy != self.may_buy and self.can_buy:
            self._model, self.memory = None, {}
            self.forget_plan()
        self.may_buy, self.state = may_buy, {}

    def forget_plan(self) -> None:
        self.plan, self.import_kwh = None, np.zeros(len(self.import_kwh))

    def hold_purchases(self, amounts: Floats | None) -> None:
        """Fix the variables `model.purchase_columns` at these values, or set them free."""
        if self.can_buy and not (amounts is None and self._held_purchases is None):
            self._held_purchases, self._model = amounts, None
            if (
                amounts is not None
                and self.plan is not None
                and self.model.problem.relaxed().violation(self.plan) > FEASIBILITY_TOLERANCE
            ):
                self.forget_plan()

    def rest(self) -> None:
        """Called after each task."""
        if not self.keeps_model:
            self._model = None
            self.memory = {key: value for key, value in self.memory.items() if key.endswith(":keep")}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_model": None, "memory": {}}
