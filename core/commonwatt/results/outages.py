"""Outages in words, the same in the terminal and in the report."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from commonwatt.results.wording import money

if TYPE_CHECKING:
    from commonwatt.results.summary import Summary

HOURS_SURVIVED = "backup: hours survived"
"""The name of the trace."""
_MOST_HOMES = 5
_LEAST_SIZE = 0.005


def outage_sentences(summary: Summary) -> Iterator[str]:
    outages = summary.details.get("outages", {})
    homes = sorted(outages.get("homes", []), key=lambda home: home["least_hours"])
    for home in homes[:_MOST_HOMES]:
        yield _survival(home, f" of '{home['household']}'" if len(summary.households) > 1 else "")
    if len(homes) > _MOST_HOMES:
        yield f"{len(homes) - _MOST_HOMES:,} more last at least {_hours(homes[_MOST_HOMES], 'least_hours')}."
    if "extra_cost" in outages:
        yield _cost(outages, summary.currency)


def _survival(home: Mapping[str, Any], whose: str) -> str:
    lead = f"In an outage, the critical load{whose} lasts"
    least, median = _hours(home, "least_hours"), _hours(home, "median_hours")
    if home["least_hours"] >= home["longest_tried_hours"]:
        return f"{lead} {least}, whenever it starts."
    text = f"{lead} {least} from the worst start, and {median} from the median."
    hours = home["required_hours"] or 4
    share = math.floor(1000 * home["share_survived"][f"{hours:g}"]) / 10
    return f"{text} It survives {share:g}% of {hours:g}-hour outages."


def _hours(home: Mapping[str, Any], key: str) -> str:
    hours = math.floor(10 * home[key] + 1e-3) / 10
    return f"{hours:g} hour{'s' * (hours != 1)}{' or more' * (home[key] >= home['longest_tried_hours'])}"


def _cost(outages: Mapping[str, Any], currency: str) -> str:
    sizes = [
        f"{abs(outages[key]):,.2f} {unit} {'more' if outages[key] > 0 else 'less'} {part}"
        for key, unit, part in (("extra_battery_kwh", "kWh", "battery"), ("extra_pv_kw", "kW", "PV"))
        if abs(outages[key]) >= _LEAST_SIZE
    ]
    how = f", with {' and '.join(sizes)}" if sizes else ""
    doubt = "" if outages["is_proven"] else " One of the two plans compared is not proven the best."
    return f"Requiring `backup.hours` adds {money(outages['extra_cost'], currency)} to the cost{how}.{doubt}"
