"""The interface of a controller. Energy is in kWh per step, at the house side."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from commonwatt.arrays import Floats, Ints
from commonwatt.fields.model import Model


class Setpoint(NamedTuple):
    """What a controller asks for in one step. The hardware does as much of it as it can."""

    battery_kwh: float
    """To charge, or if negative to discharge."""
    pv_kwh: float = math.inf
    """The most to generate."""


class Past(NamedTuple):
    """What the home has measured, with a value for each step. A limit that does not exist is infinite."""

    minute: Ints
    """The step's start on the local clock, from midnight."""
    demand_kwh: Floats
    pv_kwh: Floats
    """What could be generated, before any curtailment."""
    max_charge_kwh: Floats
    """What the equipment allowed, whatever was stored."""
    max_discharge_kwh: Floats
    least_net_kwh: Floats
    """The lowest that import less export could be. Any further surplus is curtailed."""
    max_import_kwh: Floats


class Prices(NamedTuple):
    """The tariff, with a value for each step."""

    minute: Ints
    """The step's start on the local clock, from midnight."""
    import_price: Floats
    """Of a kWh. Where the street's load moves it, this is an estimate from past days."""
    export_price: Floats
    rise: Floats
    """How much dearer the last kWh gets for each kWh charged, if the street's other batteries do the same."""


@dataclass(frozen=True)
class Bank:
    """All of a home's batteries as one."""

    capacity_kwh: float
    """What can be used: above the lowest state of charge, and any reserve for outages."""
    charge_efficiency: float
    discharge_efficiency: float
    retention: float
    """The share of the stored energy that is left after a step."""


class Moment:
    """All that a controller knows as a step begins. The same object is brought up to date for each step."""

    def __init__(self, step_hours: float, battery: Bank, record: Past, tariff: Prices) -> None:
        self.step_hours = step_hours
        self.battery = battery
        self.memory: dict[str, Any] = {}
        """The controller's own notes on this home."""
        self.step = 0
        """From 0."""
        self.minute = 0
        """The step's start on the local clock, from midnight."""
        self.stored_kwh = 0.0
        """From 0 to `battery.capacity_kwh`."""
        self.demand_kwh = 0.0
        """In this step, appliances included."""
        self.pv_kwh = 0.0
        """What can be generated in this step."""
        self.least_kwh = 0.0
        """The lowest `Setpoint.battery_kwh` that the hardware and the grid connection will follow in this step."""
        self.most_kwh = 0.0
        """The highest."""
        self.least_net_kwh = 0.0
        """The lowest that import less export can be in this step."""
        self._record, self._tariff = record, tariff

    @property
    def surplus_kwh(self) -> float:
        """Generation less demand in this step."""
        return self.pv_kwh - self.demand_kwh

    def past(self, days: int) -> Past:
        """The last days as far as there are any, up to and including this step."""
        first = max(self.step + 1 - round(24 * days / self.step_hours), 0)
        return Past._make(series[first : self.step + 1].copy() for series in self._record)

    def prices(self) -> Prices:
        """The 24 hours that begin with this step. Past the horizon's end, its last day repeats."""
        end = self.step + round(24 / self.step_hours)
        return Prices._make(series[self.step : end].copy() for series in self._tariff)


class Controller(Model):
    """Runs one home's battery without knowing the future. Its fields are its settings."""

    name: ClassVar[str]

    @abstractmethod
    def decide(self, now: Moment) -> Setpoint:
        """Called once for each step, in order. What it must remember goes in `now.memory`."""
