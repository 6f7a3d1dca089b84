"""Works out how much more a home's PV and wind could have given, from the constraints of any PV plugin."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from commonwatt.algebra.presolve import reduce
from commonwatt.algebra.problem import Problem
from commonwatt.arrays import Bools, Floats
from commonwatt.home.model import HomeModel
from commonwatt.solving.backend import SolveRequest
from commonwatt.solving.solver import Solver

_PV_BLOCKS = ("pv: ", "wind: ")
_NOISE_SHARE = 1e-6


def curtailed_kwh(model: HomeModel, x: Floats, solver: Solver) -> float | None:
    """Over the horizon, with the panels of plan `x`. None if the PV model puts no limit on its output."""
    output = model.flows["pv_kwh"]
    if output.is_constant:
        return 0.0
    free = _operating_columns(model)
    if not free[output.columns].any():
        return 0.0
    available = _most_output(_panels_alone(model, free, x), solver)
    if available is None:
        return None
    curtailed = available - float(output.value(x).sum())
    return curtailed if curtailed > _NOISE_SHARE * available else 0.0


def _operating_columns(model: HomeModel) -> Bools:
    """The PV model's variables that belong to one step each. The others, such as sizes, say what is installed."""
    problem, output, ledger = model.problem, model.flows["pv_kwh"], model.ledger
    steps_reached = np.bincount(output.columns, minlength=problem.size)
    free = np.zeros(problem.size, dtype=bool)
    for name, block in problem.variables.items():
        if name.startswith(_PV_BLOCKS):
            free[block] = block.stop - block.start == len(output) or (steps_reached[block] == 1).all()
    for installed in (model.pv_kw, *ledger.purchases):
        free[installed.columns] = False
    return free


def _panels_alone(model: HomeModel, free: Bools, x: Floats) -> Problem:
    """Minimise the negative of the output, under the PV model's own constraints and no others."""
    output, problem = model.flows["pv_kwh"], model.problem.relaxed().freeing_only(free, x)
    own = np.zeros(len(problem.row_lower), dtype=bool)
    for name, block in problem.constraints.items():
        own[block] = name.startswith(_PV_BLOCKS)
    rows = np.flatnonzero(own)
    return replace(
        problem,
        cost=-np.bincount(output.columns, output.coefficients, problem.size).astype(np.float64),
        curvature=np.zeros(problem.size),
        cross=None,
        constant=-float(output.constant.sum()),
        matrix=problem.matrix[rows],
        row_lower=problem.row_lower[rows],
        row_upper=problem.row_upper[rows],
        constraints={},
    )


def _most_output(problem: Problem, solver: Solver) -> float | None:
    reduction = reduce(problem)
    if reduction is not None and not len(reduction.rows):  # each step has a plain limit, so no solver is needed
        core = reduction.apply(problem)
        best = np.where(core.cost < 0, core.upper, np.where(core.cost > 0, core.lower, 0.0))
        least = core.constant + float(core.cost @ best)
    else:
        answer = solver.fresh().solve(problem, SolveRequest(gap=1e-9))
        least = answer.objective if answer.status == "optimal" else -np.inf
    return -least if np.isfinite(least) else None
