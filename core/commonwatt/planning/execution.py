"""The stages of a run: the street that buys nothing, then the plan itself. Each survives the loss of a worker."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from commonwatt.errors import CancelledError, InfeasibleError, SolverError, UnboundedError
from commonwatt.planning.acting_alone import costs_alone
from commonwatt.planning.agent import Agent, HomeFacts
from commonwatt.planning.assumed_limits import qualified
from commonwatt.planning.audit import audit_ahead
from commonwatt.planning.checkpoint import Checkpoint
from commonwatt.planning.outages import survey_outages
from commonwatt.planning.outcome import summarise
from commonwatt.planning.preparation import Prepared
from commonwatt.planning.settlement import Baseline, Fallback, SettledHome, Settlement, settle
from commonwatt.planning.strategy import Strategy, Verdict
from commonwatt.planning.street import Street
from commonwatt.planning.trading import trading_warning
from commonwatt.planning.workers.pool import HomesLostError, LocalPool
from commonwatt.planning.workers.tuning import return_free_memory
from commonwatt.results.result import Result

logger = logging.getLogger(__name__)
T = TypeVar("T")
_BASELINE_SHARE_OF_TIME, _ALONE_SHARE_OF_TIME = 0.35, 0.2


@dataclass(frozen=True)
class Stages:
    prepared: Prepared
    street: Street
    strategy: Strategy
    checkpoint: Checkpoint | None = None
    is_last: bool = False
    """Whether no plan follows, so that the homes can make room for the result."""

    def result(self, wants_baseline: bool, decide: Callable[[Street], Verdict]) -> Result:
        """`decide` leaves every home with a plan, as `Strategy.run` does."""
        prepared, run, checkpoint = self.prepared, self.street.run, self.checkpoint
        can_buy = any(facts.can_buy for facts in self.street.facts)
        if checkpoint is not None and (note := checkpoint.open()):
            prepared.warn(note)
        baseline, without = checkpoint.baseline if checkpoint and wants_baseline else None, None
        if wants_baseline and can_buy and baseline is None:
            without = self._without_buying()
            baseline = without.baseline if without else None
        if checkpoint is not None:
            checkpoint.baseline = baseline
        if run.deadline is None and run.cancel is None:
            without = None  # only a run that can be cut short needs a plan to fall back on
        alone = self._acting_alone() if wants_baseline and prepared.scenario.sharing is not None else None

        def decided(street: Street) -> tuple[Verdict, Settlement]:
            nonlocal without
            verdict = decide(street)
            without = None
            return_free_memory()
            street = replace(street, pool=self.street.pool)
            # Homes in this process stay as they are, since a strategy's author may still look at them.
            retires = self.is_last and not isinstance(street.pool, LocalPool)
            retire = partial(_retire, checkpoint is not None and verdict.interrupted) if retires else None
            settled = settle(street, self.strategy.tie_breaker(street), retire)
            if outages := survey_outages(prepared.scenario, street, settled, prepared.warn):
                verdict = replace(verdict, details={**verdict.details, **outages})
            return qualified(verdict, self.strategy, street, settled.within_assumed_limits, prepared.warn), settled

        try:
            verdict, settlement = self.run_stage(self.street, True, decided)
        except (CancelledError, SolverError):
            if without is None or not run.should_stop:
                raise
            prepared.warn("The run stopped before it had weighed any purchase, so this plan buys nothing.")
            verdict, settlement = Verdict("feasible", 0, interrupted=True), without.settlement()
        self._close_checkpoint(verdict)
        if warning := trading_warning(self.street, settlement):
            prepared.warn(warning)
        if settlement.notes:
            verdict = replace(verdict, details={**verdict.details, "fallbacks": self._told(settlement.notes)})
        return summarise(
            prepared, self.strategy, run, verdict, settlement, baseline if can_buy else Baseline.of(settlement), alone
        )

    def run_stage(self, street: Street, may_buy: bool, action: Callable[[Street], T]) -> T:
        """After a loss the action starts again, from whatever plans the other workers and the checkpoint hold."""
        stage = "plan" if may_buy else "baseline"
        while True:
            try:
                changed = dict(street.each(partial(_begin, may_buy), stage="preparing homes"))
                current = replace(street, facts=[changed[home] or old for home, old in enumerate(street.facts)])
                if self.checkpoint is None:
                    return action(current)
                self.checkpoint.restore(current, stage)
                return action(self.checkpoint.watching(current, stage))
            except HomesLostError as loss:
                self.prepared.warn(str(loss))

    def _without_buying(self) -> Fallback | None:
        brief = self.street.run.preliminary(_BASELINE_SHARE_OF_TIME)

        def planned(street: Street) -> Fallback:
            self.strategy.run(street)
            return Fallback.of(street, self.strategy.tie_breaker(street))

        try:
            return self.run_stage(replace(self.street, run=brief), False, planned)
        except InfeasibleError as error:
            self.prepared.warn(f"No savings are shown, since buying nothing is not possible: {error.faults[0].message}")
        except (SolverError, CancelledError) as error:
            reason = "it was cut short" if brief.should_stop else error.faults[0].message
            self.prepared.warn(f"No savings are shown, since the street that buys nothing got no plan: {reason}")
        return None

    def _acting_alone(self) -> list[float] | None:
        brief = self.street.run.preliminary(_ALONE_SHARE_OF_TIME)
        try:
            return replace(self, checkpoint=None).run_stage(replace(self.street, run=brief), True, costs_alone)
        except (SolverError, CancelledError, UnboundedError) as error:
            reason = "it was cut short" if brief.should_stop else error.faults[0].message
            self.prepared.warn(f"No costs of acting alone are shown, since that got no plan: {reason}")
        return None

    def _told(self, fallbacks: list[str]) -> list[str]:
        """The answer was checked whoever gave it, so only a user who named a backend is warned."""
        tell = logger.info if self.prepared.solver.chosen is None else self.prepared.warn
        notes = list(dict.fromkeys(fallbacks))
        for note in notes:
            tell(note)
        return notes

    def _close_checkpoint(self, verdict: Verdict) -> None:
        if self.checkpoint is None:
            return
        if not verdict.interrupted or verdict.status in ("optimal", "equilibrium"):
            self.checkpoint.path.unlink(missing_ok=True)
        elif verdict.iterations:
            try:
                self.checkpoint.save(self.street, "plan")
            except HomesLostError as loss:
                self.prepared.warn(str(loss))


def _begin(may_buy: bool, agent: Agent) -> HomeFacts | None:
    """The home's facts, where they may differ from those that it has when it may buy."""
    agent.restart(may_buy)
    audit_ahead(agent)
    return None if may_buy or not agent.can_buy else agent.facts


def _retire(is_to_be_saved: bool, settled: SettledHome, agent: Agent) -> None:
    """Outages and assumed limits are looked into after the settlement, and need the plan."""
    is_needed = agent.recipe.household.backup is not None or settled.assumes_limits
    agent.retire(keeps_plan=is_to_be_saved or is_needed)
