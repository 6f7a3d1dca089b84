"""What a house and a tank share: a heat pump that keeps a mass within a band of temperatures."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from commonwatt.plugin import (
    Appliance,
    Efficiency,
    Expression,
    Floats,
    Home,
    InfeasibleError,
    InputError,
    NonNegative,
    Number,
    Positive,
    Series,
)
from commonwatt_heat_pump.mass import Mass

Celsius = Annotated[Number, Field(ge=0, le=100)]

_ZERO_C_IN_KELVIN = 273.15
_EXTREME_OUTDOOR_C = 60.0
# A limit that is moved to what the mass can just reach gets this much room, so that solvers have some.
_MARGIN_K = 0.01
_ROUNDING_K = 1e-6


class ThermalStore(Appliance):
    max_kw: Positive
    """The most electric power that it draws, the backup heater aside."""
    backup_kw: NonNegative = 0.0
    """The power of a resistance heater, whose COP is 1."""
    carnot_share: Efficiency = 0.45
    """Its COP as a share of the ideal one between the outdoor and flow temperatures."""
    max_cop: Annotated[Number, Field(ge=1)] = 7.0
    """Its COP in the mildest weather."""
    initial_c: Celsius | None = None
    """Its temperature when the horizon starts. It may then end anywhere in its band. Default: it ends as it began."""

    def _outdoor_c(self, home: Home, series: Series) -> Floats:
        outdoor_c = home.context.series(series, "level", "outdoor_c")
        step = int(np.abs(outdoor_c).argmax())
        if abs(outdoor_c[step]) > _EXTREME_OUTDOOR_C:
            raise InputError(
                f"it is {outdoor_c[step]:g} at {home.timeline.stamp(step)}. Give it in °C, not in °F or kelvin",
                key="outdoor_c",
            )
        return outdoor_c

    def _cop(self, outdoor_c: Floats, flow_c: float) -> Floats:
        ideal = (flow_c + _ZERO_C_IN_KELVIN) / np.maximum(flow_c - outdoor_c, _ROUNDING_K)
        return np.clip(self.carnot_share * ideal, 1, self.max_cop)

    def _heat(self, home: Home, mass: Mass, cop: Floats, floor_c: Floats, max_c: float, mend: str) -> Expression:
        """Add the mass to the home, and return the electricity that heats it."""
        timeline = home.timeline
        if self.initial_c is not None and timeline.is_sample:
            raise InputError("a temperature at the start needs every day", key="initial_c")
        mass = replace(mass, initial_c=self.initial_c)
        active = self.active_days(timeline)[timeline.day]
        floor_c = np.where(active, floor_c, -np.inf)
        most_kwh = (cop * self.max_kw + self.backup_kw) * timeline.step_hours
        # Nothing cools it, so the ceiling gives way where the weather alone would break it.
        coolest = mass.coolest(floor_c)
        ceiling_c = np.where(coolest > max_c + _ROUNDING_K, coolest + _MARGIN_K, max_c)
        warmest = mass.warmest(ceiling_c, most_kwh)
        # A cold start is no fault of the settings, so they are judged from a warm one.
        at_best = warmest if self.initial_c is None else replace(mass, initial_c=max_c).warmest(ceiling_c, most_kwh)
        at_best = np.maximum(at_best, warmest)
        worst = int((floor_c - at_best).argmax())
        if at_best[worst] < floor_c[worst] - _ROUNDING_K:
            raise InfeasibleError(
                f"it must hold {floor_c[worst]:g} °C in the step from {timeline.stamp(worst)}, but reaches only "
                f"{at_best[worst]:.1f} °C even if it heats ahead: at a COP of {cop[worst]:.2g} it gives "
                f"{most_kwh[worst] / timeline.step_hours:.3g} kW of heat. Raise `max_kw` or `backup_kw`, or {mend}",
                key="max_kw",
            )
        if (cold := warmest < floor_c - _ROUNDING_K).any():
            last = timeline.stamp(int(np.flatnonzero(cold)[-1]))
            home.warn(f"from `initial_c` it heats at full power, and is still below `min_c` in the step from {last}")
            floor_c = np.where(cold, warmest - _MARGIN_K, floor_c)
        if not active.all():
            # After days off it needs time to warm up, and the floor follows it.
            recovering = mass.warmest(mass.coolest(mass.in_time_for(floor_c, most_kwh)), most_kwh * active)
            floor_c = np.where(recovering < floor_c - _ROUNDING_K, recovering - _MARGIN_K, floor_c)

        hours = timeline.step_hours * active
        electricity = home.variable("electricity", upper=self.max_kw * hours)
        heat = cop * electricity
        if self.backup_kw:
            backup = home.variable("backup", upper=self.backup_kw * hours)
            electricity, heat = electricity + backup, heat + backup
        temperature = home.variable("temperature", lower=floor_c, upper=ceiling_c)
        before = temperature[mass.previous] if self.initial_c is None else temperature.previous(self.initial_c)
        unheated = mass.kept * before + (1 - mass.kept) * mass.rest_c
        home.constrain("heat balance", temperature == unheated + mass.rise_per_kwh * heat)
        home.record("temperature_c", temperature)
        home.record("cop", cop)
        return electricity
