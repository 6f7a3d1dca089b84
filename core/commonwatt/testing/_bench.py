"""What the suites for scenario parts share: small streets, and ways to look inside a home's problem."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from commonwatt.algebra.expression import Expression
from commonwatt.algebra.problem import Problem
from commonwatt.arrays import Floats
from commonwatt.home.model import HomeModel
from commonwatt.planning.agent import Agent
from commonwatt.planning.preparation import prepare
from commonwatt.planning.run import Run
from commonwatt.registry import installed_plugins
from commonwatt.scenario.model import Scenario
from commonwatt.solving.backend import SolveRequest
from commonwatt.solving.solver import Solver

SECONDS_PER_SOLVE = 60.0
FLAT = {"type": "time_of_use", "price": 0.3, "export": 0.02}
PEAKED = {**FLAT, "periods": [{"window": "01:00-06:00", "price": 0.1}, {"window": "17:00-21:00", "price": 0.6}]}
NEGATIVE = {**FLAT, "export": -0.1, "periods": [{"window": "11:00-15:00", "price": -0.05}]}
COUPLED = {"type": "load_dependent", "base": 0.1, "alpha": 0.04, "export": 0.02}
_AMPLE = 1e4
_OPENED: ContextVar[list[str] | None] = ContextVar("opened", default=None)


def street(horizon: Mapping[str, Any], pricing: object, *homes: Mapping[str, Any]) -> Scenario:
    return Scenario.model_validate(
        {
            "horizon": horizon,
            "finance": {"lifetime_years": 20, "interest_rate": 0.04},
            "pricing": pricing,
            "households": [{"name": f"home {number}", **home} for number, home in enumerate(homes, 1)],
        }
    )


def first_home(scenario: Scenario) -> Agent:
    """The first home as a strategy would get it: built once, and cut off from the scenario's files."""
    return prepare(scenario, installed_plugins(), _solver(), Run()).agents[0]


def cheapest(problem: Problem) -> Floats:
    """A minimum of the problem."""
    answer = _solver().solve(problem, SolveRequest(time_limit=SECONDS_PER_SOLVE))
    assert answer.x is not None, f"the home's problem has no solution: it is {answer.status} {answer.message}"
    return answer.x


def maximising(model: HomeModel, goal: Expression) -> Floats:
    """Of all that the home's constraints allow, whatever it costs, a point with the greatest sum of `goal`."""
    problem = model.problem
    return cheapest(
        replace(
            problem,
            cost=-np.bincount(goal.columns, goal.coefficients, problem.size).astype(np.float64),
            curvature=np.zeros(problem.size),
            constant=0.0,
            lower=np.where(np.isinf(problem.lower), np.minimum(problem.upper, 0) - _AMPLE, problem.lower),
            upper=np.where(np.isinf(problem.upper), np.maximum(problem.lower, 0) + _AMPLE, problem.upper),
        )
    )


def greatest(model: HomeModel, goal: Expression) -> float:
    """The greatest sum of `goal` that the home's constraints allow."""
    return float(goal.value(maximising(model, goal)).sum())


def require_same(first: Problem, second: Problem, complaint: str) -> None:
    assert (first.variables, first.constraints) == (second.variables, second.constraints), f"{complaint}: other blocks"
    for field in ("cost", "curvature", "constant", "lower", "upper", "row_lower", "row_upper", "integer"):
        assert not np.isnan(getattr(first, field)).any(), f"`{field}` holds NaN. Does `build` return its result?"
        assert np.array_equal(getattr(first, field), getattr(second, field)), f"{complaint}: `{field}` differs"
    assert not (first.matrix - second.matrix).count_nonzero(), f"{complaint}: `matrix` differs"


@contextmanager
def watching_files() -> Iterator[list[str]]:
    """Gives a list that fills with the files opened inside the block, modules aside."""
    _listen_for_files()
    opened: list[str] = []
    token = _OPENED.set(opened)
    try:
        yield opened
    finally:
        _OPENED.reset(token)


@cache
def _listen_for_files() -> None:
    # An audit hook also sees libraries that keep their own reference to `open`. It cannot be removed, so it idles.
    def listen(event: str, arguments: tuple[Any, ...]) -> None:
        if (
            event == "open"
            and (opened := _OPENED.get()) is not None
            and not str(arguments[0]).endswith((".py", ".pyc"))
        ):
            opened.append(str(arguments[0]))

    sys.addaudithook(listen)


def _solver() -> Solver:
    # SCIP is always installed, takes integers, and ends on a vertex, where faults show best.
    return Solver.named("scip", None, installed_plugins(), fallback=True)
