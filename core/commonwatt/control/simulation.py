"""Runs a plant under a controller, one step after another."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.control.controller import Bank, Controller, Moment, Past, Prices, Setpoint
from commonwatt.control.plant import Plant, Store
from commonwatt.errors import PluginError


def simulate(
    plant: Plant,
    controller: Controller,
    prices: Prices,
    step_hours: float,
    reserve: float = 0.0,
    others_kwh: Floats | float = 0.0,
) -> tuple[Floats, list[float]]:
    """The plant's `x` with its flows filled in, and what each store began with. Nothing is checked here.

    `reserve` is the share of each store's usable capacity that the controller may not touch. `others_kwh` is the
    import less export of other meters, which it is to balance as if they were behind its own.
    """
    floors = [store.floor_kwh + reserve * (store.ceiling_kwh - store.floor_kwh) for store in plant.stores]
    # A plan that ends as it began chose its first level with foresight. Empty gives nothing away.
    starts = [float(f[0]) if s.start_kwh is None else s.start_kwh for s, f in zip(plant.stores, floors, strict=True)]
    moved, levels = np.zeros((2, len(plant.stores), plant.steps))
    wanted_kwh = np.full(plant.steps, np.inf)
    if plant.sources or any(store.ceiling_kwh.any() for store in plant.stores):
        now = Moment(step_hours, _bank(plant.stores, floors), _record(plant, prices, others_kwh), prices)
        moved, levels, wanted_kwh = _run(plant, controller, now, floors, starts)
        wanted_kwh += np.minimum(others_kwh, 0)
    x, flows = plant.x.copy(), {}
    for store, charge, discharge, energy, level in zip(
        plant.stores, plant.charges, plant.discharges, moved, levels, strict=True
    ):
        flows[charge], flows[discharge] = np.maximum(energy, 0), np.maximum(-energy, 0)
        store.level.write(x, level)
    generated_kwh = plant.firm_kwh
    for source in plant.sources:
        limits, own = plant.limits.given(flows), plant.limits.among([source])
        output = limits.most({source: 1})
        if np.isfinite(wanted_kwh).any() and plant.may_curtail(source):
            output = np.minimum(np.maximum(wanted_kwh - generated_kwh, limits.least({source: 1})), output)
        # Where no output would do, the meter takes the blame.
        flows[source] = np.clip(output, own.least({source: 1}), own.most({source: 1}))
        generated_kwh = generated_kwh + flows[source]
    net_kwh = plant.demand_kwh + moved.sum(axis=0) - generated_kwh
    flows |= {flow: np.maximum(sign * net_kwh, 0) for flow, sign in plant.meter.items()}
    for number, flow in enumerate(plant.flows):
        flow.write(x, flows[number])
    return x, starts


def _bank(stores: Sequence[Store], floors: Sequence[Floats]) -> Bank:
    sizes = [max(float((store.ceiling_kwh - floor).max()), 0.0) for store, floor in zip(stores, floors, strict=True)]
    if not sum(sizes):
        return Bank(0.0, 1.0, 1.0, 1.0)
    rates = [(store.charge_efficiency, store.discharge_efficiency, store.kept) for store in stores]
    return Bank(sum(sizes), *np.average(rates, axis=0, weights=sizes).tolist())


def _record(plant: Plant, prices: Prices, others_kwh: Floats | float) -> Past:
    charge, discharge = plant.power_limits(plant.limits.among(range(plant.sources.stop)))
    drawn = min(plant.meter)
    most_import = plant.limits.among([drawn]).most({drawn: 1.0})
    return Past(
        minute=prices.minute[: plant.steps],
        demand_kwh=plant.demand_kwh + np.maximum(others_kwh, 0),
        pv_kwh=plant.available_kwh - np.minimum(others_kwh, 0),
        max_charge_kwh=charge[-1],
        max_discharge_kwh=discharge[-1],
        least_net_kwh=plant.least_net_kwh() + others_kwh,
        max_import_kwh=most_import + others_kwh,
    )


def _run(
    plant: Plant, controller: Controller, now: Moment, floors: Sequence[Floats], starts: Sequence[float]
) -> tuple[Floats, Floats, Floats]:
    """By store and step, the charge less discharge and the level; and by step, the generation asked for."""
    # Plain lists are several times faster to step through than arrays.
    charge, discharge = (limit.tolist() for limit in plant.power_limits(plant.limits))
    stores = [
        (store, store.drift_kwh.tolist(), floor.tolist(), store.ceiling_kwh.tolist(), charge[n], discharge[n])
        for n, (store, floor) in enumerate(zip(plant.stores, floors, strict=True))
    ]
    record = now._record
    measured = (series.tolist() for series in (record.minute, record.demand_kwh, record.pv_kwh, record.least_net_kwh))
    level, moved, levels, wanted = list(starts), [], [], []
    for step, (now.minute, now.demand_kwh, now.pv_kwh, now.least_net_kwh) in enumerate(zip(*measured, strict=True)):
        ranges, stored, least, most = [], 0.0, 0.0, 0.0
        for number, (store, drift, floor, ceiling, most_in, most_out) in enumerate(stores):
            stored += max(level[number] - floor[step], 0.0)
            level[number] = idle = store.kept * level[number] + drift[step]
            high = min(_at_house(store, ceiling[step] - idle), max(most_in[step], 0.0))
            low = min(max(_at_house(store, floor[step] - idle), min(-most_out[step], 0.0)), high)
            ranges.append((low, high))
            least, most = least + low, most + high
        now.step, now.stored_kwh = step, stored
        now.least_kwh = min(max(-discharge[-1][step], least), most)
        now.most_kwh = max(min(charge[-1][step], most), now.least_kwh)
        allowed = now.least_kwh, now.most_kwh
        setpoint = _decided(controller, now)
        shares = _shared_out(min(max(setpoint.battery_kwh, allowed[0]), allowed[1]), ranges)
        for number, (store, energy) in enumerate(zip(plant.stores, shares, strict=True)):
            level[number] += energy * store.charge_efficiency if energy > 0 else energy / store.discharge_efficiency
        moved += shares
        levels += level
        wanted.append(setpoint.pv_kwh)
    shape = (plant.steps, len(stores))
    return np.reshape(moved, shape).T, np.reshape(levels, shape).T, np.array(wanted, dtype=np.float64)


def _at_house(store: Store, change_kwh: float) -> float:
    return change_kwh / store.charge_efficiency if change_kwh > 0 else change_kwh * store.discharge_efficiency


def _shared_out(energy_kwh: float, ranges: list[tuple[float, float]]) -> list[float]:
    """Each store's part, in proportion to what it can take or give in this step."""
    if len(ranges) == 1:
        return [energy_kwh]
    rest = [min(max(low, 0.0), high) for low, high in ranges]
    more = energy_kwh - sum(rest)
    rooms = [ends[more > 0] - own for ends, own in zip(ranges, rest, strict=True)]
    share = more / sum(rooms) if sum(rooms) else 0.0
    return [own + share * room for own, room in zip(rest, rooms, strict=True)]


def _decided(controller: Controller, now: Moment) -> Setpoint:
    setpoint: object = controller.decide(now)
    if not isinstance(setpoint, Setpoint) or math.isnan(setpoint.battery_kwh) or math.isnan(setpoint.pv_kwh):
        raise PluginError(
            f"the {controller.name} controller gave {setpoint!r} in step {now.step}. Return a `Setpoint` of numbers"
        )
    return setpoint
