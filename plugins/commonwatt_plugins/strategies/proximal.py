"""The paper's iterations (its Table 3): all homes respond at once, held near a centre that moves now and then."""

from __future__ import annotations

from abc import abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from commonwatt.plugin import Agent, Count, Floats, Ints, Positive, Problem, Strategy, Street, Verdict
from commonwatt_plugins.strategies.coordination import responses
from commonwatt_plugins.strategies.coordination.descent import Descent
from commonwatt_plugins.strategies.coordination.equilibrium import equilibrate, equilibrium_target, prove_gaps
from commonwatt_plugins.strategies.coordination.responses import Move
from commonwatt_plugins.strategies.coordination.signal import Signal
from commonwatt_plugins.strategies.effort import Effort, finite
from commonwatt_plugins.strategies.nash import Nash
from commonwatt_plugins.strategies.ties.tidying import tidier

_LONGEST_CYCLE = 12
_MOST_HOMES_IN_HISTORY = 100
_ROUNDS_WITH_BRANCHING = 12


class _Simultaneous(Strategy):
    epsilon: Positive = 1e-4
    """The iteration ends when a step is this small, as a share of the iterate."""
    max_iterations: Count = 200
    """The limit on iterations."""

    def tie_breaker(self, street: Street) -> Callable[[Agent], None] | None:
        return tidier(street, holds_imports=True)

    def run(self, street: Street) -> Verdict:
        descent = Descent(street, None)
        target = equilibrium_target(descent)
        if not street.run.needs_proof:
            equilibrate(descent, target)
            return Verdict("feasible", len(descent.history))
        game = _Game(descent, Effort.of(street, target / 10), self.epsilon)
        ending = self._iterate(game)
        gap = float(prove_gaps(descent, target).max())
        if ending == "converged" and gap > target:
            ending = "froze" if np.isfinite(gap) else "unproven"
        return Verdict(
            "equilibrium" if ending == "converged" else "feasible" if ending == "unproven" else "not_converged",
            len(game.history),
            nash_gap=finite(gap),
            history=game.history,
            details={"target_gap": target, "ending": ending, "round_steps": game.round_steps},
            interrupted=descent.interrupted,
        )

    def judge(self, street: Street) -> Verdict:
        return Nash().judge(street)

    @abstractmethod
    def _iterate(self, game: _Game) -> str:
        """Say how the iteration ended."""


class NoPpa(_Simultaneous):
    """The paper's simultaneous best responses, with nothing to damp them. They can cycle."""

    name = "no-ppa"

    def _iterate(self, game: _Game) -> str:
        return game.respond_until_still(None, self.max_iterations, logged=True)


class PpaFixed(_Simultaneous):
    """The paper's proximal point algorithm with a constant sigma (its PPA2)."""

    name: ClassVar[str] = "ppa-fixed"
    sigma: Positive | None = None
    """A home pays its squared distance from the centre over 2 sigma. The default is N(N-1) times the largest alpha."""
    inner_limit: Count = 10
    """The most rounds of responses before the centre moves."""

    @property
    def _decay(self) -> float:
        return 1.0

    def _iterate(self, game: _Game) -> str:
        homes = len(game.descent.street)
        sigma = self.sigma or homes * (homes - 1) * max(game.descent.street.map(_largest_alpha)) or None
        centres = deque([np.zeros_like(game.theta)], maxlen=_LONGEST_CYCLE)
        for _ in range(self.max_iterations):
            before = game.theta
            inner = game.respond_until_still(sigma, self.inner_limit, logged=False)
            game.log(game.step_from(before), sigma)
            if inner == "stopped":
                return inner
            if inner == "converged" and game.step_from(centres[-1]) < self.epsilon:
                return inner
            if self._decay == 1 and any(game.step_from(centre) < self.epsilon for centre in centres):
                return "cycled"
            centres.append(game.theta)
            game.descent.street.map(_move_centre)
            sigma = sigma and sigma * self._decay
        return "iteration limit"


class PpaAdaptive(PpaFixed):
    """The paper's proximal point algorithm with a shrinking sigma (its PPA1). It can freeze short of equilibrium."""

    name = "ppa-adaptive"
    decay: Annotated[Positive, Field(le=1)] = 0.95
    """Sigma is multiplied by this each time that the centre moves."""

    @property
    def _decay(self) -> float:
        return self.decay


