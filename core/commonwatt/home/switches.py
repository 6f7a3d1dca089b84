"""A binary can only switch off what has a limit. These limits come from the home's data, wherever it implies one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from commonwatt.algebra.expression import Constraint, Expression
from commonwatt.algebra.propagation import implied_bounds
from commonwatt.arrays import Floats
from commonwatt.home.ledger import AssumedLimit, Ledger

_LEAST_AMPLE_SIZE = 100.0
_AMPLE_DAYS_OF_DEMAND = 4
_GEAR_RATIO = 1000.0


class Switches:
    """The limits of one home under construction."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._bounds: dict[float, tuple[Floats, Floats]] = {}

    def bounds(self, amount: Expression, largest_purchase: float = np.inf) -> tuple[Floats, Floats]:
        """Bounds on the variables, those of `amount` among them, in any plan that buys no more than this."""
        ledger, known = self._ledger, self._bounds.get(largest_purchase)
        if known is None or amount.columns.max(initial=-1) >= len(known[0]):
            problem = ledger.assuming_nothing(ledger.builder.build())
            upper = problem.upper.copy()
            for size in ledger.endless_sizes(upper).values():
                upper[size.columns] = largest_purchase / size.coefficients
            known = self._bounds[largest_purchase] = implied_bounds(replace(problem, upper=upper), ledger.opposed())
        return known

    def ceiling(self, amount: Expression, assumed: Floats | float, key: str | None, daily_demand_kwh: float) -> Floats:
        ledger = self._ledger
        most = amount.extremes(*self.bounds(amount))[1]
        endless = np.flatnonzero(np.isinf(most))
        if len(endless):
            ledger.ample_size = ledger.ample_size or max(_LEAST_AMPLE_SIZE, _AMPLE_DAYS_OF_DEMAND * daily_demand_kwh)
            ample = amount.extremes(*self.bounds(amount, ledger.ample_size))[1][endless]
            covered = np.isfinite(ample)
            most[endless] = np.maximum(np.broadcast_to(assumed, most.shape)[endless], np.where(covered, ample, 0))
            ledger.assumed.append(AssumedLimit(amount[endless], most[endless], key, bool(covered.all())))
        return most

    def switch(self, name: str, amount: Expression, limit: Floats, on: Expression, usual: Floats | float) -> None:
        ledger, label = self._ledger, self._ledger.label(name)
        # A solver takes a millionth for zero, and a millionth of a huge limit is a real amount. So the limit is
        # geared down through whole numbers, each a thousand times the one before.
        steps = 1.0
        while (limit / steps > usual).any():
            steps *= _GEAR_RATIO
            geared = ledger.builder.variable(f"{label}, geared", len(on), upper=steps, integer=True)
            ledger.builder.constrain(f"{label}, geared", geared == _GEAR_RATIO * on)
            on = geared
        self.constrain(label, amount <= limit / steps * on)

    def constrain(self, label: str, constraint: Constraint) -> None:
        """Add rows that hold within the limits given out so far."""
        name = self._ledger.builder.constrain(label, constraint)
        if self._ledger.assumed:
            self._ledger.resting_on_assumed.append(name)
