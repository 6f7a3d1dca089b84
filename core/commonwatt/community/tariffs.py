"""The members' own tariffs, and what each makes a shared kWh worth."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.home.assembly import Recipe
from commonwatt.home.pricing import Usage

_TRIAL_KWH = (1e-3, 1.0, 1e4)


@dataclass(frozen=True, eq=False)
class Tariffs:
    """Arrays have a row for each distinct tariff. Prices are for a kWh in each step, before discounting."""

    recipes: Sequence[Recipe]
    """Of the first member on each."""
    of_member: Ints
    import_price: Floats
    export_price: Floats
    slope: Floats
    """The rise in the import price for each kWh that the street buys from its suppliers."""

    @staticmethod
    def of(recipes: Sequence[Recipe]) -> Tariffs:
        distinct: list[Recipe] = []
        numbers = []
        for recipe in recipes:
            same = (n for n, known in enumerate(distinct) if known.pricing == recipe.pricing)
            numbers.append(next(same, len(distinct)))
            if numbers[-1] == len(distinct):
                distinct.append(recipe)
        rules = [(recipe.pricing, recipe.pricing_context) for recipe in distinct]
        zero = np.zeros(recipes[0].context.timeline.steps)
        return Tariffs(
            distinct,
            np.array(numbers),
            np.array([zero + rule.shown_price(context, zero) for rule, context in rules]),
            np.array([zero + rule.price_limits(context).highest_export for rule, context in rules]),
            np.array([zero + rule.price_slope(context) for rule, context in rules]),
        )

    def by_member(self, rows: Floats) -> Floats:
        """A row for each member, or one for all."""
        return rows if len(rows) == 1 else np.asarray(rows[self.of_member])

    def bill(self, member: int, usage: Usage) -> Floats:
        recipe = self.recipes[int(self.of_member[member])]
        return recipe.pricing.bill(recipe.pricing_context, usage)

    def not_by_the_kwh(self) -> list[Recipe]:
        """The tariffs under which what a shared kWh saves depends on the other steps, as it does with tiers."""
        return [recipe for row, recipe in enumerate(self.recipes) if not self._is_by_the_kwh(row, recipe)]

    def _is_by_the_kwh(self, row: int, recipe: Recipe) -> bool:
        random, steps = np.random.default_rng(0), self.slope.shape[1]
        # A bill that is never below zero shows that only to a meter that earns money.
        shapes = random.normal(size=steps), -np.ones(steps), 1.0 * (self.import_price[row] < 0)
        for size, shape in product(_TRIAL_KWH, shapes):
            net, part, zero = size * shape, random.uniform(size=steps), np.zeros(steps)
            imports, exports = np.maximum(net, 0), np.maximum(-net, 0)
            received, given = part * imports, part * exports
            whole, rest = (
                recipe.pricing.bill(recipe.pricing_context, usage)
                for usage in (
                    Usage(imports, exports, zero),
                    Usage(imports - received, exports - given, zero, received, given),
                )
            )
            saved = self.import_price[row] * received - self.export_price[row] * given
            if abs(recipe.context.discount @ (whole - rest - saved)) > 1e-9 * (recipe.context.discount @ np.abs(whole)):
                return False
        return True
