"""Plans a scenario: prepare the homes, run a strategy, check and price what it leaves."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from commonwatt.algebra.problem import Problem
from commonwatt.fields.settings import configured
from commonwatt.planning.options import PlanOptions
from commonwatt.planning.outages import with_cost_of_backup
from commonwatt.planning.preparation import errors_located, prepare
from commonwatt.planning.run import Progress, Run
from commonwatt.planning.strategy import Strategy
from commonwatt.planning.workbench import Workbench, check_couplings
from commonwatt.registry import PluginManager, installed_plugins
from commonwatt.results.result import Result
from commonwatt.scenario.model import Scenario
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
    with closing(Workbench(scenario)) as bench:
        run, chosen = options.start_run(), choose_strategy(strategy, settings, options.registry)
        result = bench.plan(options, chosen, is_last=True)
    return with_cost_of_backup(result, scenario, partial(_plan_again, options, run, chosen)) if baseline else result


def _plan_again(options: PlanOptions, first: Run, strategy: Strategy, scenario: Scenario) -> Result:
    """A plan to compare with, in the time that the first has left."""
    first.raise_if_stopped()
    seconds = options.time_limit if first.deadline is None else max(first.seconds_left, 1e-3)
    bare = replace(options, time_limit=seconds, baseline=False, size_curves=False, checkpoint=None)
    with closing(Workbench(scenario)) as bench:
        return bench.plan(bare, strategy, is_last=True)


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
    chosen: Strategy = configured("strategy", strategy, settings, plugins)
    return chosen
