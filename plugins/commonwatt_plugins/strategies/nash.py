"""Self-interest: plans from which no home gains by changing its own alone."""

from __future__ import annotations

from collections.abc import Callable

from commonwatt.plugin import Agent, BackendError, Floats, Problem, Strategy, Street, Verdict
from commonwatt_plugins.strategies.coordination.descent import Descent
from commonwatt_plugins.strategies.coordination.equilibrium import equilibrate, equilibrium_target, prove_gaps
from commonwatt_plugins.strategies.coordination.one_problem import (
    SMALL_STREET_VARIABLES,
    count_variables,
    join_homes,
    solve_whole,
)
from commonwatt_plugins.strategies.coordination.size_curves import size_curves
from commonwatt_plugins.strategies.effort import Effort, finite
from commonwatt_plugins.strategies.ties.tidying import tidier


class Nash(Strategy):
    """Self-interest: a Nash equilibrium, found by lowering the game's potential."""

    name = "nash"
    couplings = Strategy.couplings | {"sharing", "feeder"}

    def run(self, street: Street) -> Verdict:
        if street.community is not None:
            from commonwatt_plugins.strategies.community.equilibrium import plan_apart

            return plan_apart(street)
        descent = Descent(street, None)
        target = equilibrium_target(descent)
        if descent.is_coupled and descent.is_uniform and count_variables(street) <= SMALL_STREET_VARIABLES:
            solve_whole(descent, join_homes(street, None), Effort.of(street, target / 100))
        return _verdict(descent, equilibrate(descent, target), target)

    def judge(self, street: Street) -> Verdict:
        if street.community is not None:
            from commonwatt_plugins.strategies.community.equilibrium import judge_apart

            return judge_apart(street)
        descent = Descent(street, None)
        target = equilibrium_target(descent)
        return _verdict(descent, prove_gaps(descent, target), target)

    def tie_breaker(self, street: Street) -> Callable[[Agent], None] | None:
        return tidier(street)

    def whole_problem(self, street: Street) -> Problem:
        if street.community is not None:
            raise BackendError("self-interest in a community is not the minimum of one problem. Use pareto")
        return join_homes(street, None).problem


def _verdict(descent: Descent, gaps: Floats, target: float) -> Verdict:
    return Verdict(
        "equilibrium" if gaps.max() <= target else "feasible",
        len(descent.history),
        nash_gap=finite(gaps.max()),
        history=descent.history,
        details={"target_gap": target, "potential": _potential(descent), **size_curves(descent)},
        interrupted=descent.interrupted,
    )


def _potential(descent: Descent) -> float | None:
    if not descent.is_uniform:
        return None
    squares = sum(descent.street.map(_own_square)) + (descent.load_kwh * descent.burden).sum()
    return float(descent.own_costs.sum() + squares / 2)


def _own_square(agent: Agent) -> float:
    return float((agent.slope * agent.import_kwh**2).sum())
