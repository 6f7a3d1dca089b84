"""The `urdb` pricing rule."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Literal

from commonwatt.plugin import (
    Context,
    DataFile,
    Expression,
    Floats,
    Home,
    InputError,
    Positive,
    PriceLimits,
    PricingRule,
    Usage,
)
from commonwatt_urdb.rate import Rate, read_rate
from commonwatt_urdb.translation import Metering, translate

_CHOICES = "Set `metering` to carried_credit, monthly_netting or net_billing"


@dataclass(frozen=True, eq=False)
class _Tariff:
    rule: PricingRule
    export_fault: str | None
    """Why it cannot bill a home that generates or exports."""
    export_assumption: str | None
    """What it assumes for such a home."""


class Urdb(PricingRule):
    """A rate from OpenEI's Utility Rate Database."""

    type: Literal["urdb"] = "urdb"
    file: DataFile
    """The API's JSON reply, or one rate from it."""
    label: str | None = None
    """Which rate, if the file holds several."""
    metering: Metering | None = None
    """How exports count. Default: as the rate's `dgrules` says."""
    ignore: tuple[str, ...] = ()
    """Fields of the rate to leave out of the bill. Each gives a warning."""
    assumed_max_kw: Positive | None = None
    """As in the built-in rules: a limit on the home's power, for rates that need binaries."""

    def build(self, home: Home, import_kwh: Expression, export_kwh: Expression) -> Expression:
        tariff = self._tariff(home.context)
        if any(not kwh.is_constant or kwh.constant.any() for kwh in (export_kwh, home.pv_kwh)):
            if tariff.export_fault:
                raise InputError(tariff.export_fault, key="file", file=str(self.file))
            if tariff.export_assumption:
                home.context.warn(f"{self.file.name}: {tariff.export_assumption}")
        return tariff.rule.build(home, import_kwh, export_kwh)

    def bill(self, context: Context, usage: Usage) -> Floats:
        return self._tariff(context).rule.bill(context, usage)

    def price_limits(self, context: Context) -> PriceLimits:
        return self._tariff(context).rule.price_limits(context)

    def shown_price(self, context: Context, street_import_kwh: Floats) -> Floats:
        return self._tariff(context).rule.shown_price(context, street_import_kwh)

    def _tariff(self, context: Context) -> _Tariff:
        return context.remember(self, "tariff", partial(self._read, context))

    def _read(self, context: Context) -> _Tariff:
        def warn(message: str) -> None:
            context.warn(f"{self.file.name}: {message}")

        step_minutes = context.timeline.step_minutes
        try:
            rate = read_rate(self.file, self.label, self.ignore, warn)
            metering, export_fault = (self.metering, None) if self.metering else _metering(rate, step_minutes)
            keys = translate(rate, metering, step_minutes, warn)
        except InputError as error:
            raise InputError(str(error), key="file", file=str(self.file)) from None
        for part in keys["parts"]:
            if self.assumed_max_kw and part["type"] in ("tiered", "demand_charge", "net_metering"):
                part["assumed_max_kw"] = self.assumed_max_kw
        return _Tariff(PricingRule.model_validate(keys), export_fault, None if self.metering else _assumption(rate))


def _assumption(rate: Rate) -> str | None:
    if rate.dgrules or rate.usenetmetering:
        return None
    earns = "its `sell` prices" if rate.has_sell_rates else "nothing"
    return (
        f"The rate has no `dgrules` to say how exports count, so net billing was assumed: they earn {earns}. "
        f"Under net metering PV is worth more. {_CHOICES}, as your contract says."
    )


def _metering(rate: Rate, step_minutes: int) -> tuple[Metering, str | None]:
    """What `dgrules` asks for. A home that only imports pays the same under each, so a fault may not matter."""
    match rate.dgrules or ("Net Metering" if rate.usenetmetering else None):
        case "Net Metering":
            return "monthly_netting" if rate.has_sell_rates else "carried_credit", None
        case "Net Billing Hourly" if step_minutes != 60:
            fault = (
                f"cannot honour `dgrules` = 'Net Billing Hourly' with steps of {step_minutes} minutes. "
                "Set `horizon.step_minutes` to 60, or `metering: net_billing` to net each step"
            )
        case "Net Billing Instantaneous" | "Net Billing Hourly" | None:
            return "net_billing", None
        case _:
            fault = f"cannot honour `dgrules` = {rate.dgrules!r} for a home with PV or storage. {_CHOICES}"
    return "net_billing", fault
