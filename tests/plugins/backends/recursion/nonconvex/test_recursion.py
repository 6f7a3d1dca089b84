"""The recursion for any prices, held against SCIP and against itself."""

from dataclasses import replace

import numpy as np
import pytest

from commonwatt.plugin import SolveRequest
from commonwatt_plugins.backends.recursion.nonconvex import chain
from commonwatt_plugins.backends.recursion.nonconvex.kernels import LIBRARY, passes
from commonwatt_plugins.backends.recursion.nonconvex.operation import Operation
from commonwatt_plugins.backends.recursion.nonconvex.search import Search
from commonwatt_plugins.backends.recursion.nonconvex.solving import solve
from commonwatt_plugins.backends.recursion.nonconvex.translation import MisfitError, Translation
from commonwatt_plugins.backends.recursion.recognition import recognise
from plugins.backends.helpers import installed_backend
from plugins.backends.recursion.nonconvex.homes import NIGHT, problem_of, random_home
from support.streets import SUN


def translated(problem):
    return Translation(problem, recognise(problem))


def against_scip(scenario, gap, most_boxes=None):
    problem = problem_of(scenario)
    translation = translated(problem)
    search = Search(translation.site, translation.store.sizes, problem.constant)
    search.run(gap, most_boxes, lambda: False)
    x = translation.point(search.sizes, search.schedule)
    least = problem.objective(installed_backend("scip").solve(problem, SolveRequest(1e-9)).x)
    rounding = 1e-5 * (1 + abs(least))
    assert problem.violation(x) < 1e-9
    assert search.bound <= least + rounding
    assert problem.objective(x) == pytest.approx(search.cost, abs=rounding)
    assert search.is_proven or most_boxes
    assert search.cost <= least + rounding + gap * abs(least) or most_boxes


@pytest.mark.parametrize("seed", range(18))
def test_it_finds_and_proves_the_optimum_at_given_sizes(seed):
    against_scip(random_home(seed), 1e-7)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 7, 8, 9, 10])
def test_it_finds_and_proves_the_best_sizes(seed):
    against_scip(random_home(seed, buys=True), 1e-4)


@pytest.mark.parametrize("buys", [False, True])
@pytest.mark.parametrize(
    ("part", "keys"),
    [
        ("battery", {"max_charge_kw": 1.2, "max_discharge_kw": 0.8}),
        ("battery", {"grid_export": False}),
        ("battery", {"grid_charging": False}),
        ("battery", {"cost_per_kwh": 400, "max_kwh": 12, "grant": {"share": 0.3, "cap": 600}}),
        ("pv", {"curtailable": False}),
        ("home", {"inverter": {"existing_kw": 2}}),
        ("home", {"max_export_share": 0.5}),
    ],
)
def test_its_plans_and_bounds_hold_under_further_rules(part, keys, buys):
    scenario = random_home(0, buys=True) | {"pricing": NIGHT}
    home = scenario["households"][0]
    home["pv"] = {"yield": {"values": SUN}, "existing_kw": 3} | ({"cost_per_kw": 3000, "max_kw": 8} if buys else {})
    home["battery"] = {"existing_kwh": 3} | ({"cost_per_kwh": 400, "max_kwh": 12} if buys else {})
    home.pop("max_export_kw", None)
    home.get(part, home).update(keys)
    against_scip(scenario, 1e-4, most_boxes=20 if buys else None)


@pytest.mark.parametrize("seed", range(16))
def test_no_sizes_in_a_box_cost_less_than_its_corners_say(seed):
    problem, random = problem_of(random_home(seed, buys=True)), np.random.default_rng(seed)
    translation = translated(problem)
    sizes, operation = translation.store.sizes, Operation(translation.site, lambda: False)
    lower, upper = np.sort(random.uniform(sizes.lower, sizes.upper, (2, len(sizes.lower))), axis=0)
    bound_at = operation.corner_bounds(lower, upper, operation.schedule(lower, 1e-3)[1], 1e-3)
    corners = random.uniform(lower, upper) < (lower + upper) / 2, random.random(len(lower)) < 0.5
    ends = [np.where(corner, lower, upper) for corner in corners]
    for share in (0, 0.3, 0.5, 1):
        schedule = operation.schedule(share * ends[0] + (1 - share) * ends[1], 1e-3)[1]
        assert share * bound_at(ends[0]) + (1 - share) * bound_at(ends[1]) <= schedule.cost + 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_wrong_costs_to_go_lower_the_bound_and_never_raise_it(seed, monkeypatch):
    problem, random = problem_of(random_home(seed)), np.random.default_rng(seed)
    exact, run = solve(problem, SolveRequest()).bound, LIBRARY.run

    def spoilt(kernel, record):
        outcome = run(kernel, record)
        if kernel is passes.sweep_back:
            record.to_go.y[record.to_go.end[record.length] : record.to_go.end[0]] *= random.uniform(0.2, 3)
            record.to_go.y[record.to_go.first[1] :: 2][:3] += 1
        return outcome

    monkeypatch.setattr(LIBRARY, "run", spoilt)
    monkeypatch.setattr(chain, "_MOST_RANGES", 1)
    solution = solve(problem, SolveRequest())
    assert solution.bound < exact - 1e-6
    assert solution.status != "optimal"


@pytest.mark.parametrize("seed", range(4))
def test_a_long_cycle_closes_with_a_proof(seed):
    scenario = random_home(seed, days=40)
    scenario["households"][0]["battery"] = {"existing_kwh": 8, "c_rate": 0.4, "retention_per_hour": 0.999}
    problem = problem_of(scenario)
    solution = solve(problem, SolveRequest(1e-7))
    assert solution.status == "optimal"
    assert problem.violation(solution.x) < 1e-9
    assert problem.objective(solution.x) == pytest.approx(solution.bound, rel=1e-7)


def test_flows_that_no_binary_keeps_apart_are_not_taken_to_be():
    scenario = random_home(0) | {"pricing": {"type": "time_of_use", "price": 0.1, "export": 0.15}}
    scenario["households"][0]["battery"] = {"existing_kwh": 8, "c_rate": 0.5}
    problem = problem_of(scenario)
    for name, rows in problem.constraints.items():
        if "import or export" in name:
            unbound = problem.row_upper.copy()
            unbound[rows] += 1
            with pytest.raises(MisfitError, match="import and export at once"):
                translated(replace(problem, row_upper=unbound))
            return
    pytest.fail("the meter has no binaries")
