"""What a plan takes for granted, as labelled sentences."""

from __future__ import annotations

import datetime as dt
from typing import Any

from commonwatt.fields.horizon import Horizon
from commonwatt.results.summary import Summary
from commonwatt.results.wording import counted, is_weighted

FORESIGHT = "The plan knows all demand, sunshine and prices in advance. A real controller may save less."
_MOST_ITEMS = 8
_GAME = "Each home seeks its own lowest cost, given what the others do."


def period(horizon: Horizon) -> str:
    if horizon.start is None or horizon.days is None:
        return ""
    days = (horizon.start, horizon.start + dt.timedelta(days=horizon.days - 1))
    first, last = (f"{day.day} {day:%b %Y}" for day in days)
    start = f"{first} from {horizon.start:%H:%M}" if horizon.first_minute else first
    return start if first == last else f"{start} to {last}"


def assumptions(summary: Summary) -> dict[str, str]:
    horizon = summary.horizon
    zone = f"Times are local, in {horizon.timezone}." if horizon.timezone else "Times are plain clock times."
    zone += f" Holidays count as Sundays: {brief(horizon.holidays)}." if horizon.holidays else ""
    used = f" Solved with {', '.join(summary.backends_used)}." if summary.backends_used else ""
    settings = {key: value for key, value in summary.settings.items() if key != "type" and value is not None}
    return {
        "Period": f"{period(horizon)}, in steps of {horizon.step_minutes} minutes. {zone}",
        **_few_days(summary),
        "Money": _finance(summary),
        **summary.details.get("inputs", {}),
        "Foresight": _foresight(summary),
        "Behaviour": _behaviour(summary),
        "Method": f"Strategy {summary.strategy}{f' ({brief(settings)})' if settings else ''}, "
        f"{counted(summary.iterations, 'iteration')}, seed {summary.seed}.{used}",
    }


def brief(value: Any) -> str:
    """A JSON value in a line."""
    if isinstance(value, dict | list | tuple):
        items = list(value.items() if isinstance(value, dict) else value)
        first = items[:_MOST_ITEMS]
        shown = [f"{key}: {brief(each)}" for key, each in first] if isinstance(value, dict) else map(brief, first)
        return ", ".join(shown) + (f" and {len(items) - len(first):,} more" if len(items) > len(first) else "")
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _foresight(summary: Summary) -> str:
    if not (replayed := summary.details.get("replay")):
        return FORESIGHT
    known = "It knows the past, the present step, and the prices of the next 24 hours."
    return " ".join([f"Each battery is run by the controller {replayed['controller']}.", known, *replayed["notes"]])


def _few_days(summary: Summary) -> dict[str, str]:
    if not (days := summary.details.get("representative_days")):
        return {}
    error = "" if days["error"] is None else f" Their own estimate of the cost was off by {days['error']:+z.1%}."
    chosen = counted(len(days["dates"]), "representative day")
    return {"Days": f"The plan started from {chosen}. All figures here are for the whole period.{error}"}


def _behaviour(summary: Summary) -> str:
    if summary.strategy == "pareto-peak":
        return "The plan seeks the lowest total cost plus a price on the peak. That price is in no home's cost."
    if len(summary.households) == 1:
        return "The home seeks its lowest cost."
    if summary.strategy == "pareto":
        aim = "weighted sum of their costs" if is_weighted(summary) else "total cost"
        return f"The homes cooperate for the lowest {aim}."
    return _GAME if summary.nash_gap is not None else f"As the strategy {summary.strategy} defines it."


def _finance(summary: Summary) -> str:
    finance, days = summary.finance, summary.horizon.length_days
    if finance is None:
        return "Bills are summed over the period, with no discounting."
    if finance.lifetime_years is None:
        rate = _percent(finance.daily_interest_rate or 0)
        return f"The period is the equipment's whole life. Bills are discounted by {rate} a day."
    scaled = "" if days in (365, 366) else f", scaled from {round(days, 2):,g} day{'s' * (days != 1)} to a year,"
    text = (
        f"The period{scaled} stands for each of {counted(finance.lifetime_years, 'year')}. "
        f"Bills are discounted by {_percent(finance.interest_rate or 0)} a year."
    )
    text += f" Prices change by {_percent(finance.price_growth)} a year." if finance.price_growth else ""
    return text + (f" PV loses {_percent(finance.pv_ageing)} of its output a year." if finance.pv_ageing else "")


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"
