"""Decides where a run's homes live."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from commonwatt.errors import InputError
from commonwatt.planning.run import Run
from commonwatt.planning.workers.launching import can_fork
from commonwatt.planning.workers.pool import LocalPool, Pool
from commonwatt.scenario.model import Scenario

# Below this many homes times steps, starting processes costs more than it saves.
_LEAST_HOME_STEPS, _LEAST_HOME_STEPS_TO_FORK = 100_000, 40_000
_MOST_DEFAULT_WORKERS = 8


@dataclass(frozen=True)
class Placement:
    workers: int | None = None
    scheduler: str | None = None
    patience: float | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 0:
            raise InputError(f"the number of workers is 0 or more, not {self.workers}", key="workers")
        if self.workers == 0 and (self.scheduler or self.patience):
            raise InputError("a scheduler and a solver time-out both need workers. Give 1 or more", key="workers")
        if self.patience is not None and not self.patience > 0:
            raise InputError(
                f"the solver time-out is a number of seconds above 0, not {self.patience:g}", key="patience"
            )

    def local_workers(self, scenario: Scenario) -> int:
        homes, horizon = len(scenario.households), scenario.horizon
        if self.workers is not None:
            return min(self.workers, homes)
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        home_steps = homes * (horizon.days or 365) * 1440 / horizon.step_minutes
        if homes > 1 and (home_steps >= _LEAST_HOME_STEPS or (home_steps >= _LEAST_HOME_STEPS_TO_FORK and can_fork())):
            return min(cores, _MOST_DEFAULT_WORKERS, homes)
        return int(self.patience is not None)

    @contextmanager
    def pool(self, scenario: Scenario, run: Run) -> Iterator[Pool]:
        count = self.local_workers(scenario)
        if self.scheduler is None and not count:
            yield LocalPool()
            return
        from commonwatt.planning.workers.remote_pool import RemotePool
        from commonwatt.planning.workers.worker import ProcessWorker

        if self.scheduler is None:
            with closing(RemotePool(ProcessWorker, count, run, self.patience)) as pool:
                yield pool
            return
        from commonwatt.planning.workers.cluster import Cluster

        with closing(Cluster(self.scheduler)) as cluster:
            count = min(self.workers or sum(cluster.threads().values()), len(scenario.households))
            with closing(RemotePool(cluster.recruit, count, run, self.patience)) as pool:
                yield pool
