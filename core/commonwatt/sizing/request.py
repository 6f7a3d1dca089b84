"""What a buyer tells `size_home`, and the scenario that it stands for."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from commonwatt.fields.finance import Rate
from commonwatt.fields.model import Count, DataFile, Efficiency, Model, NonNegative, Number, Positive, Share
from commonwatt.fields.series import FileSeries, Series
from commonwatt.fields.window import Window
from commonwatt.reading.clock import zone_near

BATTERY_C_RATE = 0.5
FILE_KEYS = ("meter", "exports", "pv", "price_file")


def as_place(place: Any) -> Any:
    try:
        latitude, longitude = map(float, place.split(",") if isinstance(place, str) else place)
    except (TypeError, ValueError):
        raise ValueError("expected latitude and longitude in degrees, with decimal points, as in 48.2,16.4") from None
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise ValueError(f"{latitude:g},{longitude:g} is no place on Earth. Latitude comes first, from -90 to 90")
    return latitude, longitude


def gives_sunshine(keys: dict[str, Any]) -> bool:
    return any(keys.get(key) for key in ("pv", "weather", "yearly_yield", "online"))


def as_file(given: Any) -> Any:
    """A path, or several, as the keys of a file."""
    return given if isinstance(given, dict | FileSeries | None) else {"file": given}


class SizingRequest(Model):
    """The keywords of `size_home`. Each is also a flag of `commonwatt size`."""

    meter: FileSeries | None = None
    """The home's consumption. If it has panels, its imports and exports."""
    yearly_kwh: Positive | None = None
    """In place of `meter`: the use in a year, which is spread by a standard profile."""
    exports: FileSeries | None = None
    """What the home's panels feed in today. The default is what `meter` shows."""
    location: Annotated[tuple[float, float], BeforeValidator(as_place)] | None = None
    """Latitude and longitude, or "LAT,LON". It gives the time zone, and the sunshine with the next two keys."""
    yearly_yield: Positive | None = None
    """With `location`: the kWh that one kW of panels on this roof gives in a year."""
    online: bool = False
    """With `location`: whether to fetch the sunshine from PVGIS. Nothing else uses the network."""
    pv: FileSeries | None = None
    """The output of PV at the home, such as a PVGIS or PVWatts hourly file."""
    weather: DataFile | None = None
    """An EPW, TMY3 or PVGIS weather file, in place of `pv`."""
    tilt: Annotated[Number, Field(ge=0, le=90)] | None = None
    """With `weather` or `location`: degrees from horizontal. The default is the file's plane, or 30."""
    azimuth: Annotated[Number, Field(ge=0, le=360)] | None = None
    """With `weather` or `location`: degrees clockwise from north. The default is the file's plane, or the equator."""
    price: Number | None = None
    """What a kWh from the grid costs. With `price_file`, what is added to that file's prices."""
    price_file: FileSeries | None = None
    """Prices that change over time."""
    cheap_window: Window | None = None
    """A time of day with its own price, such as 22:00-06:00."""
    cheap_price: Number | None = None
    """The price in that window."""
    export_price: Number = 0.0
    """What a kWh that is fed in earns."""
    currency: str = ""
    """A label for money."""
    pv_cost: NonNegative = 1300.0
    """For each kW of panels, installed."""
    pv_fixed_cost: NonNegative = 1000.0
    """Paid once for any PV."""
    max_pv_kw: NonNegative = 10.0
    """What the roof takes."""
    panel_kw: NonNegative = 0.44
    """One panel. 0 allows any size."""
    battery_cost: NonNegative = 500.0
    """For each usable kWh, installed."""
    battery_fixed_cost: NonNegative = 0.0
    """Paid once for any battery."""
    max_battery_kwh: NonNegative = 20.0
    """The largest battery to consider. 0 considers none."""
    module_kwh: NonNegative = 2.5
    """One battery module. 0 allows any size."""
    battery_efficiency: Efficiency = 0.9
    """The share of charged energy that comes back."""
    battery_life: Count = 15
    """Years after which the battery is bought again."""
    grid_charging: bool = True
    """Whether the battery may charge from the grid."""
    controller: str | None = None
    """Choose the sizes for this controller. By default they are chosen with perfect foresight, and then run under
    `mpc` with a price file, `night_charge` with a cheap window, or else `self_consumption`."""
    max_export_kw: NonNegative | None = None
    """The most that may be fed in."""
    lifetime: Annotated[Count, Field(le=100)] = 25
    """Years over which the purchase is judged."""
    interest: Rate = 0.04
    """What the money would earn elsewhere each year, as a fraction."""
    price_growth: Rate = 0.02
    """The yearly rise of import and export prices, as a fraction."""
    pv_ageing: Annotated[Share, Field(le=0.1)] = 0.005
    """The share of PV output that is lost each year."""
    step_minutes: Annotated[Count, Field(ge=5, le=60)] = 60
    """The step at which sizes are chosen."""
    timezone: str | None = None
    """The home's zone, such as Europe/Vienna. The default is that of `location`, or what the meter file shows."""

    @model_validator(mode="before")
    @classmethod
    def _paths_are_files(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        data = data | {key: as_file(data[key]) for key in FILE_KEYS if key in data}
        # A home that has panels, and says nothing of its sunshine, asks about a battery alone.
        return {"max_pv_kw": 0, **data} if data.get("exports") and not gives_sunshine(data) else data

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if faults := [*self._use_faults(), *self._sunshine_faults(), *self._price_faults(), *self._size_faults()]:
            raise ValueError("\n".join(faults))
        return self

    @property
    def _is_from_location(self) -> bool:
        return bool(self.yearly_yield or self.online)

    def _use_faults(self) -> Iterator[str]:
        if not (self.meter or self.yearly_kwh):
            yield "the home's use is not known. Give a meter file, or `yearly_kwh` from last year's bill"
        if self.meter and self.yearly_kwh:
            yield "the meter file and `yearly_kwh` both give the home's use. Keep one"
        elif self.exports and self.yearly_kwh:
            yield "`exports` goes with a meter file of the imports at the same times, and not with `yearly_kwh`"

    def _sunshine_faults(self) -> Iterator[str]:
        if self.max_pv_kw and not (self.pv or self.weather or self._is_from_location):
            yield (
                "the sunshine at the home is not known. Give `location` with `yearly_yield` (kWh a year from one kW, "
                "such as 950) or with `online`; or `pv`, a file of hourly PV output (free from PVGIS or PVWatts); "
                "or `weather`, an EPW, TMY3 or PVGIS weather file. To weigh a battery for panels that you have, give "
                "`exports`"
            )
        if self.pv and self.weather:
            yield "`pv` and `weather` both give the sunshine. Keep one"
        if self._is_from_location:
            key = "`online`" if self.online else "`yearly_yield`"
            if self.pv or self.weather:
                yield f"{'`pv`' if self.pv else '`weather`'} and {key} both give the sunshine. Keep one"
            elif not self.location:
                yield f"{key} needs the home's place. Give `location`, as in 48.2,16.4"
        elif not self.weather and (self.tilt, self.azimuth) != (None, None) and (self.pv or not self.max_pv_kw):
            yield "`tilt` and `azimuth` go with `weather` or `location`. A PV file already has its direction"

    def _price_faults(self) -> Iterator[str]:
        if self.price is None and not self.price_file:
            yield "the price of electricity is not known. Give `price` for a kWh, such as 0.30, or `price_file`"
        if (self.cheap_window is None) != (self.cheap_price is None):
            yield "give both `cheap_window` and `cheap_price`, or neither"
        if self.price_file and self.cheap_window:
            yield "`price_file` already prices every hour. Leave out `cheap_window`"

    def _size_faults(self) -> Iterator[str]:
        if 0 < self.max_pv_kw < self.panel_kw:
            yield "not one panel fits. Raise `max_pv_kw`, or check that `panel_kw` is in kW"
        if 0 < self.max_battery_kwh < self.module_kwh:
            yield "not one module fits. Raise `max_battery_kwh`, or lower `module_kwh`"
        if not (self.max_pv_kw or self.max_battery_kwh):
            yield "there is nothing to choose. Raise `max_pv_kw` or `max_battery_kwh` above 0"

    @property
    def _times_battery_is_paid(self) -> float:
        """The present value of a battery's price of 1, with its replacements."""
        life, lifetime, worth = self.battery_life, self.lifetime, 1 / (1 + self.interest)
        years = range(0, lifetime, life)
        unused = (years[-1] + life - lifetime) / life if len(years) > 1 else 0.0
        return sum(worth**year for year in years) - unused * worth**lifetime

    def _scenario_keys(self, tilt: float | None, price: Series | None) -> dict[str, Any]:
        """The scenario, as a file would hold it."""
        home = {
            "name": "home",
            "load": self.meter or {"yearly_kwh": self.yearly_kwh},
            "max_export_kw": self.max_export_kw,
        }
        home |= {"pv": self._pv_keys(tilt), "battery": self._battery_keys()}
        zone = self.timezone or (zone_near(*self.location).name if self.location else None)
        use = self.meter.file.name if self.meter else f"{self.yearly_kwh:,g} kWh a year"
        return {
            "name": f"PV and battery for {use}",
            "currency": self.currency,
            "horizon": _given(step_minutes=self.step_minutes, timezone=zone),
            "finance": {
                "lifetime_years": self.lifetime,
                "interest_rate": self.interest,
                "price_growth": self.price_growth,
                "pv_ageing": self.pv_ageing,
            },
            "pricing": self._pricing_keys(price),
            "households": [_given(**home)],
        }

    def _pricing_keys(self, price: Series | None) -> dict[str, Any]:
        keys: dict[str, Any] = {
            "type": "time_of_use",
            "price": price,
            "export": self.export_price,
        }
        if self.cheap_window:
            keys["periods"] = [{"window": self.cheap_window, "price": self.cheap_price}]
        return keys

    def _pv_keys(self, tilt: float | None) -> dict[str, Any] | None:
        if not self.max_pv_kw:
            return _given(existing_exports=self.exports) or None
        source: dict[str, Any] = {"yield": self.pv} if self.pv else {"type": "pvlib", "weather": self.weather}
        if self.location and self._is_from_location:
            latitude, longitude = self.location
            source = {"type": "pvgis" if self.online else "location", "latitude": latitude, "longitude": longitude}
        return source | _given(
            existing_exports=self.exports,
            yearly_yield=self.yearly_yield,
            tilt=tilt,
            azimuth=self.azimuth,
            cost_per_kw=self.pv_cost,
            fixed_cost=self.pv_fixed_cost,
            max_kw=self.max_pv_kw,
            panel_kw=self.panel_kw or None,
        )

    def _battery_keys(self) -> dict[str, Any] | None:
        if not self.max_battery_kwh:
            return None
        each_way = round(self.battery_efficiency**0.5, 6)
        return _given(
            cost_per_kwh=self.battery_cost,
            fixed_cost=self.battery_fixed_cost,
            max_kwh=self.max_battery_kwh,
            module_kwh=self.module_kwh or None,
            c_rate=BATTERY_C_RATE,
            charge_efficiency=each_way,
            discharge_efficiency=each_way,
            life_years=self.battery_life,
            grid_charging=self.grid_charging,
        )


def _given(**keys: Any) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}
