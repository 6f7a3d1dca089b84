"""The pool whose homes stay on workers. Only tasks and their results travel."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

import cloudpickle

from commonwatt.errors import PluginError, SolverError
from commonwatt.planning.agent import Agent, HomeFacts
from commonwatt.planning.run import Run
from commonwatt.planning.workers import program
from commonwatt.planning.workers.pool import HomesLostError, Pool, Task, seats_of
from commonwatt.planning.workers.worker import Loss, Worker
from commonwatt.solving.solver import Solver

T = TypeVar("T")
_MOST_UNEXPLAINED_LOSSES = 5


class RemotePool(Pool):
    """It starts its workers at once, so that they load while the scenario's files are read."""

    def __init__(self, recruit: Callable[[], Worker], count: int, run: Run, timeout: float | None) -> None:
        self._recruit, self._run = recruit, run
        self._timeout = program.SolverTimeout(timeout, run.seconds_left)
        self._workers = [recruit() for _ in range(count)]
        self._agents: Sequence[Agent] = ()
        self._places: list[int] = []
        self._bans: dict[tuple[int | None, str], str] = {}
        self._empty: set[int] = set()
        self._unexplained = 0
        self._is_warming = False

    def warm_up(self, solver: Solver) -> None:
        for worker in self._workers:
            worker.start(_pickled(partial(program.warm_up, solver)))
        self._is_warming = True

    def admit(self, agents: Sequence[Agent], facts: Sequence[HomeFacts]) -> None:
        self._agents, self._places = agents, [seat % len(self._workers) for seat in seats_of(facts)]
        self._empty = set(range(len(self._workers)))

    def map(self, task: Task[T], homes: Sequence[int]) -> list[T]:
        if self._empty:
            self._fill()
        shares: dict[int, list[int]] = {}
        for home in homes:
            shares.setdefault(self._places[home], []).append(home)
        pickled = _pickled(task)
        orders = {place: partial(program.work, pickled, share, self._bans) for place, share in shares.items()}
        replies = self._ask(orders, pickle.dumps)  # the task is pickled already, and cloudpickle is slow
        results = {place: iter(reply) for place, reply in replies.items()}
        return [next(results[self._places[home]]) for home in homes]

    def close(self) -> None:
        for worker in self._workers:
            worker.close()

    def _fill(self) -> None:
        if self._is_warming:
            self._is_warming = False
            self._replies(range(len(self._workers)))
        places, self._empty = self._empty, set()
        homes = {place: [agent for agent in self._agents if self._places[agent.index] == place] for place in places}
        self._ask({place: partial(program.admit, agents, self._timeout) for place, agents in homes.items()}, _pickled)

    def _ask(
        self, orders: Mapping[int, Callable[[program.WorkerState], Any]], dumps: Callable[[Any], bytes]
    ) -> dict[int, Any]:
        for place, order in orders.items():
            self._workers[place].start(dumps(order))
        return self._replies(orders)

    def _replies(self, places: Iterable[int]) -> dict[int, Any]:
        replies = {place: self._workers[place].finish(lambda: self._run.cancelled) for place in places}
        notes = [self._replace(place, reply) for place, reply in replies.items() if isinstance(reply, Loss)]
        outcomes = {place: pickle.loads(reply) for place, reply in replies.items() if isinstance(reply, bytes)}
        if notes:
            raise HomesLostError(" ".join(dict.fromkeys(notes)))
        for _, error in outcomes.values():
            if error is not None:
                raise error
        return {place: value for place, (value, _) in outcomes.items()}

    def _replace(self, place: int, loss: Loss) -> str:
        self._workers[place].close()
        if loss.culprit is None:
            self._unexplained += 1
            if self._unexplained > _MOST_UNEXPLAINED_LOSSES:
                raise SolverError(f"workers keep ending ({loss.reason}). Give them more memory, or use --workers 0")
            note = f"A worker was lost ({loss.reason}), and its homes were planned again."
        else:
            home, backend = loss.culprit
            if any(banned == backend for _, banned in self._bans):
                self._bans[None, backend] = f"{loss.reason} on two other homes"
            self._bans[home, backend] = loss.reason
            name = self._agents[home].recipe.household.name
            note = f"A worker was started again after {backend} failed on home '{name}' ({loss.reason})."
        self._workers[place] = self._recruit()
        self._empty.add(place)
        return note


def _pickled(value: object) -> bytes:
    try:
        return bytes(cloudpickle.dumps(value))
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise PluginError(f"a plugin cannot be sent to a worker ({error}). Mend it, or use --workers 0") from error
