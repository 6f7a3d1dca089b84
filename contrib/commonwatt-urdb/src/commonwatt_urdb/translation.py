"""Restates a URDB rate in the keys of commonwatt's own pricing rules."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal

import numpy as np

from commonwatt.plugin import InputError, Ints
from commonwatt_urdb.rate import DemandTier, EnergyTier, Rate

Keys = dict[str, Any]
Metering = Literal["carried_credit", "monthly_netting", "net_billing"]
Warn = Callable[[str], None]

_DAYS = (["mon", "tue", "wed", "thu", "fri"], ["sat", "sun"])
_SPANS = {"$/day": "per_day", "$/month": "per_month", "$/year": "per_year"}
_ENDLESS = 1e9


def translate(rate: Rate, metering: Metering, step_minutes: int, warn: Warn) -> Keys:
    parts = [*_energy(rate, metering, warn), *_demand(rate, step_minutes, warn)]
    if fixed := _fixed_charge(rate, warn):
        parts.append({"type": "standing_charge", **fixed})
    if not parts:
        raise InputError("the rate has no energy, demand or fixed charge. Choose another")
    if not rate.energyratestructure:
        warn("The rate has no `energyratestructure`, so energy was taken as free. Check it against your bill.")
    return {"type": "combined", "parts": parts, "minimum": _minimum(rate, warn)}


def _fixed_charge(rate: Rate, warn: Warn) -> Keys | None:
    older = {"per_month": rate.fixedmonthlycharge} if rate.fixedmonthlycharge else None
    return _stated_once(rate, "fixedchargefirstmeter", "fixedchargeunits", "fixedmonthlycharge", older, warn)


def _minimum(rate: Rate, warn: Warn) -> Keys | None:
    name, older = "minmonthlycharge", {"per_month": rate.minmonthlycharge} if rate.minmonthlycharge else None
    # Twelve monthly minimums meet any smaller yearly one.
    if rate.annualmincharge > 12 * rate.minmonthlycharge + 0.005:
        if older:
            raise InputError("cannot honour both `minmonthlycharge` and `annualmincharge`. Name one in `ignore`")
        name, older = "annualmincharge", {"per_year": rate.annualmincharge}
    return _stated_once(rate, "mincharge", "minchargeunits", name, older, warn)


def _stated_once(rate: Rate, field: str, units: str, older_field: str, older: Keys | None, warn: Warn) -> Keys | None:
    """A charge that a reply may give under its present name, its older one, or both."""
    if not getattr(rate, field) or (
        getattr(rate, units) is None and getattr(rate, field) == getattr(rate, older_field)
    ):
        return older
    amount = _amount(rate, field, units)
    if older and older != amount:
        warn(f"`{field}` and the older `{older_field}` both state one charge. Only `{field}` is billed.")
    return amount


def _amount(rate: Rate, field: str, units: str) -> Keys:
    if getattr(rate, units) is None:
        raise InputError(f"cannot honour `{field}` without `{units}`. Add that, as one of {', '.join(_SPANS)}")
    return {_SPANS[getattr(rate, units)]: getattr(rate, field)}


def _periods(rate: Rate, structure: str, *schedules: str) -> Ints:
    """The schedules as one array of period numbers."""
    count = len(getattr(rate, structure))
    for name in schedules:
        if getattr(rate, name) is None:
            raise InputError(f"cannot honour `{structure}` without `{name}`. Add that")
        if (highest := np.max(getattr(rate, name))) >= count:
            raise InputError(f"`{name}` names period {highest}, but `{structure}` has only 0 to {count - 1}")
    return np.array([getattr(rate, name) for name in schedules])


def _check_priced(rate: Rate, structure: str, schedule: Ints, warn: Warn) -> None:
    """URDB leaves out a price that nobody entered, so a missing one need not mean that the hours are free."""
    for number in np.unique(schedule):
        tiers = getattr(rate, structure)[number]
        for place, tier in enumerate(tiers):
            if "rate" not in tier.model_fields_set:
                which = f"Tier {place} of period {number}" if len(tiers) > 1 else f"Period {number}"
                billed = f"only its `adj` of {tier.adj:g} is billed" if tier.adj else "it was taken as free"
                warn(f"{which} of `{structure}` has no `rate`, so {billed}. Add the rate from your bill, or 0.")


def _times(holds: np.ndarray[Any, np.dtype[np.bool_]]) -> Keys:
    """The keys that select these hours, given by kind of day, month and hour."""
    months: dict[tuple[int, str], list[int]] = {}
    for kind, month in np.ndindex(2, 12):
        edges = np.flatnonzero(np.diff(np.r_[0, holds[kind, month], 0]))
        for start, end in edges.reshape(-1, 2):
            months.setdefault((kind, f"{start:02d}:00-{end:02d}:00"), []).append(month + 1)
    first, *others = (
        {"weekdays": _DAYS[kind], "window": window, "months": chosen} for (kind, window), chosen in months.items()
    )
    return {**first, "also": others}


def _limits(tiers: Sequence[EnergyTier | DemandTier], place: str, warn: Warn) -> list[Keys]:
    """The limit of each tier, as a built-in tier states it."""
    keys = {"kWh": "up_to_kwh", "kWh daily": "up_to_kwh_per_day", "kW": "up_to_kw"}
    *lower, last = tiers
    limits = [tier.max or np.inf for tier in lower]
    if np.isinf(limits).any() or limits != sorted(set(limits)) or len({tier.unit for tier in lower}) > 1:
        raise InputError(f"cannot honour `{place}`: each tier but the last needs a rising `max`, in one `unit`")
    if last.max and last.max < _ENDLESS:
        warn(f"`{place}` has no price above {last.max:g} {last.unit}, so its last tier goes on beyond that.")
    return [*({keys[tier.unit]: tier.max} for tier in lower), {}]


def _energy(rate: Rate, metering: Metering, warn: Warn) -> Iterator[Keys]:
    if not rate.energyratestructure:
        if any(rate.fueladjustmentsmonthly or ()):
            raise InputError("cannot honour `fueladjustmentsmonthly` without `energyratestructure`. Add that")
        return
    schedule = _periods(rate, "energyratestructure", "energyweekdayschedule", "energyweekendschedule")
    _check_priced(rate, "energyratestructure", schedule, warn)
    tiers = _surcharges(rate, schedule, warn)
    periods = []
    for number in np.unique(schedule):
        first, *others = rate.energyratestructure[number]
        sell = first.sell or 0.0
        if any(tier.sell not in (None, sell) for tier in others):
            raise InputError(f"cannot honour `energyratestructure[{number}]`: its `sell` differs from tier to tier")
        if metering != "net_billing" and min(first.price, sell) < 0:
            raise InputError(f"cannot honour `energyratestructure[{number}]`: a netted price must not be negative")
        earns = "export" if metering == "net_billing" else "surplus_price"
        periods.append({**_times(schedule == number), "price": first.price, earns: sell})
    if metering == "net_billing":
        yield {"type": "time_of_use", "price": 0, "periods": periods}
        if tiers:
            yield {"type": "tiered", "tiers": tiers}
    else:
        surplus = "carried" if metering == "carried_credit" else "paid"
        yield {"type": "net_metering", "price": 0, "periods": periods, "tiers": tiers or None, "surplus": surplus}


def _surcharges(rate: Rate, schedule: Ints, warn: Warn) -> list[Keys]:
    """What tiers and fuel add to each period's first price, as tiers of the month's whole energy."""
    tiers = []
    for month, fuel in enumerate(rate.fueladjustmentsmonthly or [0.0] * 12):
        ladders = []
        for number in np.unique(schedule[:, month]):
            own = rate.energyratestructure[number]
            limits = _limits(own, f"energyratestructure[{number}]", warn)
            rises = [round(tier.price - own[0].price + fuel, 10) for tier in own]
            ladders.append([{**limit, "price": rise} for limit, rise in zip(limits, rises, strict=True)])
        if any(ladder != ladders[0] for ladder in ladders):
            raise InputError(
                f"cannot honour `energyratestructure`: in month {month + 1}, periods "
                f"{', '.join(map(str, np.unique(schedule[:, month])))} differ in their tiers' `max` or in the steps "
                "between their prices, which makes the bill a product of two unknowns. Give them the same tiers"
            )
        if any(tier["price"] for tier in ladders[0]):
            tiers += [{**tier, "months": [month + 1]} for tier in ladders[0]]
    return tiers


def _demand(rate: Rate, step_minutes: int, warn: Warn) -> Iterator[Keys]:
    for structure, unit, schedules in (
        ("demandratestructure", "demandrateunit", ("demandweekdayschedule", "demandweekendschedule")),
        ("flatdemandstructure", "flatdemandunit", ("flatdemandmonths",)),
    ):
        periods: list[list[DemandTier]] = getattr(rate, structure)
        if not any(tier.price for tiers in periods for tier in tiers):
            _check_priced(rate, structure, np.arange(len(periods)), warn)
            continue
        if getattr(rate, unit) != "kW":
            raise InputError(
                f"cannot honour `{unit}` = {getattr(rate, unit)!r}: only kW is billed. To read it as kW, "
                f"set `ignore: [{unit}]`"
            )
        schedule = _periods(rate, structure, *schedules)
        _check_priced(rate, structure, schedule, warn)
        schedule = np.broadcast_to(schedule.reshape(len(schedules), 12, -1), (2, 12, 24))
        for number in np.unique(schedule):
            prices = [tier.price for tier in periods[number]]
            if min(prices) < 0:
                raise InputError(f"cannot honour `{structure}[{number}]`: a demand charge must not be negative")
            if any(prices):
                limits = _limits(periods[number], f"{structure}[{number}]", warn)
                yield {
                    "type": "demand_charge",
                    "tiers": [{**limit, "price": price} for limit, price in zip(limits, prices, strict=True)],
                    "interval_minutes": _interval(rate.demandwindow, step_minutes),
                    **_times(schedule == number),
                }


def _interval(minutes: float, step_minutes: int) -> int | None:
    if not minutes:
        return None
    on_clock = minutes in (5, 10, 15, 20, 30, 60)
    if not on_clock or minutes % step_minutes:
        mend = f"Set `horizon.step_minutes` to {minutes:g}, or" if on_clock else "Set"
        raise InputError(
            f"cannot honour `demandwindow` = {minutes:g} with steps of {step_minutes} minutes. "
            f"{mend} `ignore: [demandwindow]` to take the peak over a step"
        )
    return int(minutes)
