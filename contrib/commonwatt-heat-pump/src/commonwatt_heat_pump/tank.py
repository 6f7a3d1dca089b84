"""A hot-water tank, heated by a heat pump or an immersion heater."""

from __future__ import annotations

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from commonwatt.plugin import (
    Expression,
    Floats,
    Home,
    Model,
    NonNegative,
    Positive,
    Series,
    Timeline,
    Window,
    window_minutes,
)
from commonwatt_heat_pump.mass import Mass
from commonwatt_heat_pump.store import Celsius, ThermalStore

_WATER_KWH_PER_LITRE_AND_K = 4.186 / 3600
_FLOW_ABOVE_TANK_K = 5.0


class Draw(Model):
    """Hot water that is used each day."""

    window: Window
    """It is drawn evenly over this time."""
    litres: NonNegative
    """How much, once mixed to `tap_c`."""


class HotWaterTank(ThermalStore):
    """Keeps a tank of water within a band while it is drawn from. A heat pump or an immersion heater warms it."""

    type: Literal["hot_water_tank"] = "hot_water_tank"
    litres: Positive
    """What the tank holds."""
    draws: tuple[Draw, ...]
    """The hot water that is used each day."""
    outdoor_c: Series | None = None
    """The temperature of the heat pump's source. Without it the heater is an immersion heater, whose COP is 1."""
    min_c: Celsius = 45.0
    """The lowest temperature of the water."""
    max_c: Celsius = 60.0
    """The highest."""
    tap_c: Celsius = 40.0
    """The temperature at which water is used."""
    mains_c: Celsius = 10.0
    """The temperature of the cold water."""
    room_c: Celsius = 18.0
    """The temperature around the tank."""
    loss_w_per_k: Positive = 2.0
    """The heat that it loses for each degree that it is warmer than the room."""

    @model_validator(mode="after")
    def _settings_fit(self) -> Self:
        if not self.mains_c < self.tap_c <= self.min_c <= self.max_c:
            raise ValueError(
                f"`mains_c` ({self.mains_c:g}), `tap_c` ({self.tap_c:g}), `min_c` ({self.min_c:g}) and "
                f"`max_c` ({self.max_c:g}) must rise in that order"
            )
        fields = type(self).model_fields
        for key in ("carnot_share", "max_cop"):
            if self.outdoor_c is None and getattr(self, key) != fields[key].default:
                raise ValueError(f"`{key}` describes a heat pump, so give `outdoor_c` too")
        return self

    def build(self, home: Home) -> Expression:
        timeline = home.timeline
        cop = np.ones(timeline.steps)
        if self.outdoor_c is not None:
            cop = self._cop(self._outdoor_c(home, self.outdoor_c), self.max_c + _FLOW_ABOVE_TANK_K)
        loss_kw_per_k = self.loss_w_per_k / 1000
        rest_c = self.room_c - self._drawn_kwh(timeline) / timeline.step_hours / loss_kw_per_k
        mass = Mass(loss_kw_per_k, self.litres * _WATER_KWH_PER_LITRE_AND_K, rest_c, timeline)
        mend = "enlarge the tank, widen its band or spread the `draws`"
        return self._heat(home, mass, cop, np.full(timeline.steps, self.min_c), self.max_c, mend)

    def _drawn_kwh(self, timeline: Timeline) -> Floats:
        litres = np.zeros(timeline.steps)
        for draw in self.draws:
            slots = timeline.slots_between(self.opening_days(timeline), *window_minutes(draw.window))
            outside = (slots.passed_hours + slots.later_hours) / timeline.step_hours
            shares = (
                slots.share / (np.bincount(slots.occurrence, slots.share, len(outside)) + outside)[slots.occurrence]
            )
            litres += np.bincount(slots.step, draw.litres * shares, timeline.steps)
        return litres * (self.tap_c - self.mains_c) * _WATER_KWH_PER_LITRE_AND_K
