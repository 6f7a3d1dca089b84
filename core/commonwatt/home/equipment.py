"""The interfaces of what stands in a home: appliances, PV and storage. Energy is in kWh per step."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np
from pydantic import Field

from commonwatt.algebra.expression import Expression, Operand
from commonwatt.arrays import Bools, Floats, Ints
from commonwatt.errors import InputError
from commonwatt.fields.days import Months, Weekdays, choose_dates, choose_days
from commonwatt.fields.model import Count, Many
from commonwatt.fields.pluggable import Pluggable
from commonwatt.fields.timeline import Timeline
from commonwatt.registry import Kind

if TYPE_CHECKING:
    from commonwatt.home.construction import Home


class Appliance(Pluggable):
    """Something that uses electricity."""

    kind: ClassVar[Kind] = "appliance"
    carries_over: ClassVar[bool] = False
    """Whether it uses `opening_days`. It is then built on an open horizon even if none of its days lies in that."""

    name: Annotated[str, Field(min_length=1)] | None = None
    """Its name in results. The default is its type."""
    days: Annotated[Many[Count], Field(min_length=1)] | None = None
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

    def opening_days(self, timeline: Timeline) -> Ints:
        """Its active days, for `Timeline.slots_between`. An open horizon adds those of the week before, from -7."""
        earlier = np.arange(-7 if timeline.is_open and self.days is None else 0, 0)
        chosen = choose_dates(timeline, timeline.dates[0] + earlier, self.weekdays, self.months)
        return np.concatenate([earlier[chosen], np.flatnonzero(self.active_days(timeline))])


@dataclass(frozen=True, eq=False)
class Generation:
    """What a PV model adds to a home."""

    output_kwh: Expression
    """In each step, after curtailment."""
    capacity_kw: Expression
    """Existing plus bought."""
    available_kwh: Expression | None = None
    """Before curtailment. Without it, an outage is planned on `output_kwh`."""

    @staticmethod
    def of(home: Home, arrays: Sequence[tuple[Expression, Floats]], curtailed: Bools) -> Generation:
        """From sizes in kW, each with its kWh per kW. The output is a variable only where it may be `curtailed`."""
        steps, capacity = home.timeline.steps, sum((size for size, _ in arrays[1:]), arrays[0][0])
        arrays = [(size, kwh) for size, kwh in arrays if not size.is_constant or size.constant[0]]
        if not arrays:
            return Generation(Expression.of(np.zeros(steps)), capacity)

        def available(chosen: Ints) -> Expression:
            parts = [size * kwh_per_kw[chosen] for size, kwh_per_kw in arrays]
            return sum(parts[1:], parts[0])

        lit = np.any([kwh_per_kw > 0 for _, kwh_per_kw in arrays], axis=0)
        free, taken = np.flatnonzero(lit & curtailed), np.flatnonzero(lit & ~curtailed)
        most, fixed = available(free), available(taken).sum_into(taken, steps)
        output = home.variable("output", len(free), upper=most).sum_into(free, steps) + fixed
        return Generation(output, capacity, most.sum_into(free, steps) + fixed if len(free) else output)


class PVModel(Pluggable):
    """Rooftop generation that a home has, or may buy."""

    kind: ClassVar[Kind] = "pv"
    default_type: ClassVar[str | None] = "profile"

    @property
    def cannot_be_curtailed(self) -> bool:
        """If true, the home's stores get the binaries that keep them from burning its surplus in their losses."""
        return False

    @abstractmethod
    def build(self, home: Home) -> Generation:
        """Add its variables, constraints and costs."""

    def home_location(self) -> tuple[float, float] | None:
        """Latitude and longitude, if they are to give a horizon that names no time zone its own."""
        return None

    def fetch_online(self) -> None:
        """Put what `build` needs from the network in a cache. It is called only if the user asks, with `online`."""


@dataclass(frozen=True, eq=False)
class Ratings:
    """What a store can do in an outage."""

    charge_efficiency: float
    discharge_efficiency: float
    retention: float
    """The share of the energy above the floor that is left after a step."""
    floor_kwh: Expression
    max_charge_kwh: Sequence[Expression]
    """Each is a limit for any one step."""
    max_discharge_kwh: Sequence[Expression]


@dataclass(frozen=True, eq=False)
class Storage:
    """What a storage model adds to a home. Charge and discharge are at the house side."""

    charge_kwh: Expression
    discharge_kwh: Expression
    stored_kwh: Expression
    """At each step's end."""
    capacity_kwh: Expression
    """Existing plus bought."""
    ratings: Ratings | None = None
    """Without them it cannot serve a home's `backup`."""


class StorageModel(Pluggable):
    """Storage that a home has, or may buy."""

    kind: ClassVar[Kind] = "storage"
    default_type: ClassVar[str | None] = "battery"

    @abstractmethod
    def build(self, home: Home) -> Storage:
        """Add its variables, constraints and costs. `home.demand_kwh` and `home.pv_kwh` are complete by now."""
