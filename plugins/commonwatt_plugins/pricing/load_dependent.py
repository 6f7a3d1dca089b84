"""A price that rises with the street's load (the paper's equation 2)."""

from __future__ import annotations

from functools import partial
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from commonwatt.plugin import Context, Floats, InputError, Model, Series
from commonwatt_plugins.pricing.billing.per_kwh import PerKwh

_POOR_FIT = 0.25


class Fit(Model):
    """Prices, and the load under which they arose."""

    price: Series
    """The price of a kWh."""
    load: Series
    """A street's or a region's load. Only its shape counts: it is scaled to this street's mean demand."""

    def line(self, context: Context) -> tuple[float, float]:
        """The base and alpha that fit best, by least squares."""
        price = context.series(self.price, "price", ("fit", "price"))
        shape = context.series(self.load, "power", ("fit", "load"))
        if np.ptp(shape) <= 1e-9 * shape.max():
            raise InputError("it never varies, so no slope can be fitted. Use `typical_price`", key=("fit", "load"))
        load_kw = shape / shape.mean() * _mean_demand_kw(context, "fit")
        alpha = float(np.cov(load_kw, price, bias=True)[0, 1] / load_kw.var())
        if alpha * np.ptp(load_kw) <= 1e-9 * np.abs(price).max():
            raise InputError("these prices do not rise with this load. Use `typical_price`, or `dynamic`", key="fit")
        explained = alpha**2 * load_kw.var() / price.var()
        if explained < _POOR_FIT:
            context.warn(
                f"The load explains only {explained:.0%} of the variance of the prices in `fit`, "
                f"so alpha = {alpha:.3g} is a weak guide."
            )
        return float(price.mean() - alpha * load_kw.mean()), alpha


class LoadDependent(PerKwh):
    """Price per kWh = base + alpha × all homes' import in kW. Exports do not move it."""

    type: Literal["load_dependent"] = "load_dependent"
    alpha: Series | None = None
    """The rise in the price of a kWh for each kW that the street imports. Give it, `typical_price` or `fit`."""
    base: Series = 0.0
    """The price of a kWh when the street imports nothing."""
    typical_price: Series | None = None
    """The price of a kWh when the street imports its mean demand, from which alpha follows."""
    fit: Fit | None = None
    """Prices and a load, to which alpha and a constant are fitted. `base` is added to that constant."""

    @model_validator(mode="after")
    def _one_source_of_alpha(self) -> Self:
        if sum(source is not None for source in (self.alpha, self.typical_price, self.fit)) != 1:
            raise ValueError("give exactly one of `alpha`, `typical_price` and `fit`")
        return self

    @property
    def coupling(self) -> str:
        return "linear_price"

    def import_price(self, context: Context) -> Floats:
        base = context.series(self.base, "price", "base")
        return base if self.fit is None else base + _fitted(self.fit, context)[0]

    def price_slope(self, context: Context) -> Floats:
        return context.remember(self, "alpha", partial(self._alpha, context)) / context.timeline.step_hours

    def _alpha(self, context: Context) -> Floats:
        if self.fit is not None:
            return np.full(context.timeline.steps, _fitted(self.fit, context)[1])
        if self.alpha is not None:
            alpha = context.series(self.alpha, "level", "alpha")
            key, fault, mend = "alpha", "negative", "use 0 or more"
        else:
            assert self.typical_price is not None
            key, fault, mend = "typical_price", "below `base`", "lower `base`"
            rise = context.series(self.typical_price, "price", key) - self.import_price(context)
            alpha = rise / _mean_demand_kw(context, key)
        if (alpha < 0).any():
            when = context.timeline.stamp(int(alpha.argmin()))
            raise InputError(f"it is {fault} at {when}. The price must not fall with load: {mend}", key=key)
        return alpha


def _fitted(fit: Fit, context: Context) -> tuple[float, float]:
    return context.remember(fit, "line", partial(fit.line, context))


def _mean_demand_kw(context: Context, key: str) -> float:
    demand_kw = context.mean_street_demand_kw()
    if demand_kw <= 1e-9:
        raise InputError(
            "the street has no demand to derive alpha from. Give a home a `load`, or give `alpha`", key=key
        )
    return demand_kw
