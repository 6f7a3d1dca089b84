"""What a replay says about the parts of a scenario that a controller does not steer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from commonwatt.results.wording import counted
from commonwatt.scenario.model import Scenario

_LEAST_KWH = 0.005


def notes(scenario: Scenario, homes: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    if count := sum(len(home["appliances"]) for home in homes):
        yield (
            f"The controller does not move appliances. The plan's timetable, which knew the future, is kept for "
            f"{counted(count, 'appliance')}."
        )
    start_kwh, end_kwh = (sum(home[key] for home in homes) for key in ("start_kwh", "end_kwh"))
    if abs(start_kwh - end_kwh) >= _LEAST_KWH:
        yield (
            f"Storage starts with {start_kwh:z,.2f} kWh and ends with {end_kwh:z,.2f} kWh. "
            "No price is put on the difference."
        )
    if most := max(home["reserve_share"] for home in homes):
        yield (
            f"For `backup.hours`, the controller never touches a fixed reserve of {'up to ' * (len(homes) > 1)}"
            f"{most:.0%} of the usable storage: enough for the worst outage of the horizon."
        )
    for goal in dict.fromkeys(goal for home in homes for goal in home["missed"]):
        missing = [home["household"] for home in homes if goal in home["missed"]]
        where = f"'{missing[0]}'" if len(missing) == 1 else counted(len(missing), "home")
        yield f"The controller does not aim for '{goal}', and misses it at {where}."
    if any(home["has_other_charges"] for home in homes):
        yield "The controller sees one price for a kWh in each step. Tiers, peaks and netting are billed, but not seen."
