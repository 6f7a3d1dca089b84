"""What equipment costs beyond its price: upkeep and replacements, less grants and the worth of its unused life."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import model_validator

from commonwatt.algebra.expression import Expression
from commonwatt.errors import InputError
from commonwatt.fields.finance import horizons_per_year
from commonwatt.fields.model import Model, NonNegative, Share
from commonwatt.home.ledger import Award

if TYPE_CHECKING:
    from commonwatt.home.construction import Home


class Grant(Model):
    """Money towards a purchase, paid at the start. Replacements get none."""

    per_unit: NonNegative | None = None
    """For each kW bought, or each kWh of a battery. Give this or `share`."""
    share: Share | None = None
    """Of the price, `fixed_cost` included."""
    cap: NonNegative | None = None
    """The most that is paid in all."""

    @model_validator(mode="after")
    def _has_one_rate(self) -> Self:
        if (self.per_unit is None) == (self.share is None):
            raise ValueError("give either `per_unit` or `share`. For a lump sum, give `share: 1` and the sum as `cap`")
        return self


@dataclass(frozen=True)
class Ownership:
    """The terms on which any equipment is owned. Money is per kW or kWh, as `unit` says."""

    unit: str
    """`kw` or `kwh`, as the equipment's keys end."""
    upkeep: float = 0.0
    """Each year."""
    life_years: int | None = None
    replacement_cost: float | None = None
    grant: Grant | None = None

    def check(self, *prices: float | None) -> None:
        """For a validator: raise ValueError unless the terms fit these prices. None is a part that is not for sale."""
        replacement, offered = f"`replacement_cost_per_{self.unit}`", [price for price in prices if price is not None]
        if self.life_years is None and self.replacement_cost is not None:
            raise ValueError(f"{replacement} needs `life_years`, which says when it is paid")
        if self.life_years is not None and self.replacement_cost is None and None in prices:
            raise ValueError(f"`life_years` needs a price. Give {replacement}")
        if self.grant is not None and not offered:
            raise ValueError(f"`grant` applies to a purchase. Give `cost_per_{self.unit}` too")
        if self.grant is not None and (self.grant.per_unit or 0) > min(offered):
            raise ValueError(f"`grant.per_unit` is above the price. Lower it to {min(offered):g}, or give a `share`")

    def add_costs(self, home: Home, *priced: tuple[Expression, float | None]) -> None:
        """Add them for these results of `Home.size`, each with its price. They share one grant."""
        for size, price in priced:
            if self.upkeep:
                _add_yearly(home, self.upkeep * size)
            if self.life_years is not None:
                self._add_replacements(home, size, price or 0.0, self.life_years)
        bought = [(size - size.constant, price or 0.0) for size, price in priced if not size.is_constant]
        if self.grant is not None and bought:
            _add_grant(home, self.grant, bought)

    def _add_replacements(self, home: Home, size: Expression, price: float, life: int) -> None:
        finance = home.context.finance
        if finance is None or (lifetime := finance.lifetime_years) is None:
            raise InputError("a replacement needs `finance` with `lifetime_years`. Add that", key="life_years")
        cost = (price if self.replacement_cost is None else self.replacement_cost) * size
        for year in range(life, lifetime, life):
            home.add_later_purchase(cost, year)
        if life > lifetime:
            if finance.residual_value != "all":
                return
            cost = price * (size - size.constant)
        if unused := -lifetime % life:
            home.add_later_purchase(-unused / life * cost, lifetime)


def _add_yearly(home: Home, cost: Expression) -> None:
    """As a running cost, spread evenly over the days."""
    day, days = home.timeline.day, home.timeline.horizon.length_days
    home.add_running_cost(
        cost * (home.timeline.day_share[day] / (days * horizons_per_year(days) * np.bincount(day)[day]))
    )


def _add_grant(home: Home, grant: Grant, bought: Sequence[tuple[Expression, float]]) -> None:
    ledger, share = home._ledger, grant.share or 0.0
    parts = [((grant.per_unit or 0.0) + share * price) * amount for amount, price in bought]
    parts += [share * fixed.cost * fixed.installed for fixed in ledger.fixed_costs if fixed.part == ledger.part]
    due = paid = sum(parts[1:], parts[0])
    if grant.cap is not None and home.extremes(due)[1][0] > grant.cap:
        # Counted in units of the purchase, so that it is scaled like the sizes beside it.
        unit = float(due.coefficients[due.coefficients > 0][0])
        paid = unit * home.variable("grant", 1, upper=grant.cap / unit)
        home.constrain("grant", paid / unit <= due / unit)
    ledger.grants.append(Award(paid, due, np.inf if grant.cap is None else grant.cap))
    home.add_purchase(-paid)
