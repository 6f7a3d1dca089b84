"""The rules that home batteries come with."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from commonwatt.plugin import Controller, Moment, NonNegative, Setpoint, Window, window_minutes

_CHEAP_SHARE_OF_RANGE = 0.25
_DAYS_REMEMBERED = 7


class SelfConsumption(Controller):
    """Stores any surplus and covers any deficit, as far as the battery allows. It ignores prices."""

    name = "self_consumption"

    def decide(self, now: Moment) -> Setpoint:
        return Setpoint(now.surplus_kwh)


@dataclass
class _Diary:
    """The coming cheap steps, and how deep the battery had to go between the past ones."""

    first_step: int = 0
    steps_left: list[int] = field(default_factory=list)
    deficit_kwh: float = 0.0
    deepest_kwh: float | None = None
    needs_kwh: deque[float] = field(default_factory=lambda: deque(maxlen=_DAYS_REMEMBERED))


class NightCharge(Controller):
    """Brings the battery evenly to a target level by the end of the cheap hours. Otherwise as `self_consumption`."""

    name = "night_charge"

    window: Window | None = None
    """The cheap hours. The default is those in the lowest quarter of the day's range of prices, if that pays for
    the battery's losses. A price that follows the street's load has none."""
    target_kwh: NonNegative | None = None
    """The usable energy to have stored by then. The default is the median of what the last 7 days needed."""

    def decide(self, now: Moment) -> Setpoint:
        diary, battery = now.memory.get("diary") or now.memory.setdefault("diary", _Diary()), now.battery
        if now.step - diary.first_step >= len(diary.steps_left):
            diary.first_step, diary.steps_left = now.step, self._cheap_steps_left(now)
        steps_left = diary.steps_left[now.step - diary.first_step]
        if not steps_left:
            diary.deficit_kwh -= now.surplus_kwh
            diary.deepest_kwh = max(diary.deepest_kwh or 0.0, diary.deficit_kwh)
            return Setpoint(now.surplus_kwh)
        if diary.deepest_kwh is not None:
            diary.needs_kwh.append(diary.deepest_kwh / battery.discharge_efficiency)
            diary.deficit_kwh, diary.deepest_kwh = 0.0, None
        target_kwh = self.target_kwh
        if target_kwh is None:
            target_kwh = median(diary.needs_kwh) if diary.needs_kwh else battery.capacity_kwh / 2
        change = (min(target_kwh, battery.capacity_kwh) - now.stored_kwh) / steps_left
        energy = change / battery.charge_efficiency if change > 0 else change * battery.discharge_efficiency
        return Setpoint(max(energy, now.surplus_kwh))

    def _cheap_steps_left(self, now: Moment) -> list[int]:
        """For each step of the next 24 hours, how many cheap ones follow without a break, itself included."""
        prices, battery = now.prices(), now.battery
        if self.window is None:
            price = prices.import_price
            cheap = price <= price.min() + _CHEAP_SHARE_OF_RANGE * np.ptp(price)
            cheap &= price < price.max() * battery.charge_efficiency * battery.discharge_efficiency
            # Hours that are cheap because the street draws little would not stay so.
            cheap &= prices.rise == 0
        else:
            start, end = window_minutes(self.window)
            cheap = (prices.minute - start) % (24 * 60) < end - start
        # Cheap hours that run past the end are taken to last as long as they did this morning.
        left = [0]
        for is_cheap in np.tile(cheap, 2)[::-1].tolist():
            left.append(left[-1] + 1 if is_cheap else 0)
        return left[::-1][: len(cheap)]
