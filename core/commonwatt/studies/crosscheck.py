"""Plans one scenario on several backends, and sets what each has proved against what the others found."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Literal

from pydantic import BaseModel, ConfigDict

from commonwatt.algebra.builder import ProblemBuilder
from commonwatt.errors import BackendError, CancelledError, InfeasibleError, SolverError, UnboundedError
from commonwatt.planning.planner import plan, whole_problem
from commonwatt.planning.run import Progress
from commonwatt.registry import PluginManager, installed_plugins
from commonwatt.results.summary import Summary
from commonwatt.scenario.model import Scenario
from commonwatt.solving.backend import CancelSignal, SolveRequest
from commonwatt.solving.solver import Solver

# Plans meet their constraints to 1e-6, which can move a cost by a few times as much.
_TOLERANCE = 1e-5
_ENDINGS = {
    BackendError: "refused",
    InfeasibleError: "infeasible",
    UnboundedError: "unbounded",
    CancelledError: "cancelled",
}


class Attempt(BaseModel):
    """One backend's run."""

    model_config = ConfigDict(frozen=True)

    backend: str
    status: str
    """A result's status, or `refused`, `not_installed`, `infeasible`, `unbounded`, `failed` or `cancelled`."""
    seconds: float | None = None
    """Wall time, without that of loading the solver."""
    total_cost: float | None = None
    difference: float | None = None
    """How far the total cost lies above the lowest found, relative to that."""
    gap: float | None = None
    nash_gap: float | None = None
    message: str = ""


class Crosscheck(BaseModel):
    """What `commonwatt crosscheck --json` prints."""

    model_config = ConfigDict(frozen=True)

    version: Literal[1] = 1
    strategy: str
    compared: Literal["total_cost", "potential"] | None
    """What the proofs were tested on. None with fewer than two plans, or where right answers may differ."""
    attempts: list[Attempt]
    disagreements: list[str]


def crosscheck(
    scenario: Scenario,
    strategy: str = "pareto",
    *,
    backends: Sequence[str] | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
    cancel: CancelSignal | None = None,
    plugins: PluginManager | None = None,
) -> Crosscheck:
    """Plan on each of these backends alone, by default on every one. The time limit is for each."""
    plugins = plugins or installed_plugins()
    classes = plugins.classes("backend")
    names = list(dict.fromkeys(backends or [name for name, cls in classes.items() if cls.is_installed()]))
    solvers = {name: Solver.named(name, None, plugins, fallback=False) for name in names}
    attempts: list[Attempt] = []
    summaries: dict[str, Summary] = {}
    for name, solver in solvers.items():
        if cancel is not None and cancel.is_set():
            attempts.append(Attempt(backend=name, status="cancelled"))
            continue
        if progress is not None:
            progress(Progress(f"planning with {name}", len(attempts), len(names)))
        _load(solver)
        began = time.perf_counter()
        try:
            summary = summaries[name] = plan(
                scenario,
                strategy,
                backend=name,
                fallback=False,
                gap=gap,
                time_limit=time_limit,
                seed=seed,
                baseline=False,
                cancel=cancel,
                plugins=plugins,
            ).summary
        except (SolverError, *_ENDINGS) as error:
            reason = str(error).removesuffix(". Leave out --backend, or name another")
            attempts.append(Attempt(backend=name, status=_ENDINGS.get(type(error), "failed"), message=reason))
        else:
            figures = summary.model_dump(include={"status", "total_cost", "gap", "nash_gap"})
            attempts.append(Attempt(backend=name, seconds=time.perf_counter() - began, **figures))
    attempts += [
        Attempt(backend=name, status="not_installed", message=f"Run: {cls.install}")
        for name, cls in classes.items()
        if not backends and name not in names
    ]
    compared, ranges = _proven_ranges(scenario, summaries, plugins)
    disagreements = _disagreements(attempts, ranges, compared or "")
    return Crosscheck(
        strategy=strategy, compared=compared, attempts=_with_differences(attempts), disagreements=disagreements
    )


def _load(solver: Solver) -> None:
    """Solve a trivial problem, so that a backend's imports do not count against its time."""
    builder = ProblemBuilder()
    builder.minimise_squares("square", builder.variable("x", 1, lower=1.0), 1.0)
    problem = builder.build()
    if solver.chosen is not None and solver.chosen.refusal(problem) is None:
        solver.fresh().solve(problem, SolveRequest())


def _with_differences(attempts: list[Attempt]) -> list[Attempt]:
    least = min((each.total_cost for each in attempts if each.total_cost is not None), default=0.0)
    return [
        each
        if each.total_cost is None
        else each.model_copy(update={"difference": (each.total_cost - least) / max(abs(least), _TOLERANCE)})
        for each in attempts
    ]


def _proven_ranges(
    scenario: Scenario, summaries: dict[str, Summary], plugins: PluginManager
) -> tuple[Literal["total_cost", "potential"] | None, dict[str, tuple[float | None, float]]]:
    """A quantity whose least value is unique, with each backend's lower bound on it and the value that it reached."""
    if len(summaries) < 2:
        return None, {}
    if any(each.gap is not None for each in summaries.values()):
        return "total_cost", {
            name: (None if each.gap is None else each.total_cost - each.gap * abs(each.total_cost), each.total_cost)
            for name, each in summaries.items()
        }
    if any(each.details.get("potential") is None for each in summaries.values()):
        return None, {}
    problem = whole_problem(scenario, "nash", plugins=plugins)
    if problem.has_integers and problem.is_quadratic and len(scenario.households) > 1:
        return None, {}  # such a game can have many equilibria
    ranges = {}
    for name, each in summaries.items():
        # By strong convexity, the potential is above its least value by at most twice what the homes could each save.
        potential, costs = each.details["potential"], sum(abs(home.cost) for home in each.households)
        ranges[name] = None if each.nash_gap is None else potential - 2 * each.nash_gap * costs, potential
    return "potential", ranges


def _disagreements(attempts: list[Attempt], ranges: dict[str, tuple[float | None, float]], compared: str) -> list[str]:
    planner = next((each.backend for each in attempts if each.total_cost is not None), None)
    found = [
        f"{each.backend} calls the scenario {each.status}, but {planner} has a plan"
        for each in attempts
        if planner and each.status in ("infeasible", "unbounded")
    ]
    if ranges:
        best = min(ranges, key=lambda name: ranges[name][1])
        least = ranges[best][1]
        found += [
            f"{name} puts the {compared.replace('_', ' ')} above {bound:.8g}, but {best} reaches {least:.8g}"
            for name, (bound, _) in ranges.items()
            if bound is not None and bound - least > _TOLERANCE * (1 + abs(least))
        ]
    return found
