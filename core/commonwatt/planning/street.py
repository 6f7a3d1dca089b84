"""The street as a strategy sees it."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.community.books import Community
from commonwatt.fields.timeline import Timeline
from commonwatt.planning.agent import Agent, HomeFacts
from commonwatt.planning.run import Run
from commonwatt.planning.workers.pool import Pool, Task
from commonwatt.solving.solver import Solver

T = TypeVar("T")
_VARIABLES_PER_CHUNK = 3_000_000
_QUICK_CHUNK_SECONDS = 1.5


@dataclass(frozen=True, eq=False)
class Street:
    """Homes are numbered as in the scenario, and reached only through tasks, since they may live on workers."""

    names: Sequence[str]
    facts: Sequence[HomeFacts]
    slopes: Sequence[Floats]
    """Each home's `Agent.slope`."""
    timeline: Timeline
    solver: Solver
    """It runs in this process. To have crashes and hangs caught, solve inside a task, with `Agent.solver`."""
    run: Run
    pool: Pool
    community: Community | None = None
    """Set under `sharing`, `feeder` or a shared plant, which only a strategy with those `couplings` meets."""
    seats: Sequence[int] = ()
    """Each home's turn to be dealt to a worker. Neighbouring seats take alike long, and can work at the same time."""

    def __len__(self) -> int:
        return len(self.names)

    def map(self, task: Task[T], homes: Sequence[int] | None = None) -> list[T]:
        """Run a task on these homes (default: all), perhaps in parallel.

        The task is pickled, and may be run again after a crash, so it must depend on the agent and its own arguments
        alone.
        """
        return self.pool.map(task, range(len(self)) if homes is None else homes)

    def each(
        self,
        task: Task[T],
        homes: Sequence[int] | None = None,
        stage: str = "",
        *,
        until: Callable[[], bool] | None = None,
    ) -> Iterator[tuple[int, T]]:
        """As `map`, but a few homes at a time: it reports progress, holds few results, and can be left early.

        `until` is asked between those few, and ends it without losing the result of any task that has run.
        """
        homes = range(len(self)) if homes is None else homes
        least = max(2, _VARIABLES_PER_CHUNK // max(facts.variables for facts in self.facts))
        done, chunk = 0, least
        while done < len(homes) and not (done and until and until()):
            if stage:
                self.run.report(stage, done, len(homes))
            some, started = homes[done : (done := done + chunk)], time.monotonic()
            results = self.pool.map(task, some)
            # Workers wait for each other after each chunk, so quick tasks get larger ones.
            chunk = 2 * least if (time.monotonic() - started) * least < _QUICK_CHUNK_SECONDS * chunk else least
            yield from zip(some, results, strict=True)

    def import_kwh(self) -> Floats:
        """All homes' imports in each step."""
        return sum((own for _, own in self.each(_imports)), np.zeros(self.timeline.steps))

    def costs(self) -> Floats:
        """What each home's plan costs it. Every home must have one."""
        if self.community is None:
            return np.array(self.map(partial(_cost, self.import_kwh())))
        own = np.array(self.map(partial(_cost, np.zeros(self.timeline.steps))))
        return self.community.passed_to_owners(own + self.community.added_costs(*self.meters()))

    def meters(self) -> tuple[Floats, Floats]:
        """The imports and the exports, by home and step. Every home must have a plan."""
        return np.array(self.map(_imports)), np.array(self.map(_exports))


def _imports(agent: Agent) -> Floats:
    return agent.import_kwh


def _exports(agent: Agent) -> Floats:
    assert agent.plan is not None
    return agent.model.flows["export_kwh"].value(agent.plan)


def _cost(street_import_kwh: Floats, agent: Agent) -> float:
    return agent.own_cost + float((agent.slope * street_import_kwh * agent.import_kwh).sum())
