"""Momentum lowers the cost, and a study's warm starts end where cold ones do."""

from contextlib import closing
from itertools import pairwise

import pytest

import commonwatt
from commonwatt.planning.options import PlanOptions
from commonwatt.planning.workbench import Workbench
from commonwatt_plugins.strategies.coordination import unequal_weights
from commonwatt_plugins.strategies.pareto import Pareto
from support.streets import mixed_street

WEIGHTS = (1, 1.5, 0.7, 1.2)


@pytest.fixture(autouse=True)
def _every_street_is_large(monkeypatch):
    monkeypatch.setattr(unequal_weights, "SMALL_STREET_VARIABLES", 0)


def test_momentum_lowers_the_cost_until_its_last_round():
    result = commonwatt.plan(mixed_street(4, days=2), Pareto(weights=WEIGHTS, starts=1), baseline=False)
    costs = [row["objective"] for row in result.summary.history if row["stage"] == "gathering pace"]
    assert len(costs) > 1
    assert costs[-1] < costs[0]
    assert all(later <= earlier * (1 + 1e-6) for earlier, later in pairwise(costs[:-1]))


@pytest.mark.parametrize("workers", [0, 2])
def test_a_warm_start_takes_fewer_rounds_to_the_same_cost(workers):
    street, options = mixed_street(4, days=2), PlanOptions(baseline=False, workers=workers)
    with closing(Workbench(street)) as bench:
        bench.plan(options, Pareto())
        warm, cold = (bench.plan(options, Pareto(weights=WEIGHTS), warm=warm).summary for warm in (True, False))
    assert cold.total_cost == pytest.approx(commonwatt.plan(street, Pareto(weights=WEIGHTS)).total_cost, rel=1e-3)
    assert warm.details["weighted_cost"] == pytest.approx(cold.details["weighted_cost"], rel=2e-4)
    assert warm.iterations < cold.iterations
