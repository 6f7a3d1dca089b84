"""Homes that respond at once must not undo each other's moves."""

from types import SimpleNamespace

import numpy as np
import pytest

import commonwatt
from commonwatt_plugins.strategies.coordination import responses
from commonwatt_plugins.strategies.coordination.batches import AVERAGED_SHARE, crowding, smoothed_batch_size_for
from commonwatt_plugins.strategies.coordination.signal import Signal
from support.streets import scenario


@pytest.mark.parametrize("weights", [[1, 1], [0.3] * 4, [0.1, 0.9], [1, 0.5, 0.7, 0.02]])
def test_crowding_is_the_worst_ratio_of_a_joint_moves_cost_to_that_of_its_parts(weights):
    root = np.sqrt(weights)
    joint = np.outer(root, 1 / root)
    assert crowding(np.array(weights)) == pytest.approx(np.linalg.eigvalsh((joint + joint.T) / 2).max())


@pytest.mark.parametrize("homes", [40, 159, 160, 640, 10_240])
@pytest.mark.parametrize("cooperates", [True, False])
def test_smoothed_totals_settle_even_if_all_homes_of_a_batch_move_alike(homes, cooperates):
    size = smoothed_batch_size_for(homes)
    agent = SimpleNamespace(slope=np.ones(1), import_kwh=np.zeros(1), state={})
    price, load, usual = 100.0 * (1 + cooperates), np.array([101.0]), np.array([100.0])
    for _ in range(2000):
        terms = Signal(load, load if cooperates else None).smoothed(usual, usual, size).terms(agent)
        load = load + size * (price - terms.import_price) / (2 * terms.import_squared)
        usual = usual + size / (size + AVERAGED_SHARE * homes) * (load - usual)
    assert size > 2
    assert load == pytest.approx(100, abs=1e-6)


def alike_homes():
    load = [0.4 + 1.5 * (hour > 16) + 0.02 * hour for hour in range(24)]
    battery = {"existing_kwh": 5, "c_rate": 0.5, "charge_efficiency": 0.95, "boundary": "cyclic"}
    pricing = {"type": "load_dependent", "base": 0.1, "alpha": 0.004}
    return scenario(*[{"load": {"values": 7 * load}, "battery": battery}] * 40, pricing=pricing, days=7)


@pytest.mark.parametrize(("strategy", "status"), [("pareto", "optimal"), ("nash", "equilibrium")])
def test_caution_takes_over_from_smoothing_that_does_not_settle(strategy, status, monkeypatch):
    sound, smoothed, calls = commonwatt.plan(alike_homes(), strategy), Signal.smoothed, []

    def swinging(signal, load_kwh, burden, homes):
        calls.append(homes)
        return smoothed(signal, load_kwh, burden, homes / 8)

    monkeypatch.setattr(Signal, "smoothed", swinging)
    upset = commonwatt.plan(alike_homes(), strategy)
    assert 0 < len(calls) < 60
    assert (sound.status, upset.status) == (status, status)
    assert upset.total_cost == pytest.approx(sound.total_cost, rel=1e-3)


def with_a_slack_bound(monkeypatch, is_slack):
    """The first home's bound falls just short of a proof, if that is said of the number of the try and its gap."""
    lower_bound, gaps = responses.lower_bound, []

    def slack(terms, effort, agent, enough):
        bound = lower_bound(terms, effort, agent, enough)
        if agent.index > 0:
            return bound
        gaps.append(effort.gap)
        return min(bound, agent.cost_under(terms) * (1 - 1.2e-5)) if is_slack(len(gaps), effort.gap) else bound

    monkeypatch.setattr(responses, "lower_bound", slack)
    return commonwatt.plan(alike_homes(), "nash")


def test_a_bound_that_just_falls_short_is_raised_without_another_round(monkeypatch):
    sound = commonwatt.plan(alike_homes(), "nash")
    doubted = with_a_slack_bound(monkeypatch, lambda _, gap: gap > 5e-6)
    assert (doubted.status, len(doubted.history)) == ("equilibrium", len(sound.history))
    assert doubted.total_cost == sound.total_cost


def test_the_rounds_go_on_if_a_closer_look_confirms_the_miss(monkeypatch):
    sound = commonwatt.plan(alike_homes(), "nash")
    doubted = with_a_slack_bound(monkeypatch, lambda number, _: number <= 2)
    assert len(doubted.history) > len(sound.history)
    assert doubted.nash_gap <= 1e-5
