"""Plans a scenario: prepare the homes, run a strategy, check and price what it leaves."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from commonwatt.algebra.problem import Problem
from commonwatt.errors import BackendError, InputError, suggest
from commonwatt.fields.messages import faults_of
from commonwatt.output import input_files
from commonwatt.planning.checkpoint import Checkpoint, checkpoint_output
from commonwatt.planning.execution import Stages
from commonwatt.planning.location import fetch_online
from commonwatt.planning.options import PlanOptions
from commonwatt.planning.preparation import Prepared, errors_located, prepare
from commonwatt.planning.run import Progress, Run
from commonwatt.planning.strategy import Strategy
from commonwatt.planning.workers.pool import LocalPool
from commonwatt.registry import PluginManager, installed_plugins
from commonwatt.results.result import Result
from commonwatt.scenario.memory import require_room
from commonwatt.scenario.model import Scenario
from commonwatt.scenario.saving import as_document
from commonwatt.solving.backend import CancelSignal
from commonwatt.solving.solver import Solver


def plan(
    scenario: Scenario,
    strategy: str | Strategy = "pareto",
    *,
    settings: Mapping[str, Any] | None = None,
    backend: str = "auto",
    backend_options: Mapping[str, Any] | None = None,
    fallback: bool = True,
    gap: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    baseline: bool = True,
    size_curves: bool = False,
    representative_days: int | None = None,
    refine: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    patience: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    online: bool = False,
    progress: Callable[[Progress], None] | None = None,
    cancel: CancelSignal | None = None,
    plugins: PluginManager | None = None,
) -> Result:
    """Plan a scenario.

    Args:
        scenario: What to plan.
        strategy: A strategy, or its name.
        settings: The named strategy's settings, such as `{"weights": [0.3, 0.7]}`.
        backend: `auto`, or the backend that is to solve every problem.
        backend_options: Passed to that backend's solver as they are.
        fallback: Whether another backend may step in when the named one fails. The result then says so.
        gap: The relative gap to prove. Setting it lifts the default limit on effort.
        time_limit: Seconds after which to return the best plan so far. Setting it lifts that limit too.
        seed: The same seed gives the same plan, unless time cuts the run short.
        baseline: Whether also to plan the street that buys nothing, against which savings are measured.
        size_curves: Whether also to price other sizes for the largest buyers, for the report.
        representative_days: Choose the sizes on this many days, and replay them on the whole horizon.
        refine: Use the representative days only as a warm start for the whole horizon.
        workers: How many processes hold the homes; 0 keeps them in this one. The default suits the street's size.
        scheduler: The address of a Dask scheduler, whose cluster is to hold the homes.
        patience: Seconds after which one solve counts as hung, and goes to another backend.
        checkpoint: A file in which a long run saves its plans, and from which it resumes.
        online: Whether PV models may download what is not in their cache, as `type: pvgis` does.
        progress: Called from time to time.
        cancel: Once it is set, the best plan so far is returned.
        plugins: The default is every installed plugin.
    """
    options = PlanOptions(
        settings=settings,
        backend=backend,
        backend_options=backend_options,
        fallback=fallback,
        gap=gap,
        time_limit=time_limit,
        seed=seed,
        baseline=baseline,
        size_curves=size_curves,
        representative_days=representative_days,
        refine=refine,
        workers=workers,
        scheduler=scheduler,
        patience=patience,
        checkpoint=checkpoint,
        online=online,
        progress=progress,
        cancel=cancel,
        plugins=plugins,
    )
    return plan_with(options, scenario, strategy)


def plan_with(options: PlanOptions, scenario: Scenario, strategy: str | Strategy) -> Result:
    if not isinstance(scenario, Scenario):
        raise InputError(f"expected a Scenario, not {type(scenario).__name__}. Pass it through `load_scenario` first")
    run, chosen = options.start_run(), choose_strategy(strategy, options.settings, options.registry)
    solver, placement = options.solver(), options.placement()
    checkpoint, representative_days = options.checkpoint, options.representative_days
    with errors_located(scenario):
        require_room(len(scenario.households), scenario.horizon)
        if options.online:
            fetch_online(scenario)
    inputs = input_files(scenario, chosen)
    output = None if checkpoint is None else checkpoint_output(Path(checkpoint), inputs)
    with errors_located(scenario), placement.pool(scenario, run) as pool:
        check_couplings(scenario, chosen)
        prepared = prepare(scenario, options.registry, solver, run, keep_models=isinstance(pool, LocalPool))
        _require_backend(prepared)
        decide = chosen.run
        if representative_days is not None:
            from commonwatt.planning.representative_days import plan_few_days

            sketch = plan_few_days(prepared, chosen, representative_days, run, pool)
            if sketch is not None:
                decide = partial(sketch.refine if options.refine else sketch.replay, chosen)
        saved = None
        if checkpoint is not None and output is not None:
            saved = Checkpoint(Path(checkpoint), _fingerprint(prepared, chosen, representative_days), output)
        result = Stages(prepared, prepared.street(run, pool), chosen, saved).result(options.baseline, decide)
    return replace(result, _inputs=inputs)._portable(*([saved.path] if saved else []))


def whole_problem(
    scenario: Scenario,
    strategy: str | Strategy = "pareto",
    *,
    settings: Mapping[str, Any] | None = None,
    plugins: PluginManager | None = None,
) -> Problem:
    """The street as the one problem whose minimum the strategy seeks."""
    plugins = plugins or installed_plugins()
    chosen = choose_strategy(strategy, settings, plugins)
    with errors_located(scenario):
        check_couplings(scenario, chosen)
        prepared = prepare(scenario, plugins, Solver.named("auto", None, plugins, fallback=True), Run())
        return chosen.whole_problem(prepared.street(Run()))


def choose_strategy(strategy: str | Strategy, settings: Mapping[str, Any] | None, plugins: PluginManager) -> Strategy:
    if isinstance(strategy, Strategy):
        if settings:
            raise InputError("give settings either with a strategy's name or in its object, not both", key="settings")
        return strategy
    cls: type[Strategy] = plugins.find("strategy", strategy)
    for name in settings or {}:
        if name not in cls.model_fields:
            mend = suggest(name, cls.model_fields) if cls.model_fields else "Leave it out."
            raise InputError(f"the {strategy} strategy has no setting '{name}'. {mend}")
    try:
        return cls.model_validate(settings or {})
    except ValidationError as error:
        raise InputError(faults_of(error)) from None


def check_couplings(scenario: Scenario, strategy: Strategy) -> None:
    for index, household in enumerate(scenario.households):
        pricing = household.pricing or scenario.pricing
        if pricing.coupling not in strategy.couplings:
            raise BackendError(
                f"the '{pricing.type}' rule couples homes by '{pricing.coupling}', which the {strategy.name} strategy "
                "cannot treat. Choose another strategy or rule",
                key=("households", index, "pricing") if household.pricing else "pricing",
            )


def _require_backend(prepared: Prepared) -> None:
    """Have a named backend refuse now, and not after the relaxations that it could solve."""
    if prepared.solver.chosen is not None:
        homes = zip(prepared.agents, prepared.facts, strict=True)
        for agent in {(agent.slope.any(), facts.has_integers): agent for agent, facts in homes}.values():
            prepared.solver.require(agent.priced(agent.slope, agent.slope))


def _fingerprint(prepared: Prepared, strategy: Strategy, days: int | None) -> str:
    """It leaves out where the files are, and takes in what they hold. Saved checkpoints depend on it."""
    written = [as_document(prepared.scenario, paths=lambda path: path.name), strategy.name, as_document(strategy), days]
    digest = hashlib.sha256(json.dumps(written, sort_keys=True).encode())
    for context in (prepared.context, *(agent.recipe.context for agent in prepared.agents)):
        digest.update(context.digest())
    return digest.hexdigest()
