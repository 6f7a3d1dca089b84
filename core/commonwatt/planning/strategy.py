"""The interface of a coordination strategy."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from commonwatt.errors import BackendError
from commonwatt.fields.model import Model
from commonwatt.results.summary import Status

if TYPE_CHECKING:
    from commonwatt.algebra.problem import Problem
    from commonwatt.planning.agent import Agent
    from commonwatt.planning.street import Street


@dataclass(frozen=True)
class Verdict:
    """What a strategy has proved about the plans that it left with the homes."""

    status: Status
    iterations: int
    gap: float | None = None
    nash_gap: float | None = None
    history: Sequence[Mapping[str, Any]] = ()
    """A row of JSON values for each iteration."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """Further JSON values for the result, such as the potential."""
    interrupted: bool = False
    """Whether the time limit or a cancellation cut the run short."""


class Strategy(Model):
    """Couples the homes of a street. Its fields are its settings."""

    name: ClassVar[str]
    couplings: ClassVar[frozenset[str]] = frozenset({"none", "linear_price"})
    """The values of `PricingRule.coupling` that it can treat, and `sharing` or `feeder` if it can treat those."""

    @abstractmethod
    def run(self, street: Street) -> Verdict:
        """Leave every home with a plan (`Agent.adopt`). The core then checks and prices them.

        Some homes may have a plan already, perhaps a relaxed one, from a checkpoint or an earlier stage.
        """

    def judge(self, street: Street) -> Verdict:
        """Prove what it can about the homes' valid plans, and change none."""
        return Verdict("feasible", 0)

    def tie_breaker(self, street: Street) -> Callable[[Agent], None] | None:
        """A task that each home runs after `run`, as its plan is checked, to choose among plans of equal cost.

        It must leave whatever other homes' costs or the verdict depend on.
        """
        return None

    def whole_problem(self, street: Street) -> Problem:
        """The street as one problem whose minimum the strategy seeks, for export."""
        raise BackendError(f"the {self.name} strategy does not solve one problem. Use pareto or nash")
