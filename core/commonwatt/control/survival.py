"""How long a home's critical load lasts without the grid."""

from __future__ import annotations

import copy
import math
from dataclasses import replace

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.control.columns import Columns
from commonwatt.control.plant import Plant
from commonwatt.fields.series import Values
from commonwatt.home.assembly import Recipe, assemble
from commonwatt.home.backup import Backup
from commonwatt.home.model import HomeModel

_ROUNDING = 1e-6
"""Of a store's size or a step's load. A plan meets its constraints no more closely."""
_HALVINGS = 30
_OFF_GRID = ("backup", "max_import_kw", "max_export_kw", "max_export_share", "min_self_sufficiency")


class Island:
    """The home with the equipment of plan `x`, cut off from the grid and from all but its critical load."""

    def __init__(self, recipe: Recipe, backup: Backup, model: HomeModel, x: Floats) -> None:
        self._step_hours = recipe.context.timeline.step_hours
        alone = assemble(_cut_off(recipe, backup))
        columns, held = Columns(alone), np.zeros(alone.problem.size)
        for name, block in alone.problem.variables.items():
            if columns.held[block].any():
                held[block] = x[model.problem.variables[name]]
        self._plant = plant = Plant(alone, columns, held)
        self.levels_kwh = np.zeros((len(plant.stores), plant.steps))
        """What the plan has in each store, at each step's end."""
        for levels, store in zip(self.levels_kwh, plant.stores, strict=True):
            levels[:] = x[model.problem.variables[store.level.name]] * store.level.kwh
        self._most_in, self._most_out = (np.maximum(limit, 0) for limit in plant.power_limits(plant.limits))
        self._has_power = plant.least_net_kwh() <= _ROUNDING * (1 + plant.demand_kwh)

    def hours_survived(self, levels_kwh: Floats, most_hours: float) -> Floats:
        """For an outage that starts as each step ends. The horizon's first day follows its last."""
        plant, stores = self._plant, self._plant.stores
        into, out, kept = (
            np.array([getattr(store, rate) for store in stores]).reshape(-1, 1)
            for rate in ("charge_efficiency", "discharge_efficiency", "kept")
        )
        drift, floor, ceiling = (
            np.reshape([getattr(store, series) for store in stores], (-1, plant.steps))
            for series in ("drift_kwh", "floor_kwh", "ceiling_kwh")
        )
        lacking, rounding = plant.demand_kwh - plant.available_kwh, _ROUNDING * (1 + ceiling.sum(axis=0).max())
        hours, starts, level = np.full(plant.steps, most_hours), np.arange(plant.steps), levels_kwh
        for passed in range(math.ceil(most_hours / self._step_hours - 1e-9)):
            now = (starts + passed + 1) % plant.steps
            level, need = kept * level + drift[:, now], np.maximum(lacking[now], 0)
            can_give = np.clip((level - floor[:, now]) * out, 0, self._most_out[:-1, now])
            can_take = np.clip((ceiling[:, now] - level) / into, 0, self._most_in[:-1, now])
            given = can_give.sum(axis=0)
            spare = np.clip(-lacking[now], 0, self._most_in[-1, now])
            level = level + into * can_take * _part(spare, can_take.sum(axis=0)) - can_give / out * _part(need, given)
            fails = ~self._has_power[now] | (given < need - rounding)
            last_step = (_part(given, need) * self._has_power[now])[fails]
            hours[starts[fails]] = np.minimum((passed + last_step) * self._step_hours, most_hours)
            starts, level = starts[~fails], level[:, ~fails]
            if not len(starts):
                break
        return hours

    def reserve(self, hours: float) -> float:
        """The least share of the usable storage with which every outage of this length is survived, or else all."""
        floor, ceiling = (
            np.reshape([getattr(store, end) for store in self._plant.stores], self.levels_kwh.shape)
            for end in ("floor_kwh", "ceiling_kwh")
        )
        short, enough = 0.0, 1.0
        for _ in range(_HALVINGS):
            share = (short + enough) / 2
            survives = self.hours_survived(floor + share * (ceiling - floor), hours).min() >= hours
            short, enough = (short, share) if survives else (share, enough)
        return min(enough + 10 * _ROUNDING, 1.0) if short else 0.0


def _part(amount: Floats, whole: Floats) -> Floats:
    return np.minimum(np.divide(amount, whole, out=np.zeros(len(whole)), where=whole > 0), 1.0)


def _cut_off(recipe: Recipe, backup: Backup) -> Recipe:
    household, context, load = recipe.household, copy.copy(recipe.context), Values(values=())
    context._own = list(context._own)
    context.remember(load, "power", lambda: backup.critical_kwh(context, household.load) / context.timeline.step_hours)
    gone = dict.fromkeys([*_OFF_GRID, *(() if backup.with_generation else ("pv", "wind"))])
    return replace(
        recipe, household=household.model_copy(update={**gone, "load": load, "appliances": ()}), context=context
    )
