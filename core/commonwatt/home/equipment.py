"""The interfaces of what stands in a home: appliances, PV and storage. Energy is in kWh per step."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np
from pydantic import Field

from commonwatt.algebra.expression import Expression, Operand
from commonwatt.arrays import Bools
from commonwatt.errors import InputError
from commonwatt.fields.days import Months, Weekdays, choose_days
from commonwatt.fields.model import Count
from commonwatt.fields.pluggable import Pluggable
from commonwatt.fields.timeline import Timeline
from commonwatt.registry import Kind

if TYPE_CHECKING:
    from commonwatt.home.construction import Home


class Appliance(Pluggable):
    """Something that uses electricity."""

    kind: ClassVar[Kind] = "appliance"

    name: Annotated[str, Field(min_length=1)] | None = None
    """Its name in results. The default is its type."""
    days: Annotated[tuple[Count, ...], Field(min_length=1)] | None = None
    """The days of the horizon on which it runs, from 1. The default is all."""
    weekdays: Weekdays | None = None
    """Only on these weekdays, such as `[sat, sun]`."""
    months: Months | None = None
    """Only in these months, by number or name."""

    @abstractmethod
    def build(self, home: Home) -> Operand:
        """Add its variables and constraints, and return the energy that it draws in each step."""

    def active_days(self, timeline: Timeline) -> Bools:
        """For each day of the horizon, whether `days`, `weekdays` and `months` all allow it."""
        chosen = choose_days(timeline, self.weekdays, self.months)
        if self.days is not None:
            if max(self.days) > timeline.days and not timeline.is_sample:
                raise InputError(
                    f"day {max(self.days)} is past the horizon. Use days from 1 to {timeline.days}", key="days"
                )
            chosen &= np.isin(timeline.day_numbers, self.days)
        return chosen


@dataclass(frozen=True, eq=False)
class Generation:
    """What a PV model adds to a home."""

    output_kwh: Expression
    """In each step, after curtailment."""
    capacity_kw: Expression
    """Existing plus bought."""


class PVModel(Pluggable):
    """Rooftop generation that a home has, or may buy."""

    kind: ClassVar[Kind] = "pv"
    default_type: ClassVar[str | None] = "profile"

    @abstractmethod
    def build(self, home: Home) -> Generation:
        """Add its variables, constraints and costs."""


@dataclass(frozen=True, eq=False)
class Storage:
    """What a storage model adds to a home. Charge and discharge are at the house side."""

    charge_kwh: Expression
    discharge_kwh: Expression
    stored_kwh: Expression
    """At each step's end."""
    capacity_kwh: Expression
    """Existing plus bought."""


class StorageModel(Pluggable):
    """Storage that a home has, or may buy."""

    kind: ClassVar[Kind] = "storage"
    default_type: ClassVar[str | None] = "battery"

    @abstractmethod
    def build(self, home: Home) -> Storage:
        """Add its variables, constraints and costs. `home.demand_kwh` and `home.pv_kwh` are complete by now."""
