"""One store behind one meter, in plain arrays with an entry for each step.

Each flow x and the level s lie between their limits and cost `cost * x + curvature * x**2 / 2`. In each step t

    sum(on_meter[t] * x[t]) == demand[t]
    s[t] == retention[t] * s[t - 1] + sum(on_store[t] * x[t]) + inflow[t]

where s[-1] is the last level, so `retention[0]` is zero unless the store is cyclic. The demand, the inflow and the
limits are affine in a few sizes. Arrays are shared and may be broadcast: never change one in place.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from commonwatt.plugin import Bools, Floats, Ints, Problem
from commonwatt_plugins.backends.recursion.jobs import Jobs


@lru_cache(maxsize=256)
def constant(value: float, steps: int) -> Floats:
    """One value for every step, in no memory."""
    return np.ndarray(steps, buffer=np.float64(value).tobytes(), strides=(0,))


def compact(values: Floats) -> Floats:
    """The same values, in no memory if they are all equal."""
    if len(values) and (not values.strides[0] or (values[0] == values[-1] and (values == values[0]).all())):
        return constant(float(values[0]), len(values))
    return values


def distinct(values: Floats) -> Floats:
    """Enough of the values to take their extremes, or to compute with where NumPy broadcasts."""
    return values if values.strides[0] else values[:1]


def in_full(values: Floats, steps: int) -> Floats:
    """What was computed from `distinct` values, with an entry for each step again."""
    return compact(values) if len(values) == steps else constant(float(values[0]), steps)


def product(first: Floats, second: Floats, sign: float = 1.0) -> Floats:
    return in_full(sign * distinct(first) * distinct(second), len(first))


@dataclass(frozen=True, eq=False)
class Block:
    """Neighbouring rows or columns of the problem, at most one for each step."""

    span: slice
    steps: Ints | slice
    """The step of each."""

    def by_step(self, values: Floats, steps: int, absent: float = 0.0) -> Floats:
        """The block's part of `values`, which has an entry for each of the problem's rows or columns."""
        if self.span.stop - self.span.start == steps and isinstance(self.steps, slice):
            own = compact(values[self.span])
            return own.copy() if own.strides[0] else own
        spread = np.full(steps, absent)
        spread[self.steps] = values[self.span]
        return compact(spread)


NO_BLOCK = Block(slice(0, 0), slice(0, 0))


@dataclass(frozen=True, eq=False)
class Affine:
    constant: Floats
    per_size: tuple[tuple[int, Floats], ...] = ()
    """The number of a size, and what each unit of it adds."""

    def at(self, sizes: Floats) -> Floats:
        values = distinct(self.constant)
        for size, coefficients in self.per_size:
            values = values + sizes[size] * distinct(coefficients)
        return in_full(values, len(self.constant))


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows of the problem that went into a balance or a limit, and what each was multiplied by."""

    block: Block
    factor: Floats


@dataclass(frozen=True, eq=False)
class Limit:
    """A limit that rows of the problem put on one quantity. It is infinite in the steps that have none."""

    is_upper: bool
    value: Affine
    sources: tuple[Rows, ...]


@dataclass(frozen=True, eq=False)
class Quantity:
    """A flow, or the level. It is held at zero in the steps for which the problem has no variable."""

    columns: Block
    cost: Floats
    curvature: Floats
    lower: Floats
    upper: Floats
    on_meter: Floats
    on_store: Floats
    limits: tuple[Limit, ...] = ()
    is_taken_for_meter: bool = False
    """Whether limits rest on its being the import or the export, of which only one runs. The rows do not say so:
    whoever gives a bound from the description alone must know it."""

    @property
    def limited_sides(self) -> set[str]:
        """Those of `lower` and `upper` that `bounds` can tighten."""
        return {"upper" if limit.is_upper else "lower" for limit in self.limits}

    def bounds(self, sizes: Floats) -> tuple[Floats, Floats]:
        """The tightest lower and upper limit at these sizes."""
        lower, upper = self.lower, self.upper
        for limit in self.limits:
            if limit.is_upper:
                upper = in_full(np.minimum(distinct(upper), distinct(limit.value.at(sizes))), len(upper))
            else:
                lower = in_full(np.maximum(distinct(lower), distinct(limit.value.at(sizes))), len(lower))
        return lower, upper

    def repriced(self, problem: Problem) -> Quantity:
        cost, curvature = (self.columns.by_step(part, len(self.cost)) for part in (problem.cost, problem.curvature))
        return replace(self, cost=cost, curvature=curvature)


