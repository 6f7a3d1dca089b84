"""Rounds in which each home repeats part of its last move. Under unequal weights homes trade their imports in many
small steps in one direction, and this takes fewer."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from commonwatt.plugin import Agent
from commonwatt_plugins.strategies.coordination import responses
from commonwatt_plugins.strategies.coordination.descent import Descent
from commonwatt_plugins.strategies.coordination.responses import Move
from commonwatt_plugins.strategies.coordination.signal import Signal
from commonwatt_plugins.strategies.effort import Effort

_MOMENTUM = 0.5
"""With much more, homes that move at once swing to and fro."""
_ROUNDS_WORTH = 1 / (1 - _MOMENTUM)
"""How many plain rounds it takes to drift as far as one of these."""
_ROUNDS_TO_SPARE = 6


def drift(descent: Descent, effort: Effort, until: float) -> None:
    """Go on until a plain round would gain about this share of the cost. Plain rounds must follow, to settle."""
    if not descent.has_plan.all():
        descent.relax(effort, np.inf)
    gain = 1.0
    while gain > _ROUNDS_WORTH * until and not descent.is_spent and not descent.must_stop(_ROUNDS_TO_SPARE):
        before, started = descent.weighted_cost, time.monotonic()
        descent.run_round("gathering pace", respond_with_momentum, effort.rough(min(gain / 20, until)))
        descent.round_seconds = time.monotonic() - started
        gain = (before - descent.weighted_cost) / (abs(before) or 1.0)


def respond_with_momentum(signal: Signal, effort: Effort, agent: Agent) -> Move:
    terms = signal.terms(agent)
    push = 2 * _MOMENTUM * terms.import_squared * agent.state.get("last move", 0.0)
    constant = terms.constant + float((push * agent.import_kwh).sum())
    move = responses.respond_to(
        replace(terms, import_price=terms.import_price - push, constant=constant), effort, agent
    )
    agent.state["last move"] = 0.0 if move.change_kwh is None else move.change_kwh
    # Its bound is not one on the home's true cost.
    return replace(move, bound=-np.inf)
