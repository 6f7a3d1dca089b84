"""Builds what a home generates and stores with, and the rules that span those parts."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from commonwatt.algebra.expression import Expression
from commonwatt.errors import Key
from commonwatt.home.backup import Backup, require_survival, require_within
from commonwatt.home.construction import Home
from commonwatt.home.equipment import Generation, Storage, StorageModel
from commonwatt.home.household import Household
from commonwatt.home.rated import Inverter, clip_only_when_full

T = TypeVar("T")


class Attempt(Protocol):
    def __call__(self, key: Key, part: str, action: Callable[[], T]) -> T | None: ...


class Hardware:
    """`attempt` builds one part and keeps its faults. `built` calls a plugin's `build`."""

    def __init__(self, home: Home, household: Household, key: Key, attempt: Attempt, built: Callable[..., Any]) -> None:
        self.home, self.household, self.key, self.attempt, self.built = home, household, key, attempt, built
        zero, ledger = Expression.of(np.zeros(home.timeline.steps)), home._ledger
        self.pv = self.wind = Generation(zero, zero[0])
        if household.pv is not None:
            self.pv = self._part("pv", built, household.pv, home) or self.pv
        home.pv_kwh = self.pv.output_kwh
        ledger.available_kwh = _available(self.pv)
        if household.wind is not None:
            self.wind = self._part("wind", household.wind.build, home) or self.wind
            home.pv_kwh += self.wind.output_kwh
            ledger.available_kwh += _available(self.wind)
        self.inverter_kw = (
            None if household.inverter is None else self._part("inverter", household.inverter.rating_kw, home)
        )
        if household.inverter is not None and household.inverter.limits_charging and self.inverter_kw is not None:
            home._most_charging_kw = float(self.inverter_kw.constant[0])
        for number, battery in enumerate(household.batteries):
            place = (*key, "battery", number) if isinstance(household.battery, tuple) else (*key, "battery")
            attempt(place, household.battery_names[number], partial(self._add_store, battery))
        self.storage = _together(ledger.stores) if ledger.stores else Storage(zero, zero, zero, zero[0])
        """All stores as one."""
        if household.inverter is not None and self.inverter_kw is not None:
            self._part("inverter", self._connect, household.inverter, self.inverter_kw)

    def export_share_kw(self) -> float:
        """The limit that `max_export_share` sets, where the PV's size is given."""
        share, size = self.household.max_export_share, self.pv.capacity_kw
        return np.inf if share is None or not size.is_constant else share * float(size.constant[0])

    def add_requirements(self, imports: Expression, exports: Expression) -> None:
        """The rules on the meter, and on outages."""
        home, household, timeline = self.home, self.household, self.home.timeline
        if household.max_export_share is not None and not (self.pv.capacity_kw.is_constant or exports.is_constant):
            most = self.pv.capacity_kw * (household.max_export_share * timeline.step_hours)
            home.constrain("share of the PV's rating", exports[np.unique(exports.rows)] <= most)
        if household.backup is not None:
            self._part("backup", self._add_backup, household.backup)
        if household.min_self_sufficiency and not home._ledger.forgoes_purchases:
            weight = home.context.discount / home.context.discount.mean() if timeline.is_sample else 1.0
            allowed = (1 - household.min_self_sufficiency) * home.demand_kwh
            home.constrain("self-sufficiency", ((imports - allowed) * weight).sum() / timeline.days <= 0)

    def _part(self, name: str, action: Callable[..., T], *arguments: Any) -> T | None:
        return self.attempt((*self.key, name), name, partial(action, *arguments))

    def _add_store(self, battery: StorageModel) -> None:
        home, store = self.home, self.built(battery, self.home)
        home._ledger.stores.append(store)
        if len(self.household.batteries) > 1:
            home._ledger.show_size("kwh", store.capacity_kwh)
            for flow in ("charge_kwh", "discharge_kwh", "stored_kwh"):
                home.record(flow, getattr(store, flow))

    def _connect(self, inverter: Inverter, rating_kw: Expression) -> None:
        spare_kwh = inverter.connect(
            self.home, rating_kw, self.pv, self.storage.discharge_kwh - self.storage.charge_kwh
        )
        if self.household.pv is not None and self.household.pv.cannot_be_curtailed:
            clip_only_when_full(self.home, self.pv, rating_kw, spare_kwh)

    def _add_backup(self, backup: Backup) -> None:
        home, inverter = self.home, self.household.inverter
        through = Expression.of(backup.critical_kwh(home.context, self.household.load))
        if backup.hours is None or home._ledger.forgoes_purchases:
            return
        if backup.with_generation:
            through -= _available(self.wind)
        if inverter is not None and self.inverter_kw is not None:
            most = self.inverter_kw * home.timeline.step_hours
            require_within(home, through, most, "the inverter passes")
            if inverter.limits_charging and backup.with_generation and self.household.wind is not None:
                through = home.variable("through the inverter", lower=through)
                home.constrain("rating for charging", through >= -most)
        stores = [store for store in home._ledger.stores if not store.stored_kwh.is_constant]
        require_survival(
            home, backup.hours, through - _available(self.pv) if backup.with_generation else through, stores
        )


def _available(generation: Generation) -> Expression:
    return generation.output_kwh if generation.available_kwh is None else generation.available_kwh


def _together(stores: list[Storage]) -> Storage:
    if len(stores) == 1:
        return stores[0]
    charge, discharge, stored, capacity = (
        sum((getattr(store, name) for store in stores), Expression.of(0.0))
        for name in ("charge_kwh", "discharge_kwh", "stored_kwh", "capacity_kwh")
    )
    return Storage(charge, discharge, stored, capacity)
