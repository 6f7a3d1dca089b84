"""What each known solver can treat, and its own names for the limits of a request."""

from __future__ import annotations

import difflib
import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from commonwatt.plugin import BackendError, Problem, suggest
from commonwatt_plugins.backends.common.limits import Job


@dataclass(frozen=True)
class Solver:
    """A solver's abilities. One without `squares` is given convex objectives by outer approximation."""

    title: str
    install: str = ""
    integers: bool = False
    squares: bool = False
    non_convex: bool = False
    time: str | None = None
    gap: str | None = None
    nodes: str | None = None
    seed: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    integer_settings: Mapping[str, Any] = field(default_factory=dict)
    product_settings: Mapping[str, Any] = field(default_factory=dict)
    has_option: Callable[[str], bool] | None = None
    """Asks the installed release, where an earlier one lacks some of `integer_settings`."""

    def refusal(self, problem: Problem) -> str | None:
        if problem.has_integers and not self.integers:
            return f"{self.title} cannot treat integer variables"
        return None if self.non_convex or problem.is_convex else f"{self.title} cannot treat a non-convex objective"

    def settings_for(self, problem: Problem, job: Job) -> dict[str, Any]:
        """A job as the solver's own options."""
        seconds = None if job.seconds_left is None else min(max(job.seconds_left, 1e-3), 1e9)  # 0 can mean no limit
        nodes = None if job.node_limit is None else min(job.node_limit, 2**31 - 1)
        limits = [(self.time, seconds), (self.seed, job.seed)]
        if problem.has_integers or problem.is_quadratic:
            limits += [(self.gap, float(job.gap)), (self.nodes, nodes)]
        named = {name: value for name, value in limits if name and value is not None}
        for_integers = self.integer_settings if problem.has_integers else {}
        if self.has_option is not None:
            for_integers = {name: value for name, value in for_integers.items() if self.has_option(name)}
        for_products = self.product_settings if problem.cross is not None else {}
        return {**self.settings, **for_integers, **for_products, **named}

    def bad_option(self, name: str, value: object, known: Iterable[str]) -> BackendError:
        nearest = difflib.get_close_matches(name, list(known), n=1)
        if nearest == [name]:
            return BackendError(f"{self.title}'s option '{name}' cannot be {value!r}. See its manual for the values")
        mend = f"Did you mean '{nearest[0]}'?" if nearest else "See its manual for the names"
        return BackendError(f"{self.title} has no option '{name}'. {mend}")


@functools.cache
def highs_has_option(name: str) -> bool:
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return bool(highs.getOptionType(name)[0] != highspy.HighsStatus.kError)


_SLOW_SCIP_HEURISTICS = (
    *("adaptivediving", "alns", "clique", "conflictdiving", "crossover", "distributiondiving", "farkasdiving"),
    *("feaspump", "fracdiving", "gins", "guideddiving", "linesearchdiving", "locks", "lpface", "objpscostdiving"),
    *("rootsoldiving", "undercover", "veclendiving"),
)

SOLVERS = {
    "scip": Solver(
        "SCIP",
        "pip install pyscipopt",
        integers=True,
        squares=True,
        non_convex=True,
        time="limits/time",
        gap="limits/gap",  # relative to the smaller of the two bounds, which is the stricter reading
        nodes="limits/totalnodes",
        seed="randomization/randomseedshift",
        settings={
            "misc/catchctrlc": False,  # its own handler prints, and keeps the signal from Python
            "nlp/disable": True,  # Ipopt is slow here, and is not safe in threads
            "numerics/feastol": 1e-7,
            "constraints/nonlinear/tightenlpfeastol": False,  # SoPlex prints when asked for more than it can give
            "presolving/maxrestarts": 0,
            "separating/aggregation/freq": -1,
            **{f"heuristics/{name}/freq": -1 for name in _SLOW_SCIP_HEURISTICS},
        },
        # Presolve would try to solve each independent part exactly, whatever the gap, and leave no bound at a limit.
        product_settings={"constraints/components/maxprerounds": 0},
    ),
    # Its own quadratic solver takes no integers, and calls some bounded problems unbounded.
    "highs": Solver(
        "HiGHS",
        "pip install highspy",
        integers=True,
        time="time_limit",
        gap="mip_rel_gap",
        nodes="mip_max_nodes",
        seed="random_seed",
        integer_settings={
            "mip_feasibility_tolerance": 1e-7,
            "mip_abs_gap": 1e-7,
            # Restarts and searches of sub-problems take most of the time on a street, and find little.
            "mip_allow_restart": False,
            **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
        },
        has_option=highs_has_option,
    ),
    "gurobi": Solver(
        "Gurobi",
        "pip install gurobipy",
        integers=True,
        squares=True,
        non_convex=True,
        time="TimeLimit",
        gap="MIPGap",
        nodes="NodeLimit",
        seed="Seed",
        settings={"FeasibilityTol": 1e-7, "IntFeasTol": 1e-7},
    ),
    "scipy": Solver(
        "SciPy", integers=True, time="time_limit", gap="mip_rel_gap", nodes="node_limit", settings={"method": "highs"}
    ),
    "cbc": Solver("CBC", integers=True, gap="ratioGap", nodes="maxNodes"),
    "glpk": Solver("GLPK", integers=True, gap="mipgap"),
    "ipopt": Solver("Ipopt", squares=True, settings={"bound_relax_factor": 0.0}),
    "clarabel": Solver(
        "Clarabel",
        "pip install clarabel",
        squares=True,
        time="time_limit",
        settings={"tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9, "tol_feas": 1e-9},
    ),
    "piqp": Solver("PIQP", "pip install piqp", squares=True, settings={"backend": "sparse"}),
    "osqp": Solver(
        "OSQP",
        "pip install osqp",
        squares=True,
        time="time_limit",
        settings={"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iter": 200_000, "polishing": False},
    ),
    "scs": Solver(
        "SCS", "pip install scs", squares=True, time="time_limit_secs", settings={"eps_abs": 1e-9, "eps_rel": 1e-9}
    ),
}


def unavailable_solver(layer: str, name: str, known: Iterable[str]) -> BackendError:
    """The error for a solver that a modelling layer does not know, or cannot find on this machine."""
    choices = {choice for choice in known if not choice.startswith("_")}
    if name not in choices:
        return BackendError(f"{layer} has no solver '{name}'. {suggest(name, choices)}")
    install = next((SOLVERS[word].install for word in name.split("_") if word in SOLVERS), "")
    mend = f"Run: {install}" if install else f"Install it as {layer}'s manual describes"
    return BackendError(f"{layer} cannot find the solver '{name}', or a licence for it. {mend}")
