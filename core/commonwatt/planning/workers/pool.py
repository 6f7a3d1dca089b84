"""The interface of a pool, and the pool that keeps homes in this process."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

from commonwatt.planning.agent import Agent, HomeFacts
from commonwatt.solving.solver import Solver

T = TypeVar("T")
Task: TypeAlias = Callable[[Agent], T]


class HomesLostError(BaseException):
    """A worker ended, and its homes are back as they were admitted. It passes through a strategy's handlers."""


def seats_of(facts: Sequence[HomeFacts]) -> list[int]:
    """Each home's turn to be dealt to a worker. Homes that take alike long follow each other."""
    order = sorted(
        range(len(facts)),
        key=lambda home: (not facts[home].is_flexible, not facts[home].can_buy, -facts[home].variables),
    )
    return sorted(range(len(facts)), key=order.__getitem__)


class Pool(ABC):
    def warm_up(self, solver: Solver) -> None:  # noqa: B027 (only workers have time to spare)
        """Have these backends get ready while the homes are read."""

    @abstractmethod
    def admit(self, agents: Sequence[Agent], facts: Sequence[HomeFacts]) -> None:
        """Take in these homes, in place of any earlier ones."""

    @abstractmethod
    def map(self, task: Task[T], homes: Sequence[int]) -> list[T]:
        """Run the task on each of these homes, and return the results in that order."""


class LocalPool(Pool):
    _agents: Sequence[Agent] = ()

    def admit(self, agents: Sequence[Agent], facts: Sequence[HomeFacts]) -> None:
        self._agents = agents

    def map(self, task: Task[T], homes: Sequence[int]) -> list[T]:
        return [run_task(task, self._agents[home]) for home in homes]


def run_task(task: Task[T], agent: Agent) -> T:
    try:
        return task(agent)
    finally:
        agent.rest()
