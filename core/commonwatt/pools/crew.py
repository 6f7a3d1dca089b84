"""The program of a worker process: it keeps some homes, and runs tasks on them."""

from __future__ import annotations

import contextlib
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

from commonwatt.agent import Agent
from commonwatt.errors import CommonwattError
from commonwatt.interfaces.backend import Backend, Solution, SolveRequest
from commonwatt.pools.base import Task, run_task
from commonwatt.pools.board import Board
from commonwatt.pools.launching import Channel
from commonwatt.problem import Problem

Bans: TypeAlias = Mapping[tuple[int | None, str], str]
"""Why a backend must not be tried again on a home, or on any (None)."""
_GRACE_SECONDS = 10.0
_SECONDS, _SECONDS_PER_VARIABLE = 60.0, 0.01
_NODES_PER_PATIENCE = 100


@dataclass(frozen=True)
class Patience:
    """How long a solve may take before it counts as hung."""

    seconds: float | None = None
    run_seconds: float = float("inf")

    def of(self, problem: Problem, request: SolveRequest) -> float:
        seconds = _SECONDS + _SECONDS_PER_VARIABLE * problem.size
        if problem.has_integers or problem.cross is not None:
            seconds *= 1 + (request.node_limit or float("inf")) / _NODES_PER_PATIENCE
        else:
            # The rest of a limited run must leave room to start again.
            seconds = min(seconds, max(self.run_seconds / 4, _GRACE_SECONDS))
        seconds = self.seconds or seconds
        return seconds if request.time_limit is None else min(seconds, request.time_limit + _GRACE_SECONDS)


@dataclass
class Crew:
    board: Board
    agents: dict[int, Agent] = field(default_factory=dict)
    patience: Patience = field(default_factory=Patience)
    bans: Bans = field(default_factory=dict)
    home: int = -1

    def attempt(self, backend: Backend, problem: Problem, request: SolveRequest) -> Solution:
        if reason := self.bans.get((self.home, backend.label)) or self.bans.get((None, backend.label)):
            return Solution("failed", message=reason)
        if problem.has_integers or problem.cross is not None:
            request = replace(request, cancel=self.board)
        self.board.begin(self.home, backend.label, self.patience.of(problem, request))
        try:
            return backend.solve(problem, request)
        finally:
            self.board.end()


def admit(agents: Sequence[Agent], patience: Patience, crew: Crew) -> None:
    crew.patience = patience
    for agent in agents:
        agent.solver = replace(agent.solver, attempt=crew.attempt)
        crew.agents[agent.index] = agent


def work(task: bytes, homes: Sequence[int], bans: Bans, crew: Crew) -> list[Any]:
    loaded: Task[Any] = pickle.loads(task)
    crew.bans, results = bans, []
    for crew.home in homes:
        results.append(run_task(loaded, crew.agents[crew.home]))
    return results


def _reply(order: bytes, crew: Crew) -> bytes:
    try:
        action: Callable[[Crew], Any] = pickle.loads(order)
        return bytes(cloudpickle.dumps((action(crew), None)))
    except Exception as error:
        if not isinstance(error, CommonwattError):
            error.add_note(f"On a worker:\n{traceback.format_exc()}")
        return bytes(cloudpickle.dumps((None, error)))


def _listen(channel: Channel, orders: queue.SimpleQueue[bytes]) -> None:
    """The channel closes with the parent on every system, and the worker then ends even in the middle of a task."""
    try:
        while True:
            orders.put(channel.recv_bytes())
    finally:
        os._exit(1)


def main(board_path: str, channel: Channel) -> None:
    os.dup2(2, 1)  # what a solver prints must not spoil the parent's output
    crew = Crew(Board(Path(board_path)))
    if os.name == "posix":
        Path(board_path).unlink()  # so that a kill -9 leaves nothing behind
    orders: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(channel, orders), daemon=True).start()
    with contextlib.suppress(ConnectionError):
        while True:
            channel.send_bytes(_reply(orders.get(), crew))
    os._exit(1)
