"""Reads a URDB rate. Each of its fields is billed, known not to bear on the bill, or refused by name."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError

from commonwatt.plugin import FileSeries, InputError, Model, NonNegative, Number, Positive, Source, suggest

MAX_FILE_BYTES = 50_000_000

_DESCRIPTIVE = frozenset({
    "label", "uri", "name", "utility", "eiaid", "country", "sector", "servicetype", "description", "source",
    "sourceparent", "approved", "is_default", "startdate", "enddate", "latest_update", "revisions", "supersedes",
    "supercedes", "basicinformationcomments", "energycomments", "demandcomments",
    # Who may take the rate.
    "peakkwcapacitymin", "peakkwcapacitymax", "peakkwcapacityhistory", "peakkwhusagemin", "peakkwhusagemax",
    "peakkwhusagehistory", "demandunits", "voltageminimum", "voltagemaximum", "voltagecategory", "phasewiring",
    # A home has one meter.
    "fixedchargeeaaddl",
    # These only qualify a field that is refused.
    "coincidentrateunit", "coincidentrateschedule", "lookbackrange", "lookbackmonths",
})  # fmt: skip
_FREE_TEXT = ("energyattrs", "demandattrs", "fixedattrs")
_UNSUPPORTED = {
    "coincidentratestructure": "a charge at the utility's own peak",
    "demandratchetpercentage": "a demand ratchet",
    "lookbackpercent": "a demand ratchet",
    "demandreactivepowercharge": "a charge on reactive power",
}


class _Tier(Model):
    rate: Number = 0.0
    adj: Number = 0.0
    max: Positive | None = None

    @property
    def price(self) -> float:
        return self.rate + self.adj


class EnergyTier(_Tier):
    unit: Literal["kWh", "kWh daily"] = "kWh"
    sell: Number | None = None


class DemandTier(_Tier):
    unit: Literal["kW"] = "kW"


_Period = Annotated[int, Field(ge=0, strict=True)]
_Twelve = Field(min_length=12, max_length=12)
_Schedule = Annotated[list[Annotated[list[_Period], Field(min_length=24, max_length=24)]], _Twelve]
_Span = Literal["$/day", "$/month", "$/year"]


class Rate(Model):
    """The fields that are billed, under URDB's names."""

    energyratestructure: list[Annotated[list[EnergyTier], Field(min_length=1)]] = Field(default_factory=list)
    energyweekdayschedule: _Schedule | None = None
    energyweekendschedule: _Schedule | None = None
    fueladjustmentsmonthly: Annotated[list[Number], _Twelve] | None = None
    dgrules: str | None = None
    demandratestructure: list[Annotated[list[DemandTier], Field(min_length=1)]] = Field(default_factory=list)
    demandweekdayschedule: _Schedule | None = None
    demandweekendschedule: _Schedule | None = None
    demandrateunit: str = "kW"
    flatdemandstructure: list[Annotated[list[DemandTier], Field(min_length=1)]] = Field(default_factory=list)
    flatdemandmonths: Annotated[list[_Period], _Twelve] | None = None
    flatdemandunit: str = "kW"
    demandwindow: NonNegative = 0.0
    fixedchargefirstmeter: NonNegative = 0.0
    fixedchargeunits: _Span | None = None
    mincharge: NonNegative = 0.0
    minchargeunits: _Span | None = None
    # Older versions of the API.
    fixedmonthlycharge: NonNegative = 0.0
    minmonthlycharge: NonNegative = 0.0
    annualmincharge: NonNegative = 0.0
    usenetmetering: bool = False

    @property
    def has_sell_rates(self) -> bool:
        return any(tier.sell for period in self.energyratestructure for tier in period)


def read_rate(path: Path, label: str | None, ignore: Collection[str], warn: Callable[[str], None]) -> Rate:
    fields = {name: value for name, value in _choose(_document(path), label).items() if value not in (None, "", [])}
    for name in ignore:
        if name not in fields:
            raise InputError(f"the rate has no field '{name}' to ignore. {suggest(name, fields)}")
        warn(f"`{name}` is left out of the bill, as `ignore` asks.")
    fields = {name: value for name, value in fields.items() if name not in ignore and name not in _DESCRIPTIVE}
    for name in _FREE_TEXT:
        if fields.pop(name, None):
            warn(f"`{name}` holds free text, which is not billed. Read it for further charges.")
    others = [name for name in fields if name not in Rate.model_fields]
    if refused := [name for name in others if name not in _UNSUPPORTED or _charges(fields[name])]:
        named = ", ".join(f"`{name}` ({_UNSUPPORTED.get(name, 'an unknown field')})" for name in refused)
        raise InputError(f"cannot honour {named}. To bill without, set `ignore: [{', '.join(refused)}]`")
    try:
        return Rate.model_validate({name: value for name, value in fields.items() if name not in others})
    except ValidationError as error:
        raise InputError("; ".join(map(_fault, error.errors()[:3]))) from None


def _fault(error: Any) -> str:
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"]).lstrip(".")
    found = "" if isinstance(error["input"], list | dict) else f" = {error['input']!r:.40}"
    reason = "it is an unknown field" if error["type"] == "extra_forbidden" else error["msg"]
    return f"cannot honour `{place}`{found}: {reason}"


def _charges(value: Any) -> bool:
    """Whether the value holds anything but zeros."""
    if isinstance(value, dict):
        return any(_charges(each) for name, each in value.items() if name not in ("max", "unit"))
    return any(map(_charges, value)) if isinstance(value, list) else bool(value)


def _document(path: Path) -> Any:
    try:
        if not path.is_file():
            raise InputError("there is no such file. Check the path")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"the file is over the limit of {MAX_FILE_BYTES // 10**6} MB. Save the one rate alone")
        return json.loads(Source(str(path), path.read_bytes(), FileSeries(file=path)).text())
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not JSON ({error}). Save the URDB API's reply with format=json") from None


def _choose(document: Any, label: str | None) -> dict[str, Any]:
    rates = document.get("items", [document]) if isinstance(document, dict) else document
    if not (isinstance(rates, list) and rates and all(isinstance(rate, dict) for rate in rates)):
        raise InputError("the file holds no rate. Save the URDB API's reply for one, with detail=full")
    chosen: list[dict[str, Any]] = [rate for rate in rates if label in (None, rate.get("label"))]
    if len(chosen) != 1:
        listed = ", ".join(f"{rate.get('label')} ({rate.get('name', 'no name')})" for rate in rates[:10])
        fault = f"the file holds {len(chosen)} rates" + (f" labelled '{label}'" if label else "")
        raise InputError(f"{fault}. Set `label` to one of: {listed}{', ...' * (len(rates) > 10)}")
    if not any(name in Rate.model_fields for name in chosen[0]):
        raise InputError("the file holds no charges. Save the URDB API's reply for a rate, with detail=full")
    return chosen[0]
