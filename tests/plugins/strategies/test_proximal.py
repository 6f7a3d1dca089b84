import numpy as np
import pytest

import commonwatt
from support.streets import flow, scenario
from support.tiny_games import best_reply_cost, tiny_game

BOILER = {"type": "flexible", "energy_kwh": 2, "max_kw": 5, "window": "00:00-02:00"}
MORNING = {"values": [1] + [0] * 23}
PRICE = {"type": "load_dependent", "alpha": 1}


def twins(appliance, homes=2):
    return scenario(*[{"appliances": [appliance]}] * homes, {"load": MORNING}, pricing=PRICE)


@pytest.mark.parametrize("strategy", ["ppa-adaptive", "ppa-fixed", "no-ppa"])
def test_each_reaches_the_closed_form_equilibrium(strategy):
    # With x in the first hour, a twin's marginal costs 3x + 1 and 3(2 - x) are equal at x = 5/6.
    result = commonwatt.plan(twins(BOILER), strategy)
    assert result.status == "equilibrium"
    assert flow(result, "import_kwh")[:2, 0] == pytest.approx([5 / 6] * 2, abs=1e-3)
    last = result.summary.history[-1]
    assert last["step"] < 1e-4
    assert list(last["costs"].values()) == pytest.approx(result.households["cost"].tolist())


def test_sigma_follows_the_papers_rules():
    fixed, adaptive = (commonwatt.plan(twins(BOILER), name).history["sigma"] for name in ("ppa-fixed", "ppa-adaptive"))
    assert set(fixed) == {3 * 2 * 1}
    assert adaptive.tolist() == pytest.approx(6 * 0.95 ** np.arange(len(adaptive)))


@pytest.mark.parametrize("strategy", ["no-ppa", "ppa-fixed"])
def test_twins_that_dodge_each_other_are_seen_to_cycle(strategy):
    result = commonwatt.plan(twins({"type": "shiftable", "profile_kw": [2], "window": "00:00-02:00"}), strategy)
    assert (result.status, result.summary.details["ending"]) == ("not_converged", "cycled")
    assert result.nash_gap > 0.1


def test_a_small_step_is_not_taken_for_an_equilibrium():
    result = commonwatt.plan(twins(BOILER), "ppa-adaptive", settings={"sigma": 0.01, "decay": 0.5})
    assert (result.status, result.summary.details["ending"]) == ("not_converged", "froze")
    assert result.nash_gap > 1e-3


def test_the_iteration_limit_holds():
    result = commonwatt.plan(twins(BOILER), "no-ppa", settings={"max_iterations": 2})
    assert (result.status, result.summary.iterations) == ("not_converged", 2)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("strategy", ["ppa-fixed", "no-ppa"])
def test_the_nash_gap_covers_every_deviation(seed, strategy):
    street, choices = tiny_game(seed)
    result = commonwatt.plan(street, strategy)
    imports = flow(result, "import_kwh")
    for own, options, cost in zip(imports, choices, result.households["cost"], strict=True):
        assert 1 - best_reply_cost(options, imports.sum(axis=0) - own) / cost <= result.nash_gap + 1e-8
