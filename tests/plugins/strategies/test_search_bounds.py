"""A search that is cut short, or whose solver fails, must not claim what it has not shown."""

import threading
from dataclasses import replace

import numpy as np
import pytest

import commonwatt
from commonwatt.plugin import Answer, SolveRequest
from commonwatt.solving.solver import Solver
from commonwatt_plugins.backends.piqp import PiqpBackend
from commonwatt_plugins.strategies.coordination import responses
from commonwatt_plugins.strategies.coordination.cooperation import price_bound
from commonwatt_plugins.strategies.coordination.descent import Descent
from commonwatt_plugins.strategies.coordination.unequal_weights import _search_piece
from commonwatt_plugins.strategies.effort import Effort
from commonwatt_plugins.strategies.integers.branching import branch
from commonwatt_plugins.strategies.integers.sizes import settle_few, size_columns
from commonwatt_plugins.strategies.pareto import Pareto
from solving.test_checks import problem
from support.streets import scenario

EFFORT = Effort(1e-6, 0, None, level=1)
# 1.5 units are needed, at 1 or 1.2 each: 1.5 if they can be split, and 2 if not.
UNITS = problem([1, 1.2], [[1, 1]], (1.5, np.inf), (0, 3), integer=True)
DEAR = np.array([0.0, 3.0])


class Stopped:
    def solve(self, problem, request):
        return Answer("stopped", bound=1.6)


def relax(problem):
    return Solver(PiqpBackend(), []).solve(problem.relaxed(), SolveRequest())


def bound_on_sizes(solve, effort):
    return settle_few(UNITS, size_columns(UNITS), relax(UNITS), solve, effort, effort.node_limit)[2]


def test_branching_that_stops_keeps_only_the_bound_that_it_reached():
    assert branch(UNITS, Stopped(), EFFORT, DEAR, np.array([1.5, 0]), 1.5)[1] == pytest.approx(1.6)
    assert _search_piece(Stopped(), UNITS, DEAR, EFFORT, 0.0)[1] == 1.6


def test_sizes_that_could_not_be_solved_stay_in_the_bound():
    def failing(child):
        return Answer("failed") if child.lower[0] == 2 else relax(child)

    assert bound_on_sizes(relax, EFFORT) == pytest.approx(2)
    assert bound_on_sizes(failing, EFFORT) == pytest.approx(1.5)


def test_sizes_that_are_still_open_stay_in_the_bound():
    cancel = threading.Event()

    def last(child):
        cancel.set()
        return relax(child)

    assert bound_on_sizes(last, replace(EFFORT, cancel=cancel)) == pytest.approx(1.6)


def observed(action, **options):
    """What `action` returns, given a descent on six homes that have no plans yet."""
    seen = []

    class Watching(Pareto):
        def run(self, street):
            seen.append(action(Descent(street, None)))
            return super().run(replace(street, run=replace(street.run, cancel=None)))

    boiler = {"type": "flexible", "energy_kwh": 2, "max_kw": 5, "window": "00:00-04:00"}
    commonwatt.plan(scenario(*[{"appliances": [boiler]}] * 6), Watching(), **options)
    return seen[0]


def test_a_bound_that_leaves_out_homes_is_no_bound(monkeypatch):
    cancel = threading.Event()

    def interrupted(descent):
        cancel.set()
        bound = price_bound(descent, EFFORT)
        cancel.clear()
        return bound

    whole = observed(lambda descent: price_bound(descent, EFFORT))
    assert observed(interrupted, cancel=cancel) == whole > 0  # all six were asked at once
    monkeypatch.setattr("commonwatt.planning.street._VARIABLES_PER_CHUNK", 0)
    assert observed(interrupted, cancel=cancel) == -np.inf


@pytest.mark.parametrize(
    ("move", "bounds"),
    [
        (lambda descent: descent.run_round("", responses.respond_whole, EFFORT, alone=True), 1),
        (lambda descent: descent.run_round("", responses.respond_whole, EFFORT), 0),
        (lambda descent: descent.at_once(responses.respond_whole, EFFORT), 0),
    ],
    ids=["in turn", "in pairs", "at once"],
)
def test_a_bound_lasts_only_until_another_home_moves(move, bounds):
    def bounded(descent):
        move(descent)
        return np.isfinite(descent.bounds).sum()

    assert observed(bounded) == bounds
