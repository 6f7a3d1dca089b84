"""How hard a solve may try. Effort is counted in nodes and variables, not seconds, so that runs repeat."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from commonwatt.plugin import CancelSignal, Floats, SolveRequest, Street

PRECISE = 1e-8
_ROUGHEST = 1e-3
_HASTY_PRECISION = 1e-4
_GRACE_SECONDS = 5.0
_GROWTH = 6
_SMALLEST_GAP = 1e-7


def target_gap(street: Street, default: float) -> float:
    """The gap to prove. Below about 1e-7 a gap is lost in the solvers' rounding."""
    return max(default if street.run.gap is None else street.run.gap, _SMALLEST_GAP)


def shares(savings: Floats, costs: Floats, stakes: Floats) -> Floats:
    """Each saving as a share of its cost. Where both are lost in the rounding of the money at stake, it is a share of
    that instead, or a home that pays nothing could never be proved content."""
    savings, costs = np.maximum(savings, 0), np.abs(costs)
    with np.errstate(divide="ignore"):
        bases = np.where(np.maximum(savings, costs) <= PRECISE * stakes, stakes, costs)
        return np.asarray(savings / np.where(savings == 0, 1.0, bases))


def share_of(part: float, whole: float) -> float:
    """A share of at most 1, which any whole allows."""
    return part / max(abs(whole), part) if part > 0 else 0.0


def finite(value: float) -> float | None:
    return float(value) if abs(value) < np.inf else None


@dataclass(frozen=True)
class Effort:
    gap: float
    """The relative gap at which an integer problem counts as solved."""
    seed: int
    deadline: float | None
    level: int = 0
    """0 rounds the relaxation. Each further level allows branch and bound, on more and larger problems."""
    precision: float = PRECISE
    """The relative gap for continuous problems."""
    least_gain: float = 1e-11
    """A home keeps a valid plan unless it can save this share of its cost, so that noise does not move it for ever."""
    branches_on_sizes: bool = False
    """Whether even at level 0 a bound tries whole panels and modules."""
    cancel: CancelSignal | None = None

    @staticmethod
    def of(street: Street, gap: float) -> Effort:
        return Effort(gap, street.run.seed, street.run.deadline, cancel=street.run.cancel)

    def __getstate__(self) -> dict[str, Any]:
        # The signal belongs to this process. The pool stops its workers.
        return {**vars(self), "cancel": None}

    def harder(self) -> Effort:
        return replace(self, level=self.level + 1)

    def rough(self, precision: float) -> Effort:
        return replace(self, precision=min(max(precision, PRECISE), _ROUGHEST))

    def nearly(self) -> Effort:
        """For a compact form, whose plan is valid however rough it is."""
        return self.rough(self.gap / 30)

    def finishing(self) -> Effort:
        """For making a plan valid, which must outlast the deadline. Past it, the first valid plan will do."""
        hasty = replace(self.rough(_HASTY_PRECISION), gap=np.inf) if self.expired or self.cancelled else self
        return (
            hasty
            if self.deadline is None
            else replace(hasty, deadline=max(self.deadline, time.time()) + _GRACE_SECONDS)
        )

    def proving(self) -> Effort:
        """A bound holds however roughly it was solved for, so it needs only a small part of the gap."""
        return self.rough(self.gap / 8)

    def on_sizes(self) -> Effort:
        return replace(self, branches_on_sizes=True)

    def share(self, parts: int) -> Effort:
        """The same effort, with one of so many parts of the time that is left."""
        return (
            self
            if self.deadline is None
            else replace(self, deadline=time.time() + (self.deadline - time.time()) / parts)
        )

    @property
    def node_limit(self) -> int:
        return int(min(50 * _GROWTH**self.level, 2**30))

    @property
    def variable_budget(self) -> int:
        """How many variables in all one problem may hand to branch and bound."""
        return 0 if self.level == 0 else int(1000 * _GROWTH**self.level)

    @property
    def expired(self) -> bool:
        return self.deadline is not None and time.time() >= self.deadline

    @property
    def cancelled(self) -> bool:
        return self.cancel is not None and self.cancel.is_set()

    def continuous(self, memory: dict[str, Any] | None = None) -> SolveRequest:
        return SolveRequest(
            self.precision, self._seconds_left(), seed=self.seed, memory={} if memory is None else memory
        )

    def branching(self, gap: float, start: Floats | None) -> SolveRequest:
        """With no start there is no plan yet, so only time limits the search."""
        if start is None:
            return SolveRequest(gap, self._seconds_left(), seed=self.seed, cancel=self.cancel)
        return SolveRequest(gap, self._seconds_left(), self.node_limit, start, self.seed, cancel=self.cancel)

    def _seconds_left(self) -> float | None:
        return None if self.deadline is None else self.deadline - time.time()
