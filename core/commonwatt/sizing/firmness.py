"""How much it matters to buy exactly the advised sizes, and to have the data right."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from commonwatt.sizing.costs import Case, Costs, Sizes
from commonwatt.sizing.nearby import Axis, cheapest_near
from commonwatt.sizing.request import SizingRequest

_NEAR = 0.01
_ERROR = 0.2
_INPUTS = {"prices": "electricity prices", "load": "your use", "sun": "the sunshine"}


@dataclass(frozen=True)
class Regret:
    """The advice, if one input turns out otherwise."""

    input: str
    """`prices`, `load` or `sun`."""
    factor: float
    npv: float
    """Of the advised sizes."""
    regret: float
    """How much more the best sizes that were found would save."""
    pv_kw: float
    """Those sizes."""
    battery_kwh: float


@dataclass(frozen=True)
class Firmness:
    margin: float
    """1% of the lifetime cost of the advice, or of its saving if that is larger."""
    pv_kw_range: tuple[float, float]
    """The PV that costs at most `margin` more, beside the advised battery."""
    battery_kwh_range: tuple[float, float]
    """The same for the battery, beside the advised PV."""
    regrets: list[Regret]

    @staticmethod
    def of(advised: Sizes, costs: Costs, request: SizingRequest) -> Firmness:
        pv, battery = axes = Axis.both(request)
        margin = _NEAR * max(abs(costs(advised)), costs(Sizes(0.0, 0.0)) - costs(advised))
        most = costs(advised) + margin
        pv_range = pv.span(lambda kw: costs(advised._replace(pv_kw=kw)) <= most, advised.pv_kw)
        battery_range = battery.span(lambda kwh: costs(advised._replace(battery_kwh=kwh)) <= most, advised.battery_kwh)
        regrets = []
        for name in _INPUTS if request.max_pv_kw or request.exports else ("prices", "load"):
            for factor in (1 - _ERROR, 1 + _ERROR):
                cost = partial(costs, case=Case(**{name: factor}))
                best = cheapest_near(cost, advised, axes)
                npv, regret = cost(Sizes(0.0, 0.0)) - cost(advised), cost(advised) - cost(best)
                regrets.append(Regret(name, factor, npv, regret, *(round(size, 6) for size in best)))
        return Firmness(margin, pv_range, battery_range, regrets)

    def sentences(self, money: Callable[[float], str], measure: str) -> Iterator[str]:
        """`measure` follows each saving, to say how the battery was run."""
        spans = [
            f"{low:.{decimals}f} to {high:.{decimals}f} {part}"
            for (low, high), decimals, part in (
                (self.pv_kw_range, 2, "kW of PV"),
                (self.battery_kwh_range, 1, "kWh of battery"),
            )
            if high - low >= 10**-decimals
        ]
        within = f"within 1% ({money(self.margin)}) of the best"
        yield f"You stay {within} with {', or with '.join(spans)}." if spans else f"No neighbouring size is {within}."
        for name, words in _INPUTS.items():
            if pair := [each for each in self.regrets if each.input == name]:
                low, high = pair
                saving = (
                    f"the saving is {money(low.npv)} or {money(high.npv)}{measure}, and " if low.npv or high.npv else ""
                )
                regret = f"other sizes would save {money(low.regret)} or {money(high.regret)} more"
                if max(low.regret, high.regret) < 0.5:
                    regret = "the advice stays the same"
                yield f"With {words} {_ERROR:.0%} lower or higher, {saving}{regret}."
