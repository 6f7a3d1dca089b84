"""What the appliances share that need an amount of energy each day, at a power between two limits."""

from __future__ import annotations

from typing import Self

from pydantic import model_validator

from commonwatt.plugin import Expression, Floats, Home, InfeasibleError, NonNegative, Slots
from commonwatt_plugins.appliances.windows import DailyJob, Windows


class DailyEnergy(DailyJob):
    energy_kwh: NonNegative
    """The energy that it takes each day."""
    max_kw: NonNegative
    """Its highest power."""
    min_kw: NonNegative = 0.0
    """Its lowest power while it runs."""
    so_far_kwh: NonNegative = 0.0
    """What it has already taken in the window that is open when the horizon starts."""

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.min_kw > self.max_kw:
            raise ValueError(f"`min_kw` ({self.min_kw:g}) is above `max_kw` ({self.max_kw:g}). Lower it")
        return self

    def needed_kwh(self, windows: Windows) -> Floats:
        """What is left of each day's energy."""
        return (self.energy_kwh - self.so_far_kwh * windows.is_current).clip(0)

    def check_energy_fits(self, shortest_hours: float, longest_hours: float, span: str) -> None:
        if self.energy_kwh > self.max_kw * shortest_hours + 1e-9:
            raise InfeasibleError(
                f"it needs {self.energy_kwh:g} kWh a day, but {self.max_kw:g} kW for the {shortest_hours:g} hours of "
                f"its {span} gives only {self.max_kw * shortest_hours:g} kWh. "
                f"Lower `energy_kwh`, raise `max_kw` or lengthen the {span}",
                key="energy_kwh",
            )
        if self.energy_kwh < self.min_kw * longest_hours - 1e-9:
            raise InfeasibleError(
                f"it takes {self.energy_kwh:g} kWh a day, but {self.min_kw:g} kW for the {longest_hours:g} hours of "
                f"its {span} is already {self.min_kw * longest_hours:g} kWh. "
                f"Raise `energy_kwh`, lower `min_kw` or shorten the {span}",
                key="energy_kwh",
            )


def require_energy(home: Home, energy: Expression, slots: Slots, least_kwh: Floats, most_kwh: Floats) -> None:
    """The limits are by occurrence. They differ where some of its energy can wait until after the horizon."""
    daily, exact = energy.sum_into(slots.occurrence, len(slots.days)), most_kwh - least_kwh < 1e-9
    home.constrain("daily energy", daily[exact] == most_kwh[exact])
    if not exact.all():
        home.constrain("energy that cannot wait", daily[~exact] >= least_kwh[~exact])
        home.constrain("at most the daily energy", daily[~exact] <= most_kwh[~exact])
