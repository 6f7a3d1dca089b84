"""The conformance suite must fail a backend that is wrong."""

from dataclasses import replace

import numpy as np
import pytest

from commonwatt.testing.backends import BackendConformance
from commonwatt_plugins.backends.scip import ScipBackend


class DropsTheSquares(ScipBackend):
    def solve(self, problem, request):
        return super().solve(replace(problem, curvature=np.zeros(problem.size)), request)


class DropsTheProducts(ScipBackend):
    def solve(self, problem, request):
        return super().solve(replace(problem, cross=None), request)


class IgnoresIntegrality(ScipBackend):
    def solve(self, problem, request):
        return super().solve(problem.relaxed(), request)


class InflatesTheBound(ScipBackend):
    def solve(self, problem, request):
        found = super().solve(problem, request)
        return replace(found, bound=found.bound + 0.01)


class FlipsTheDuals(ScipBackend):
    def solve(self, problem, request):
        found = super().solve(problem, request)
        return replace(found, duals=-found.duals)


class CallsALimitOptimal(ScipBackend):
    def solve(self, problem, request):
        return replace(super().solve(problem, request), status="optimal")


class RefusesEverything(ScipBackend):
    name = "idle"

    def refusal(self, problem):
        return "no"


class Prints(ScipBackend):
    def solve(self, problem, request):
        print("solving")
        return super().solve(problem, request)


@pytest.mark.parametrize(
    ("wrong", "test", "arguments", "complaint"),
    [
        (DropsTheSquares, "test_finds_the_optimum", ("integer squares", 1), "optimum|does not prove"),
        (DropsTheProducts, "test_finds_the_optimum", ("integer indefinite", 1), "optimum|does not prove"),
        (IgnoresIntegrality, "test_finds_the_optimum", ("integer linear", 1), "integrality"),
        (InflatesTheBound, "test_finds_the_optimum", ("integer linear", 1), "above the optimum"),
        (FlipsTheDuals, "test_finds_the_optimum", ("linear", 1), "signs"),
        (CallsALimitOptimal, "test_limits_end_a_hard_search_honestly", ("nodes", False), "calls .* optimal"),
        (RefusesEverything, "test_accepts_some_problem", (), "refuses everything"),
    ],
)
def test_a_wrong_backend_fails(wrong, test, arguments, complaint):
    check = getattr(BackendConformance(), test)
    check(ScipBackend(), *arguments)
    with pytest.raises(AssertionError, match=complaint):
        check(wrong(), *arguments)


def test_a_backend_that_prints_fails(capfd):
    with pytest.raises(AssertionError, match="printed"):
        BackendConformance().test_is_silent_repeatable_and_changes_nothing(Prints(), "linear", capfd)


class Outsider(ScipBackend):
    name = "outsider"


class TestAnUnregisteredBackendGivenAsAnAttribute(BackendConformance):
    backend = Outsider()
