"""What a strategy adds to a home's cost, in terms of the energy through its meter."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from commonwatt.algebra.problem import Problem
from commonwatt.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Meter:
    """Where a home's problem holds its meter's readings."""

    import_columns: slice
    export_columns: slice
    export_steps: Ints | slice
    """Only the steps in which the home can export have a variable."""

    def import_kwh(self, x: Floats) -> Floats:
        return x[self.import_columns]

    def export_kwh(self, x: Floats) -> Floats:
        exports = np.zeros(self.import_columns.stop - self.import_columns.start)
        exports[self.export_steps] = x[self.export_columns]
        return exports


@dataclass(frozen=True, eq=False)
class Hinge:
    """A price on net import that bends: the last kWh costs `clip(at_zero + rise * net_kwh, 0, most)`.

    It costs nothing at a net import of zero. `rise` is positive, and `most` is not negative.
    """

    at_zero: Floats
    rise: Floats | float
    most: Floats | float

    def cost(self, net_kwh: Floats) -> float:
        return self._area(self.at_zero + self.rise * net_kwh) - self._area(self.at_zero)

    def _area(self, price: Floats) -> float:
        on_ramp = np.clip(price, 0, self.most)
        return float((on_ramp * (price - on_ramp / 2) / self.rise).sum())

    def added_to(self, problem: Problem, meter: Meter) -> Problem:
        """It adds two variables for each step at the problem's end: the kWh on the ramp, and those beyond it."""
        steps, size = len(self.at_zero), problem.size
        rise, most = np.broadcast_to(self.rise, steps), np.broadcast_to(self.most, steps)
        units, every, eye = problem.variable_units[meter.import_columns], np.arange(size), sparse.eye_array(steps)
        imports, exports = every[meter.import_columns], every[meter.export_columns]
        places = np.r_[np.arange(steps), np.arange(steps)[meter.export_steps]], np.r_[imports, exports]
        net = sparse.csr_array((np.r_[np.ones(steps), -np.ones(len(exports))], places), shape=(steps, size))
        wider = problem.with_variables(np.r_[np.zeros(steps), most], 0.0, np.r_[units, units])
        curvature, constant = (
            np.r_[problem.curvature, rise, np.zeros(steps)],
            problem.constant - self._area(self.at_zero),
        )
        return replace(wider, curvature=curvature, constant=constant).with_rows(
            [-net, eye, eye], self.at_zero / rise, np.inf
        )


@dataclass(frozen=True, eq=False)
class MeterTerms:
    """`constant + sum(import_price * import + import_squared * import**2 - export_price * export)`, and a hinge.

    All are present values, by step, and come on top of the home's own costs and tariff.
    """

    import_price: Floats | float = 0.0
    import_squared: Floats | float = 0.0
    export_price: Floats | float | None = None
    hinge: Hinge | None = None
    constant: float = 0.0

    def cost(self, meter: Meter, x: Floats) -> float:
        """What they add to the cost of this plan."""
        imports = meter.import_kwh(x)
        cost = self.constant + float(((self.import_price + self.import_squared * imports) * imports).sum())
        if self.export_price is not None:
            cost -= float((self.export_price * meter.export_kwh(x)).sum())
        return cost if self.hinge is None else cost + self.hinge.cost(imports - meter.export_kwh(x))

    def added_to(self, problem: Problem, meter: Meter) -> Problem:
        """The problem with these terms in its objective. A hinge adds variables after the home's own."""
        cost, curvature = problem.cost.copy(), problem.curvature.copy()
        cost[meter.import_columns] += self.import_price
        curvature[meter.import_columns] += 2 * self.import_squared
        if self.export_price is not None:
            steps = len(cost[meter.import_columns])
            cost[meter.export_columns] -= np.broadcast_to(self.export_price, steps)[meter.export_steps]
        priced = replace(problem, cost=cost, curvature=curvature, constant=problem.constant + self.constant)
        return priced if self.hinge is None else self.hinge.added_to(priced, meter)
