"""The interface of a pricing rule."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from commonwatt.algebra.expression import Expression
from commonwatt.arrays import Floats
from commonwatt.fields.pluggable import Pluggable
from commonwatt.registry import Kind

if TYPE_CHECKING:
    from commonwatt.home.construction import Home
    from commonwatt.home.context import Context


@dataclass(frozen=True, eq=False)
class Usage:
    """A finished schedule as the meter sees it, in kWh per step."""

    import_kwh: Floats
    export_kwh: Floats
    street_import_kwh: Floats
    """All homes' imports, this one's included."""
    shared_in_kwh: Floats | float = 0.0
    """What came from a community. It has been taken off the imports above, so a charge on peaks adds it back."""
    shared_out_kwh: Floats | float = 0.0
    """The same for what went to a community, and the exports."""


@dataclass(frozen=True, eq=False)
class PriceLimits:
    """Limits, for each step, on what one more kWh costs or earns. They show where wasting energy could pay."""

    lowest_import: Floats
    lowest_export: Floats
    highest_export: Floats
    lowest_round_trip: Floats | None = None
    """The least that it costs to import and export one more kWh at once, where the limits above understate it.

    A rule that nets exports against imports gives zero, which spares a binary in every step.
    """

    @property
    def round_trip(self) -> Floats:
        """`lowest_round_trip`, or else what the other limits imply. Where it is negative, a round trip could pay."""
        return self.lowest_import - self.highest_export if self.lowest_round_trip is None else self.lowest_round_trip


class PricingRule(Pluggable):
    """A tariff. It states a home's bill twice, and every plan is checked for the two to agree.

    Bills are money per step, before discounting. A charge for a longer period may stand in any of its steps.
    """

    kind: ClassVar[Kind] = "pricing"

    @property
    def coupling(self) -> str:
        """How a home's bill depends on other homes, so that a strategy can refuse what it cannot treat.

        `none`: not at all. `linear_price`: as `price_slope` says. Any other word needs a strategy that knows it.
        """
        return "none"

    @abstractmethod
    def build(self, home: Home, import_kwh: Expression, export_kwh: Expression) -> Expression:
        """The bill in each step, leaving out what `price_slope` adds. It may add variables and constraints."""

    @abstractmethod
    def bill(self, context: Context, usage: Usage) -> Floats:
        """The whole bill in each step, by plain arithmetic."""

    @abstractmethod
    def price_limits(self, context: Context) -> PriceLimits:
        """Limits on the marginal prices. Loose ones are safe, and only add binaries."""

    def price_slope(self, context: Context) -> Floats:
        """For each step, the rise in the price of a kWh for each kWh that the street imports. Never negative."""
        return np.zeros(context.timeline.steps)

    def shown_price(self, context: Context, street_import_kwh: Floats) -> Floats:
        """The price of an imported kWh in each step, for tables and charts. No bill depends on it."""
        return self.price_limits(context).lowest_import + self.price_slope(context) * street_import_kwh
