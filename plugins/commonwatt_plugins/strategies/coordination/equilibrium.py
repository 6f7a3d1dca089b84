"""Best responses until no home can gain, with a proof of how nearly that holds."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from commonwatt.plugin import Floats
from commonwatt_plugins.strategies.coordination import responses
from commonwatt_plugins.strategies.coordination.alone import solve_alone
from commonwatt_plugins.strategies.coordination.descent import ROUNDING_AVERAGES_OUT, Descent
from commonwatt_plugins.strategies.effort import Effort, target_gap

# Costs err by about the square root of the gap, so it must be far smaller than the accuracy wanted of them.
_DEFAULT_GAP = 1e-5
_DEFAULT_GAP_WITH_INTEGERS, _DEFAULT_GAP_UNCOUPLED = 1e-3, 1e-4
_MOST_ROUNDS = 60
_STRAGGLERS_ONE_IN, _STRAGGLER_TURNS = 8, 6


def equilibrium_target(descent: Descent) -> float:
    lumpy = _DEFAULT_GAP_WITH_INTEGERS if descent.is_coupled else _DEFAULT_GAP_UNCOUPLED
    return target_gap(descent.street, lumpy if descent.has_integers else _DEFAULT_GAP)


def prove_gaps(descent: Descent, target: float) -> Floats:
    """Each home's gap, with as much effort as a doubt needs and the caller allows. No plan changes."""
    effort = replace(Effort.of(descent.street, target), gap=target / 2).on_sizes()
    gaps = nash_gaps(descent, effort)
    while True:
        effort, doubted = effort.harder(), np.flatnonzero(gaps > target).tolist()
        if not doubted or not descent.allows(effort, doubted) or descent.must_stop():
            return gaps
        gaps, before = nash_gaps(descent, effort, doubted), gaps
        if effort.level > 1 and np.allclose(gaps, before):
            return gaps


def nash_gaps(descent: Descent, effort: Effort, homes: list[int] | None = None, *, closely: bool = False) -> Floats:
    """For each home, a proven limit on the share of its cost that it could save alone. Infinite where unproven.

    It works on the bounds of these homes, by default those that have none.
    """
    homes = np.flatnonzero(np.isinf(descent.bounds)).tolist() if homes is None else homes
    task = partial(responses.least_cost, descent.signal(), effort, closely=closely)
    for home, (cost, bound) in descent.street.each(task, homes, "proving", until=descent.must_stop):
        descent.costs[home], descent.bounds[home] = cost, max(descent.bounds[home], bound)
    descent.must_stop()  # it notes whether time ran out during the last homes
    return descent.shares(descent.costs - descent.bounds)


def equilibrate(descent: Descent, target: float) -> Floats:
    """Move toward an equilibrium, from whatever plans the homes have. Return each home's proven gap."""
    effort = Effort.of(descent.street, target)
    if not descent.has_integers:
        return _settle_continuous(descent, effort)
    solve_alone(descent, effort)
    if not descent.is_valid.all():
        descent.relax(effort, until=target / 10)
        descent.make_valid(replace(effort, gap=target / 10))
        if descent.is_coupled and len(descent.flexible) < ROUNDING_AVERAGES_OUT and not descent.must_stop(2):
            descent.run_round("adjusting", responses.respond_keeping_integers, effort)
            descent.make_valid(effort)
    return _settle_integers(descent, effort) if descent.run.needs_proof else np.full(len(descent.street), np.inf)


def _settle_continuous(descent: Descent, effort: Effort) -> Floats:
    until = effort.gap / 3
    if not descent.is_valid.all():
        descent.relax(effort, until)
    if not descent.run.needs_proof:
        descent.make_valid(effort)
        return np.full(len(descent.street), np.inf)
    stalled, restless = False, descent.shares(descent.last_gains)
    while True:
        _hurry_stragglers(descent, effort, restless)
        descent.make_valid(effort)
        gaps = nash_gaps(descent, effort)
        # A near miss may be the bound's fault. Mending that moves no home, so the other homes' proofs stand.
        if effort.gap < gaps.max() <= (1 + responses.BOUND_SLACK) * effort.gap and not descent.must_stop():
            gaps = nash_gaps(descent, effort, np.flatnonzero(gaps > effort.gap).tolist(), closely=True)
        if gaps.max() <= effort.gap or stalled or descent.is_spent or descent.must_stop(2.5):
            return gaps
        until *= max(effort.gap / gaps.max(), 0.2)
        stalled, restless = descent.relax(effort, until) <= 0, gaps


def _hurry_stragglers(descent: Descent, effort: Effort, restless: Floats) -> None:
    """In a batch homes move with caution, so the few that have far to go get turns of their own."""
    if not descent.is_coupled or descent.batching.size <= 2:
        return
    effort = effort.nearly() if descent.are_compact else effort
    homes = np.argsort(-restless, kind="stable")[: len(descent.flexible) // _STRAGGLERS_ONE_IN]
    for _ in range(_STRAGGLER_TURNS):
        homes = np.sort(homes[restless[homes] > effort.gap / 30])
        if len(homes) and not descent.must_stop(2):
            gains = descent.run_round("stragglers", responses.respond_relaxed, effort, homes.tolist(), alone=True)
            restless = descent.shares(gains)


def _settle_integers(descent: Descent, effort: Effort) -> Floats:
    """Homes whose relaxed bound is not proof enough respond with more and more effort, until none moves."""
    rounds = 0
    relaxed = effort
    while True:
        gaps = nash_gaps(descent, relaxed)
        doubted = np.flatnonzero(gaps > effort.gap).tolist()
        if not doubted or not descent.allows(effort, doubted) or descent.must_stop(2):
            return gaps
        searching = descent.sparing(replace(effort, gap=effort.gap / 2, least_gain=effort.gap / 10))
        moved = descent.run_round("best responses", responses.respond_whole, searching, doubted, alone=True).any()
        rounds += 1
        if not moved or not descent.is_coupled or rounds >= _MOST_ROUNDS:
            effort, rounds = effort.harder(), 0
        descent.make_valid(relaxed)
