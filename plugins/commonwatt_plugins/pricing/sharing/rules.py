"""The rules by which European communities allocate their members' exports."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from commonwatt.plugin import Context, Floats, Series, Share, SharingRule, SharingTerms, Trade
from commonwatt_plugins.pricing.sharing.keys import Keys, KeysOrOptimise, best_keys, read_keys
from commonwatt_plugins.pricing.sharing.prices import Traded, ratio


def in_proportion(import_kwh: Floats, export_kwh: Floats) -> Floats:
    return import_kwh * np.minimum(ratio(export_kwh.sum(axis=0), import_kwh.sum(axis=0)), 1)


class ProRata(Traded):
    """Exports are allocated in proportion to imports: the default in France, and Austria's dynamic rule."""

    type: Literal["pro_rata"] = "pro_rata"
    keys: Keys | None = None
    """They are checked, and have no effect under this rule."""

    def terms(self, context: Context, equal_keys: Mapping[str, float]) -> SharingTerms:
        if self.keys is not None:
            read_keys(self.keys, context, equal_keys)
            context.warn("`sharing.keys` has no effect under `pro_rata`. To use keys, choose `static` or `rounds`.")
        return replace(super().terms(context, equal_keys), is_proportional=True)

    def allocate(self, import_kwh: Floats, export_kwh: Floats, keys: Floats | None) -> Floats:
        return in_proportion(import_kwh, export_kwh)


class StaticKeys(Traded):
    """Each member may take its key's share of the exports, and what it cannot use is exported: Spain's rule."""

    type: Literal["static"] = "static"
    keys: KeysOrOptimise | None = None
    """Each member's share, by name, as a number or a series; or `optimise`. The default is equal shares."""
    hourly_keys: bool = False
    """Whether `keys: optimise` chooses keys for each hour of the horizon, and not one set for all."""

    @model_validator(mode="after")
    def _hourly_keys_are_chosen(self) -> Self:
        if self.hourly_keys and self.keys != "optimise":
            raise ValueError("`hourly_keys` goes with `keys: optimise`. To give hourly keys, make each key a series")
        return self

    def terms(self, context: Context, equal_keys: Mapping[str, float]) -> SharingTerms:
        terms = replace(super().terms(context, equal_keys), keys_are_limits=True)
        if isinstance(self.keys, str):
            return replace(terms, chooses_keys=True)
        return replace(terms, keys=read_keys(self.keys, context, equal_keys))

    def allocate(self, import_kwh: Floats, export_kwh: Floats, keys: Floats | None) -> Floats:
        assert keys is not None
        return np.asarray(np.minimum(import_kwh, keys * export_kwh.sum(axis=0)))

    def choose_keys(self, context: Context, import_kwh: Floats, export_kwh: Floats, worth: Floats) -> Floats:
        exported = export_kwh.sum(axis=0)
        if not self.hourly_keys:
            return best_keys(import_kwh, exported, worth, np.zeros(len(exported), dtype=np.int64))
        hour = np.cumsum(np.diff(context.timeline.minute % 60, prepend=60) <= 0) - 1
        return best_keys(import_kwh, exported, worth, hour)[:, hour]


class Rounds(Traded):
    """As `static`, but what a member cannot use is offered to the others by their keys: Flanders and Brussels."""

    type: Literal["rounds"] = "rounds"
    keys: Keys | None = None
    """Each member's share, by name, as a number or a series. The default is equal shares."""

    def terms(self, context: Context, equal_keys: Mapping[str, float]) -> SharingTerms:
        return replace(super().terms(context, equal_keys), keys=read_keys(self.keys, context, equal_keys))

    def allocate(self, import_kwh: Floats, export_kwh: Floats, keys: Floats | None) -> Floats:
        assert keys is not None
        keys = np.broadcast_to(keys, import_kwh.shape)
        wanted = np.where(keys > 0, import_kwh, 0.0)
        order = np.argsort(ratio(wanted, keys), axis=0)
        first, weights = np.take_along_axis(wanted, order, 0), np.take_along_axis(keys, order, 0)
        # If those before a member are served in full, the rest is split by the keys that remain.
        left = export_kwh.sum(axis=0) - (np.cumsum(first, axis=0) - first)
        offered = ratio(left, np.cumsum(weights[::-1], axis=0)[::-1]).max(axis=0)
        return np.asarray(np.minimum(wanted, keys * offered))


class Premium(SharingRule):
    """The bills stay, and the group earns a reward on what is exported and imported in one step: Italy's rule."""

    type: Literal["premium"] = "premium"
    reward: Series
    """For each such kWh."""
    sellers_share: Share = 0.5
    """The part of the reward that goes to those who export, by their kWh. The rest goes to those who import."""

    def terms(self, context: Context, equal_keys: Mapping[str, float]) -> SharingTerms:
        return SharingTerms(reward=self._reward(context), changes_bills=False, is_proportional=True)

    def allocate(self, import_kwh: Floats, export_kwh: Floats, keys: Floats | None) -> Floats:
        return in_proportion(import_kwh, export_kwh)

    def payments(self, context: Context, trade: Trade) -> Floats:
        credited_kwh = self.sellers_share * trade.shared_out_kwh + (1 - self.sellers_share) * trade.shared_in_kwh
        return -self._reward(context) * credited_kwh

    def _reward(self, context: Context) -> Floats:
        return context.series(self.reward, "price", "reward")