@dataclass(frozen=True, eq=False)
class SharedLimit:
    """`sum(coefficient * quantity) <= room`, in each step."""

    terms: tuple[tuple[int, Floats], ...]
    """The number of a flow, or -1 for the level, and its coefficients."""
    room: Affine


@dataclass(frozen=True, eq=False)
class Sizes:
    """The few variables that belong to no step, and the rows among them: `row_lower <= matrix @ sizes <= row_upper`."""

    columns: Ints
    cost: Floats
    curvature: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    rows: Ints
    matrix: Floats
    row_lower: Floats
    row_upper: Floats

    def as_in(self, problem: Problem) -> Sizes:
        """With the costs and bounds that this problem gives them."""
        names = ("cost", "curvature", "lower", "upper", "integer")
        return replace(self, **{name: getattr(problem, name)[self.columns] for name in names})


@dataclass(frozen=True, eq=False)
class OneStore:
    """A home without a store has a level that is held at zero, with no columns."""

    flows: tuple[Quantity, ...]
    level: Quantity
    demand: Affine
    inflow: Affine
    retention: Floats
    sizes: Sizes
    constant: float
    """The objective's."""
    meter_rows: Rows
    store_rows: Rows
    shape: tuple[int, int]
    """Of the problem's matrix."""
    switches: tuple[slice, ...] = ()
    """Blocks of columns that are in neither balance, such as the binaries that keep opposed flows apart."""
    switched_rows: tuple[slice, ...] = ()
    """The blocks of rows that hold a switch. They are not described at all."""
    shared_limits: tuple[SharedLimit, ...] = ()
    """Rows that hold several flows of one step. Each flow is also given the limit that the row implies for it alone."""
    jobs: Jobs | None = None
    """What they draw comes on top of the demand."""

    @property
    def steps(self) -> int:
        return len(self.retention)

    @property
    def is_cyclic(self) -> bool:
        return bool(self.retention[0])

    def repriced(self, problem: Problem) -> OneStore:
        """With the objective, and the bounds on the sizes, of a problem that is otherwise the one described."""
        flows, level = tuple(flow.repriced(problem) for flow in self.flows), self.level.repriced(problem)
        return replace(self, flows=flows, level=level, sizes=self.sizes.as_in(problem), constant=problem.constant)

    def fixed_cost(self, sizes: Floats) -> float:
        """The part of the objective that belongs to no step."""
        return self.constant + float((self.sizes.cost + self.sizes.curvature * sizes / 2) @ sizes)

    def shared_breach(self, flows: Iterable[Floats], level: Floats, sizes: Floats) -> float:
        """By how much these values break the shared limits."""
        values, worst = (*flows, level), 0.0
        for limit in self.shared_limits:
            used = sum(coefficients * values[number] for number, coefficients in limit.terms)
            worst = max(worst, float((used - limit.room.at(sizes)).max()))
        return worst

    def point(self, flows: Iterable[Floats], level: Floats, sizes: Floats) -> Floats:
        """The problem's variables, from values by step. Switches are left at zero."""
        x = np.zeros(self.shape[1])
        for quantity, values in zip((*self.flows, self.level), (*flows, level), strict=True):
            x[quantity.columns.span] = values[quantity.columns.steps]
        x[self.sizes.columns] = sizes
        return x
