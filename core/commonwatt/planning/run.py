"""What the caller asked of a run: how good, how soon, and whom to tell."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from commonwatt.errors import CancelledError, InputError, SolverError
from commonwatt.solving.backend import CancelSignal


@dataclass(frozen=True)
class Progress:
    """Passed to the progress callback."""

    stage: str
    done: int = 0
    total: int = 0
    """How many units the stage has, or 0 if that is not known."""
    gap: float | None = None
    """The gap proved so far."""
    cost: float | None = None
    """What the best plan so far costs."""


@dataclass(frozen=True)
class Run:
    gap: float | None = None
    """The gap to prove, or None for the strategy's default."""
    deadline: float | None = None
    """When to stop, as a `time.time()`."""
    seed: int = 0
    insists: bool = False
    """Whether the caller set a gap or a time limit, and so buys more than the default effort."""
    needs_proof: bool = True
    """False where the plan only serves as a comparison or a start."""
    on_progress: Callable[[Progress], None] | None = None
    cancel: CancelSignal | None = None
    size_curves: bool = False
    """Whether the caller would like `details["size_curves"]`."""

    @staticmethod
    def starting_now(
        gap: float | None,
        time_limit: float | None,
        seed: int,
        on_progress: Callable[[Progress], None] | None,
        cancel: CancelSignal | None,
    ) -> Run:
        if gap is not None and not 0 <= gap < 1:
            raise InputError(f"the gap is a fraction from 0 to below 1, such as 0.001, not {gap:g}", key="gap")
        if time_limit is not None and not time_limit > 0:
            raise InputError(f"the time limit is a number of seconds above 0, not {time_limit:g}", key="time_limit")
        if not 0 <= seed < 2**31:
            raise InputError(f"the seed is a whole number from 0 to {2**31 - 1}, not {seed}", key="seed")
        deadline = None if time_limit is None or math.isinf(time_limit) else time.time() + time_limit
        return Run(gap, deadline, seed, gap is not None or time_limit is not None, True, on_progress, cancel)

    def preliminary(self, share_of_time: float) -> Run:
        """A run with no proof and the default effort, within this share of the time that is left."""
        deadline = None if self.deadline is None else time.time() + share_of_time * self.seconds_left
        return replace(self, gap=None, deadline=deadline, insists=False, needs_proof=False, size_curves=False)

    @property
    def seconds_left(self) -> float:
        return math.inf if self.deadline is None else self.deadline - time.time()

    @property
    def cancelled(self) -> bool:
        return self.cancel is not None and self.cancel.is_set()

    @property
    def should_stop(self) -> bool:
        """Whether to hand in the best plan so far."""
        return self.cancelled or self.seconds_left <= 0

    def raise_if_stopped(self) -> None:
        """For the stages in which there is no plan to hand in yet."""
        if self.cancelled:
            raise CancelledError("cancelled before there was any plan")
        if self.should_stop:
            raise SolverError("no plan was found in time. Raise --time-limit")

    def report(
        self, stage: str, done: int = 0, total: int = 0, gap: float | None = None, cost: float | None = None
    ) -> None:
        if self.on_progress is not None:
            self.on_progress(Progress(stage if self.needs_proof else f"baseline: {stage}", done, total, gap, cost))
