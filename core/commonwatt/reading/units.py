"""Turns values in a stated or evident unit into kW, kW per kW, or money per kWh."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.errors import InputError
from commonwatt.fields.series import Quantity

_KILO = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "Wh": 1e-3, "kWh": 1.0, "MWh": 1e3, "kW/kW": 1.0}
_HUNDREDTHS = {"c", "ct", "cts", "cent", "cents", "¢", "p", "pence", "ore", "öre", "øre", "rp", "gr", "snt"}
_MOST_HOUSEHOLD_KW = 50
_MOST_PRICE_PER_KWH = 2
# "Price" in languages whose money is the euro or about as large, so that a kWh never averages a whole unit.
_EURO_PRICE = re.compile(r"hinta|\bhind\b|kaina|preis|prix|prijs|prezzo|τιμ", re.IGNORECASE)
_WHOLE_MONEY = re.compile(r"(?i:eur|chf)|[€$£]|\b[A-Z]{3}\b")


@dataclass(frozen=True)
class Unit:
    """How to convert a column."""

    name: str
    factor: float = 1.0
    is_energy: bool = False
    """Whether a value must also be divided by its interval's hours."""


def stated_unit(name: str, quantity: Quantity) -> Unit:
    """The conversion for a unit that the file or the user gave."""
    if quantity == "level":
        return Unit(name)
    if (quantity == "price") == (name in _KILO) or (name == "kW/kW" and quantity == "power"):
        wanted = "EUR/kWh, EUR/MWh or ct/kWh" if quantity == "price" else "kW, kWh, W or Wh"
        noun = {"power": "a load", "yield": "a PV yield", "price": "a price"}[quantity]
        raise InputError(f"{name} is not a unit of {noun}. Use one like {wanted}, or another column", key="unit")
    if quantity != "price":
        return Unit(name, _KILO[name], name.endswith("h"))
    money, energy = name.split("/")
    return Unit(name, (0.01 if is_minor(money) else 1) / _KILO[energy])


def is_minor(money: str) -> bool:
    """Whether the money is a hundredth of its currency."""
    return money.lower() in _HUNDREDTHS


def evident_price_unit(values: Floats, header: str) -> tuple[Unit, str | None]:
    """The unit of small prices that state none, and a warning unless it is whole money per kWh."""
    typical = float(np.nanmedian(np.abs(values)))
    if typical > _MOST_PRICE_PER_KWH:
        raise InputError(
            f"the prices are about {typical:.4g} and state no unit, so they may be per MWh or in cents. "
            "Set `unit` to one like EUR/kWh, EUR/MWh or ct/kWh",
            key="unit",
        )
    if (mean := float(np.nanmean(values))) > 1 and _EURO_PRICE.search(header) and not _WHOLE_MONEY.search(header):
        warning = f"The prices state no unit and average {mean:.3g}, so they were taken as ct/kWh. If not, set `unit`."
        return stated_unit("ct/kWh", "price"), warning
    return Unit("/kWh"), None


def evident_flow_unit(mean_per_hour: float, hourly: bool, is_energy: bool) -> Unit:
    """kWh, if the values cannot sensibly be anything else."""
    if not (hourly or is_energy):
        raise InputError(
            "the file does not say whether the values are power or energy. "
            "Set `unit: kW` if they are mean power, or `unit: kWh` if each is the energy of its interval",
            key="unit",
        )
    if mean_per_hour > _MOST_HOUSEHOLD_KW:
        raise InputError(
            f"the file states no unit, and in kWh the values would average {mean_per_hour:,.0f} kW. "
            "Set `unit` to Wh, W, kWh or kW",
            key="unit",
        )
    return Unit("kWh", is_energy=True)
