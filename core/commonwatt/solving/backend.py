"""The interface of a solver backend."""

from __future__ import annotations

import importlib.util
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Protocol

from commonwatt.arrays import Floats

if TYPE_CHECKING:
    from commonwatt.algebra.problem import Problem
    from commonwatt.solving.meter import Meter, MeterTerms

SolveStatus = Literal["optimal", "feasible", "infeasible", "unbounded", "stopped", "failed"]


class CancelSignal(Protocol):
    """A `threading.Event` will do."""

    def is_set(self) -> bool: ...


@dataclass(frozen=True)
class SolveRequest:
    """How hard to try. Each field means the same on every backend."""

    gap: float = 1e-8
    """Stop once `objective - bound <= gap * abs(objective)`, the objective's constant included."""
    time_limit: float | None = None
    """Wall-clock seconds for the whole call, translation included."""
    node_limit: int | None = None
    """Branch-and-bound nodes: a limit on effort that, unlike time, repeats exactly."""
    start: Floats | None = None
    """A feasible point to begin from. A backend that has no use for one ignores it."""
    seed: int = 0
    memory: dict[str, Any] = field(default_factory=dict)
    """Scratch space that lasts between solves of one home. A backend keeps to the key of its own name, and must
    check that what it kept still fits the problem."""
    cancel: CancelSignal | None = None
    """Once it is set, a long search should stop as it would at a limit."""
    needs_bound: bool = True
    """If false, a backend may leave out the work of proving that it is within the gap."""


@dataclass(frozen=True)
class Solution:
    """What a backend claims. The core checks `x` against the problem, and prices it again."""

    status: SolveStatus
    """`optimal`: within the requested gap. `feasible`: a limit ended the search, with a point. `stopped`: a limit
    ended it with none. `failed`: anything else, with the solver's words in `message`."""
    x: Floats | None = None
    bound: float | None = None
    """The solver's lower bound on the objective, constant included."""
    duals: Floats | None = None
    """For a continuous problem: how the optimum changes as each row's bounds rise, so that the reduced costs are
    `gradient - matrix.T @ duals`. Given these, the core works out the bound itself."""
    message: str = ""


@dataclass(frozen=True)
class Response:
    """A home's best plan under some terms on its meter, with integers relaxed."""

    status: SolveStatus
    x: Floats | None = None
    cost: float = math.inf
    """With the terms."""
    bound: float = -math.inf
    """No plan costs less. It may be -inf if none was asked for."""
    own_cost: float = math.inf
    """Without the terms."""
    is_valid: bool = False
    """True if it is known to be a valid plan as it stands."""
    message: str = ""
    is_fractional: bool = False
    """True if it is known not to be, since a whole number is not whole."""


class CompactHome(ABC):
    """A home's problem in a backend's own small form, which answers round after round without the problem."""

    label: str | None = None
    """The backend, as results name it."""
    is_exact: bool = True
    """False if a response without a bound may only get nearer to the best one, and leave the rest to the next."""

    @abstractmethod
    def respond(self, terms: MeterTerms, request: SolveRequest) -> Response | None:
        """The best response, or None to have it solved in the usual way.

        Nothing checks it again until the final plan is settled, so the form must itself check the plan against its
        constraints, and work out the cost and the bound by plain arithmetic.
        `request.start` is the home's present plan, if it has one.
        """

    def lower_bound(self, terms: MeterTerms, request: SolveRequest, enough: float) -> float | None:
        """The best response's bound alone, or None to have it worked out in the usual way.

        A bound that is `enough` may end the work.
        """
        response = self.respond(terms, request)
        return None if response is None else response.bound

    def respond_whole(self, terms: MeterTerms, request: SolveRequest) -> Response | None:
        """A good valid plan that rounds `request.start`, or keeps its whole numbers. None leaves it to the solvers."""
        return None


class Backend(ABC):
    """Translates the neutral problem for a solver. Import the solver inside `solve`, never at module level."""

    name: ClassVar[str]
    requires: ClassVar[tuple[str, ...]] = ()
    """Modules that must be installed."""
    install: ClassVar[str] = ""
    """The command that installs them."""
    takes_solver: ClassVar[bool] = False
    """Whether it is a modelling layer, chosen as `name:solver`."""
    is_shortcut: ClassVar[bool] = False
    """Whether it serves only problems of some structure. It is then tried first, on the problem with its named blocks
    and without asking for its `refusal`, and where it fails the others go on without a note."""
    workload: int = 0
    """How many variables the whole street has, or 0 if unknown. It tells `preference` whether a slow start pays."""

    def __init__(self, solver: str | None = None, options: Mapping[str, Any] | None = None) -> None:
        self.solver = solver
        self.options = dict(options or {})
        """Passed to the solver as they are."""

    @property
    def label(self) -> str:
        """The backend as a user names it."""
        return f"{self.name}:{self.solver}" if self.solver else self.name

    @classmethod
    def is_installed(cls) -> bool:
        return all(importlib.util.find_spec(module) is not None for module in cls.requires)

    @abstractmethod
    def refusal(self, problem: Problem) -> str | None:
        """Why it cannot solve this whole problem, or None if it can. It must never drop a term."""

    def preference(self, problem: Problem) -> float | None:
        """How much `auto` should favour it for a problem that it accepts: highest first, None for never."""
        return None

    def warm_up(self) -> None:  # noqa: B027
        """Called on a worker that waits for its homes. It may import what solving will need, and compiles nothing."""

    def compact_form(self, problem: Problem, meter: Meter) -> CompactHome | None:
        """For a shortcut: this home's problem in a form that is small enough to keep between rounds, if it has one."""
        return None

    @abstractmethod
    def solve(self, problem: Problem, request: SolveRequest) -> Solution:
        """Solve the problem, printing nothing."""
