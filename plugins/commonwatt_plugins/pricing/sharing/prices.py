"""What members pay each other for shared energy."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import TypeAdapter, ValidationInfo, WrapValidator, model_validator

from commonwatt.plugin import Context, Floats, Series, SharingRule, SharingTerms, Trade, suggest

_FORMULAS = ("mid_market", "supply_demand")
_SERIES: TypeAdapter[Series] = TypeAdapter(Series, config={"defer_build": True})


def ratio(part: Floats, whole: Floats) -> Floats:
    """Zero where there is no whole."""
    return np.where(whole > 0, part, 0.0) / np.where(whole > 0, whole, 1.0)


def _formula_or_series(value: Any, _: Any, info: ValidationInfo) -> Any:
    if not (isinstance(value, str) and value[:1].isalpha()):
        return _SERIES.validate_python(value, context=info.context)
    if value not in _FORMULAS:
        raise ValueError(f"'{value}' is neither a series nor a formula. {suggest(value, _FORMULAS)}")
    return value


class Traded(SharingRule):
    """A rule under which buyers pay sellers."""

    fee: Series = 0.0
    """Grid charges and taxes on each shared kWh. The buyer pays them, and they leave the community."""
    price: Annotated[Literal["mid_market", "supply_demand"] | Series, WrapValidator(_formula_or_series)] = "mid_market"
    """What sellers get for each shared kWh. `mid_market` lies halfway between the export price and the retail price
    less `fee`. `supply_demand` falls from the one to the other as exports grow."""
    compensation: Series = 0.0
    """Under `supply_demand`, how far the price stays above the export price when exports just meet imports."""

    @model_validator(mode="after")
    def _compensation_has_its_formula(self) -> Self:
        if self.compensation != 0 and self.price != "supply_demand":
            raise ValueError("`compensation` belongs to `price: supply_demand`. Choose that, or leave it out")
        return self

    def terms(self, context: Context, equal_keys: Mapping[str, float]) -> SharingTerms:
        if not isinstance(self.price, str):
            context.series(self.price, "price", "price")
        context.series(self.compensation, "price", "compensation")
        return SharingTerms(fee=context.series(self.fee, "price", "fee"))

    def payments(self, context: Context, trade: Trade) -> Floats:
        received, given = trade.shared_in_kwh, trade.shared_out_kwh
        if not isinstance(self.price, str):
            return context.series(self.price, "price", "price") * (received - given)
        buying, selling = _mean(trade.buying_price, received), _mean(trade.export_price, given)
        if self.price == "mid_market":
            # Each buyer takes from each seller in proportion, at the middle of their two prices.
            return (received * (trade.buying_price + selling) - given * (buying + trade.export_price)) / 2
        exported, compensation = trade.export_kwh.sum(axis=0), context.series(self.compensation, "price")
        mean_price = supply_demand(buying, selling, ratio(exported, trade.import_kwh.sum(axis=0)), compensation)
        # That price is a mean over all exports, and the supplier pays only its own for those that are not shared.
        return (selling + (mean_price - selling) * ratio(exported, received.sum(axis=0))) * (received - given)


def supply_demand(buying: Floats, selling: Floats, supply_ratio: Floats, compensation: Floats) -> Floats:
    """What sellers get on average for a kWh, when they export `supply_ratio` times what is imported."""
    margin = np.clip(compensation, 0, np.maximum(buying - selling, 0))
    floor = selling + margin
    # The curve needs positive prices at both ends. Without them the price is that of a balanced step.
    is_curved = (floor > 0) & (buying > 0)
    scarce = np.where(is_curved, ratio(buying * floor, (buying - floor) * supply_ratio + floor), floor)
    return np.where(supply_ratio <= 1, scarce, selling + ratio(margin, supply_ratio))


def _mean(prices: Floats, energy_kwh: Floats) -> Floats:
    return ratio((prices * energy_kwh).sum(axis=0), energy_kwh.sum(axis=0))
