"""What a group of members would pay as a community of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from pydantic import BaseModel

from commonwatt.arrays import Floats
from commonwatt.community.books import Community
from commonwatt.community.rule import SharingRule
from commonwatt.errors import CancelledError
from commonwatt.fields.series import FileSeries, PerDay, StampedValues, Values
from commonwatt.home.household import Household
from commonwatt.reading import SeriesLoader
from commonwatt.results.result import Result
from commonwatt.scenario.model import Scenario
from commonwatt.studies.runs import Runs
from commonwatt.studies.splitting.values import Group

_OF_THE_WHOLE_PLANT = ("fixed_cost", "cap", "existing_exports")


@dataclass(frozen=True)
class Priced:
    cost: float
    """Of a checked plan."""
    bound: float
    """No plan costs less."""

    @staticmethod
    def of(result: Result) -> Priced:
        cost = result.total_cost
        bound = result.summary.details.get("lower_bound")
        return Priced(cost, -np.inf if bound is None else min(bound, cost))


class Groups:
    """Members are the households that are no shared plants. Each group is planned once.

    A group that leaves keeps its tariffs and the rule, takes its share of each plant, and is free of the feeder.
    """

    def __init__(self, runs: Runs, community: Community, whole: Result) -> None:
        self._runs, self._community, self._homes = runs, community, runs.scenario.households
        self.places = [place for place, home in enumerate(self._homes) if home.owners is None]
        self.whole = frozenset(range(len(self.places)))
        self.priced = {self.whole: Priced.of(whole)}
        timeline, loader = community.context.timeline, SeriesLoader(runs.options.registry, lambda _: None)

        @cache
        def power_kw(name: str, series: Any) -> Floats:
            loader.complete_horizon(timeline.horizon, [home.load for home in self._homes if home.load is not None])
            return loader.resolve(series, "export" if name == "existing_exports" else "power", timeline, plain=True)

        self._power_kw = power_kw

    def names(self, group: Iterable[int]) -> list[str]:
        return [self._homes[self.places[member]].name for member in sorted(group)]

    def cost(self, group: Group) -> float:
        if group not in self.priced:
            result = self._runs.plan_unless_cancelled("pareto", self._scenario(group), baseline=False)
            if result is None:
                raise CancelledError("the split was cancelled before every group had a plan")
            self.priced[group] = Priced.of(result)
        return self.priced[group].cost

    def _scenario(self, group: Group) -> Scenario:
        places = [self.places[member] for member in sorted(group)]
        homes = {place: self._homes[place] for place in places}
        for plant, shares in self._community.owners.items():
            if share := float(shares[places].sum()):
                owners = {self._homes[place].name: float(shares[place]) / share for place in places}
                part = self._homes[plant].model_copy(update={"pricing": None, "owners": None})
                part = _scaled(part, share, self._power_kw)
                homes[plant] = part.model_copy(update={"pricing": self._homes[plant].pricing, "owners": owners})
        changes = {
            "households": tuple(homes.values()),
            "sharing": self._rule(homes) if len(homes) > 1 else None,
            "feeder": None,
            # The days must not follow from the group's own files.
            "horizon": self._community.context.timeline.horizon,
        }
        return self._runs.scenario.model_copy(update=changes)

    def _rule(self, homes: dict[int, Household]) -> SharingRule | None:
        """Given keys are scaled to sum to 1 again. Where the group has none, they are equal."""
        rule, keys = self._runs.scenario.sharing, self._community.terms.keys
        if rule is None or not isinstance(getattr(rule, "keys", None), dict):
            return rule
        if keys is None:
            return rule.model_copy(update={"keys": None})
        own, equal = keys[list(homes)], self._community.equal_keys[list(homes), None]
        own = np.where(own.sum(axis=0) > 0, own, equal)
        series = [float(row[0]) if len(row) == 1 else Values(values=row.tolist()) for row in own / own.sum(axis=0)]
        return rule.model_copy(update={"keys": dict(zip((home.name for home in homes.values()), series, strict=True))})


def _scaled(part: Any, share: float, power_kw: Callable[[str, Any], Floats]) -> Any:
    """A share of a plant: its sizes, limits and lump sums shrink, and its prices stay. Keys carry their units."""
    if isinstance(part, tuple):
        return tuple(_scaled(each, share, power_kw) for each in part)
    if not isinstance(part, BaseModel) or isinstance(part, FileSeries | PerDay | StampedValues | Values):
        return part
    changes = {}
    for name, value in part:
        is_amount = name in _OF_THE_WHOLE_PLANT or (name.endswith(("_kw", "_kwh")) and "_per_" not in name)
        if value is None or not is_amount:
            changes[name] = _scaled(value, share, power_kw)
        elif isinstance(value, int | float):
            changes[name] = share * value
        else:
            changes[name] = Values(values=(share * power_kw(name, value)).tolist())
    return part.model_copy(update=changes)
