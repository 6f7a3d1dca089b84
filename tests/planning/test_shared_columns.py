"""Homes that name one column share its array, and only those."""

import pytest

import commonwatt
from commonwatt.planning.options import PlanOptions
from commonwatt.planning.preparation import prepare
from commonwatt.planning.run import Run


def test_the_same_column_read_the_same_way_is_held_once(tmp_path):
    path = tmp_path / "use.csv"
    path.write_text("time,a,b\n" + "".join(f"2025-01-06 {hour:02}:00,500,700\n" for hour in range(24)))
    loads = [("a", "W"), ("a", "W"), ("b", "W"), ("a", "kW")]
    homes = [{"name": str(n), "load": {"file": path, "column": c, "unit": unit}} for n, (c, unit) in enumerate(loads)]
    scenario = commonwatt.load_scenario({"pricing": {"type": "time_of_use", "price": 0.3}, "households": homes})
    options = PlanOptions()
    agents = prepare(scenario, options.registry, options.solver(), Run()).agents
    read = [next(agent.recipe.context.known_series())[1] for agent in agents]
    assert [series.mean() for series in read] == [0.5, 0.5, pytest.approx(0.7), 500]
    assert read[0].base is read[1].base
    assert read[0].base is not read[2].base
