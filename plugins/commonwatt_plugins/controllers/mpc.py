"""Model predictive control."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from pydantic import Field

from commonwatt.plugin import Controller, Count, Floats, Ints, Moment, NonNegative, Setpoint
from commonwatt_plugins.controllers.lookahead import Pieces, Step, best_move, cost_before

_MINUTES_PER_DAY = 24 * 60
_TIE_BREAK = 5e-4
_OVERLOAD = 10.0
"""Both are multiples of the day's highest price."""
_Profile = Annotated[tuple[NonNegative, ...], Field(min_length=1)]


class ModelPredictive(Controller):
    """Plans 24 hours ahead on the tariff and a forecast, and fits each step to what it measures."""

    name = "mpc"

    history_days: Count = 14
    """The forecast for a time of day is its mean over this many past days."""
    demand_kw: _Profile | None = None
    """A day's demand in equal parts from midnight, as the forecast for every day. The default is from past days."""
    pv_kw: _Profile | None = None
    """The same for generation."""
    replan_minutes: Annotated[Count, Field(le=720)] = 360
    """How often it makes a new forecast and plan."""

    def decide(self, now: Moment) -> Setpoint:
        plan: list[tuple[Step, Pieces]] = now.memory.setdefault("plan", [])
        if not plan:
            plan.extend(self._plan(now))
        forecast, after = plan.pop()
        most_import_kwh = max(now.most_kwh - now.surplus_kwh, forecast.max_import_kwh)
        measured = (now.demand_kwh, now.pv_kwh, now.most_kwh, -now.least_kwh, now.least_net_kwh, most_import_kwh)
        step = Step(*measured, *forecast[len(measured) :])
        energy_kwh = min(max(best_move(step, now.stored_kwh, after, now.battery), now.least_kwh), now.most_kwh)
        if step.import_price < 0:
            return Setpoint(energy_kwh, 0.0)
        return Setpoint(energy_kwh, now.demand_kwh + energy_kwh) if step.export_price < 0 else Setpoint(energy_kwh)

    def _plan(self, now: Moment) -> list[tuple[Step, Pieces]]:
        """The steps until the next plan, the last one first, each with the cost to go from its end."""
        battery, (minute, *prices) = now.battery, now.prices()
        dearest = float(np.abs(prices[:2]).max()) or 1.0
        # Of equal plans it takes the one that buys and spills last, as the forecast may yet prove wrong.
        tie_break = np.linspace(_TIE_BREAK * dearest, 0, len(minute))
        series = [*self._forecast(now, minute), *prices, tie_break, np.full(len(minute), _OVERLOAD * dearest)]
        steps = [Step._make(values) for values in np.transpose(series).tolist()]
        # What is left at the end is worth a little less than using it at the cheapest hour.
        worth = 0.99 * battery.discharge_efficiency * max(float(prices[0].min()), 0.0)
        costs = [[(-worth, battery.capacity_kwh)]]
        for step in steps[:0:-1]:
            costs.append(cost_before(step, costs[-1], battery) if battery.capacity_kwh else [])
        count = max(round(self.replan_minutes / 60 / now.step_hours), 1)
        return list(zip(steps[::-1], costs, strict=True))[-count:]

    def _forecast(self, now: Moment, minute: Ints) -> list[Floats]:
        """The series of `Past`, for these times of day. One that has not been seen yet gets the mean of all."""
        (seen, *past), length = now.past(self.history_days), round(60 * now.step_hours)
        slots, per_day = minute // length, _MINUTES_PER_DAY // length
        counts = np.bincount(seen // length, minlength=per_day)[slots]
        sums = (np.bincount(seen // length, series, per_day)[slots] for series in past)
        means = [
            np.where(counts > 0, total / np.maximum(counts, 1), series.mean())
            for total, series in zip(sums, past, strict=True)
        ]
        for place, profile in enumerate((self.demand_kw, self.pv_kw)):
            if profile is not None:
                energy_kwh = np.cumsum([0.0, *profile]) * 24 / len(profile)
                edges = np.linspace(0, _MINUTES_PER_DAY, len(energy_kwh))
                means[place] = np.interp(minute + length, edges, energy_kwh) - np.interp(minute, edges, energy_kwh)
        return means
