"""A car that is plugged in for a night or longer, and must be charged by the time that it leaves."""

from __future__ import annotations

import re
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from commonwatt.plugin import (
    Appliance,
    Efficiency,
    Expression,
    Floats,
    Home,
    InfeasibleError,
    InputError,
    Model,
    NonNegative,
    Positive,
    Share,
    Slots,
    Timeline,
    Weekdays,
    window_minutes,
)
from commonwatt_electric_vehicle.stays import lay_out_stays

_ROUNDING = 1e-9


def _clock_time(value: Any) -> str:
    match = re.fullmatch(r"([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)", value.strip()) if isinstance(value, str) else None
    if not match:
        raise ValueError(f'{value!r} is not a time of day. Write it in quotes, such as "18:30"')
    return f"{int(match[1]) % 24:02d}:{match[2]}"


ClockTime = Annotated[str, BeforeValidator(_clock_time)]


class VehicleToHome(Model):
    """The car may supply the home's load, and the appliances that are listed before it."""

    max_kw: Positive
    """The most that it delivers to the home."""
    efficiency: Efficiency = 0.9
    """The share of withdrawn energy that reaches the home."""
    min_soc: Share = 0.2
    """The share of the battery that always stays in the car."""
    wear_cost_per_kwh: NonNegative = 0.0
    """A running cost for each kWh that it delivers."""


