"""A scenario that is read, built and placed on workers once, for any number of plans."""

from __future__ import annotations

import hashlib
import json
import logging
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from commonwatt.errors import BackendError, InputError
from commonwatt.output import input_files
from commonwatt.planning.agent import Agent
from commonwatt.planning.checkpoint import Checkpoint, checkpoint_output
from commonwatt.planning.execution import Stages
from commonwatt.planning.location import fetch_online
from commonwatt.planning.membership import check_ties
from commonwatt.planning.options import PlanOptions
from commonwatt.planning.preparation import Prepared, errors_located, prepare
from commonwatt.planning.run import Run
from commonwatt.planning.strategy import Strategy, Verdict
from commonwatt.planning.street import Street
from commonwatt.planning.workers.pool import LocalPool, Pool
from commonwatt.results.result import Result
from commonwatt.scenario.memory import require_room
from commonwatt.scenario.model import Scenario
from commonwatt.scenario.saving import as_document

logger = logging.getLogger(__name__)


class Workbench:
    """Its first plan chooses the backends and the workers. Close it to end those."""

    def __init__(self, scenario: Scenario) -> None:
        if not isinstance(scenario, Scenario):
            kind = type(scenario).__name__
            raise InputError(f"expected a Scenario, not {kind}. Pass it through `load_scenario` first")
        self.scenario = scenario
        self._workers = ExitStack()
        self._kept: tuple[Prepared, Street] | None = None

    def plan(self, options: PlanOptions, strategy: Strategy, *, warm: bool = False, is_last: bool = False) -> Result:
        """With `warm`, the homes start from where the last plan left them. With `is_last`, they need keep nothing."""
        scenario, run, path = self.scenario, options.start_run(), options.checkpoint
        if path is not None or options.representative_days is not None:
            self.close()  # each brings starting plans of its own
        solver, placement = options.solver(), options.placement()
        with errors_located(scenario):
            require_room(len(scenario.households), scenario.horizon)
            if options.online and self._kept is None:
                fetch_online(scenario)
        inputs = input_files(scenario, strategy)
        output = None if path is None else checkpoint_output(Path(path), inputs)
        with errors_located(scenario):
            check_couplings(scenario, strategy)
            if self._kept is None:
                pool = self._workers.enter_context(placement.pool(scenario, run))
                pool.warm_up(solver)
                prepared = prepare(scenario, options.registry, solver, run, keep_models=isinstance(pool, LocalPool))
                _require_backend(prepared)
                decide = _way_to_decide(prepared, strategy, options, run, pool)
                street = prepared.street(run, pool)
                self._kept = _with_own_warnings(prepared), street
            else:
                prepared, street = _with_own_warnings(self._kept[0]), replace(self._kept[1], run=run)
                Stages(prepared, street, strategy).run_stage(street, True, partial(_clear, warm))
                decide = strategy.run
            saved = None
            if path is not None and output is not None:
                saved = Checkpoint(Path(path), _fingerprint(prepared, strategy, options.representative_days), output)
            result = Stages(prepared, street, strategy, saved, is_last).result(options.baseline, decide)
        return replace(result, _inputs=inputs)._portable(*([saved.path] if saved else []))

    def close(self) -> None:
        self._kept = None
        self._workers.close()


def _way_to_decide(
    prepared: Prepared, strategy: Strategy, options: PlanOptions, run: Run, pool: Pool
) -> Callable[[Street], Verdict]:
    if options.representative_days is None:
        return strategy.run
    from commonwatt.planning.representative_days import plan_few_days

    sketch = plan_few_days(prepared, strategy, options.representative_days, run, pool)
    return strategy.run if sketch is None else partial(sketch.refine if options.refine else sketch.replay, strategy)


def _with_own_warnings(prepared: Prepared) -> Prepared:
    """What one plan is warned of must not show in the next."""
    warnings = dict(prepared.warnings)

    def warn(message: str) -> None:
        if message not in warnings:
            warnings[message] = None
            logger.warning(message)

    return replace(prepared, warnings=warnings, warn=warn)


def _clear(keeps_plans: bool, street: Street) -> None:
    street.run.report("starting")
    street.run.raise_if_stopped()
    street.solver.used.clear()
    street.solver.notes.clear()
    street.map(partial(_clear_home, keeps_plans))


def _clear_home(keeps_plan: bool, agent: Agent) -> None:
    agent.solver.used.clear()
    agent.solver.notes.clear()
    if not keeps_plan:
        agent.forget_plan()


def check_couplings(scenario: Scenario, strategy: Strategy) -> None:
    check_ties(scenario, strategy)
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
