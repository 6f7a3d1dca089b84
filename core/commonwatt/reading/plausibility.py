"""Whether a file's values look like a home's use, PV output or prices. It catches a layout that was misread."""

from __future__ import annotations

import re
from functools import lru_cache

import numpy as np

from commonwatt.arrays import Bools, Floats, Ints
from commonwatt.fields.series import Quantity
from commonwatt.reading.clock import DAY, HOUR
from commonwatt.reading.intervals import Intervals
from commonwatt.reading.units import Unit, is_minor

_LEAST_YEARLY_KWH, _MOST_YEARLY_KWH = 60, 150_000
_BUSY_DAYS = 3
"""How far a few days may lie above the year's mean."""
_WEEK = 7 * DAY
_DARK_HOURS = 4
_DARK_SHARE = 0.005
# In euros for a kWh. A price that names no currency gets less benefit of the doubt.
_LEAST_PRICE, _MOST_PRICE, _MOST_UNNAMED_PRICE = 0.005, 1.5, 0.7
# Roughly how many make a euro. Only the order of magnitude matters.
_PER_EURO = {
    name: rate
    for rate, names in {
        1: "EUR USD GBP CHF € £ $",
        2: "AUD NZD CAD SGD BGN BAM",
        5: "PLN RON ILS MYR BRL AED SAR PEN",
        10: "DKK NOK SEK KR CNY HKD MAD",
        25: "CZK ZAR MXN THB TWD",
        50: "TRY UAH PHP EGP UYU",
        150: "JPY INR RUB RSD ISK KES BDT ¥",
        400: "HUF PKR LKR KZT",
        1500: "KRW CLP ARS NGN",
        5000: "COP",
        25_000: "IDR VND",
    }.items()
    for name in names.split()
}


def doubts(
    intervals: Intervals, rates: Floats, quantity: Quantity, unit: Unit, *, is_net: bool = False, currency: str = ""
) -> list[str]:
    """Warnings about `rates`, the mean of each interval in kW or in money per kWh."""
    found = []
    if quantity == "power":
        found = [
            _counter_as_power(rates, unit) or _yearly_energy(intervals, rates, unit),
            _load_shape(intervals, rates, is_net),
        ]
    elif quantity == "yield":
        found = [_counter_as_power(rates, unit) or _output_at_night(intervals, rates)]
    elif quantity == "price":
        found = [_price_level(rates, unit, currency)]
    return list(filter(None, found))


def _counter_as_power(rates: Floats, unit: Unit) -> str:
    if unit.is_energy or len(rates) < 8 or rates[-1] <= rates[0] or rates[0] < 0.1 * rates[-1]:
        return ""
    change = np.diff(rates)
    if (change < 0).any() or np.count_nonzero(change) < 6:
        return ""
    return (
        f"The values never fall, as those of a running counter, but were read as power in {unit.name}. "
        "If they are a counter, set `counter: true`, and `unit` to kWh or Wh."
    )


def _yearly_energy(intervals: Intervals, rates: Floats, unit: Unit) -> str:
    seconds = float(intervals.seconds.sum())
    yearly_kwh = float((np.abs(rates) * intervals.seconds).sum()) / seconds * 8760
    if yearly_kwh > _MOST_YEARLY_KWH * (1 if seconds >= _WEEK else _BUSY_DAYS):
        return (
            f"Read as {unit.name}, the values come to {yearly_kwh:,.0f} kWh a year, far more than a home uses. "
            "If that is wrong, set `unit`, `decimal` or `column`, or `counter: true` for a running counter."
        )
    if yearly_kwh < _LEAST_YEARLY_KWH and (yearly_kwh or seconds >= _WEEK):
        return (
            f"Read as {unit.name}, the values come to {yearly_kwh:.3g} kWh a year, far less than a home uses. "
            "If that is wrong, set `unit`, `decimal` or `column`."
        )
    return ""


@lru_cache(maxsize=4)
def _hours(intervals: Intervals) -> tuple[Ints, Ints] | None:
    """Each interval's hour of the day, and how many each hour has. None if some hour has none."""
    clock = intervals.start + (intervals.zone.offsets(intervals.start) if intervals.zone and intervals.absolute else 0)
    hour = clock // HOUR % 24
    counts = np.bincount(hour, minlength=24)
    return (hour, counts) if counts.all() else None


def _by_hour(intervals: Intervals, values: Floats) -> Floats | None:
    hours = _hours(intervals)
    return None if hours is None else np.bincount(hours[0], values, 24) / hours[1]


def _load_shape(intervals: Intervals, rates: Floats, is_net: bool) -> str:
    usual = _by_hour(intervals, np.abs(rates))
    if usual is None or not usual.any():
        return ""
    dark = usual <= _DARK_SHARE * usual.max()
    if intervals.absolute and not intervals.zone:
        # In UTC, any hours may be the night. Behind PV, though, imports stop by day.
        dark_nights = _has_night(np.tile(dark, 2)) and dark.sum() <= 19 and not is_net
    else:
        dark_nights = _has_night(np.roll(dark, 2)[:7]) and not dark[11:14].any()
    if dark_nights:
        return (
            "The values are about zero every night, as PV output or exports are. Check that this is consumption, "
            "or choose another file or `column`."
        )
    if (
        is_net
        or (intervals.absolute and not intervals.zone)
        or len(rates) < 48
        or np.count_nonzero(rates) > 0.97 * len(rates)
    ):
        return ""
    zeros = _by_hour(intervals, (rates == 0).astype(float))
    if zeros is not None and zeros[11:15].mean() > 0.25 and zeros[:4].mean() < 0.02:
        return "The values are often zero around noon. If the home has PV, they are net flows, not its load."
    return ""


def _has_night(dark: Bools) -> bool:
    return bool(np.convolve(dark, np.ones(_DARK_HOURS), "valid").max() == _DARK_HOURS)


def _output_at_night(intervals: Intervals, rates: Floats) -> str:
    usual = _by_hour(intervals, rates)
    if usual is None or usual.min() <= 0.05 * usual.max() or not np.ptp(rates):
        return ""
    return "The output goes on all night, which that of PV does not. Check the file, or set `column`."


def _price_level(rates: Floats, unit: Unit, currency: str) -> str:
    money = unit.name.partition("/")[0]
    named = currency if not money or is_minor(money) else money
    per_euro = _PER_EURO.get(re.sub(r"[. ]", "", named).upper())
    mean, most = float(np.abs(rates).mean()), float(np.abs(rates).max())
    if per_euro:
        highest = (_MOST_PRICE if money else _MOST_UNNAMED_PRICE) * per_euro
    elif named:
        return ""
    else:
        # Hundredths may be öre, of a krona.
        highest = _MOST_PRICE * _PER_EURO["KR"] if money else _MOST_UNNAMED_PRICE
    level = f"The prices average {f'{mean:.4g} {named}'.strip()} for a kWh, which is"
    if mean > highest:
        sure = "" if money else "; if they are right, name their currency, as in `unit: SEK/kWh`"
        return f"{level} very high. If they are in cents or per MWh, set `unit` to one like ct/kWh or EUR/MWh{sure}."
    if 0 < most < _LEAST_PRICE * (per_euro or 1):
        return f"{level} very low. If they are not in {unit.name}, set `unit`."
    return ""
