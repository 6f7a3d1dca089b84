"""Carries a proof past the limits that had to be assumed, or else withdraws it and says what was assumed.

The limits leave room for every purchase up to an ample size. If a relaxation shows that buying more costs more than the
plan does, the proof holds for the home as it was written.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from commonwatt.algebra.problem import Problem
from commonwatt.arrays import Floats
from commonwatt.errors import UnboundedError
from commonwatt.planning.agent import Agent
from commonwatt.planning.strategy import Strategy, Verdict
from commonwatt.planning.street import Street
from commonwatt.results.wording import percent_at_most
from commonwatt.solving.backend import SolveRequest

_MOST_NAMED = 5
_MOST_SECONDS = 60.0
"""For one relaxation. If it takes longer, the limit is reported as assumed."""


def refuse_if_held_back(agent: Agent, x: Floats) -> None:
    """A plan that runs into an assumed limit is an answer to another question."""
    for assumed in agent.model.ledger.assumed:
        if (assumed.amount.value(x) > 0.999 * assumed.limit).any():
            raise UnboundedError(
                f"home '{agent.recipe.household.name}': at these prices it would go beyond {_limits(agent)}, so more "
                f"may keep paying for itself. {_mend(agent)}",
                key=agent.recipe.key,
            )


def qualified(
    verdict: Verdict, strategy: Strategy, street: Street, homes: Sequence[int], warn: Callable[[str], None]
) -> Verdict:
    """What is left of a verdict, given that these homes were planned within assumed limits."""
    gap = verdict.gap if verdict.nash_gap is None else verdict.nash_gap
    if not homes or gap is None:
        return verdict
    doubtful = list(homes) if street.run.should_stop else _doubtful(verdict, strategy, street, homes)
    if not doubtful:
        return verdict
    notes = street.map(_note, doubtful[:_MOST_NAMED])
    if len(doubtful) > _MOST_NAMED:
        notes.append(f"The like was assumed of {len(doubtful) - _MOST_NAMED:,} more homes.")
    warn(f"The gap of {percent_at_most(gap)} is proved only within assumed limits. {' '.join(notes)}")
    return replace(
        verdict,
        status="not_converged" if verdict.status == "not_converged" else "feasible",
        gap=None,
        nash_gap=None,
        details={
            **{key: None if key == "lower_bound" else value for key, value in verdict.details.items()},
            "assumed_limits": {"homes": [street.names[home] for home in doubtful], "gap_within": gap},
        },
    )


def _doubtful(verdict: Verdict, strategy: Strategy, street: Street, homes: Sequence[int]) -> list[int]:
    """The homes that might do better beyond their limits."""
    if street.community is not None:
        return list(homes)
    seconds, is_sum = street.run.seconds_left, strategy.name == "pareto"
    if verdict.nash_gap is not None or (is_sum and not any(slope.any() for slope in street.slopes)):
        gains = street.map(partial(_may_gain_alone, street.import_kwh(), seconds), homes)
        return [home for home, may_gain in zip(homes, gains, strict=True) if may_gain]
    bound = verdict.details.get("lower_bound")
    if not is_sum or getattr(strategy, "weights", None) is not None or bound is None:
        return list(homes)
    # The street's squared price lies above its tangent, which prices each home on its own.
    root_price = sum((term for _, term in street.each(_root_price)), np.zeros(street.timeline.steps))
    least, beyond = np.array(street.map(partial(_costs_at_price, root_price, seconds))).T
    if not np.isfinite(least).all():
        return list(homes)
    floor = least.sum() - (root_price**2).sum()
    return [home for home in homes if floor + max(beyond[home] - least[home], 0) < bound]


def _may_gain_alone(street_import_kwh: Floats, seconds: float, agent: Agent) -> bool:
    assert agent.plan is not None
    # The tangent stands in for the squared price, on which a search that is nearly unbounded can stall.
    problem = agent.priced(agent.slope * (street_import_kwh + agent.import_kwh), 0.0)
    return _least_beyond(agent, problem, seconds) < problem.objective(agent.plan)


def _root_price(agent: Agent) -> Floats:
    return np.sqrt(agent.slope) * agent.import_kwh


def _costs_at_price(root_price: Floats, seconds: float, agent: Agent) -> tuple[float, float]:
    problem = agent.priced(2 * root_price * np.sqrt(agent.slope), 0.0)
    return _least(agent, problem, seconds), _least_beyond(agent, problem, seconds)


def _least_beyond(agent: Agent, problem: Problem, seconds: float) -> float:
    """A lower bound on the cost of every plan that the assumed limits rule out."""
    ledger = agent.model.ledger
    if not ledger.assumed:
        return np.inf
    if not all(assumed.covers_ample_sizes for assumed in ledger.assumed):
        return -np.inf
    bounds = []
    for size in ledger.endless_sizes(problem.upper).values():
        lower = problem.lower.copy()
        lower[size.columns] = ledger.ample_size / size.coefficients
        bounds.append(_least(agent, replace(problem, lower=lower), seconds))
    return min(bounds, default=-np.inf)


def _least(agent: Agent, problem: Problem, seconds: float) -> float:
    request = SolveRequest(1e-6, min(seconds, _MOST_SECONDS))
    return agent.solver.fresh().solve(agent.model.ledger.assuming_nothing(problem).relaxed(), request).bound


def _note(agent: Agent) -> str:
    return f"Home '{agent.recipe.household.name}' is taken to stay within {_limits(agent)}. {_mend(agent)}."


def _limits(agent: Agent) -> str:
    ledger = agent.model.ledger
    if all(assumed.covers_ample_sizes for assumed in ledger.assumed):
        endless = (label.rpartition(": ") for label in ledger.endless_sizes(agent.model.problem.upper))
        units = {part: "kWh" if name.endswith("kwh") else "kW" for part, _, name in endless}
        sizes = " and ".join(f"{ledger.ample_size:,.0f} {unit} of new {part}" for part, unit in units.items())
        return f"the flows of {sizes}"
    hours = agent.recipe.context.timeline.step_hours
    return " and ".join(
        dict.fromkeys(
            f"the tariff's `{assumed.key}`" if assumed.key else f"flows of {assumed.limit.max() / hours:,.0f} kW"
            for assumed in ledger.assumed
        )
    )


def _mend(agent: Agent) -> str:
    ledger = agent.model.ledger
    endless = (label.rpartition(": ") for label in ledger.endless_sizes(agent.model.problem.upper))
    keys = " and ".join(dict.fromkeys(f"`{part}.max_{name.split()[-1]}`" for part, _, name in endless))
    raised = "".join(dict.fromkeys(f", or raise `{assumed.key}`" for assumed in ledger.assumed if assumed.key))
    return f"Set {f'{keys}, or ' if keys else ''}`max_import_kw` and `max_export_kw`{raised}"
