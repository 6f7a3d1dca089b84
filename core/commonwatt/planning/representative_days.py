"""Plans a few days that stand for the horizon, and carries the outcome over to all of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from commonwatt.arrays import Floats, Ints
from commonwatt.errors import CommonwattError, InfeasibleError, InputError
from commonwatt.fields.window import MINUTES_PER_DAY
from commonwatt.planning.agent import Agent
from commonwatt.planning.clustering import Days, choose_days
from commonwatt.planning.execution import Stages
from commonwatt.planning.membership import form_community
from commonwatt.planning.preparation import Prepared, survey
from commonwatt.planning.run import Run
from commonwatt.planning.strategy import Strategy, Verdict
from commonwatt.planning.street import Street
from commonwatt.planning.workers.pool import Pool

_SHARE_OF_TIME = 0.25
_FEWEST_DAYS = 4
_HOMES_AT_A_TIME = 64


@dataclass(frozen=True, eq=False)
class Sketch:
    """The plan of the few days."""

    prepared: Prepared
    days: Days
    source_steps: Ints
    """For each step of the horizon, the step of the few days that stands for it."""
    bought: Sequence[Floats]
    import_kwh: Sequence[Floats]
    estimated_cost: float

    def refine(self, strategy: Strategy, street: Street) -> Verdict:
        """Plan the whole horizon, starting from the street's load on the few days."""
        self._hand_over(street, holding=False)
        return self._reported(strategy.run(street), street)

    def replay(self, strategy: Strategy, street: Street) -> Verdict:
        """Plan the whole horizon with the sizes held. The proof is against plans of any size."""
        self._hand_over(street, holding=True)
        try:
            held = strategy.run(replace(street, run=replace(street.run, needs_proof=False, size_curves=False)))
        except InfeasibleError:
            self.prepared.warn("The sizes chosen on a few days fail on others, so the whole horizon was planned.")
            street.map(partial(_hold, None))
            return self.refine(strategy, street)
        street.map(partial(_hold, None))
        proof = strategy.judge(street)
        verdict = replace(proof, iterations=held.iterations, history=held.history)
        return self._reported(replace(verdict, interrupted=held.interrupted or proof.interrupted), street)

    def _hand_over(self, street: Street, *, holding: bool) -> None:
        for first in range(0, len(street), _HOMES_AT_A_TIME):
            homes = range(len(street))[first : first + _HOMES_AT_A_TIME]
            parts = {home: (self.bought[home] if holding else None, self.import_kwh[home]) for home in homes}
            street.map(partial(_take_over, self.source_steps, parts), homes)

    def _reported(self, verdict: Verdict, street: Street) -> Verdict:
        cost = float(street.costs().sum())
        report: dict[str, Any] = {
            "dates": street.timeline.dates[self.days.chosen].astype(str).tolist(),
            "weights": self.days.weights.tolist(),
            "estimated_cost": self.estimated_cost,
            "error": self.estimated_cost / cost - 1 if cost else None,
        }
        return replace(verdict, details={**verdict.details, "representative_days": report})


def plan_few_days(prepared: Prepared, strategy: Strategy, count: int, run: Run, pool: Pool) -> Sketch | None:
    """None, with a warning, where the few days cannot stand for the horizon."""
    if count < _FEWEST_DAYS:
        raise InputError(f"give {_FEWEST_DAYS} or more, since two go to the peaks", key="representative_days")
    timeline = prepared.context.timeline
    if timeline.is_open:
        prepared.warn("The horizon is planned from now, so all of its days were planned.")
        return None
    if count >= timeline.days - 2:
        prepared.warn(f"The horizon has only {timeline.days} days, so all of them were planned.")
        return None
    days = choose_days([prepared.context, *(agent.recipe.context for agent in prepared.agents)], count)
    brief = run.preliminary(_SHARE_OF_TIME)

    def sketched(street: Street) -> Sketch:
        strategy.run(street)
        for used, notes in street.map(_backends):
            prepared.solver.used.update(used)
            prepared.solver.notes.extend(f"on the few days: {note}" for note in notes)
        bought, import_kwh = zip(*street.map(_outcome), strict=True)
        steps = (days.nearest[timeline.day] * MINUTES_PER_DAY + timeline.minute) // timeline.step_minutes
        return Sketch(prepared, days, steps, bought, import_kwh, float(street.costs().sum()))

    try:
        few = _on_days(prepared, days, brief)
        street = few.street(brief, pool)
        return Stages(few, street, strategy).run_stage(street, True, sketched)
    except CommonwattError as error:
        run.raise_if_stopped()
        prepared.warn(f"The few days could not be planned, so the whole horizon was: {error.faults[0].message}")
        return None


def _on_days(prepared: Prepared, days: Days, run: Run) -> Prepared:
    context = prepared.context.on_days(days.chosen, days.nearest)
    agents = []
    for agent in prepared.agents:
        own = agent.recipe.context.on_days(days.chosen, days.nearest, context)
        shared = agent.recipe.household.pricing is None
        recipe = replace(agent.recipe, context=own, pricing_context=context if shared else own, sharing_can_cost=False)
        agents.append(Agent(recipe, prepared.solver.fresh()))
    facts = survey(agents, run, keep_models=False)
    community = form_community(prepared.scenario, context, [agent.recipe for agent in agents])
    return replace(prepared, context=context, agents=agents, facts=facts, community=community)


def _backends(agent: Agent) -> tuple[set[str], list[str]]:
    return agent.solver.used, agent.solver.notes


def _outcome(agent: Agent) -> tuple[Floats, Floats]:
    assert agent.plan is not None
    return agent.plan[agent.model.purchase_columns], agent.import_kwh


def _take_over(steps: Ints, parts: Mapping[int, tuple[Floats | None, Floats]], agent: Agent) -> None:
    bought, import_kwh = parts[agent.index]
    _hold(bought, agent)
    if agent.plan is None:
        agent.import_kwh = import_kwh[steps]


def _hold(bought: Floats | None, agent: Agent) -> None:
    agent.hold_purchases(bought)
