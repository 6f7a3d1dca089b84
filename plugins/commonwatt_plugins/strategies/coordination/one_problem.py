"""The street as one problem, for streets small enough that this is quickest."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from commonwatt.plugin import Agent, Answer, BackendError, Floats, Problem, Street
from commonwatt_plugins.strategies.coordination import responses
from commonwatt_plugins.strategies.coordination.descent import Descent
from commonwatt_plugins.strategies.effort import Effort
from commonwatt_plugins.strategies.integers.mixed import solve_mixed

SMALL_STREET_VARIABLES = 5_000


@dataclass(frozen=True, eq=False)
class WholeStreet:
    problem: Problem
    spans: list[slice]
    """Each home's variables."""
    totals: sparse.csr_array
    """Gives the street's totals, which are the last variables, from the homes' variables."""
    imports: sparse.csr_array
    """Gives the street's import from the homes' variables."""

    def completed(self, x: Floats) -> Floats:
        """The homes' variables, followed by the rest."""
        return np.concatenate([x, self.totals @ x])


def count_variables(street: Street) -> int:
    return sum(facts.variables for facts in street.facts)


def join_homes(street: Street, weights: Floats | None) -> WholeStreet:
    """Its objective is the weighted cost or, without weights, the game's potential."""
    steps, parts = street.timeline.steps, street.map(_part)
    problems = [problem for problem, _ in parts]
    scales = np.ones(len(street)) if weights is None else weights
    burdens = np.array(street.slopes) * scales[:, None]
    uniform = bool((burdens == burdens[0]).all())
    if weights is None and not uniform:
        raise BackendError("homes whose prices rise at different rates have no common potential. Use pareto")
    starts = np.cumsum([0, *(problem.size for problem in problems)])
    imports = np.concatenate(
        [start + np.arange(span.start, span.stop) for start, (_, span) in zip(starts, parts, strict=False)]
    )
    rows = np.tile(np.arange(steps), len(street))
    sums = [np.ones(len(imports))] if uniform else [np.ones(len(imports)), burdens.ravel()]
    blocks = [sparse.csr_array((values, (rows, imports)), shape=(steps, starts[-1])) for values in sums]
    street_import = blocks[0]
    if not burdens.any():
        sums, blocks = [], []
    added = len(sums) * steps
    totals = sparse.csr_array(sparse.vstack([sparse.csr_array((0, starts[-1])), *blocks]))
    homes = sparse.block_diag([problem.matrix for problem in problems], format="csr")
    matrix = sparse.csr_array(sparse.block_array([[homes, None], [totals, -sparse.eye_array(added)]]))
    matrix.eliminate_zeros()

    def stacked(field: str, tail: float, *, scaled: bool = False) -> Floats:
        values = [
            getattr(problem, field) * (scale if scaled else 1) for problem, scale in zip(problems, scales, strict=True)
        ]
        return np.concatenate([*values, np.full(added, tail)])

    curvature, cross = stacked("curvature", 0, scaled=True), None
    load = starts[-1] + np.arange(steps)
    if sums and not uniform:
        pairs = (np.r_[load, load + steps], np.r_[load + steps, load])
        cross = sparse.csr_array((np.ones(2 * steps), pairs), shape=(len(curvature),) * 2)
    elif sums and weights is None:
        curvature[load] += burdens[0]
        curvature[imports] += burdens.ravel()
    elif sums:
        curvature[load] += 2 * burdens[0]
    units = stacked("variable_units", 0)
    units[starts[-1] :] = sizes = totals @ units[: starts[-1]] / len(street)
    problem = Problem(
        cost=stacked("cost", 0, scaled=True),
        curvature=curvature,
        constant=float(sum(problem.constant * scale for problem, scale in zip(problems, scales, strict=True))),
        matrix=matrix,
        row_lower=stacked("row_lower", 0),
        row_upper=stacked("row_upper", 0),
        lower=stacked("lower", 0),
        upper=stacked("upper", np.inf),
        integer=stacked("integer", 0).astype(bool),
        cross=cross,
        variables=_names(street, problems, "variables", len(sums)),
        constraints=_names(street, problems, "constraints", len(sums)),
    ).with_units(units, np.concatenate([*(problem.row_units for problem in problems), sizes]))
    return WholeStreet(problem, [slice(*starts[n : n + 2].tolist()) for n in range(len(street))], totals, street_import)


def solve_whole(descent: Descent, whole: WholeStreet, effort: Effort) -> float | None:
    """Give the homes the best plan that the effort finds. Return a bound on the objective, or None with no plan."""
    street = descent.street
    street.run.report("solving the street as one problem" + (f", round {effort.level + 1}" if effort.level else ""))
    start = joined_plans(street, whole) if descent.is_valid.all() else None
    # As the first home's task it runs on a worker, where a solver's crash is caught.
    answer = street.map(partial(solve_joined, whole.problem, effort, start), [0])[0]
    if answer.x is None:
        return None
    give_plans(descent, whole, answer.x)
    descent.log("whole street")
    descent.make_valid(effort)
    return answer.bound


def joined_plans(street: Street, whole: WholeStreet) -> Floats:
    return whole.completed(np.concatenate(street.map(_plan)))


def give_plans(descent: Descent, whole: WholeStreet, x: Floats) -> None:
    for home, span in enumerate(whole.spans):
        descent.record(home, *descent.street.map(partial(responses.take_plan, descent.signal(), x[span]), [home]))


def solve_joined(problem: Problem, effort: Effort, start: Floats | None, agent: Agent) -> Answer:
    return solve_mixed(problem, agent.solver, effort, start)


def _part(agent: Agent) -> tuple[Problem, slice]:
    return agent.model.problem, agent.model.import_columns


def _plan(agent: Agent) -> Floats:
    assert agent.plan is not None
    return agent.plan


def _names(street: Street, problems: list[Problem], kind: str, totals: int) -> dict[str, slice]:
    names, offset = {}, 0
    for home, problem in zip(street.names, problems, strict=True):
        for name, span in getattr(problem, kind).items():
            names[f"{home}: {name}"] = slice(offset + span.start, offset + span.stop)
        offset += problem.size if kind == "variables" else len(problem.row_lower)
    for name in ("street import", "street burden")[:totals]:
        names[name], offset = slice(offset, offset + street.timeline.steps), offset + street.timeline.steps
    return names
