"""A limit on all that is behind the meter must not be put on flows that may run together."""

import numpy as np
import pytest

from commonwatt.plugin import Meter, MeterTerms, ProblemBuilder, Solver, SolveRequest
from commonwatt_plugins.backends.clarabel import ClarabelBackend
from commonwatt_plugins.backends.recursion.backend import RecursionBackend


def home_that_cannot_export(limited, *, has_heater):
    builder = ProblemBuilder()
    pv, charge, discharge, level, imports = (
        builder.variable(name, 4, upper=most)
        for name, most in {"pv": 0.2, "in": 5, "out": 5, "level": 10, "imports": np.inf}.items()
    )
    heater = builder.variable("heater", 4, upper=3) if has_heater else 0.0
    builder.constrain("store", level == level.previous(0.0) + 0.9 * charge - discharge)
    builder.constrain("inverter", limited(pv, charge, discharge) <= 2)
    builder.constrain("meter", imports == charge - discharge - pv + heater + np.array([0.5, 0.5, 2, 2]))
    builder.minimise(np.array([0.1, 0.1, 0.5, 0.5]) * imports - 0.3 * heater)
    problem = builder.build()
    return problem, Meter(problem.variables["imports"], slice(0, 0), slice(0, 0))


@pytest.mark.parametrize(
    ("limited", "has_heater", "optimum", "is_compact"),
    [
        (lambda pv, charge, discharge: pv + discharge - charge, False, 0.46, True),
        (lambda pv, _, discharge: pv + discharge, False, 0.46, True),
        (lambda pv, charge, discharge: pv + discharge - charge, True, -0.74, False),
    ],
)
def test_an_inverter_does_not_limit_what_the_grid_supplies(limited, has_heater, optimum, is_compact):
    problem, meter = home_that_cannot_export(limited, has_heater=has_heater)
    answer = Solver(RecursionBackend(), [ClarabelBackend()]).solve(problem, SolveRequest())
    assert (answer.objective, answer.bound) == pytest.approx((optimum, optimum), abs=1e-6)
    compact = RecursionBackend().compact_form(problem, meter)
    assert (compact is not None) == is_compact
    if is_compact:
        response = compact.respond(MeterTerms(), SolveRequest())
        assert (response.cost, response.bound) == pytest.approx((optimum, optimum))