@dataclass
class _Game:
    descent: Descent
    effort: Effort
    epsilon: float
    history: list[dict[str, Any]] = field(default_factory=list)
    round_steps: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        # The paper's "any feasible starting point": each home's response to the demand that cannot move.
        self.theta: Floats = np.empty(0)
        self._round(None, branching=False)

    @property
    def rounds(self) -> int:
        return len(self.round_steps)

    def step_from(self, earlier: Floats) -> float:
        return float(
            np.linalg.norm(self.theta - earlier) / (np.linalg.norm(self.theta) or np.linalg.norm(earlier) or 1.0)
        )

    def respond_until_still(self, sigma: float | None, limit: int, *, logged: bool) -> str:
        recent = deque([self.theta], maxlen=_LONGEST_CYCLE)
        for _ in range(limit):
            if self.descent.must_stop(3):
                return "stopped"
            branching = self.rounds < _ROUNDS_WITH_BRANCHING or self.descent.run.gap is not None
            self._round(sigma, branching=branching)
            if self.descent.has_integers and not branching and self.step_from(recent[-1]) < self.epsilon:
                # Rounding alone may have missed a better response.
                self._round(sigma, branching=True)
            steps = [self.step_from(earlier) for earlier in recent]
            if logged:
                self.log(steps[-1], sigma)
            if min(steps) < self.epsilon:
                return "converged" if steps[-1] < self.epsilon else "cycled"
            recent.append(self.theta)
        return "iteration limit"

    def log(self, step: float, sigma: float | None) -> None:
        street = self.descent.street
        costs = street.costs()
        self.history.append(
            {
                "iteration": len(self.history) + 1,
                "rounds": self.rounds,
                "step": step,
                "sigma": sigma,
                "objective": float(costs.sum()),
                "costs": dict(zip(street.names[:_MOST_HOMES_IN_HISTORY], costs.tolist(), strict=False)),
            }
        )

    def _round(self, sigma: float | None, *, branching: bool) -> None:
        descent = self.descent
        descent.run.report(f"iteration {len(self.history) + 1}")
        descent.at_once(partial(_respond, sigma), self.effort.harder() if branching else self.effort)
        descent.make_valid(self.effort)
        before, self.theta = self.theta, np.concatenate(descent.street.map(_theta))
        if len(before):
            self.round_steps.append(self.step_from(before))


@dataclass(frozen=True, eq=False)
class _NearCentre(Signal):
    says_all_in_terms = False
    sigma: float = 1.0

    def problem(self, agent: Agent) -> Problem:
        problem, (columns, units) = super().problem(agent), _strategy_columns(agent)
        centre = agent.state.get("centre", 0.0)
        cost, curvature = problem.cost.copy(), problem.curvature.copy()
        cost[columns] -= units * centre / self.sigma
        curvature[columns] += units**2 / self.sigma
        constant = problem.constant + float(np.sum(centre**2)) / (2 * self.sigma)
        return replace(problem, cost=cost, curvature=curvature, constant=constant)


def _respond(sigma: float | None, signal: Signal, effort: Effort, agent: Agent) -> Move:
    return responses.respond_whole(
        signal if sigma is None else _NearCentre(signal.load_kwh, sigma=sigma), effort, agent
    )


def _strategy_columns(agent: Agent) -> tuple[Ints, Floats]:
    """The variables of the paper's theta, imports and purchases, with the kWh or kW that a unit of each stands for."""
    model = agent.model
    imports = np.arange(model.import_columns.start, model.import_columns.stop)
    units = [np.ones(len(imports)), *(size.coefficients for size in model.ledger.sizes.values())]
    return np.concatenate([imports, model.purchase_columns]), np.concatenate(units)


def _theta(agent: Agent) -> Floats:
    assert agent.plan is not None
    columns, units = _strategy_columns(agent)
    return np.asarray(agent.plan[columns] * units)


def _move_centre(agent: Agent) -> None:
    agent.state["centre"] = _theta(agent)


def _largest_alpha(agent: Agent) -> float:
    return float((agent.slope / agent.recipe.context.discount).max())
