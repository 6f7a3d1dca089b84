"""One home at work: its problem, its current plan, and its solver. It may live in another process."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from commonwatt.algebra.problem import FEASIBILITY_TOLERANCE, Problem, Units
from commonwatt.algebra.scaling import measured
from commonwatt.arrays import Floats
from commonwatt.errors import CommonwattError
from commonwatt.home.assembly import Outline, Recipe, assemble
from commonwatt.home.model import HomeModel
from commonwatt.planning.digest import Digest, meter_of
from commonwatt.solving.backend import Response, SolveRequest
from commonwatt.solving.diagnosis import explain_failure
from commonwatt.solving.meter import Meter, MeterTerms
from commonwatt.solving.solver import Answer, Solver

_ASTRAY = 5e-4
"""An inexact response may cost this share more than the present plan."""
_SPARE_BUILDS = 2
"""A compact home may need its model to settle the baseline and the plan. If it needs it more often, it keeps it."""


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
        self.spares_memory = False
        """Whether it lets the model go all the same, for as long as a compact form does nearly all the work."""
        self.plan: Floats | None = None
        """The value of each variable of the home's problem."""
        self.import_kwh: Floats = np.zeros(recipe.context.timeline.steps)
        self.state: dict[str, Any] = {}
        """The strategy's own notes on this home."""
        self.memory: dict[str, Any] = {}
        """For `SolveRequest.memory`. Between tasks it may lose every key that does not end in `:keep`."""
        self.can_buy = False
        """Whether its scenario lets it buy anything. It is known once the home has been built."""
        self.is_retired = False
        """Whether its last plan is settled, so that its memory can go back to the system."""
        self.settled_plan: Floats | None = None
        """The plan that its last settlement found valid, until it has another plan or another problem."""
        self._held_purchases: Floats | None = None
        self._model: HomeModel | None = None
        self._digest: Digest | None = None
        self._builds_since_digest = 0
        self._priced_plan: tuple[Floats | None, float] = (None, np.inf)
        self._units: dict[bool, Units | None] = {}
        self._facts: dict[bool, HomeFacts] = {}
        """Both by `may_buy`. They outlast the model, which a large street builds again for each task."""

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
        return self._model or self._take(assemble(self.recipe, may_buy=self.may_buy))

    def _take(self, model: HomeModel) -> HomeModel:
        if self.may_buy not in self._units:
            self._units[self.may_buy] = measured(model.problem).units
        model = replace(model, problem=replace(model.problem, units=self._units[self.may_buy]))
        self.can_buy |= bool(model.ledger.sizes)
        if self._held_purchases is not None:
            model = replace(model, problem=model.problem.fixing(model.purchase_columns, self._held_purchases))
        self._model = model
        self._builds_since_digest += 1
        return model

    @property
    def digest(self) -> Digest:
        """What outlasts the model."""
        if self._digest is None:
            self._digest = Digest.of(self.model, self.slope, self.solver)
            self._builds_since_digest = 0
        return self._digest

    @property
    def meter(self) -> Meter:
        return meter_of(self.model) if self._digest is None else self._digest.meter

    @property
    def own_cost(self) -> float:
        """What its plan costs it, less what the street's load adds to the price."""
        assert self.plan is not None
        if self._priced_plan[0] is not self.plan:
            self._priced_plan = self.plan, self.model.problem.objective(self.plan)
        return self._priced_plan[1]

    @property
    def facts(self) -> HomeFacts:
        if self.may_buy not in self._facts:
            is_built = self._model is not None or self._held_purchases is not None or self.keeps_model
            self._facts[self.may_buy] = self._facts_of_model() if is_built else self._facts_of_outline()
        return self._facts[self.may_buy]

    def _facts_of_model(self) -> HomeFacts:
        problem = self.model.problem
        is_flexible = bool((problem.lower < problem.upper).any())
        return HomeFacts(problem.size, is_flexible, problem.has_integers, bool(self.model.ledger.sizes))

    def _facts_of_outline(self) -> HomeFacts:
        outline = Outline(self.recipe, may_buy=self.may_buy)
        builder, can_buy = outline.ledger.builder, bool(outline.ledger.sizes)
        lower, upper = builder.bounds()
        facts = HomeFacts(len(lower), bool((lower < upper).any()), builder.has_integers, can_buy)
        self.can_buy |= can_buy
        if not (self.may_buy or facts.is_flexible):
            self._take(outline.finish())  # it is about to be audited
        return facts

    def priced(self, linear: Floats, squared: Floats | float, constant: float = 0.0) -> Problem:
        """The home's problem with `constant + sum(linear * import + squared * import**2)` added to its objective."""
        return MeterTerms(linear, squared, constant=constant).added_to(self.model.problem, self.meter)

    def cost_under(self, terms: MeterTerms) -> float:
        """What its plan costs it with these terms added."""
        assert self.plan is not None
        return self.own_cost + terms.cost(self.meter, self.plan)

    def best_response(self, terms: MeterTerms, request: SolveRequest, *, bounded: bool = True) -> Response:
        """Its best plan with these terms added and integers relaxed, by the quickest way. The present plan stays.

        A caller saves time if it needs no bound (`bounded=False`). It may then get a plan that is only `feasible`,
        and from which the next response goes on.
        """
        compact, from_plan = self.digest.compact, replace(request, start=self.plan, needs_bound=bounded)
        found = compact and compact.respond(terms, from_plan)
        if compact and found and not compact.is_exact and self._is_far_worse(found, terms):
            found = self._digest = None  # the form has gone astray, and starts afresh from the solver's plan
        return self._from_compact(found) if found else self._solved(terms, request, bounded)

    def whole_response(self, terms: MeterTerms, request: SolveRequest) -> Response | None:
        """A good plan that rounds its present one or keeps its whole numbers, if its compact form can give one."""
        compact = self.digest.compact
        found = compact and compact.respond_whole(terms, replace(request, start=self.plan, needs_bound=False))
        return self._from_compact(found) if found else None

    def lower_bound(self, terms: MeterTerms, request: SolveRequest, enough: float = np.inf) -> float:
        """No plan costs less with these terms added. A bound that is `enough` may end the work."""
        compact = self.digest.compact
        bound = compact.lower_bound(terms, replace(request, start=self.plan), enough) if compact else None
        if bound is None:
            return self._solved(terms, request, bounded=True).bound
        self._note_compact()
        return bound

    def _is_far_worse(self, found: Response, terms: MeterTerms) -> bool:
        cost = np.inf if self.plan is None else self.cost_under(terms)
        return found.cost > cost + _ASTRAY * abs(cost)

    def _solved(self, terms: MeterTerms, request: SolveRequest, bounded: bool) -> Response:
        problem, meter = self.model.problem, self.meter
        answer = self.solver.solve(terms.added_to(problem, meter).relaxed(), request, bounded=bounded)
        if answer.x is None:
            return Response(answer.status, bound=answer.bound, message=answer.message)
        x = answer.x[: problem.size]
        own_cost = problem.objective(x)
        return Response(answer.status, x, own_cost + terms.cost(meter, x), answer.bound, own_cost)

    def _from_compact(self, found: Response) -> Response:
        self._note_compact()
        return found if found.x is None or self.digest.runs_one_way(found.x) else replace(found, is_valid=False)

    def _note_compact(self) -> None:
        if self.digest.compact and self.digest.compact.label:
            self.solver.used.add(self.digest.compact.label)

    def adopt(self, plan: Floats, own_cost: float | None = None) -> None:
        """Make this the home's plan. Giving its `own_cost` saves working that out from the model."""
        self.plan, self.settled_plan = plan, None
        self.import_kwh = self.meter.import_kwh(plan)
        self._priced_plan = (None, np.inf) if own_cost is None else (plan, own_cost)

    def failure(self, problem: Problem, answer: Answer) -> CommonwattError:
        """The error to raise when solving a pricing of the home's problem gave no plan. It names the cause."""
        return explain_failure(self.recipe, self.model, problem, answer, self.solver)

    def restart(self, may_buy: bool) -> None:
        """Get ready for another run. The plan stays as a starting point, if it belongs to the same problem."""
        self.hold_purchases(None)
        if may_buy != self.may_buy and self.can_buy:
            self._model, self._digest, self.memory = None, None, {}
            self.forget_plan()
        elif self.may_buy in self._facts:
            self._facts[may_buy] = self._facts[self.may_buy]
            if self.may_buy in self._units:
                self._units[may_buy] = self._units[self.may_buy]
        self.may_buy, self.state, self.is_retired = may_buy, {}, False

    def forget_plan(self) -> None:
        """And all that a compact form has learnt from it."""
        self.settled_plan = self._digest = None
        self.plan, self.import_kwh, self._priced_plan = None, np.zeros(len(self.import_kwh)), (None, np.inf)

    def hold_purchases(self, amounts: Floats | None) -> None:
        """Fix the variables `model.purchase_columns` at these values, or set them free."""
        if self.can_buy and not (amounts is None and self._held_purchases is None):
            self._held_purchases, self._model, self._digest, self._facts = amounts, None, None, {}
            self.settled_plan = None
            if (
                amounts is not None
                and self.plan is not None
                and self.model.problem.relaxed().violation(self.plan) > FEASIBILITY_TOLERANCE
            ):
                self.forget_plan()

    def rest(self) -> None:
        """Called after each task."""
        is_compact = self._digest is not None and self._digest.compact is not None
        if not self.keeps_model or (self.spares_memory and is_compact and self._builds_since_digest <= _SPARE_BUILDS):
            self._model = None
            self.memory = {key: value for key, value in self.memory.items() if key.endswith(":keep")}

    def retire(self, *, keeps_plan: bool) -> None:
        """Let go of all that only further planning would need."""
        self._model, self._digest, self.memory, self.state, self.is_retired = None, None, {}, {}, True
        if not keeps_plan:
            self.plan, self.settled_plan, self._priced_plan = None, None, (None, np.inf)
            self.import_kwh = self.import_kwh.copy()  # it may be a view of the plan

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_model": None, "_digest": None, "memory": {}}
