"""Pyomo, with any solver that it knows."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from commonwatt.plugin import Floats, Problem
from commonwatt_plugins.backends.common.capabilities import SOLVERS, Solver, unavailable_solver
from commonwatt_plugins.backends.common.limits import Answer, Job, SearchBackend
from commonwatt_plugins.backends.common.outer_approximation import as_squares, outer_approximation
from commonwatt_plugins.backends.common.pyomo_model import pyomo_model
from commonwatt_plugins.backends.highs import configured_highs
from commonwatt_plugins.backends.scip import set_scip_options

# Pyomo's plain `scip` wants an executable, where `scip_direct` needs only the wheel.
_ALIASES = {"scip": "scip_direct", "gurobi": "gurobi_direct_minlp"}
# Pyomo silences a solver by swapping the whole process's output streams, which two threads cannot do at once.
_ONE_AT_A_TIME = threading.Lock()


class PyomoBackend(SearchBackend):
    """Pyomo, with any solver that it knows: pyomo:highs, pyomo:scip, pyomo:gurobi."""

    name = "pyomo"
    requires = ("pyomo",)
    install = "pip install pyomo"
    takes_solver = True

    def refusal(self, problem: Problem) -> str | None:
        name = self._solver_name
        return _traits(name, _interface(name)).refusal(problem)

    def search(self, problem: Problem, job: Job) -> Answer:
        name = self._solver_name
        with _ONE_AT_A_TIME:
            solver = _traits(name, _interface(name))
            self._check_options(solver)
            search = partial(self._search_directly, name, solver)
            return (as_squares if solver.squares else outer_approximation)(problem, job, search)

    @property
    def _solver_name(self) -> str:
        """The default is SCIP, which treats everything, so that options always reach the same solver."""
        name = (self.solver or "scip").lower()
        return _ALIASES.get(name, name)

    def _check_options(self, solver: Solver) -> None:
        """Pyomo would pass over a wrong option of HiGHS in silence."""
        if self.options and solver is SOLVERS["highs"]:
            configured_highs(self.options)
        if self.options and solver is SOLVERS["scip"]:
            from pyscipopt import Model

            set_scip_options(Model(), self.options)

    def _search_directly(self, name: str, solver: Solver, problem: Problem, job: Job) -> Answer:
        interface = _interface(name)
        model = pyomo_model(problem, job.start, lift_squares=solver is SOLVERS["scip"])
        options = solver.settings_for(problem, job) | self.options
        run = _run_current if _is_current(interface) else _run_legacy
        try:
            with _keeping_ctrl_c():
                return run(interface, model, problem, job, options)
        except Exception as error:  # each solver's interface raises its own kinds
            return Answer("failed", message=f"{type(error).__name__}: {error}")


@contextmanager
def _keeping_ctrl_c() -> Iterator[None]:
    """HiGHS can swallow a KeyboardInterrupt that is raised inside Pyomo's callback, so it is raised again."""
    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
        yield
        return
    pressed = threading.Event()

    def interrupt(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed.is_set():
            raise KeyboardInterrupt


def _interface(name: str) -> Any:
    """Pyomo's interface to a solver, from its current family if there is one."""
    import pyomo.environ as pyo
    from pyomo.contrib.solver.common.factory import SolverFactory

    interface = SolverFactory(name) if name in SolverFactory else None
    if interface is None and name in pyo.SolverFactory:
        interface = pyo.SolverFactory(name)
    if interface is None:
        raise unavailable_solver("pyomo", name, [*_ALIASES, *SolverFactory, *pyo.SolverFactory])
    if not (interface.available() if _is_current(interface) else interface.available(exception_flag=False)):
        raise unavailable_solver("pyomo", name, [name])
    return interface


def _is_current(interface: Any) -> bool:
    from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase

    return isinstance(interface, SolverBase) and not isinstance(interface, LegacySolverWrapper)


def _traits(name: str, interface: Any) -> Solver:
    """What is known of this solver, or else what Pyomo says of it."""
    known = next((SOLVERS[word] for word in name.split("_") if word in SOLVERS), None)
    if known is not None:
        return known
    if not hasattr(interface, "has_capability"):
        return Solver(name, integers="rel_gap" in getattr(interface, "config", ()))
    return Solver(
        name, integers=interface.has_capability("integer"), squares=interface.has_capability("quadratic_objective")
    )


def _run_current(interface: Any, model: Any, problem: Problem, job: Job, options: dict[str, Any]) -> Answer:
    from pyomo.contrib.solver.common.util import NoDualsError

    settings = {"rel_gap": job.gap, "warmstart_discrete_vars": job.start is not None and problem.has_integers}
    if "misc/catchctrlc" in options:  # Pyomo holds the GIL, so only SCIP's own handler can stop it
        options = options | {"misc/catchctrlc": threading.current_thread() is threading.main_thread()}
    results = interface.solve(
        model,
        time_limit=job.seconds_left,
        solver_options=options,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        **{key: value for key, value in settings.items() if key in interface.config},
    )
    ending = results.termination_condition.name
    if ending == "interrupted":
        signal.raise_signal(signal.SIGINT)
    if ending in ("provenInfeasible", "locallyInfeasible"):
        return Answer("infeasible", message=ending)
    if ending in ("unbounded", "infeasibleOrUnbounded"):
        return Answer("unbounded", message=ending)
    nodes = next(
        (results.extra_info[key] for key in ("mip_node_count", "NNodes", "NodeCount") if key in results.extra_info), 0
    )
    if results.solution_status.name not in ("optimal", "feasible"):
        is_limit = ending in ("maxTimeLimit", "iterationLimit", "objectiveLimit", "interrupted")
        return Answer(
            "ended" if is_limit else "failed", bound=results.objective_bound, nodes=int(nodes), message=ending
        )
    results.solution_loader.load_vars()
    duals = None
    if not problem.has_integers and problem.is_convex:
        try:
            duals = _duals(model, problem, results.solution_loader.get_duals())
        except (NoDualsError, NotImplementedError, TypeError):
            duals = None
    return Answer("ended", _point(model, problem), results.objective_bound, duals, int(nodes), ending)


def _run_legacy(interface: Any, model: Any, problem: Problem, job: Job, options: dict[str, Any]) -> Answer:
    import pyomo.environ as pyo

    if not problem.has_integers:
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    settings: dict[str, Any] = {}
    if job.seconds_left is not None:
        settings["timelimit"] = int(job.seconds_left) + 1  # some executables take whole seconds only
    # Given a start, CBC can call it optimal though it is not.
    if job.start is not None and problem.has_integers and interface.warm_start_capable() and interface.name != "cbc":
        settings["warmstart"] = True
    results = interface.solve(model, options=options, load_solutions=False, **settings)
    ending = str(results.solver.termination_condition)
    if ending in ("infeasible", "unbounded", "infeasibleOrUnbounded"):
        return Answer("infeasible" if ending == "infeasible" else "unbounded", message=ending)
    is_limit = ending in ("maxTimeLimit", "maxIterations", "maxEvaluations", "intermediateNonInteger")
    if not len(results.solution) or ending == "intermediateNonInteger":
        return Answer("ended" if is_limit else "failed", message=ending)
    results.solver.status = pyo.SolverStatus.ok  # or loading logs a warning about the limit
    model.solutions.load_from(results)
    x, bound = _point(model, problem), None
    if ending == "optimal":  # the bounds that Pyomo reads from logs are rounded, and some lack the constant
        slack = max((float(value) for name, value in options.items() if "gap" in name.lower()), default=1e-4)
        bound = problem.objective(x) - (slack * abs(problem.objective(x)) if problem.has_integers else 0.0)
    return Answer(
        "ended", x, bound, None if problem.has_integers else _duals(model, problem, model.dual), message=ending
    )


def _point(model: Any, problem: Problem) -> Floats:
    """A variable that no row or cost mentions never reaches the solver, and takes any value within its bounds."""
    values = np.array([model.x[column].value or 0.0 for column in range(problem.size)], dtype=np.float64)
    unused = (
        np.bincount(problem.matrix.indices, minlength=problem.size)
        + abs(problem.hessian).sum(axis=0)
        + abs(problem.cost)
        == 0
    )
    return np.where(unused, np.clip(0.0, problem.lower, problem.upper), values)


def _duals(model: Any, problem: Problem, by_constraint: Any) -> Floats:
    duals = np.zeros(len(problem.row_lower))
    for block in (model.equal, model.at_least, model.at_most):
        for row, constraint in block.items():
            duals[row] += by_constraint.get(constraint, 0.0)
    return duals
