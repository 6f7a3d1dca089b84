"""Whether any group would do better by leaving: shown by a group's own plan, or ruled out by bounds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.community.books import Community
from commonwatt.results.wording import counted, money
from commonwatt.studies.splitting.groups import Groups

_MOST_NAMED = 6


def prices_bound_groups(community: Community) -> bool:
    """Whether no group can pay less than its members' costs at the community's prices (Owen, 1975).

    A group that leaves escapes the feeder's price, and has larger keys: prices that rest on those say nothing of it.
    """
    keys = community.terms.keys
    keys_bind = keys is not None and (
        community.terms.keys_are_limits or ((keys == 0).T & (community.equal_keys > 0)).any()
    )
    return not (keys_bind or community.feeder is not None or community.tariffs.slope.any())


@dataclass(frozen=True)
class Stability:
    groups: list[dict[str, Any]]
    """Those that were planned, the most tempted first."""
    leaving: list[str]
    """The members of the group that was shown to gain most, if any gains more than the tolerance."""
    gain: float
    """What the most tempted group was shown to gain."""
    most_gain: float | None
    """No group can gain more."""
    tolerance: float

    @staticmethod
    def of(groups: Groups, costs: Floats, alone: Floats, least: Floats | None, tolerance: float) -> Stability:
        """`least` is what each member adds to any group's cost at least, if that is known."""
        priced = {group: each for group, each in groups.priced.items() if group != groups.whole}
        pays = {group: float(costs[list(group)].sum()) for group in priced}
        found = {frozenset({member}): float(cost) for member, cost in enumerate(alone)} if len(costs) > 1 else {}
        found |= {group: each.cost for group, each in priced.items()}
        gains = {group: float(costs[list(group)].sum()) - cost for group, cost in found.items()}
        order = sorted(gains, key=lambda group: -gains[group])
        bounds = [np.inf if least is None else float(np.maximum(costs - least, 0).sum())]
        if len(priced) == 2 ** len(costs) - 2:
            bounds.append(max([0.0, *(pays[group] - each.bound for group, each in priced.items())]))
        rows = [
            {
                "group": " + ".join(groups.names(group)),
                "cost_in_community": found[group] + gains[group],
                "cost_if_it_leaves": found[group],
                "gain_by_leaving": gains[group],
            }
            for group in order
        ]
        gain = gains[order[0]] if order else 0.0
        leaving = groups.names(order[0]) if gain > tolerance else []
        return Stability(rows, leaving, gain, min(bounds) if np.isfinite(min(bounds)) else None, tolerance)

    @property
    def is_stable(self) -> bool | None:
        """None if neither is proved."""
        if self.leaving:
            return False
        return True if self.most_gain is not None and self.most_gain <= self.tolerance else None

    def in_words(self, currency: str) -> str:
        if self.leaving:
            more = len(self.leaving) - _MOST_NAMED
            who = ", ".join(self.leaving[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
            count = sum(row["gain_by_leaving"] > self.tolerance for row in self.groups)
            return (
                f"A group would do better by leaving: {who} would save {money(self.gain, currency)}. "
                f"So would {counted(count - 1, 'other group')} of the {len(self.groups):,} that were tried, by less."
                if count > 1
                else f"A group would do better by leaving: {who} would save {money(self.gain, currency)}."
            )
        if self.most_gain is None:
            return (
                f"None of the {counted(len(self.groups), 'group')} that were tried would do better by leaving. "
                "It is not proved that none would."
            )
        most = money(np.ceil(100 * self.most_gain) / 100 + 0.5 * (self.most_gain >= 99), currency)
        if self.is_stable:
            return f"No group would do better by leaving: it is proved that none could save more than {most}."
        return (
            f"No group was found that would do better by leaving. It is proved that none could save more than {most}."
        )
