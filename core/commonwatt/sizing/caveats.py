"""What a buyer should know about the data and the defaults behind the advice."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from commonwatt.fields.finance import horizons_per_year
from commonwatt.fields.timeline import Timeline
from commonwatt.planning.trading import TRADES
from commonwatt.reading import FileReport
from commonwatt.reading.checks import NET_FLOWS
from commonwatt.reading.clock import describe_zone_near, zone_near
from commonwatt.results.result import Result
from commonwatt.sizing.made_up import MADE_UP
from commonwatt.sizing.realism import usual_controller
from commonwatt.sizing.request import BATTERY_C_RATE, SizingRequest

_NEARLY_A_YEAR_DAYS = 330
_DEAREST_KWH = 2.0
_PV_DEFAULTS = {
    "pv_cost": "PV costs {:,g} for each kW",
    "pv_fixed_cost": "Installing any PV costs {:,g} on top",
    "panel_kw": "A panel has {:g} kW",
    "max_pv_kw": "The roof takes {:g} kW",
    "pv_ageing": "Panels lose {:.1%} of their output a year",
    "max_export_kw": "There is no limit on feeding in",
}
_BATTERY_DEFAULTS = {
    "battery_cost": "A battery costs {:,g} for each usable kWh",
    "battery_fixed_cost": "Installing a battery costs {:,g} on top",
    "module_kwh": "A battery module has {:g} kWh",
    "max_battery_kwh": "The largest battery has {:g} kWh",
    "battery_efficiency": f"It fills in {1 / BATTERY_C_RATE:g} hours and gives back {{:.0%}}",
    "battery_life": "It lasts {} years",
    "grid_charging": "It may charge from the grid",
}
_MONEY_DEFAULTS = {
    "export_price": "Exports earn nothing",
    "lifetime": "The purchase is judged over {} years",
    "interest": "Money earns {:.0%} a year elsewhere",
    "price_growth": "Import and export prices rise by {:.0%} a year",
    "step_minutes": "Sizes are chosen in steps of {} minutes",
}


def assumptions(request: SizingRequest, result: Result) -> Iterator[str]:
    timeline = Timeline(result.summary.horizon)
    yearly_kwh = result.schedule["demand_kwh"].sum() * horizons_per_year(timeline.days)
    span = f"as in the {timeline.days} days from {timeline.start}"
    if request.exports:
        yield (
            f"You import {yearly_kwh:,.0f} kWh a year, {span}. Your panels go on feeding in what they did then, and a "
            "battery can store that, with no new inverter. Imports and exports within one step cancel."
        )
    else:
        yield f"You use {yearly_kwh:,.0f} kWh a year{f', {span}' if request.meter else ''}."
    if request.location and not request.timezone and not _is_at_sea(request):
        yield describe_zone_near(*request.location)
    defaults = (_PV_DEFAULTS if request.max_pv_kw else {}) | (_BATTERY_DEFAULTS if request.max_battery_kwh else {})
    for key, sentence in (defaults | _MONEY_DEFAULTS).items():
        if key not in request.model_fields_set:
            yield f"{sentence.format(getattr(request, key))} (`{key}`)."
    if request.max_battery_kwh and not request.controller:
        yield (
            f"Sizes are chosen with perfect foresight, and then run under {usual_controller(request)}. To choose them "
            "for a controller, name it (`controller`)."
        )
    yield "Standing charges, subsidies, upkeep and a new inverter are left out, unless your prices include them."


def _is_at_sea(request: SizingRequest) -> bool:
    return request.location is not None and zone_near(*request.location).name.startswith("Etc/")


def cautions(request: SizingRequest, result: Result, meter: FileReport | None) -> Iterator[str]:
    timeline = Timeline(result.summary.horizon)
    if request.meter and meter:
        yield from (f"{request.meter.file.name}: {doubt}" for doubt in meter.doubts)
    if request.location and _is_at_sea(request):
        yield describe_zone_near(*request.location)
    if timeline.days < _NEARLY_A_YEAR_DAYS:
        yield (
            f"Only {timeline.days} days of readings, from {timeline.dates[0]} to {timeline.dates[-1]}, were scaled "
            "to a year. Sunshine and use change with the seasons, so get a full year before you buy."
        )
    if request.exports and request.max_pv_kw:
        yield "The home has PV already, and the advice is on what to add. `max_pv_kw` is the room that is left."
    elif request.exports or not (meter and meter.export_kwh):
        pass
    elif not any(NET_FLOWS in warning for warning in meter.warnings):
        yield (
            f"This meter also fed in {meter.export_kwh:,.0f} kWh, so the home has PV already. The advice is for its "
            "whole consumption, as if it had no panels yet."
        )
    else:
        yield (
            f"This meter also fed in {meter.export_kwh:,.0f} kWh, so the home has PV already. Only its imports were "
            "used: the bills leave out today's export pay, and a battery could store that surplus without new panels."
        )
    if request.price is not None and request.price > _DEAREST_KWH and _guessed_prices(request):
        yield (
            f"A kWh costs {request.price:g}, which does not fit the assumed equipment prices, in euros. If that is "
            f"in cents, write {request.price / 100:g}. If not, give {_guessed_prices(request)}."
        )


def _guessed_prices(request: SizingRequest) -> str:
    used = {"pv_cost": request.max_pv_kw, "battery_cost": request.max_battery_kwh}
    return " and ".join(f"`{key}`" for key, most in used.items() if most and key not in request.model_fields_set)


def warnings(request: SizingRequest, result: Result, meter: FileReport | None) -> Iterator[str]:
    days = Timeline(result.summary.horizon).days
    if _NEARLY_A_YEAR_DAYS <= days < 365:
        yield f"The readings are {365 - days} days short of a year. Those days were taken to be average ones."
    if guessed := _guessed_prices(request):
        yield f"Equipment prices are round guesses in euros. Put in a quote with {guessed}."
    prices = result.street["price"].to_numpy()
    if request.price_file and request.price is None:
        yield (
            f"The price file's mean is {prices.mean():.3g} for a kWh. If these are wholesale prices, add network fees "
            "and taxes with `price`."
        )
    if request.max_battery_kwh and request.grid_charging and np.any(prices < request.export_price):
        yield (
            "Exports sometimes earn more than imports cost, so a battery may be used to resell grid energy. If your "
            "contract forbids that, say so (`grid_charging`)."
        )
    # The first assumption already says which days were used, and the doubts are among the cautions.
    told = (*(meter.doubts if meter else ()), *([NET_FLOWS] if request.exports else ()))
    signed = request.exports and request.meter and request.meter.negatives != request.exports.negatives
    for note in result.summary.warnings:
        # Reselling is told of above, with the setting that a request has for it.
        if TRADES in note or (signed and "negative values were counted as zero" in note):
            continue
        if not (note.startswith(("The horizon was taken", MADE_UP)) or note.endswith(told)):
            yield note
