import itertools

import numpy as np
import pytest

from commonwatt.plugin import SolveRequest
from commonwatt_plugins.backends import piqp
from plugins.backends.banded.homes import replies


@pytest.fixture
def problem(monkeypatch):
    """With a clock on which PIQP's trial iteration takes a millisecond."""
    ticks = itertools.count()
    monkeypatch.setattr(piqp, "time", type("Clock", (), {"monotonic": lambda: next(ticks) / 1000}))
    return next(replies(4, days=4))


@pytest.mark.parametrize("seconds", [0.001, 0.005])
def test_a_time_limit_stops_it(problem, seconds):
    assert piqp.PiqpBackend().solve(problem, SolveRequest(time_limit=seconds)).status == "stopped"


def test_a_limit_that_is_met_changes_nothing(problem):
    free, limited = (piqp.PiqpBackend().solve(problem, SolveRequest(time_limit=limit)) for limit in (None, 0.05))
    assert limited.status == "optimal"
    assert np.array_equal(limited.x, free.x)
