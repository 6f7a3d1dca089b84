"""The program of a worker process: it keeps some homes, and runs tasks on them."""

from __future__ import annotations

import contextlib
import gc
import os
import pickle
import queue
import threading
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import cloudpickle

from commonwatt.algebra.problem import Problem
from commonwatt.errors import CommonwattError
from commonwatt.planning.agent import Agent
from commonwatt.planning.workers.launching import Channel
from commonwatt.planning.workers.pool import Task, run_task
from commonwatt.planning.workers.shared_status import SharedStatus
from commonwatt.planning.workers.tuning import leaving_a_core, return_free_memory, tune_process
from commonwatt.solving.backend import Backend, Solution, SolveRequest
from commonwatt.solving.solver import Solver

Bans: TypeAlias = Mapping[tuple[int | None, str], str]
"""Why a backend must not be tried again on a home, or on any (None)."""
_GRACE_SECONDS = 10.0
_SECONDS, _SECONDS_PER_VARIABLE = 60.0, 0.01
_NODES_PER_TIMEOUT = 100


@dataclass(frozen=True)
class SolverTimeout:
    """How long a solve may take before it counts as hung."""

    seconds: float | None = None
    run_seconds: float = float("inf")

    def of(self, problem: Problem, request: SolveRequest) -> float:
        seconds = _SECONDS + _SECONDS_PER_VARIABLE * problem.size
        if problem.has_integers or problem.cross is not None:
            seconds *= 1 + (request.node_limit or float("inf")) / _NODES_PER_TIMEOUT
        else:
            # The rest of a limited run must leave room to start again.
            seconds = min(seconds, max(self.run_seconds / 4, _GRACE_SECONDS))
        seconds = self.seconds or seconds
        return seconds if request.time_limit is None else min(seconds, request.time_limit + _GRACE_SECONDS)


@dataclass
class WorkerState:
    status: SharedStatus
    agents: dict[int, Agent] = field(default_factory=dict)
    timeout: SolverTimeout = field(default_factory=SolverTimeout)
    bans: Bans = field(default_factory=dict)
    home: int = -1

    def attempt(self, backend: Backend, problem: Problem, request: SolveRequest) -> Solution:
        if reason := self.bans.get((self.home, backend.label)) or self.bans.get((None, backend.label)):
            return Solution("failed", message=reason)
        if problem.has_integers or problem.cross is not None:
            request = replace(request, cancel=self.status)
        self.status.begin(self.home, backend.label, self.timeout.of(problem, request))
        try:
            return backend.solve(problem, request)
        finally:
            self.status.end()


def warm_up(solver: Solver, _: WorkerState) -> None:
    with leaving_a_core():
        for backend in solver.others if solver.chosen is None else [solver.chosen]:
            with contextlib.suppress(Exception):  # it will show again, if the backend is used
                backend.warm_up()


def admit(agents: Sequence[Agent], timeout: SolverTimeout, state: WorkerState) -> None:
    state.timeout = timeout
    for agent in agents:
        agent.solver = replace(agent.solver, attempt=state.attempt)
        state.agents[agent.index] = agent


def work(task: bytes, homes: Sequence[int], bans: Bans, state: WorkerState) -> list[Any]:
    loaded: Task[Any] = pickle.loads(task)
    state.bans, results = bans, []
    for state.home in homes:
        results.append(run_task(loaded, state.agents[state.home]))
    if any(state.agents[home].is_retired for home in homes):
        return_free_memory()
    return results


def _reply(order: bytes, state: WorkerState) -> bytes:
    try:
        action: Callable[[WorkerState], Any] = pickle.loads(order)
        return _pickled((action(state), None))
    except Exception as error:
        if not isinstance(error, CommonwattError):
            error.add_note(f"On a worker:\n{traceback.format_exc()}")
        return _pickled((None, error))


def _pickled(reply: object) -> bytes:
    """Plain pickle is quicker, and enough for all that the parent can import."""
    try:
        return pickle.dumps(reply, pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, TypeError, AttributeError):
        return bytes(cloudpickle.dumps(reply))


def _listen(channel: Channel, orders: queue.SimpleQueue[bytes]) -> None:
    """The channel closes with the parent on every system, and the worker then ends even in the middle of a task."""
    try:
        while True:
            orders.put(channel.recv_bytes())
    finally:
        os._exit(1)


def main(status_path: str, channel: Channel) -> None:
    os.dup2(2, 1)  # what a solver prints must not spoil the parent's output
    tune_process()
    gc.freeze()  # a collection would copy every page that a fork shares with its parent
    state = WorkerState(SharedStatus(Path(status_path)))
    if os.name == "posix":
        Path(status_path).unlink()  # so that a kill -9 leaves nothing behind
    orders: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(channel, orders), daemon=True).start()
    with contextlib.suppress(ConnectionError):
        while True:
            channel.send_bytes(_reply(orders.get(), state))
    os._exit(1)
