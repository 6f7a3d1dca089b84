"""The advice under the controller that the home would really have."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from commonwatt.control.controller import Controller
from commonwatt.errors import CancelledError, SolverError
from commonwatt.fields.finance import horizons_per_year
from commonwatt.fields.settings import configured
from commonwatt.home.context import errors_under
from commonwatt.planning.agent import Agent
from commonwatt.planning.planner import choose_strategy
from commonwatt.planning.preparation import Prepared
from commonwatt.planning.replaying.choices import Choices
from commonwatt.planning.replaying.replay import replay_choices
from commonwatt.planning.run import Run
from commonwatt.registry import PluginManager
from commonwatt.results.result import Result
from commonwatt.results.summary import HouseholdSummary
from commonwatt.sizing.costs import Costs, Sizes
from commonwatt.sizing.nearby import Axis, cheapest_near
from commonwatt.sizing.request import SizingRequest

_CRUMB = 1e-6
"""In kW or kWh. A solver leaves such sizes where it means none."""


@dataclass(frozen=True)
class Real:
    """The advised sizes, run without knowing the future."""

    controller: str
    home: HouseholdSummary
    """Bills, payback and return under that controller."""
    ideal_yearly_saving: float
    """On the bill, with perfect foresight."""
    ideal_npv: float

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "home": self.home.model_dump(mode="json")}


def usual_controller(request: SizingRequest) -> str:
    if request.grid_charging and request.price_file:
        return "mpc"
    return "night_charge" if request.grid_charging and request.cheap_window else "self_consumption"


def controller_of(request: SizingRequest, plugins: PluginManager) -> Controller | None:
    """None if none is named, and the caller's plugins lack the usual one."""
    if not request.controller and usual_controller(request) not in plugins.classes("controller"):
        return None
    with errors_under("controller"):
        chosen: Controller = configured("controller", request.controller or usual_controller(request), None, plugins)
    return chosen


@dataclass(frozen=True, eq=False)
class Trial:
    """One home with its data read, on which sizes are tried."""

    request: SizingRequest
    prepared: Prepared
    controller: Controller | None
    plugins: PluginManager
    run: Run

    @cached_property
    def costs(self) -> Costs:
        """By the measure that the sizes are chosen for."""
        return Costs(self._agent(), self.controller if self.request.controller else None, self.run)

    def advised(self, ideal: Result, warn: Callable[[str], None]) -> tuple[Result, Real | None]:
        """The result to hand in, given the plan with foresight, and what its sizes really save."""
        if (controller := self.controller) is None:
            return ideal, None
        home = ideal.summary.households[0]
        sizes = Sizes(*(size if size >= _CRUMB else 0.0 for size in (home.pv_kw, home.battery_kwh)))
        if not self.request.controller:
            return ideal, self._real(self._replayed(sizes, controller), home.cost)
        try:
            sizes = cheapest_near(self.costs, sizes, Axis.both(self.request))
        except (CancelledError, SolverError):
            warn(f"The search under {controller.name} was cut short, so the sizes are those for perfect foresight.")
        replayed = self._replayed(sizes, controller)
        summary = replayed.summary.model_copy(update={"warnings": ideal.summary.warnings})
        return replace(replayed, summary=summary), self._real(replayed, Costs(self._agent(), None, Run())(sizes))

    def _replayed(self, sizes: Sizes, controller: Controller) -> Result:
        # There is no advice without this, so neither the time limit nor Ctrl-C cuts it short.
        run, planner = Run(on_progress=self.run.on_progress), choose_strategy("pareto", None, self.plugins)
        return replay_choices(self.prepared, run, controller, [Choices(sizes._asdict())], planner, baseline=True)

    def _real(self, replayed: Result, ideal_cost: float) -> Real:
        home, context = replayed.summary.households[0], self.prepared.context
        # The equipment is the same, so all that foresight gains is on the bills.
        gained = home.cost - ideal_cost
        yearly = (home.yearly_bill_before or 0.0) - (home.yearly_bill or 0.0)
        yearly += gained / float(context.discount[0]) * horizons_per_year(context.timeline.days)
        return Real(replayed.summary.details["replay"]["controller"], home, yearly, (home.npv or 0.0) + gained)

    def _agent(self) -> Agent:
        agent = self.prepared.agents[0]
        return Agent(agent.recipe, agent.solver.fresh())
