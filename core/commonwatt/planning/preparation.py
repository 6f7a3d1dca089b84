"""Turns a scenario into agents: reads its files, builds every home once, and gathers every fault."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from commonwatt.community.books import Community
from commonwatt.errors import CommonwattError
from commonwatt.fields.timeline import Timeline
from commonwatt.home.assembly import Recipe, assemble_demand, raise_together
from commonwatt.home.context import Context
from commonwatt.planning.agent import Agent, HomeFacts
from commonwatt.planning.location import local_horizon
from commonwatt.planning.membership import form_community
from commonwatt.planning.run import Run
from commonwatt.planning.street import Street
from commonwatt.planning.workers.pool import LocalPool, Pool, seats_of
from commonwatt.reading import SeriesLoader
from commonwatt.registry import PluginManager
from commonwatt.results.economics import carbon_intensity
from commonwatt.scenario.memory import memory_bytes, require_room
from commonwatt.scenario.model import Scenario
from commonwatt.solving.backend import SolveRequest
from commonwatt.solving.solver import Solver

logger = logging.getLogger(__name__)

# Homes past this many variables are built again for each task.
_KEPT_VARIABLES, _KEPT_COMPACT_VARIABLES = 8_000_000, 4_000_000
_BYTES_PER_VARIABLE = 220
_SHORT_HOME_VARIABLES = 10_000


@dataclass(frozen=True, eq=False)
class Prepared:
    scenario: Scenario
    context: Context
    agents: list[Agent]
    facts: list[HomeFacts]
    solver: Solver
    warnings: Mapping[str, None]
    warn: Callable[[str], None]
    community: Community | None = None

    def street(self, run: Run, pool: Pool | None = None) -> Street:
        pool = pool or LocalPool()
        pool.admit(self.agents, self.facts)
        return Street(
            names=[household.name for household in self.scenario.households],
            facts=self.facts,
            slopes=[agent.slope for agent in self.agents],
            timeline=self.context.timeline,
            solver=self.solver,
            run=run,
            pool=pool,
            community=self.community,
            seats=seats_of(self.facts),
        )


@contextmanager
def errors_located(scenario: Scenario) -> Iterator[None]:
    """Add the scenario's file and line to the faults raised inside."""
    try:
        yield
    except CommonwattError as error:
        raise type(error)([scenario._origin.locate(fault) for fault in error.faults]) from error.__cause__


def prepare(
    scenario: Scenario,
    plugins: PluginManager,
    solver: Solver,
    run: Run,
    *,
    keep_models: bool = True,
    is_quiet: bool = False,
    reserve_leaks: bool = False,
) -> Prepared:
    warnings: dict[str, None] = {}

    def warn(message: str) -> None:
        if message not in warnings:
            warnings[message] = None
            if not is_quiet:
                logger.warning(message)

    for note in scenario._origin.warnings:
        warn(note)
    loader = SeriesLoader(plugins, warn, currency=scenario.currency)
    loads = [household.load for household in scenario.households if household.load is not None]
    timeline = Timeline(loader.complete_horizon(local_horizon(scenario, warn), loads))
    require_room(len(scenario.households), timeline.horizon)
    measure = cache(lambda: _mean_demand_kw(recipes, solver))
    context = Context(timeline, scenario.finance, scenario.currency, loader, warn, measure)
    context.reserve_leaks = reserve_leaks
    carbon_intensity(context, scenario.co2_kg_per_kwh)
    recipes, limits_exports = [], scenario.feeder is not None and scenario.feeder.max_export_kw is not None
    for index, household in enumerate(scenario.households):
        own = context.for_home()
        tariff = (scenario.pricing, context) if household.pricing is None else (household.pricing, own)
        recipes.append(Recipe(index, household, own, *tariff, feeder_limits_exports=limits_exports))
    agents = [Agent(recipe, solver.fresh()) for recipe in recipes]
    facts = survey(agents, run, keep_models=keep_models)
    community = form_community(scenario, context, recipes)
    if community is not None and (can_cost := community.spare_can_cost()).any():
        # Only sound homes form a community, and only it knows where they must be free to curtail.
        agents = [Agent(replace(recipe, sharing_can_cost=can_cost), solver.fresh()) for recipe in recipes]
        facts = survey(agents, run, keep_models=keep_models)
    if keep_models:
        require_room(len(facts), timeline.horizon, sum(home.variables for home in facts))
    solver.expect(sum(home.variables for home in facts))
    for each in (context, *(recipe.context for recipe in recipes)):
        each.detach()
    return Prepared(scenario, context, agents, facts, solver, warnings, warn, community)


def survey(agents: list[Agent], run: Run, *, keep_models: bool) -> list[HomeFacts]:
    """Build every home, or only outline those that will move to workers."""
    facts: list[HomeFacts] = []
    errors: list[CommonwattError] = []
    variables, roomy = 0, memory_bytes() // 4 // _BYTES_PER_VARIABLE
    for agent in agents:
        run.raise_if_stopped()
        run.report("reading homes", agent.index, len(agents))
        agent.keeps_model = keep_models
        try:
            facts.append(agent.facts)
        except CommonwattError as error:
            errors.append(error)
            continue
        variables += facts[-1].variables
        # A short home takes longer to build than to solve, so it is worth more memory.
        is_kept = variables <= (roomy if facts[-1].variables <= _SHORT_HOME_VARIABLES else min(_KEPT_VARIABLES, roomy))
        agent.keeps_model = keep_models and is_kept
        agent.rest()
        agent.keeps_model = is_kept
    raise_together(errors)
    for agent, home in zip(agents, facts, strict=True):
        agent.spares_memory = variables > _KEPT_COMPACT_VARIABLES and not home.has_integers
    return facts


def _mean_demand_kw(recipes: list[Recipe], solver: Solver) -> float:
    energy_kwh = 0.0
    for recipe in recipes:
        ledger, demand = assemble_demand(recipe)
        energy_kwh += demand.constant.sum()
        if not demand.is_constant:
            # An appliance's energy is known only through its constraints: take the least that they allow.
            ledger.builder.minimise(demand - demand.constant)
            answer = solver.fresh().solve(ledger.builder.build().relaxed(), SolveRequest())
            energy_kwh += answer.objective if np.isfinite(answer.objective) else 0.0
    timeline = recipes[0].context.timeline
    return energy_kwh / (timeline.steps * timeline.step_hours)
