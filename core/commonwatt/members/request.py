"""What a planner tells `gather_members`, and the scenario that it stands for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from commonwatt.errors import suggest
from commonwatt.fields.finance import Rate
from commonwatt.fields.horizon import Horizon
from commonwatt.fields.model import Count, Model, NonNegative, Number, Positive
from commonwatt.fields.series import FileSeries
from commonwatt.sizing.request import BATTERY_C_RATE, as_file, as_place

COUNTRIES = {
    "austria": "pro_rata",
    "brussels": "rounds",
    "flanders": "rounds",
    "france": "pro_rata",
    "germany": "static",
    "italy": "premium",
    "spain": "static",
    "wallonia": "pro_rata",
}
"""One of the rules that each allows."""
_BATTERY = {"c_rate": BATTERY_C_RATE, "charge_efficiency": 0.95, "discharge_efficiency": 0.95, "life_years": 15}


class MembersRequest(Model):
    """The keywords of `gather_members`. Each is also a flag of `commonwatt gather`."""

    rule: str = "pro_rata"
    """`pro_rata`, `static`, `rounds` or `premium`; or a country or region, for its rule."""
    optimise_keys: bool = False
    """Under `static`: whether the plan chooses the keys. Otherwise they are equal."""
    price: Number
    """What a kWh from the supplier costs."""
    export_price: Number = 0.0
    """What the supplier pays for a kWh."""
    fee: NonNegative = 0.0
    """Grid charges and taxes on a shared kWh."""
    reward: NonNegative | None = None
    """Under `premium`: what a shared kWh earns."""
    currency: str = ""
    """A label for money."""
    location: Annotated[tuple[float, float], BeforeValidator(as_place)] | None = None
    """Latitude and longitude, or "LAT,LON". It gives the time zone, and with `yearly_yield` the sunshine."""
    yearly_yield: Positive | None = None
    """With `location`: the kWh that one kW of panels gives in a year."""
    pv: Annotated[FileSeries | None, BeforeValidator(as_file)] = None
    """The output of PV nearby, such as a PVGIS or PVWatts hourly file."""
    max_pv_kw: NonNegative = 0.0
    """The most PV that each member may buy."""
    max_battery_kwh: NonNegative = 0.0
    """The largest battery that each member may buy."""
    shared_pv_kw: NonNegative = 0.0
    """The most PV that the members may buy together, in equal shares, on a meter of its own."""
    shared_battery_kwh: NonNegative = 0.0
    """The largest battery that they may buy together, on that meter."""
    pv_cost: NonNegative = 1300.0
    """For each kW of panels, installed."""
    battery_cost: NonNegative = 500.0
    """For each usable kWh, installed."""
    lifetime: Annotated[Count, Field(le=100)] = 25
    """Years over which purchases are judged."""
    interest: Rate = 0.04
    """What the money would earn elsewhere each year, as a fraction."""
    step_minutes: Annotated[Count, Field(ge=5, le=60)] = 60
    """The step in which energy is shared."""
    timezone: str | None = None
    """The members' zone, such as Europe/Vienna. The default is that of `location`, or one that a file names."""
    max_gap_hours: NonNegative | None = None
    """The longest run of missing readings to fill. Default: 6."""

    @field_validator("rule")
    @classmethod
    def _as_rule(cls, name: str) -> str:
        known = {**COUNTRIES, **{rule: rule for rule in COUNTRIES.values()}}
        if name.lower() not in known:
            raise ValueError(f"'{name}' is neither a rule nor a country whose rule is known. {suggest(name, known)}")
        return known[name.lower()]

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if faults := list(self._faults()):
            raise ValueError("\n".join(faults))
        return self

    def _faults(self) -> Iterator[str]:
        if self.rule == "premium" and self.reward is None:
            yield "under the premium rule a shared kWh earns a reward. Give `reward`, such as 0.12"
        if self.rule == "premium" and self.fee:
            yield "under the premium rule the bills stay as they are. Leave out `fee`"
        if self.rule != "premium" and self.reward:
            yield f"only the premium rule pays a reward, and this is {self.rule}. Leave out `reward`"
        if self.optimise_keys and self.rule != "static":
            yield f"only static keys can be chosen, and the rule is {self.rule}. Leave out `optimise_keys`"
        if self.pv and self.yearly_yield:
            yield "`pv` and `yearly_yield` both give the sunshine. Keep one"
        elif self.buys_pv and not (self.pv or (self.location and self.yearly_yield)):
            yield (
                "the sunshine is not known. Give `location` with `yearly_yield` (kWh a year from one kW, such as 950), "
                "or `pv`, a file of hourly PV output"
            )

    @property
    def buys_pv(self) -> bool:
        return bool(self.max_pv_kw or self.shared_pv_kw)

    def scenario_keys(self, name: str, horizon: Horizon, meters: Sequence[dict[str, Any]]) -> dict[str, Any]:
        """The scenario, as a file would hold it. Each of `meters` has a `name`, a `load` and `exports`."""
        homes = [
            {
                "name": meter["name"],
                "load": meter["load"],
                **self._equipment(self.max_pv_kw, self.max_battery_kwh, meter["exports"]),
            }
            for meter in meters
        ]
        if self.shared_pv_kw or self.shared_battery_kwh:
            plant, owners = "shared plant", {meter["name"]: 1 / len(meters) for meter in meters}
            while plant in owners:
                plant = f"new {plant}"
            homes.append(
                {"name": plant, "owners": owners, **self._equipment(self.shared_pv_kw, self.shared_battery_kwh)}
            )
        rate = {"reward": self.reward} if self.rule == "premium" else {"fee": self.fee}
        return {
            "name": name,
            "currency": self.currency,
            "horizon": horizon,
            "finance": {"lifetime_years": self.lifetime, "interest_rate": self.interest},
            "pricing": {"type": "time_of_use", "price": self.price, "export": self.export_price},
            "sharing": {"type": self.rule, **rate, **({"keys": "optimise"} if self.optimise_keys else {})},
            "households": homes,
        }

    def _equipment(self, pv_kw: float, battery_kwh: float, exports: FileSeries | None = None) -> dict[str, Any]:
        pv: dict[str, Any] = {"existing_exports": exports} if exports else {}
        if pv_kw:
            pv |= {"cost_per_kw": self.pv_cost, "max_kw": pv_kw, **self._sunshine()}
        battery = {"cost_per_kwh": self.battery_cost, "max_kwh": battery_kwh, **_BATTERY}
        return {"pv": pv or None, "battery": battery if battery_kwh else None}

    def _sunshine(self) -> dict[str, Any]:
        if self.pv or self.location is None:
            return {"yield": self.pv}
        latitude, longitude = self.location
        return {"type": "location", "latitude": latitude, "longitude": longitude, "yearly_yield": self.yearly_yield}
