"""What a plan's equipment really saves, when a controller runs it that does not know the future."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.community.books import Community
from commonwatt.control.controller import Controller
from commonwatt.errors import InputError
from commonwatt.fields.settings import configured
from commonwatt.output import input_files
from commonwatt.planning.execution import Stages
from commonwatt.planning.location import fetch_online
from commonwatt.planning.planner import choose_strategy, plan
from commonwatt.planning.preparation import Prepared, errors_located, prepare
from commonwatt.planning.replaying.choices import SAME_SCENARIO, Choices
from commonwatt.planning.replaying.notes import notes
from commonwatt.planning.replaying.running import ControlledAgent
from commonwatt.planning.replaying.street import Replayer
from commonwatt.planning.run import Progress, Run
from commonwatt.planning.settlement import Fallback
from commonwatt.planning.strategy import Strategy
from commonwatt.registry import PluginManager, installed_plugins
from commonwatt.results.loading import load_result
from commonwatt.results.result import Result
from commonwatt.results.summary import Summary
from commonwatt.scenario.model import Scenario
from commonwatt.solving.backend import CancelSignal
from commonwatt.solving.solver import Solver


def replay(
    scenario: Scenario,
    result: Result | str | os.PathLike[str] | None = None,
    *,
    controller: str | Controller = "self_consumption",
    settings: Mapping[str, Any] | None = None,
    baseline: bool = True,
    online: bool = False,
    progress: Callable[[Progress], None] | None = None,
    cancel: CancelSignal | None = None,
    plugins: PluginManager | None = None,
) -> Result:
    """Run a plan's equipment under a controller. `details["replay"]` compares the outcome with the plan.

    Args:
        scenario: The homes and their data. Without appliances that move, the days may differ from the plan's.
        result: The plan, or its folder, which gives the sizes and the appliances' timetable. The default plans first.
        controller: A controller, or its name. Each home gets its own.
        settings: The named controller's settings, such as `{"target_kwh": 2}`.
        baseline: Whether also to replay the street that buys nothing, against which savings are measured.
        online: Whether PV models may download what is not in their cache, as `type: pvgis` does.
        progress: Called from time to time.
        cancel: Once it is set, the replay ends with `CancelledError`.
        plugins: The default is every installed plugin.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"expected a Scenario, not {type(scenario).__name__}. Pass it through `load_scenario` first")
    plugins = plugins or installed_plugins()
    chosen, is_given = configured("controller", controller, settings, plugins), result is not None
    if online:
        with errors_located(scenario):
            fetch_online(scenario)
    if result is None:
        result = plan(scenario, baseline=baseline, progress=progress, cancel=cancel, plugins=plugins)
    planned = result if isinstance(result, Result) else load_result(result)
    places = {home.name: place for place, home in enumerate(planned.summary.households)}
    with errors_located(scenario):
        if places.keys() != {home.name for home in scenario.households}:
            raise InputError(f"the result is for other homes. {SAME_SCENARIO}", key="households")
        run = Run(on_progress=progress, cancel=cancel)
        prepared = prepare_replay(scenario, plugins, run, is_quiet=not is_given)
        same_days = planned.summary.horizon == prepared.context.timeline.horizon
        choices = [Choices.of(planned, places[home.name]) for home in scenario.households]
        choices = choices if same_days else [Choices(each.sizes) for each in choices]
        planner = _planner(planned.summary, plugins)
        keys = _planned_keys(prepared, planned, same_days)
        replayed = replay_choices(prepared, run, chosen, choices, planner, baseline=baseline, keys=keys)
    summary = replayed.summary
    details = {**summary.details, "replay": {**summary.details["replay"], **_ideal(planned.summary, same_days)}}
    summary = summary.model_copy(update={"details": details, "settings": planned.summary.settings})
    return replace(replayed, summary=summary, _inputs=input_files(scenario, chosen, planned._files))._portable()


def prepare_replay(scenario: Scenario, plugins: PluginManager, run: Run, *, is_quiet: bool) -> Prepared:
    prepared = prepare(scenario, plugins, Solver.named("auto", None, plugins, fallback=True), run, is_quiet=is_quiet)
    return replace(prepared, agents=[ControlledAgent.of(agent) for agent in prepared.agents])


def replay_choices(
    prepared: Prepared,
    run: Run,
    controller: Controller,
    choices: Sequence[Choices],
    planner: Strategy,
    *,
    baseline: bool,
    keys: Floats | None = None,
) -> Result:
    """`keys` are the sharing keys that the plan chose."""
    replayer = Replayer(controller, choices, planner, run, prepared)
    # With a cancel signal, the stages would hand in the baseline in place of a replay that was cut short.
    street = prepared.street(replace(run, cancel=None))
    community = None if street.community is None else replace(street.community, feeder=None)
    if community is not None:
        terms = community.terms if keys is None else replace(community.terms, keys=keys, chooses_keys=False)
        street = replace(street, community=replace(community, terms=terms))
    stages = _Stages(prepared, street, replayer.as_strategy(), before=community)
    result = stages.result(baseline, replayer.decide)
    told = {
        "controller": controller.name,
        "settings": controller.model_dump(mode="json"),
        "notes": list(notes(prepared.scenario, replayer.homes)),
        "homes": replayer.homes,
    }
    details = {**result.summary.details, "replay": told}
    return replace(result, summary=result.summary.model_copy(update={"details": details}))


def _planned_keys(prepared: Prepared, planned: Result, same_days: bool) -> Floats | None:
    """Keys are fixed ahead. Chosen again for the replay's meters, they would know the future."""
    community, saved = prepared.community, planned.summary.community
    if community is None or not community.terms.chooses_keys:
        return None
    if saved is not None and saved.keys is not None:
        return np.array([[saved.keys[name]] for name in community.names])
    traces = dict(zip(planned._names, planned._traces, strict=True))
    if not same_days or any("key" not in own for own in traces.values()):
        raise InputError(
            f"the result has no keys for these days. {SAME_SCENARIO}, or the keys", key=("sharing", "keys")
        )
    return np.array([traces[name]["key"] for name in community.names])


@dataclass(frozen=True)
class _Stages(Stages):
    before: Community | None = None
    """The street that buys nothing has keys of its own."""

    def _without_buying(self) -> Fallback | None:
        return Stages(self.prepared, replace(self.street, community=self.before), self.strategy)._without_buying()

    def _acting_alone(self) -> None:
        """A home alone would buy other sizes, with foresight, so its cost does not compare."""


def _planner(summary: Summary, plugins: PluginManager) -> Strategy:
    if summary.strategy not in plugins.classes("strategy"):
        return choose_strategy("pareto", None, plugins)
    return choose_strategy(summary.strategy, summary.settings, plugins)


def _ideal(summary: Summary, same_days: bool) -> dict[str, float | None]:
    """The plan's own figures, where they can be compared."""
    before, earlier = summary.total_cost_before, summary.details.get("replay")
    ideal = {"ideal_cost": summary.total_cost, "ideal_saving": None if before is None else before - summary.total_cost}
    return {key: (earlier.get(key) if earlier else value) if same_days else None for key, value in ideal.items()}
