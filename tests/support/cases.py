"""Small cases whose right answers are known, on the default backend and on another."""

import pytest

import commonwatt


def planned(scenario, right, **options):
    """The plan on `auto`, once it and the plan on SCIP have been found to cost the right amount."""
    scenario = commonwatt.load_scenario(scenario) if isinstance(scenario, dict) else scenario
    other, result = (commonwatt.plan(scenario, backend=name, gap=1e-6, **options) for name in ("scip", "auto"))
    assert [other.total_cost, result.total_cost] == pytest.approx([right, right], rel=1e-5, abs=1e-4)
    return result
