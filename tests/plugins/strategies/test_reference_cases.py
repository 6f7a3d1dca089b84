"""The answers of a separate model, solved with Clarabel and SCIP."""

import subprocess
import sys

import pytest

import commonwatt


def planned(path, strategy):
    result = commonwatt.plan(commonwatt.load_scenario(path), strategy, baseline=False)
    assert result.status == {"pareto": "optimal", "nash": "equilibrium"}[strategy]
    return result


def make_street(shared, folder, arguments):
    subprocess.run([sys.executable, shared / "cases/make_street.py", folder, *arguments.split()], check=True)
    return folder / "street.yaml"


@pytest.mark.parametrize(
    ("case", "total", "potential"),
    [
        ("paper-three-homes", 685.0037, 598.0542),
        ("paper-two-homes", 1124.5921, 864.102),
        ("solar-home-bench", 10.612008, 10.612008),
    ],
)
def test_small_cases(shared, case, total, potential):
    path = shared / "cases" / f"{case}.yaml"
    assert planned(path, "pareto").total_cost == pytest.approx(total, rel=1e-4)
    assert planned(path, "nash").summary.details["potential"] == pytest.approx(potential, rel=1e-4)


def test_what_the_papers_first_home_buys(shared):
    summary = planned(shared / "cases/paper-three-homes.yaml", "pareto").summary
    first = summary.households[0]
    assert (first.pv_kw, first.battery_kwh, summary.peak_kw) == pytest.approx((3.321, 1.126, 2.105), abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "total", "potential", "nash_total"),
    [
        ("--days 12", 285818.54, 249092.84, 292266.35),
        ("", 295385.32, 256859.15, 303996.99),
        ("--days 12 --appliances", 437016.71, 380901.46, None),
    ],
)
def test_measured_streets(shared, tmp_path, arguments, total, potential, nash_total):
    path = make_street(shared, tmp_path, arguments)
    assert planned(path, "pareto").total_cost == pytest.approx(total, rel=1e-4)
    nash = planned(path, "nash")
    assert nash.summary.details["potential"] == pytest.approx(potential, rel=1e-4)
    assert nash_total is None or nash.total_cost == pytest.approx(nash_total, rel=1e-4)


@pytest.mark.parametrize(
    ("homes", "floor"), [(100, 2768828.57), pytest.param(1000, 26695214.7, marks=pytest.mark.slow)]
)
def test_large_games(shared, tmp_path, homes, floor):
    nash = planned(make_street(shared, tmp_path, f"--homes {homes} --days 12 --appliances"), "nash")
    assert floor <= nash.summary.details["potential"] <= floor * (1 + 1e-4)
