"""The answer of `size_home`, as figures and in words."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from commonwatt.fields.finance import horizons_per_year
from commonwatt.results.result import Result
from commonwatt.results.summary import HouseholdSummary
from commonwatt.scenario.model import Scenario
from commonwatt.sizing.firmness import Firmness
from commonwatt.sizing.made_up import Alternative, MadeUp
from commonwatt.sizing.realism import Real
from commonwatt.sizing.request import SizingRequest


@dataclass(frozen=True)
class Checks:
    """How firm the advice is. A figure is None where it does not apply."""

    break_even_saving_share: float | None = None
    """The purchase still pays if only this share of the saving on bills comes true."""
    npv_without_battery: float | None = None
    """Of the best plan with PV alone, where a battery is advised."""
    break_even_battery_cost: float | None = None
    """Where no battery is advised: the price for each kWh below which the smallest one would pay."""
    fine_step_minutes: int | None = None
    """The meter's own step, if the advised sizes were run again at it."""
    fine_yearly_saving: float | None = None
    """What they then save on the yearly bill."""


@dataclass(frozen=True, eq=False, repr=False)
class Advice:
    """What one home should buy. `str(advice)` says it in words."""

    request: SizingRequest
    scenario: Scenario
    """To edit, save or plan again."""
    result: Result
    """Its `details["advice"]` holds the cautions and how sure the advice is, so that its report shows them."""
    checks: Checks
    cautions: list[str]
    """Faults of the data that may overturn the advice."""
    assumptions: list[str]
    """What the data came to, and each default that was used."""
    warnings: list[str]
    made_up: list[MadeUp] = field(default_factory=list)
    """The inputs that were not measured, each with the advice if it were otherwise."""
    real: Real | None = None
    """The advised sizes under a controller. The words lead with this."""
    firmness: Firmness | None = None
    """The sizes that do nearly as well, and the regret if the data are off."""

    def __post_init__(self) -> None:
        how_sure = [*self._sureness(), *(f"Made up: {text}" for text in self._made_up())]
        advice: dict[str, Any] = {"cautions": list(self.cautions), "how_sure": how_sure}
        if self.real is not None and self._foresight_matters:
            advice["real"] = self.real.to_dict()
        summary = self.result.summary
        summary = summary.model_copy(update={"details": {**summary.details, "advice": advice}})
        object.__setattr__(self, "result", replace(self.result, summary=summary))

    @property
    def home(self) -> HouseholdSummary:
        """Sizes, bills, payback and return: with perfect foresight, unless a `controller` was named."""
        return self.result.summary.households[0]

    @property
    def _real_home(self) -> HouseholdSummary:
        return self.home if self.real is None else self.real.home

    @property
    def _foresight_matters(self) -> bool:
        real = self.real
        return real is not None and (is_bought(self.home.battery_kwh) or real.ideal_npv - (real.home.npv or 0) >= 1)

    def to_dict(self) -> dict[str, Any]:
        """What `size --json` prints: the keys of `result.json`, and `advice`."""
        advice = {
            "answer": self._answer(),
            "cautions": self.cautions,
            **asdict(self.checks),
            "real": self.real and self.real.to_dict(),
            "firmness": self.firmness and asdict(self.firmness),
            "made_up": [asdict(one) for one in self.made_up],
            "assumptions": self.assumptions,
        }
        return {
            **self.result.summary.model_dump(mode="json"),
            "warnings": [*self.cautions, *(f"Made up: {one.note}" for one in self.made_up), *self.warnings],
            "advice": advice,
        }

    def __repr__(self) -> str:
        return f"<Advice: {self._answer()}>"

    def __str__(self) -> str:
        lines = [self._answer(), *(f"Careful: {caution}" for caution in self.cautions), ""]
        lines += [f"  {label:<18}{text}" for label, text in self._figures()]
        sections = {"How sure": list(self._sureness()), "Made up": list(self._made_up())}
        sections |= {"Warnings": self.warnings, "Assumptions": self.assumptions}
        for title, items in sections.items():
            lines += ["", title, *(f"  - {item}" for item in items)] if items else []
        return "\n".join(lines)

    def _money(self, amount: float) -> str:
        return f"{round(amount):,} {self.request.currency}".rstrip()

    def _answer(self) -> str:
        home, request = self.home, self.request
        parts, pv = [], "more PV" if request.exports else "PV"
        if is_bought(home.pv_kw):
            parts.append(f"{home.pv_kw:.2f} kW of {pv}{_count(home.pv_kw, request.panel_kw, 'panel')}")
        if is_bought(home.battery_kwh):
            modules = _count(home.battery_kwh, request.module_kwh, "module")
            parts.append(f"a battery of {home.battery_kwh:.1f} kWh{modules}")
        if not parts:
            if request.controller:
                return f"Buy nothing: no purchase was found that pays under {request.controller}."
            if self.result.status != "optimal":
                return "Buy nothing yet: no purchase that pays was found, but the search is not complete."
            return f"Buy nothing: at these prices no purchase pays within {request.lifetime} years."
        if request.max_battery_kwh and not is_bought(home.battery_kwh):
            parts.append("no battery")
        if request.max_pv_kw and not is_bought(home.pv_kw):
            parts.append(f"no {pv}")
        return f"Buy {' and '.join(parts)}."

    def _figures(self) -> Iterator[tuple[str, str]]:
        home, request, money = self._real_home, self.request, self._money
        bill, before = home.yearly_bill or 0.0, home.yearly_bill_before
        if before is None or not (is_bought(home.pv_kw) or is_bought(home.battery_kwh)):
            yield "Yearly bill", money(bill)
            return
        again = is_bought(home.battery_kwh) and request.battery_life < request.lifetime
        renewal = f", and {money(home.battery_kwh * request.battery_cost)} for a new battery" if again else ""
        yield "Cost", f"{money(home.purchase_cost)} now{renewal}" + f" after {request.battery_life} years" * again
        yield "Yearly bill", f"{money(before)} before, {money(bill)} after: {money(before - bill)} saved"
        if home.payback_years is not None:
            renewed = again and home.payback_years > request.battery_life
            yield "Pays back in", f"{home.payback_years:.1f} years{', the new battery included' * renewed}"
        if home.npv is not None:
            yield "Saving", f"{money(home.npv)} over {request.lifetime} years, after interest (net present value)"
        if home.irr is not None:
            yield "Return", f"{home.irr:.1%} a year"
        if (real := self.real) is not None and self._foresight_matters:
            yield "Controller", f"{real.controller}, which does not know the future"
            yield (
                "With foresight",
                f"{money(real.ideal_yearly_saving)} saved a year, and {money(real.ideal_npv)} in all after interest",
            )
        # A meter's net flows hide what its panels supply directly.
        if home.self_consumption is not None and home.self_sufficiency is not None and not request.exports:
            yield "Own PV", f"covers {home.self_sufficiency:.0%} of your use; you use {home.self_consumption:.0%} of it"
        yearly_kwh = (home.curtailed_kwh or 0.0) * horizons_per_year(self.result.summary.horizon.days or 365)
        if round(yearly_kwh):
            yield "Curtailed", f"{yearly_kwh:,.0f} kWh of PV output a year"

    def _made_up(self) -> Iterator[str]:
        for one in self.made_up:
            yield " ".join([one.note, *map(self._alternative, one.alternatives)])

    def _alternative(self, other: Alternative) -> str:
        parts = [f"{other.pv_kw:.2f} kW of PV"] * is_bought(other.pv_kw)
        parts += [f"a battery of {other.battery_kwh:.1f} kWh"] * is_bought(other.battery_kwh)
        if not parts:
            return f"With {other.change}, nothing pays."
        saving = "" if other.npv is None else f", for a saving of {self._money(other.npv)}"
        return f"With {other.change}, buy {' and '.join(parts)}{saving}."

    @property
    def _if_foreseen(self) -> str:
        return ", with perfect foresight" if self._foresight_matters else ""

    def _proof(self) -> str:
        result = self.result
        if controller := self.request.controller:
            return f"Of the sizes that were tried under {controller}, these do best. That is not a proof."
        if result.status == "optimal":
            return f"This is proven the best choice for these data and prices{self._if_foreseen}."
        if result.gap is None or result.gap >= 1:
            return "The search ended early, and a much better choice may exist."
        most = self._money(result.gap * abs(result.total_cost))
        return f"The search ended short of a proof: another choice may save about {most} more, at most."

    def _sureness(self) -> Iterator[str]:
        home, request, checks, money = self.home, self.request, self.checks, self._money
        yield self._proof()
        if (share := break_even_share(request, self._real_home)) is not None:
            close = "It is a close call: it" if share > 0.9 else "It"
            yield f"{close} stops paying if the saving on bills turns out {1 - share:.0%} smaller."
        is_ideal_battery = is_bought(home.battery_kwh) and not request.controller
        if self.real and is_ideal_battery and (self.real.home.npv or 0.0) < (checks.npv_without_battery or 0.0):
            yield f"Under {self.real.controller} the battery does not pay. Choose the sizes for that controller."
        if self.firmness is not None:
            foreseen = self._foresight_matters and not request.controller
            yield from self.firmness.sentences(money, " with foresight" if foreseen else "")
        if checks.npv_without_battery is not None:
            yield f"The best PV without a battery would save {money(checks.npv_without_battery)}."
        if (cost := checks.break_even_battery_cost) is not None:
            yield f"A first battery would pay below {money(cost)} for each kWh, not at {money(request.battery_cost)}."
        if checks.fine_yearly_saving is not None:
            yield (
                f"Sizes were chosen in steps of {request.step_minutes} minutes. At the meter's own "
                f"{checks.fine_step_minutes} minutes they save {money(checks.fine_yearly_saving)} a year"
                f"{self._if_foreseen}."
            )
        if is_bought(home.pv_kw) and home.pv_kw + max(request.panel_kw, 1e-3) > request.max_pv_kw + 1e-6:
            yield "The PV fills the roof, so a larger one may pay more."
        if (
            is_bought(home.battery_kwh)
            and home.battery_kwh + max(request.module_kwh, 1e-3) > request.max_battery_kwh + 1e-6
        ):
            yield "The battery is the largest allowed, so a larger one may pay more."


def break_even_share(request: SizingRequest, home: HouseholdSummary) -> float | None:
    if home.npv is None or home.npv <= 0 or not (is_bought(home.pv_kw) or is_bought(home.battery_kwh)):
        return None
    spent = home.purchase_cost + home.battery_kwh * request.battery_cost * (request._times_battery_is_paid - 1)
    return spent / (spent + home.npv)


def is_bought(size: float) -> bool:
    return size >= 0.005


def _count(size: float, each: float, noun: str) -> str:
    count = round(size / each) if each else 0
    return f" ({count} {noun}{'s' * (count > 1)})" if count else ""
