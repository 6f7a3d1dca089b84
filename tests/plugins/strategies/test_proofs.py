"""A strategy's proof must cover the true distance, also where its plans are poor and that distance is large."""

import logging
from functools import partial

import numpy as np
import pytest

import commonwatt
from commonwatt.plugin import Solution, hookimpl
from commonwatt_plugins.backends.piqp import PiqpBackend
from commonwatt_plugins.backends.scip import ScipBackend
from commonwatt_plugins.strategies.coordination.cooperation import proof
from commonwatt_plugins.strategies.effort import shares
from commonwatt_plugins.strategies.nash import Nash
from commonwatt_plugins.strategies.pareto import Pareto
from support.streets import FLAT, SUN, flow, mixed_street, scenario
from support.tiny_games import all_costs, best_reply_cost, tiny_game


def two_hours(money=1.0):
    """With x of its 2 kWh in the first hour the home pays (x + 1)x + (2 - x)², and its neighbour x + 1."""
    boiler = {"type": "flexible", "energy_kwh": 2, "max_kw": 5, "window": "00:00-02:00"}
    pricing = {"type": "load_dependent", "alpha": money}
    return scenario({"appliances": [boiler]}, {"load": {"values": [1] + [0] * 23}}, pricing=pricing)


def judged(street, planner, judge):
    """One strategy's plan, with what another can prove of it."""

    class Judged(Nash):
        def run(self, street):
            planner.run(street)
            return judge.judge(street)

    return commonwatt.plan(street, Judged())


@pytest.mark.parametrize("money", [1e-12, 1, 1e9])
def test_nash_gap_of_a_plan_that_is_no_equilibrium(money):
    # Cooperation has x = 1/2, where the home pays 3. Alone it would pay 23/8.
    result = judged(two_hours(money), Pareto(), Nash())
    assert (result.status, result.nash_gap) == ("feasible", pytest.approx(1 / 24, rel=1e-3))


@pytest.mark.parametrize("money", [1e-12, 1, 1e9])
def test_gap_of_a_plan_that_is_not_the_best(money):
    # The game has x = 3/4, where the street pays 37/8. At its prices, 7/2 and 5/2, the bound is 17/2 - 37/8.
    result = judged(two_hours(money), Nash(), Pareto())
    assert (result.status, result.gap) == ("feasible", pytest.approx(6 / 37, rel=1e-3))
    assert result.summary.details["lower_bound"] / money == pytest.approx(31 / 8, rel=1e-3)


def test_nash_gap_of_whole_choices_that_are_no_equilibrium():
    street, choices = tiny_game(0)
    result = judged(street, Pareto(weights=(1, 0, 0), starts=1), Nash())
    imports = flow(result, "import_kwh")
    best = np.array(
        [best_reply_cost(options, imports.sum(axis=0) - own) for options, own in zip(choices, imports, strict=True)]
    )
    true_gap = (1 - best / result.households["cost"]).max()
    assert result.status == "feasible"
    assert 0.01 < true_gap <= result.nash_gap + 1e-8


def test_a_weighted_bound_lies_below_every_plan():
    street, choices = tiny_game(1)
    result = commonwatt.plan(street, Pareto(weights=(4, 1, 1), starts=1))
    details = result.summary.details
    assert details["lower_bound"] <= (all_costs(choices) @ [4, 1, 1]).min()
    assert result.gap == pytest.approx(1 - details["lower_bound"] / details["weighted_cost"])
    assert (result.status, result.gap > 1e-3) == ("feasible", True)


def test_the_peaks_gap_is_that_of_its_bound():
    street, _ = tiny_game(0)
    result = commonwatt.plan(street, "pareto-peak", settings={"cost_per_kw": 50}, gap=0.5)
    details = result.summary.details
    assert details["objective"] == pytest.approx(result.total_cost + 50 * result.summary.peak_kw)
    assert result.gap == pytest.approx(1 - details["lower_bound"] / details["objective"])
    assert result.gap > 1e-4


def test_an_iteration_that_stops_early_is_no_equilibrium():
    result = commonwatt.plan(two_hours(), "ppa-fixed", settings={"sigma": 1e-3, "epsilon": 0.1})
    assert (result.status, result.summary.details["ending"]) == ("not_converged", "froze")
    assert result.nash_gap > 1e-3


@pytest.mark.parametrize("strategy", ["pareto", "nash"])
@pytest.mark.parametrize("price", [0, 3e-10, 0.3])
def test_a_home_that_pays_nothing_is_proved_content(strategy, price):
    home = {"load": 0.2, "pv": {"yield": {"values": SUN}, "existing_kw": 9}, "battery": {"existing_kwh": 9}}
    result = commonwatt.plan(scenario(home, pricing=FLAT | {"price": price}), strategy)
    assert result.status in ("optimal", "equilibrium")
    assert abs(result.total_cost) <= 1e-7 * price


def test_a_small_cost_is_not_set_against_a_large_one():
    costs = np.array([1e-9, 1e6, 0])
    assert shares(np.array([5e-11, -1, 1]), costs, np.array([1e-9, 1e6, 1])) == pytest.approx([0.05, 0, np.inf])


def test_a_bound_above_the_plan_is_void():
    assert proof(10, 10 + 1e-7, 1) == (0, 10)
    assert proof(10, 10.1, 1) == (np.inf, -np.inf)


class Boundless(PiqpBackend):
    name = "boundless"

    def solve(self, problem, request):
        return Solution("optimal", super().solve(problem, request).x)


class Broken(PiqpBackend):
    name = "broken"

    def preference(self, problem):
        return 1000

    def solve(self, problem, request):
        return Solution("failed", message="it stalled")


def with_backend(cls, street=None):
    class Plugin:
        @hookimpl
        def register_backends(self):
            return [cls]

    return partial(commonwatt.plan, street or two_hours(), plugins=commonwatt.PluginManager(Plugin()))


@pytest.mark.parametrize(
    ("strategy", "settings"), [("pareto", {}), ("nash", {}), ("no-ppa", {}), ("pareto-peak", {"cost_per_kw": 1})]
)
def test_no_bound_is_no_proof(strategy, settings):
    result = with_backend(Boundless)(strategy, settings=settings, backend="boundless")
    assert (result.status, result.gap, result.nash_gap) == ("feasible", None, None)


def test_no_bound_is_no_proof_of_whole_choices():
    class BoundlessSearch(ScipBackend):
        name = "boundless"

        def solve(self, problem, request):
            return Solution("optimal", super().solve(problem, request).x)

    result = with_backend(BoundlessSearch, tiny_game(0, homes=1)[0])("no-ppa", backend="boundless")
    assert (result.status, result.nash_gap) == ("feasible", None)


@pytest.mark.parametrize(("backend", "level"), [("auto", logging.INFO), ("broken", logging.WARNING)])
def test_a_fallback_is_a_warning_only_for_a_named_backend(backend, level, caplog):
    caplog.set_level(logging.INFO, "commonwatt")
    summary = with_backend(Broken)(backend=backend).summary
    notes = summary.details["fallbacks"]
    assert "broken failed (it stalled), so piqp was used instead" in notes[0]
    assert summary.warnings == ([] if backend == "auto" else notes)
    assert {record.levelno for record in caplog.records if record.message in notes} == {level}


def test_a_stand_in_on_the_representative_days_is_named():
    result = with_backend(Broken, mixed_street(1, days=8))(backend="broken", representative_days=4, baseline=False)
    assert any(warning.startswith("on the few days: broken failed") for warning in result.summary.warnings)
