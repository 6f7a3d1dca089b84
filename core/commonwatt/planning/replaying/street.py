"""A street under a controller. It takes the place of a strategy, so that it is checked and billed as any plan is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.control.columns import Columns, NotSteppableError
from commonwatt.control.controller import Controller, Prices
from commonwatt.control.plant import Plant
from commonwatt.fields.timeline import Timeline
from commonwatt.fields.window import MINUTES_PER_DAY
from commonwatt.home.context import errors_under
from commonwatt.planning.agent import Agent
from commonwatt.planning.preparation import Prepared
from commonwatt.planning.replaying.choices import Choices, movable, nearest_held
from commonwatt.planning.replaying.running import ControlledAgent, run_home
from commonwatt.planning.run import Run
from commonwatt.planning.strategy import Strategy, Verdict
from commonwatt.planning.street import Street

_DAYS_OF_STREET_LOAD = 7


@dataclass(frozen=True, eq=False)
class Replayer:
    controller: Controller
    choices: Sequence[Choices]
    planner: Strategy
    """Times the appliances of the street that buys nothing, which a result does not keep."""
    caller: Run
    prepared: Prepared
    homes: list[dict[str, Any]] = field(default_factory=list)
    """What there is to say about each home's last run."""

    def as_strategy(self) -> Strategy:
        replayer = self

        class Replay(Strategy):
            name = self.planner.name
            couplings = self.planner.couplings | {"sharing", "feeder"}

            def run(self, street: Street) -> Verdict:
                return replayer.run(street)

        return Replay()

    def run(self, street: Street) -> Verdict:
        if any(street.map(_needs_timetable)):
            run = replace(street.run, cancel=self.caller.cancel)
            self.planner.run(replace(street, run=run, community=self.prepared.community))
        unmanaged_kwh, batteries = np.zeros(street.timeline.steps), 0
        is_coupled = any(slope.any() for slope in street.slopes)
        for _, (own_kwh, has_battery) in street.each(self._unmanaged) if is_coupled else ():
            unmanaged_kwh += own_kwh
            batteries += has_battery
        task = partial(self._run_home, _usual(street.timeline, unmanaged_kwh), batteries)
        told: dict[int, dict[str, Any]] = {}
        scenario, net_kwh = self.prepared.scenario, np.zeros(street.timeline.steps)
        # A shared battery has no load of its own. It follows the community's meters, so it runs after them.
        follows = [bool(scenario.sharing and home.owners and home.battery) for home in scenario.households]
        for home in sorted(range(len(street)), key=follows.__getitem__):
            self.caller.raise_if_stopped()
            street.run.report(f"replaying {self.controller.name}", len(told), len(street))
            ((told[home], own_kwh),) = street.map(partial(task, net_kwh if follows[home] else 0.0), [home])
            net_kwh = net_kwh + own_kwh
        self.homes[:] = [told[home] for home in range(len(street))]
        return Verdict("feasible", 0)

    def decide(self, street: Street) -> Verdict:
        verdict, community = self.run(street), self.prepared.community
        if community is not None and community.feeder and (breach := community.feeder_breach(*street.meters())):
            self.prepared.warn(f"No home's controller sees the feeder, and {breach}. The bills ignore that.")
        return verdict

    def _plant(self, agent: Agent) -> Plant:
        columns = Columns(agent.model)
        if agent.plan is None:
            if agent.may_buy:
                agent.adopt(self.choices[agent.index].held_values(agent, columns))
            else:
                agent.adopt(nearest_held(agent, columns, []))
        assert agent.plan is not None
        return Plant(agent.model, columns, agent.plan)

    def _unmanaged(self, agent: Agent) -> tuple[Floats, bool]:
        """The home's imports if its battery rested, and whether it has one."""
        with _naming(agent):
            plant = self._plant(agent)
        has_battery = any((store.ceiling_kwh - store.floor_kwh).max() > 1e-3 for store in plant.stores)
        return np.maximum(plant.demand_kwh - plant.available_kwh, 0), has_battery

    def _run_home(
        self, street_kwh: Floats, batteries: int, others_kwh: Floats | float, agent: Agent
    ) -> tuple[dict[str, Any], Floats]:
        """What there is to say about the home, and its import less export."""
        assert isinstance(agent, ControlledAgent)
        with _naming(agent):
            prices = published_prices(agent, street_kwh, batteries)
            told = run_home(agent, self._plant(agent), self.controller, prices, others_kwh)
        model, name = agent.model, agent.recipe.household.name
        told |= {
            "appliances": list(movable(model)),
            "has_other_charges": bool(model.problem.block_mask("tariff: ").any()),
        }
        assert agent.plan is not None
        return {"household": name, **told}, agent.import_kwh - model.flows["export_kwh"].value(agent.plan)


@contextmanager
def _naming(agent: Agent) -> Iterator[None]:
    with errors_under(agent.recipe.key, f"home '{agent.recipe.household.name}'"):
        try:
            yield
        except NotSteppableError as error:
            raise NotSteppableError(f"no controller can run it: {error}. Use a built-in type, or the plan") from None


def _needs_timetable(agent: Agent) -> bool:
    return not agent.may_buy and bool(movable(agent.model))


def _usual(timeline: Timeline, import_kwh: Floats) -> Floats:
    """For each step, the mean at that time of day over the days before. The first day has only its first step's."""
    slot = timeline.minute // timeline.step_minutes
    totals, counts = np.zeros((2, timeline.days + 1, MINUTES_PER_DAY // timeline.step_minutes))
    np.add.at(totals, (timeline.day + 1, slot), import_kwh)
    np.add.at(counts, (timeline.day + 1, slot), 1)
    first = np.maximum(timeline.day - _DAYS_OF_STREET_LOAD, 0)
    total, count = (sums[timeline.day, slot] - sums[first, slot] for sums in (totals.cumsum(0), counts.cumsum(0)))
    return np.asarray(np.where(count > 0, total / np.maximum(count, 1), import_kwh[0]))


def published_prices(agent: Agent, street_kwh: Floats, batteries: int) -> Prices:
    pricing, context = agent.recipe.pricing, agent.recipe.pricing_context
    timeline, limits = context.timeline, pricing.price_limits(context)
    price = pricing.shown_price(context, street_kwh)
    # Where a tariff only gives a range for exports, as netting does, they are not taken to earn more than imports cost.
    export = np.clip(price, limits.lowest_export, limits.highest_export)
    rise = pricing.price_slope(context) * (batteries + 1)
    # Past the end, each time of day has the prices that it last had.
    ahead = np.arange(timeline.step_minutes, MINUTES_PER_DAY + 1, timeline.step_minutes)
    later = (timeline.minute[-1] + ahead) % MINUTES_PER_DAY
    last = np.full(MINUTES_PER_DAY, -1)
    np.maximum.at(last, timeline.minute, np.arange(timeline.steps))
    return Prices(np.r_[timeline.minute, later], *(np.r_[each, each[last[later]]] for each in (price, export, rise)))
