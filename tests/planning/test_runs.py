"""Streets planned home by home, and what a caller can ask of a run."""

import threading
import time

import numpy as np
import pytest

import commonwatt
from commonwatt.planning.planner import whole_problem
from commonwatt.plugin import SolveRequest
from commonwatt_plugins.backends.clarabel import ClarabelBackend
from support.streets import FLAT, flow, mixed_street, scenario


def least(street, strategy):
    problem = whole_problem(street, strategy).relaxed()
    return problem.objective(ClarabelBackend().solve(problem, SolveRequest()).x)


@pytest.mark.parametrize("appliances", [False, True])
def test_home_by_home_matches_the_street_as_one_problem(appliances):
    street = mixed_street(30, days=3, appliances=appliances)

    pareto, nash = commonwatt.plan(street), commonwatt.plan(street, "nash")

    assert "whole street" not in set(pareto.history["stage"]) | set(nash.history["stage"])
    assert (pareto.status, nash.status) == ("optimal", "equilibrium")
    assert (
        pareto.total_cost * (1 - pareto.gap) <= least(street, "pareto") * (1 + 1e-8) <= pareto.total_cost * (1 + 1e-7)
    )
    assert nash.summary.details["potential"] == pytest.approx(least(street, "nash"), rel=1e-4)
    assert pareto.total_cost < nash.total_cost


def test_the_same_seed_gives_the_same_plan():
    street = mixed_street(20, days=3, appliances=True)
    first, again, other = (commonwatt.plan(street, "nash", seed=seed, baseline=False) for seed in (5, 5, 6))
    assert first.to_json() == again.to_json()
    assert not np.array_equal(flow(first, "import_kwh"), flow(other, "import_kwh"))


def test_a_smaller_gap_tightens_the_proof():
    street = mixed_street(30, days=3)
    rough, fine = (commonwatt.plan(street, gap=gap, baseline=False) for gap in (1e-2, 1e-6))
    assert fine.gap <= 1e-6 < rough.gap <= 1e-2


def test_savings_are_against_the_street_that_buys_nothing():
    street = mixed_street(3)
    thrifty = street.model_copy(
        update={
            "households": (
                street.households[0].model_copy(update={"pv": None, "battery": None}),
                *street.households[1:],
            )
        }
    )
    homes = commonwatt.plan(street, "nash").households
    assert (homes["cost"] + homes["saving"]).tolist() == pytest.approx(
        commonwatt.plan(thrifty, "nash").households["cost"].tolist(), rel=1e-5
    )


@pytest.mark.parametrize(
    ("finance", "days", "factor"),
    [
        (None, 2, 2),
        ({"daily_interest_rate": 0.1}, 2, 1 / 1.1 + 1 / 1.21),
        ({"lifetime_years": 2, "interest_rate": 0.1}, 2, 365 * (1 / 1.1 + 1 / 1.21)),
        ({"lifetime_years": 1, "interest_rate": 0}, 366, 366),
    ],
)
def test_each_form_of_finance(finance, days, factor):
    result = commonwatt.plan(scenario({"load": 1}, pricing=FLAT, days=days, finance=finance))
    assert result.total_cost == pytest.approx(24 * 0.3 * factor)


def test_alpha_prices_kilowatts_at_any_step():
    street = scenario({"load": 2}, {"load": 1}, pricing={"type": "load_dependent", "alpha": 0.1}, step_minutes=15)
    assert commonwatt.plan(street).households["cost"].tolist() == pytest.approx([0.3 * 48, 0.3 * 24])


@pytest.mark.parametrize("strategy", ["pareto", "nash"])
def test_a_cancelled_run_hands_in_a_valid_plan_that_claims_nothing(strategy):
    cancel = threading.Event()

    def watch(progress):
        if progress.stage == "relaxing, round 2":
            cancel.set()

    result = commonwatt.plan(mixed_street(20, days=3, appliances=True), strategy, progress=watch, cancel=cancel)

    assert (result.status, result.summary.stopped_by) == ("feasible", "cancel")
    assert set(result.appliances.query("appliance == 'washer'")["energy_kwh"].round(6)) == {0.9, 0.3}


def test_a_run_with_no_plan_yet_raises():
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(commonwatt.CancelledError):
        commonwatt.plan(mixed_street(3), cancel=cancel)
    with pytest.raises(commonwatt.SolverError, match="in time"):
        commonwatt.plan(mixed_street(3), time_limit=1e-9)


@pytest.mark.parametrize(
    "options", [{"gap": -1}, {"gap": np.nan}, {"time_limit": 0}, {"seed": -1}, {"settings": {"x": 1}}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(commonwatt.InputError, match=next(iter(options))[:7]):
        commonwatt.plan(mixed_street(1), **options)


def test_a_deadline_that_falls_while_rounding_loses_no_plan(monkeypatch):
    clock, late = time.time, []
    monkeypatch.setattr(time, "time", lambda: clock() + 1000 * bool(late))

    def jump(progress):
        if progress.stage.startswith("rounding") and progress.done:
            late.append(True)

    result = commonwatt.plan(
        mixed_street(9, days=6, appliances=True), "nash", time_limit=500, baseline=False, progress=jump
    )
    assert late
    assert (result.status, result.summary.stopped_by) == ("feasible", "time_limit")
