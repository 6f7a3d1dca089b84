"""No solver's or plugin's word is taken."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pytest

import commonwatt
from commonwatt.plugin import Appliance, Solution, hookimpl
from commonwatt_plugins.backends.piqp import PiqpBackend
from commonwatt_plugins.pricing.time_of_use import TimeOfUse
from support.streets import FLAT, mixed_street, scenario


def manager(hook, cls):
    plugin = type("Plugin", (), {hook: hookimpl(specname=hook)(lambda self: [cls])})
    return commonwatt.PluginManager(plugin())


def honest(problem, request):
    return PiqpBackend().solve(problem, request)


LIES = {
    "raises": lambda problem, request: 1 / 0,
    "infeasible": lambda problem, request: Solution("infeasible"),
    "unbounded": lambda problem, request: Solution("unbounded"),
    "no point": lambda problem, request: Solution("optimal"),
    "wrong point": lambda problem, request: Solution("optimal", np.full(problem.size, 0.37)),
    "not a number": lambda problem, request: Solution("optimal", np.full(problem.size, np.nan)),
    "drops a term": lambda problem, request: honest(replace(problem, curvature=0 * problem.curvature), request),
    "bound too high": lambda problem, request: replace(honest(problem, request), duals=None, bound=1e9),
}


def liar(lie):
    return manager(
        "register_backends", type("Liar", (PiqpBackend,), {"name": "liar", "solve": staticmethod(LIES[lie])})
    )


@pytest.mark.parametrize("lie", LIES)
def test_a_wrong_backend_gives_way_and_the_result_says_so(lie):
    result = commonwatt.plan(mixed_street(3), backend="liar", plugins=liar(lie))
    assert result.total_cost == pytest.approx(commonwatt.plan(mixed_street(3)).total_cost)
    assert result.summary.backends_used == ["piqp"]
    assert any("liar" in warning and "piqp was used instead" in warning for warning in result.summary.warnings)


def test_without_a_fallback_a_failure_is_an_error():
    with pytest.raises(commonwatt.SolverError, match="breaks a constraint"):
        commonwatt.plan(mixed_street(3), backend="liar", plugins=liar("wrong point"), fallback=False)


def test_an_unproven_plan_is_not_called_optimal():
    result = commonwatt.plan(mixed_street(3), backend="liar", plugins=liar("drops a term"), fallback=False)
    least = commonwatt.plan(mixed_street(3)).total_cost
    assert result.status == "feasible"
    assert result.total_cost * (1 - result.gap) <= least < 0.999 * result.total_cost


def test_a_backend_refuses_integers_before_solving():
    with pytest.raises(commonwatt.BackendError, match=r"piqp.*integer"):
        commonwatt.plan(mixed_street(3, appliances=True), backend="piqp")


class Overcharging(TimeOfUse):
    type: Literal["overcharging"] = "overcharging"

    def bill(self, context, usage):
        return 1.01 * super().bill(context, usage)


class Auction(TimeOfUse):
    type: Literal["auction"] = "auction"

    @property
    def coupling(self):
        return "auction"


class Clumsy(Appliance):
    type: Literal["clumsy"] = "clumsy"

    def build(self, home):
        return home.variable("energy") + np.ones(3)


def test_a_rule_whose_two_bills_disagree_is_caught():
    with pytest.raises(commonwatt.PluginError, match=r"7\.2 in the problem but 7\.272 by arithmetic"):
        commonwatt.plan(scenario({"load": 1}, pricing=Overcharging(price=0.3)))


def test_a_strategy_refuses_a_coupling_that_it_cannot_treat():
    with pytest.raises(commonwatt.BackendError, match="couples homes by 'auction'"):
        commonwatt.plan(scenario({"load": 1}, pricing=Auction(price=0.3)))


def test_a_plugin_that_raises_is_named():
    with pytest.raises(commonwatt.PluginError, match=r"home0', clumsy: .*length 24 and 3"):
        commonwatt.plan(scenario({"appliances": [Clumsy()]}, pricing=FLAT))
