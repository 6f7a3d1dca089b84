"""Who gains what in a community, in the words that the terminal and the report share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from commonwatt.results.summary import HouseholdSummary, Summary
from commonwatt.results.wording import counted, money

_RULES = {
    "pro_rata": "shared pro rata",
    "static": "shared by static keys",
    "rounds": "shared by keys, in rounds",
    "premium": "shared for a premium",
}
_MOST_NAMED = 3
_DAYS_FOR_ALL_SEASONS = 330


def gain_over_alone(homes: Sequence[HouseholdSummary]) -> float | None:
    gains = [home.cost_alone - home.cost for home in homes if home.cost_alone is not None]
    return sum(gains) if gains else None


def gain_over_nothing(homes: Sequence[HouseholdSummary]) -> float | None:
    gains = [home.saving for home in homes if home.saving is not None]
    return sum(gains) if gains else None


class Gains:
    """Of a result with a sharing rule. Shared plants are no members: their money is in their owners' rows."""

    def __init__(self, summary: Summary) -> None:
        assert summary.community is not None
        self.summary, self.community = summary, summary.community
        self.members = [home for home in summary.households if home.name not in self.community.plants]
        self.over_alone = gain_over_alone(self.members)
        self.over_nothing = gain_over_nothing(self.members)
        self.buys = any(home.purchase_cost or home.grants for home in self.members)
        self.days = counted(summary.horizon.days or 0, "day")
        self.span = (
            counted(years, "year") if summary.finance and (years := summary.finance.lifetime_years) else self.days
        )

    @staticmethod
    def of(summary: Summary) -> Gains | None:
        return Gains(summary) if summary.community and summary.community.rule else None

    @property
    def title(self) -> str:
        rule = _RULES.get(self.community.rule or "", f"shared by the rule {self.community.rule}")
        return f"{self.summary.name or 'Community'}, {rule}"

    @property
    def caution(self) -> str | None:
        if self.span == self.days or (self.summary.horizon.days or 0) >= _DAYS_FOR_ALL_SEASONS:
            return None
        return f"It is scaled up from only {self.days}, so other seasons may differ."

    def headline(self) -> str:
        who, one = f"The {counted(len(self.members), 'member')}", "s" * (len(self.members) == 1)
        if self.over_alone is None:
            return f"{who} share{one} {self.community.shared_kwh:,.0f} kWh in {self.days}"
        verb = "gain" if round(self.over_alone, 2) >= 0 else "lose"
        return f"{who} {verb}{one} {self._money(abs(self.over_alone))} against acting alone"

    def sentences(self) -> Iterator[str]:
        """What follows the headline."""
        if self.over_alone is None:
            yield "What they gain is not known, as there is no plan of acting alone to compare with."
        else:
            yield f"That is over {self.span}{', at present value' if self.summary.finance else ''}."
            if self.caution:
                yield self.caution
            yield from self._spread()
        if self.buys and self.over_nothing is not None:
            verb = "save" if self.over_nothing >= 0 else "lose"
            yield f"Against a community that buys nothing, they {verb} {self._money(abs(self.over_nothing))}."

    def feeder(self) -> Iterator[str]:
        for way in ("import", "export"):
            if (worth := getattr(self.community, f"feeder_{way}_worth_per_kw")) is not None:
                peak_kw = getattr(self.community, f"feeder_peak_{way}_kw")
                yield (
                    f"The feeder's {way} peaks at {peak_kw:,.1f} kW. One more kW of that limit would save at most "
                    f"{self._money(worth)}."
                )

    def _spread(self) -> Iterator[str]:
        gains = sorted((gain_over_alone([home]) or 0.0, home.name, abs(home.cost)) for home in self.members)
        losers = [f"{name} ({self._money(-gain)})" for gain, name, cost in gains if gain < -max(0.005, 1e-4 * cost)]
        if losers:
            more = f" and {len(losers) - _MOST_NAMED:,} more" if len(losers) > _MOST_NAMED else ""
            pay = "pays" if len(losers) == 1 else "pay"
            yield f"{counted(len(losers), 'member')} {pay} more than alone: {', '.join(losers[:_MOST_NAMED])}{more}."
            if (self.over_alone or 0) > 0:
                yield "The command commonwatt split works out side payments."
        elif len(gains) > 1:
            least, most = (f"{self._money(max(gain, 0))} for {name}" for gain, name, _ in (gains[0], gains[-1]))
            yield f"No member loses: the gains run from {least} to {most}."

    def _money(self, amount: float) -> str:
        return money(amount, self.summary.currency)
