"""What plugins have declared about a home, beside its variables and constraints."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from commonwatt.algebra.builder import ProblemBuilder
from commonwatt.algebra.expression import Expression, one_run
from commonwatt.algebra.problem import Problem
from commonwatt.algebra.terms import listed
from commonwatt.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from commonwatt.home.equipment import Storage


@dataclass(frozen=True, eq=False)
class Exclusion:
    """Two flows that must not both run in one step."""

    name: str
    first: Expression
    second: Expression
    pays: Bools


@dataclass(frozen=True, eq=False)
class FixedCost:
    """Money that is due if any of these amounts is bought."""

    part: str
    cost: float
    bought: list[Expression]
    installed: Expression


@dataclass(frozen=True, eq=False)
class Award:
    """A grant. What is `paid` is a variable where the cap can bind."""

    paid: Expression
    uncapped: Expression
    cap: float


@dataclass(frozen=True, eq=False)
class AssumedLimit:
    """A limit that a binary needed, and that does not follow from the home's data."""

    amount: Expression
    limit: Floats
    key: str | None
    """The setting that raises it, if there is one."""
    covers_ample_sizes: bool
    """Whether it rules out no plan in which every purchase is at most `Ledger.ample_size`."""


@dataclass
class Ledger:
    builder: ProblemBuilder = field(default_factory=ProblemBuilder)
    part: str = ""
    """The part being built, whose name leads the names of its blocks."""
    purchases: list[Expression] = field(default_factory=list)
    later_purchases: list[Expression] = field(default_factory=list)
    """At present value."""
    payments_by_year: list[tuple[int, Expression]] = field(default_factory=list)
    """The same, as they are paid."""
    fixed_costs: list[FixedCost] = field(default_factory=list)
    """These are among the `purchases` too."""
    grants: list[Award] = field(default_factory=list)
    """These are taken off the `purchases`."""
    running_costs: list[Expression] = field(default_factory=list)
    squared_costs: list[tuple[Expression, Floats]] = field(default_factory=list)
    exclusions: list[Exclusion] = field(default_factory=list)
    sizes: dict[str, Expression] = field(default_factory=dict)
    forgoes_purchases: bool = False
    """Whether it is the baseline of a home that could buy something."""
    shown_sizes: dict[str, Expression] = field(default_factory=dict)
    """Existing plus bought, for the result's `sizes`."""
    stores: list[Storage] = field(default_factory=list)
    available_kwh: Expression = field(default_factory=lambda: Expression.of(0.0))
    """What PV and wind could give in each step."""
    faces: dict[str, Expression] = field(default_factory=dict)
    traces: dict[str, Expression] = field(default_factory=dict)
    assumed: list[AssumedLimit] = field(default_factory=list)
    ample_size: float = 0.0
    """The kW or kWh of a purchase with no largest size that the assumed limits leave room for."""
    resting_on_assumed: list[str] = field(default_factory=list)
    """The blocks of rows that hold only within the assumed limits."""

    def label(self, name: str) -> str:
        return f"{self.part}: {name}" if self.part else name

    def show_size(self, unit: str, size: Expression) -> None:
        self.shown_sizes[f"{self.part} {unit}".replace(" ", "_")] = size

    def with_full_grants(self, x: Floats) -> Floats:
        """The plan with each capped grant at what its purchase earns, wherever a solver left it."""
        for grant in self.grants:
            if grant.paid is not grant.uncapped:
                x = x.copy()
                x[grant.paid.columns] = np.clip(grant.uncapped.value(x), 0, grant.cap) / grant.paid.coefficients
        return x

    def opposed(self) -> tuple[Ints, Ints]:
        """Pairs of variables that must not both be positive."""
        none = np.empty(0, dtype=np.int64)
        return (
            np.concatenate([none, *(listed(one_run(exclusion.first).columns) for exclusion in self.exclusions)]),
            np.concatenate([none, *(listed(one_run(exclusion.second).columns) for exclusion in self.exclusions)]),
        )

    def endless_sizes(self, upper: Floats) -> dict[str, Expression]:
        """The purchases that have no largest size."""
        return {label: size for label, size in self.sizes.items() if np.isinf(upper[size.columns]).any()}

    def assuming_nothing(self, problem: Problem) -> Problem:
        """The problem without the rows that rest on an assumed limit. Every plan of the real home meets it."""
        kept = np.ones(len(problem.row_lower), dtype=bool)
        for name in self.resting_on_assumed:
            kept[problem.constraints[name]] = False
        if kept.all():
            return problem
        lower, upper = problem.row_lower[kept], problem.row_upper[kept]
        freed = replace(problem, matrix=problem.matrix[kept], row_lower=lower, row_upper=upper, constraints={})
        return freed.with_units(problem.variable_units, problem.row_units[kept])
