"""Whole runs under night tariffs and monthly credit, which are proved by their structure."""

import threading

import numpy as np
import pytest

import commonwatt
from commonwatt.plugin import Solver, SolveRequest
from commonwatt.registry import installed_plugins
from commonwatt_plugins.strategies.effort import Effort
from commonwatt_plugins.strategies.integers.structure import solve_by_structure
from plugins.backends.recursion.nonconvex.homes import NIGHT, problem_of
from support.streets import SUN, document, scenario

GAP = 5e-3
FINANCE = {"lifetime_years": 20, "interest_rate": 0.04}


def buyer(days, seed=0, sunshine=1.0, **battery):
    random = np.random.default_rng(seed)
    sun = np.tile(SUN, days) * np.repeat(random.uniform(0.2, 1, days) * sunshine, 24)
    return {
        "load": {"values": random.gamma(2, 0.3, 24 * days).round(3).tolist()},
        "pv": {"yield": {"values": sun.round(3).tolist()}, "cost_per_kw": 2600, "max_kw": 10},
        "battery": {"cost_per_kwh": 800, "max_kwh": 20, "c_rate": 0.5, **battery},
    }


def night_street(*homes, days=6):
    return scenario(*homes, pricing=NIGHT, days=days, finance=FINANCE)


@pytest.mark.parametrize(("strategy", "status"), [("pareto", "optimal"), ("nash", "equilibrium")])
def test_a_street_on_a_night_tariff_is_proved_home_by_home(strategy, status):
    homes = [buyer(6), buyer(6, seed=1, module_kwh=2.4), {"load": 0.3}]
    street = commonwatt.plan(night_street(*homes), strategy, workers=0, gap=GAP)
    alone = sum(commonwatt.plan(night_street(home), workers=0, gap=GAP, baseline=False).total_cost for home in homes)
    assert street.status == status
    assert street.total_cost == pytest.approx(alone, rel=GAP)


def test_the_search_shows_a_falling_cost_and_gap():
    seen = []
    result = commonwatt.plan(night_street(buyer(6)), workers=0, gap=GAP, progress=seen.append)
    costs, gaps = np.array([(each.cost, each.gap) for each in seen if each.cost is not None]).T
    assert len(costs) > 2
    assert (np.diff(costs) <= 1e-9).all()
    assert gaps[0] > GAP >= gaps[-1]
    assert costs[-1] == pytest.approx(result.total_cost)


def test_a_cancelled_search_hands_in_its_best_plan_and_a_true_gap():
    cancel, street = threading.Event(), night_street(buyer(6))
    cut = commonwatt.plan(street, workers=0, cancel=cancel, progress=lambda now: now.cost and cancel.set())
    least = commonwatt.plan(street, workers=0, gap=GAP, baseline=False).total_cost
    assert cut.status == "feasible"
    assert cut.total_cost - cut.gap * abs(cut.total_cost) <= least <= cut.total_cost + GAP * abs(least)


def test_a_battery_with_no_largest_size_is_searched_within_an_ample_one():
    limited = commonwatt.plan(night_street(buyer(5), days=5), workers=0, gap=GAP)
    endless = commonwatt.plan(night_street(buyer(5, max_kwh=None), days=5), workers=0, gap=GAP)
    assert endless.total_cost == pytest.approx(limited.total_cost, rel=GAP)
    with pytest.raises(commonwatt.UnboundedError, match=r"battery\.max_kwh"):
        commonwatt.plan(night_street(buyer(5, max_kwh=None, cost_per_kwh=100), days=5), workers=0, gap=GAP)


@pytest.mark.parametrize("panels", [{}, {"panel_kw": 0.9, "fixed_cost": 500}])
def test_monthly_credit_under_a_minimum_agrees_with_a_general_solver(panels):
    netted = {
        "type": "net_metering",
        "surplus": "carried",
        "tiers": [{"up_to_kwh": 150, "price": 0.26}, {"price": 0.4}],
    }
    pricing = {"type": "combined", "parts": [netted], "minimum": {"per_month": 25}}
    home = buyer(24, sunshine=np.repeat([1.3, 0.4], 12))
    home["pv"] |= {"cost_per_kw": 1200} | panels
    problem = problem_of(document(home, pricing=pricing, days=24, finance=FINANCE, start="2024-01-20"))
    solver = Solver.named("auto", None, installed_plugins(), fallback=True)
    solver.expect(10**6)
    found = solve_by_structure(problem, solver, Effort(1e-6, 0, None), None, 100)
    general = Solver.named("scip", None, installed_plugins(), fallback=False)
    least = general.solve(problem, SolveRequest(1e-7)).objective
    assert general.solve(problem.relaxed(), SolveRequest()).objective < 0.999 * least
    assert problem.violation(found.x) < 1e-6
    assert (found.bound, found.objective) == pytest.approx((least, least), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "cost"),
    [
        ("year_go_own", 346.3859),
        ("year_go_buy", -2138.554),
        ("year_pge_e1", 11626.25),
        ("small_street_unproven", 15.7692),
    ],
)
def test_the_reference_cases_are_proved(shared, case, cost):
    result = commonwatt.plan(commonwatt.load_scenario(shared / f"faults/model/{case}.yaml"))
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(cost, rel=1e-5))
