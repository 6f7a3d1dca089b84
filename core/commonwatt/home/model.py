"""One home's finished problem, with the means to read a solution of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from commonwatt.algebra.expression import Expression
from commonwatt.algebra.problem import FEASIBILITY_TOLERANCE, Problem
from commonwatt.arrays import Floats, Ints
from commonwatt.home.ledger import Ledger

FLOWS = ("demand_kwh", "pv_kwh", "charge_kwh", "discharge_kwh", "stored_kwh", "import_kwh", "export_kwh")


@dataclass(frozen=True, eq=False)
class HomeModel:
    """The objective is the home's cost at present value, less what the street's load adds to the price."""

    problem: Problem
    import_columns: slice
    flows: Mapping[str, Expression]
    """By the names in FLOWS."""
    appliances: Mapping[str, Expression]
    pv_kw: Expression
    battery_kwh: Expression
    ledger: Ledger
    opposed: tuple[Ints, Ints]
    """Pairs of variables that must not both be positive."""

    @property
    def purchase_columns(self) -> Ints:
        """The variables that say how much is bought."""
        return np.concatenate([np.empty(0, dtype=np.int64), *(size.columns for size in self.ledger.sizes.values())])

    def overlap(self, x: Floats) -> Floats:
        """For each opposed pair, how much runs both ways."""
        return np.minimum(x[self.opposed[0]], x[self.opposed[1]])

    def netted(self, x: Floats) -> Floats:
        """`x` with opposed flows cancelled. That breaks a store's balance unless they were tiny, or it is lossless."""
        netted, overlap = x.copy(), self.overlap(x)
        netted[self.opposed[0]] -= overlap
        netted[self.opposed[1]] -= overlap
        return netted

    def accepts(self, x: Floats) -> bool:
        """Whether `x` is a valid plan."""
        overlap = self.overlap(x)
        if self.problem.units is not None:
            overlap = overlap / self.problem.variable_units[self.opposed[0]]
        return max(self.problem.violation(x), float(overlap.max(initial=0.0))) <= FEASIBILITY_TOLERANCE
