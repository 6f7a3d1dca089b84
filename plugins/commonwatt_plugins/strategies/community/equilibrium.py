"""Self-interest in a community. The game has no known potential, so the plans are judged by their Nash gap alone."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from commonwatt.plugin import Floats, Street, Verdict
from commonwatt_plugins.strategies.community.cooperation import cooperate
from commonwatt_plugins.strategies.community.deviations import Deviation
from commonwatt_plugins.strategies.community.members import Members
from commonwatt_plugins.strategies.effort import Effort, finite, shares, target_gap

_DEFAULT_GAP, _DEFAULT_GAP_WITH_INTEGERS = 1e-4, 1e-3
_MOST_ROUNDS, _MOST_ROUNDS_INSISTING = 40, 400
_USUAL_LEVEL, _HIGHEST_LEVEL = 1, 5
_ROUGH_START = 1e-2


def plan_apart(street: Street) -> Verdict:
    members = Members(street)
    target, run = _target(members), street.run
    effort = Effort.of(street, target / 3)
    if not members.is_feasible:
        _start(members, effort)
    gaps, until = None, target / 3
    highest = members.has_integers * (_HIGHEST_LEVEL if run.insists else _USUAL_LEVEL)
    for _ in range(_MOST_ROUNDS_INSISTING if run.insists else _MOST_ROUNDS):
        gaps, gains = None, _round(members, effort)
        if members.must_stop():
            break
        if gains.max() > until:
            continue
        if not run.needs_proof or not members.community.is_priced_by_the_kwh:
            break
        gaps = _gaps(members, effort)
        run.report("proving", gap=float(gaps.max()))
        is_stalled = gains.max() <= target / 1000
        if gaps.max() <= target or (is_stalled and effort.level >= highest):
            break
        effort, until = effort.harder() if effort.level < highest else effort, until / 3
    if gaps is None:
        gaps = _gaps(members, effort) if run.needs_proof else np.array([np.inf])
    return _verdict(members, gaps, target)


def judge_apart(street: Street) -> Verdict:
    members = Members(street)
    target = _target(members)
    effort = Effort.of(street, target / 3)
    gaps = _gaps(members, effort)
    while members.has_integers and gaps.max() > target and effort.level < (_USUAL_LEVEL + 1):
        gaps = np.minimum(gaps, _gaps(members, effort := effort.harder()))
    return _verdict(members, gaps, target)


def _target(members: Members) -> float:
    return target_gap(members.street, _DEFAULT_GAP_WITH_INTEGERS if members.has_integers else _DEFAULT_GAP)


def _start(members: Members, effort: Effort) -> None:
    """Each home plans alone. A feeder needs a start that is within its limits, which takes cooperation."""
    if members.community.feeder is None:
        members.plan_alone(effort, [home for home in members.by_name if not members.is_valid[home]], valid=True)
    else:
        cooperate(members, _ROUGH_START)


def _round(members: Members, effort: Effort) -> Floats:
    """Each home's gain, as a share of its cost."""
    keys, gains = members.community.keys_for(members.import_kwh, members.export_kwh), np.zeros(len(members.street))
    for done, home in enumerate(members.shuffled()):
        if members.must_stop():
            break
        members.run.report(f"best responses, round {len(members.history) + 1}", done, len(members.flexible))
        gains[home] = Deviation(members, home, keys, selfish=True).respond(effort)
    members.log("best responses")
    return _shares(members, gains)


def _gaps(members: Members, effort: Effort) -> Floats:
    """For each home, a limit on the share of its cost that it could save alone. Infinite where unproven."""
    keys, gains = members.community.keys_for(members.import_kwh, members.export_kwh), np.zeros(len(members.street))
    gains[members.flexible] = np.inf
    for done, home in enumerate(members.flexible if members.community.is_priced_by_the_kwh else ()):
        if members.must_stop():
            break
        members.run.report("proving", done, len(members.flexible))
        gains[home] = Deviation(members, home, keys, selfish=True).most_gain(replace(effort, branches_on_sizes=True))
    return _shares(members, gains)


def _shares(members: Members, gains: Floats) -> Floats:
    costs = members.costs()
    for plant, owners in members.community.owners.items():
        # A plant may just break even, so it is measured against what its owners pay.
        costs[plant] = np.abs(costs) @ owners
    return shares(gains, costs, members.stakes)


def _verdict(members: Members, gaps: Floats, target: float) -> Verdict:
    is_proof, gap = members.has_convex_bills, finite(gaps.max())
    return Verdict(
        "equilibrium" if is_proof and gaps.max() <= target else "feasible",
        len(members.history),
        nash_gap=gap if is_proof else None,
        history=members.history,
        details={"target_gap": target, "potential": None, **({} if is_proof else {"estimated_nash_gap": gap})},
        interrupted=members.interrupted,
    )