class ElectricVehicle(Appliance):
    """A car that charges between its arrival and departure, and may supply the home."""

    carries_over: ClassVar[bool] = True

    type: Literal["electric_vehicle"] = "electric_vehicle"
    arrival: ClockTime
    """When it is plugged in, on each of its days."""
    departure: ClockTime
    """When it leaves. A time before `arrival` is after midnight."""
    departure_weekdays: Weekdays | None = None
    """It leaves only on these days, and stays plugged in until then. Default: all."""
    battery_kwh: Positive
    """The usable capacity of its battery."""
    arrival_soc: Share
    """The share of the battery that is full on each arrival."""
    initial_soc: Share | None = None
    """The share that is full when an open horizon starts, or on its first arrival if it is away then."""
    departure_soc: Share
    """The least share that is full when it leaves."""
    max_kw: Positive
    """The highest charging power, at the house side."""
    min_kw: NonNegative = 0.0
    """The least power while it charges: in each step it is off, or at this or more. Above 0 it adds binaries."""
    charge_efficiency: Efficiency = 0.9
    """The share of charged energy that is stored."""
    vehicle_to_home: VehicleToHome | None = None
    """Without this it only charges."""

    @model_validator(mode="after")
    def _settings_fit(self) -> Self:
        if self.arrival == self.departure:
            raise ValueError(f"it arrives and leaves at {self.arrival}. Move `departure`")
        if self.min_kw > self.max_kw:
            raise ValueError(f"`min_kw` ({self.min_kw:g}) is above `max_kw` ({self.max_kw:g}). Lower it")
        if self.vehicle_to_home and self.vehicle_to_home.min_soc > self.arrival_soc:
            raise ValueError(f"it arrives below `vehicle_to_home.min_soc`. Lower that to {self.arrival_soc:g}")
        return self

    def build(self, home: Home) -> Expression:
        timeline, supply = home.timeline, self.vehicle_to_home
        slots = lay_out_stays(timeline, self.opening_days(timeline), self._window, self.departure_weekdays)
        if not len(slots):
            return Expression.of(0.0)
        hours = slots.share * timeline.step_hours
        first_soc = self._first_soc(home, slots)
        last_soc = self._last_soc(home, slots, first_soc)
        charge = home.variable("charge", len(slots), upper=self.max_kw * hours)
        drawn, gained = charge, self.charge_efficiency * charge
        charging = None
        if self.min_kw:
            if supply is None:
                self._check_least_power_fits(timeline, slots)
            charging = home.variable("charging", len(slots), upper=1, integer=True)
            home.constrain("least power", charge >= self.min_kw * hours * charging)
            most_kwh = np.minimum(self.max_kw * hours, self.battery_kwh / self.charge_efficiency)
            home.constrain("highest power", charge <= most_kwh * charging)
        if supply is not None:
            discharge = _add_discharge(home, supply, slots, charge, charging, self.battery_kwh)
            drawn, gained = drawn - discharge, gained - discharge / supply.efficiency
        self._add_battery(home, slots, gained, first_soc, last_soc)
        return drawn.sum_into(slots.step, timeline.steps)

    def _add_battery(self, home: Home, slots: Slots, gained: Expression, first_soc: Floats, last_soc: Floats) -> None:
        arrives = np.diff(slots.occurrence, prepend=-1) != 0
        leaves = np.diff(slots.occurrence, append=-1) != 0
        reserve = np.minimum(self.vehicle_to_home.min_soc if self.vehicle_to_home else 0.0, first_soc)
        least_kwh = np.maximum(reserve[slots.occurrence], last_soc[slots.occurrence] * leaves) * self.battery_kwh
        stored = home.variable("stored", len(slots), lower=least_kwh, upper=self.battery_kwh)
        before = stored.previous() * ~arrives + first_soc[slots.occurrence] * self.battery_kwh * arrives
        home.constrain("charge by departure", stored == before + gained)
        # Where it leaves and comes back within one step, the step ends in the new stay.
        shown = np.flatnonzero(arrives | (np.bincount(slots.step)[slots.step] == 1))
        home.record("soc", (stored[shown] / self.battery_kwh).sum_into(slots.step[shown], home.timeline.steps))

    @property
    def _needed_kwh(self) -> float:
        """At the house side."""
        return (self.departure_soc - self.arrival_soc) * self.battery_kwh / self.charge_efficiency

    @property
    def _window(self) -> str:
        return f"{self.arrival}-{self.departure}"

    def _first_soc(self, home: Home, slots: Slots) -> Floats:
        """For each stay, at its first step in the horizon."""
        soc = np.full(len(slots.days), self.arrival_soc)
        if self.initial_soc is not None:
            if not home.timeline.is_open:
                raise InputError(
                    "this horizon's last night wraps to its first morning. Set `horizon.overnight` to `open`",
                    key="initial_soc",
                )
            soc[0] = self.initial_soc
        elif slots.passed_hours[0]:
            home.warn(
                "it is plugged in when the horizon starts, and was taken to be at `arrival_soc`. Give `initial_soc`"
            )
        return soc

    def _last_soc(self, home: Home, slots: Slots, first_soc: Floats) -> Floats:
        """For each stay, the least at its last step in the horizon."""
        timeline, soc_per_kwh = home.timeline, self.charge_efficiency / self.battery_kwh
        inside = np.bincount(slots.occurrence, slots.share, len(slots.days)) * timeline.step_hours
        dates = timeline.dates[slots.days.clip(0)] + slots.days.clip(max=0)
        start, end = window_minutes(self._window)
        # A night made short by summer time is no fault of the settings.
        stays = np.maximum(inside + slots.passed_hours + slots.later_hours, (end - start) / 60)
        if self._needed_kwh > self.max_kw * stays.min() + _ROUNDING:
            raise InfeasibleError(
                f"it needs {self._needed_kwh:.4g} kWh, losses included, but {self.max_kw:g} kW for the "
                f"{stays.min():.4g} hours from {dates[stays.argmin()]} {self.arrival} gives only "
                f"{self.max_kw * stays.min():.4g} kWh. Lower `departure_soc`, raise `max_kw` or leave later",
                key="departure_soc",
            )
        if slots.later_hours[slots.days <= 0].any():
            home.warn("it leaves after the horizon, so charging that can wait is left out. Add days to plan all of it")
        wanted = self.departure_soc - self.max_kw * slots.later_hours * soc_per_kwh
        reached = first_soc + self.max_kw * inside * soc_per_kwh
        if self.min_kw and timeline.is_open:
            # One more step at the least power may overfill a battery that is nearly full.
            most_steps = np.floor((1 - first_soc[0]) / soc_per_kwh / (self.min_kw * timeline.step_hours) + _ROUNDING)
            reached[0] = min(reached[0], first_soc[0] + most_steps * self.max_kw * timeline.step_hours * soc_per_kwh)
        short = reached < wanted - _ROUNDING
        for stay in np.flatnonzero(short):
            soc = self.departure_soc - (wanted - reached)[stay]
            home.warn(f"in its stay from {dates[stay]} it can reach only {soc:.0%}, below `departure_soc`")
        return np.where(short, reached, wanted)

    def _check_least_power_fits(self, timeline: Timeline, slots: Slots) -> None:
        room_kwh = (1 - self.arrival_soc) * self.battery_kwh / self.charge_efficiency
        # It can be on for any number of whole steps, with or without the cut step at each end of the stay.
        edges = np.unique(slots.share[slots.share < 1]).tolist()
        most_cut = np.bincount(slots.occurrence, slots.share < 1).max(initial=0)
        parts = [0.0, *edges, *([edges[0] + edges[-1]] if most_cut > 1 else [])]
        whole = np.arange(np.bincount(slots.occurrence, slots.share >= 1).max(initial=0) + 1)
        hours = np.add.outer(whole, parts) * timeline.step_hours
        shortest = hours[self.max_kw * hours >= self._needed_kwh - _ROUNDING].min(initial=np.inf)
        if np.isfinite(shortest) and self.min_kw * shortest > room_kwh + _ROUNDING:
            raise InfeasibleError(
                f"in steps of {timeline.step_minutes} minutes it must charge for {shortest:.4g} hours, and at `min_kw` "
                f"that is {self.min_kw * shortest:.4g} kWh, but it is full after {room_kwh:.4g} kWh. "
                "Lower `min_kw` or `departure_soc`, or shorten the step",
                key="min_kw",
            )


def _add_discharge(
    home: Home, supply: VehicleToHome, slots: Slots, charge: Expression, charging: Expression | None, battery_kwh: float
) -> Expression:
    most_kwh = np.minimum(supply.max_kw * slots.share * home.timeline.step_hours, battery_kwh)
    demand = home.demand_kwh[slots.step] * slots.share
    if demand.is_constant and not demand.constant.any():
        home.context.warn(
            "A car with `vehicle_to_home` has nothing to supply. Give its home a `load`, or list the car after the "
            "appliances that it may supply."
        )
    discharge = home.variable("discharge", len(slots), upper=most_kwh)
    home.constrain("supplying the home alone", discharge <= demand)
    if charging is None:
        home.forbid_together("charge or discharge", charge, discharge, pays=home.waste_can_pay[slots.step])
    else:
        # Running both could dodge the least power at any price, so the switch is needed in every step.
        home.constrain("charge or discharge", discharge <= most_kwh * (1 - charging))
    if supply.wear_cost_per_kwh:
        home.add_running_cost(supply.wear_cost_per_kwh * discharge.sum_into(slots.step, home.timeline.steps))
    return discharge
