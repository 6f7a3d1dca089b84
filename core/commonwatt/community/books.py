"""A community's books, by plain arithmetic on its meters. Arrays are by member and step."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from commonwatt.arrays import Bools, Floats
from commonwatt.community.feeder import Feeder
from commonwatt.community.rule import SharingRule, SharingTerms, Trade
from commonwatt.community.tariffs import Tariffs
from commonwatt.errors import PluginError
from commonwatt.home.context import Context, errors_under
from commonwatt.home.pricing import Usage

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Books:
    """Money is for each step, before discounting, and before a shared plant's is passed to its owners."""

    shared_in_kwh: Floats
    shared_out_kwh: Floats
    supplier_bills: Floats
    """For what is left of the meter's imports and exports."""
    fees: Floats
    payments: Floats
    """To the other members. What is received, a reward included, is negative."""
    bills_without: Floats
    """For the same meters, if nothing were shared."""
    bought_kwh: Floats
    """By step: what all members buy from their suppliers."""
    keys: Floats | None

    @property
    def bills(self) -> Floats:
        return self.supplier_bills + self.fees + self.payments


@dataclass(frozen=True, eq=False)
class Community:
    """What ties the homes together, beside a load-dependent price."""

    names: Sequence[str]
    context: Context
    rule: SharingRule | None
    terms: SharingTerms
    tariffs: Tariffs
    feeder: Feeder | None
    owners: Mapping[int, Floats]
    """For each shared plant, every member's share of it."""
    equal_keys: Floats
    """Each member's key by default."""

    def settle(self, import_kwh: Floats, export_kwh: Floats, keys: Floats | None = None) -> Books:
        """The books of these meter readings. `keys` takes the place of the rule's, such as those that a plan chose."""
        keys = self.keys_for(import_kwh, export_kwh) if keys is None else keys
        tariffs = self.tariffs
        import_price, export_price, slope = map(
            tariffs.by_member, (tariffs.import_price, tariffs.export_price, tariffs.slope)
        )
        trade = self.trade(import_kwh, export_kwh, keys, import_price, export_price, slope)
        payments = self.payments(trade)
        self._check(trade, payments, keys)
        received, given = trade.shared_in_kwh, trade.shared_out_kwh
        metered = bought = import_kwh.sum(axis=0)
        members = range(len(self.names))
        left = without = np.array([self.tariffs.bill(n, Usage(import_kwh[n], export_kwh[n], metered)) for n in members])
        if self.rule is not None and self.terms.changes_bills:
            rest = np.maximum(import_kwh - received, 0), np.maximum(export_kwh - given, 0)
            bought = rest[0].sum(axis=0)
            usages = (Usage(rest[0][n], rest[1][n], bought, received[n], given[n]) for n in members)
            left = np.array([self.tariffs.bill(n, usage) for n, usage in enumerate(usages)])
        return Books(received, given, left, self.terms.fee * received, payments, without, bought, keys)

    def added_costs(self, import_kwh: Floats, export_kwh: Floats) -> Floats:
        """The present value of what sharing and the street's load add to each member's bill for its whole meter."""
        books, slope = self.settle(import_kwh, export_kwh), self.tariffs.by_member(self.tariffs.slope)
        added = books.bills - books.bills_without + slope * import_kwh.sum(axis=0) * import_kwh
        return np.asarray(added @ self.context.discount)

    def keys_for(self, import_kwh: Floats, export_kwh: Floats) -> Floats | None:
        """The rule's keys. Where it chooses them, those that suit these meters best."""
        if self.rule is None or not self.terms.chooses_keys:
            return self.terms.keys
        return self.rule.choose_keys(self.context, import_kwh, export_kwh, self._worth(import_kwh, export_kwh))

    def has_best_keys(self, import_kwh: Floats, export_kwh: Floats) -> bool:
        """Whether `keys_for` is sure to leave no cheaper choice: each shared kWh has one worth, and none is a loss."""
        if not self.terms.chooses_keys:
            return True
        can_share = (import_kwh > 0) & export_kwh.any(axis=0)
        is_linear = self.is_priced_by_the_kwh and not self.tariffs.slope.any()
        return is_linear and bool((self._worth(import_kwh, export_kwh)[can_share] >= 0).all())

    def _worth(self, import_kwh: Floats, export_kwh: Floats) -> Floats:
        """What a kWh that is allocated to each member saves the community."""
        tariffs = self.tariffs
        forgone = _ratio((tariffs.by_member(tariffs.export_price) * export_kwh).sum(axis=0), export_kwh.sum(axis=0))
        unmet = np.maximum((import_kwh - export_kwh).sum(axis=0), 0)
        saved = tariffs.by_member(tariffs.import_price + 2 * tariffs.slope * unmet) - forgone
        worth = self.context.discount * (self.terms.changes_bills * saved + self.terms.reward - self.terms.fee)
        return np.broadcast_to(worth, import_kwh.shape)

    def trade(
        self,
        import_kwh: Floats,
        export_kwh: Floats,
        keys: Floats | None,
        import_price: Floats,
        export_price: Floats,
        slope: Floats,
    ) -> Trade:
        """The rule's allocation among any rows of meters, each with its tariff's prices. It is not checked."""
        received = self.rule.allocate(import_kwh, export_kwh, keys) if self.rule else np.zeros_like(import_kwh)
        shared = received.sum(axis=0)
        given = export_kwh * _ratio(shared, export_kwh.sum(axis=0))
        bought = import_kwh.sum(axis=0) - self.terms.changes_bills * shared
        return Trade(
            import_kwh, export_kwh, received, given, import_price + slope * bought - self.terms.fee, export_price
        )

    def payments(self, trade: Trade) -> Floats:
        if self.rule is None:
            return np.zeros_like(trade.import_kwh)
        with errors_under("sharing"):
            return self.rule.payments(self.context, trade)

    def feeder_breach(self, import_kwh: Floats, export_kwh: Floats) -> str | None:
        """The worst breach of the feeder's limits, in words."""
        sums = import_kwh.sum(axis=0), export_kwh.sum(axis=0)
        return None if self.feeder is None else self.feeder.breach(self.context.timeline, *sums)

    def spare_can_cost(self) -> Bools:
        """The steps in which sharing may make it pay to curtail, though some member's own tariff does not."""
        terms, tariffs, steps = self.terms, self.tariffs, self.context.timeline.steps
        if self.rule is None or len(self.names) < 2:
            return np.zeros(steps, dtype=bool)
        buying, selling = tariffs.import_price.min(axis=0), tariffs.export_price.min(axis=0)
        one = np.zeros((len(self.names), steps))
        one[0] = 1
        paid, *_, received = self.payments(
            Trade(one, one[::-1], one, one[::-1], (buying - terms.fee)[None], selling[None])
        )
        # What a shared kWh earns when exported and costs when imported: to the community, and to the member itself.
        earns, costs = (buying, selling) if terms.changes_bills else (selling, buying)
        amounts = [earns + terms.reward - terms.fee, costs - terms.reward + terms.fee]
        if terms.changes_bills:
            amounts += [selling, -received, paid + terms.fee]
        is_known = ((tariffs.import_price < 0) | (tariffs.export_price < 0)).all(axis=0)
        return np.asarray((np.min(amounts, axis=0) < 0) & ~is_known)

    def passed_to_owners(self, amounts: Floats) -> Floats:
        """Amounts by member, with each shared plant's moved to its owners."""
        passed = np.array(amounts, dtype=np.float64)
        for plant, shares in self.owners.items():
            passed += np.multiply.outer(shares, amounts[plant])
            passed[plant] = 0
        return passed

    @cached_property
    def is_priced_by_the_kwh(self) -> bool:
        """Whether `tariffs` says exactly what a shared kWh saves, as a proof needs."""
        return self.rule is None or not self.terms.changes_bills or not self.tariffs.not_by_the_kwh()

    def _check(self, trade: Trade, payments: Floats, keys: Floats | None) -> None:
        if self.rule is None:
            return
        received, exported = trade.shared_in_kwh, trade.export_kwh.sum(axis=0)
        if not received.shape == payments.shape == trade.import_kwh.shape:
            message = f"the '{self.rule.type}' rule must give a row for each member and a column for each step"
            raise PluginError(message, key="sharing")
        noise = _ROUNDING * (1 + exported + trade.import_kwh.sum(axis=0))
        shared, reward = received.sum(axis=0), self.terms.reward
        imbalance = np.abs(payments.sum(axis=0) + reward * shared)
        holds = {
            "allocates less than nothing": received >= -noise,
            "allocates more than a member imports": received <= trade.import_kwh + noise,
            "allocates more than is exported": shared <= exported + noise,
            "leaves the payments out of balance": imbalance <= _ROUNDING * np.abs(payments).sum(axis=0) + noise,
        }
        if keys is not None:
            most = keys * exported if self.terms.keys_are_limits else (keys > 0) * exported
            holds["allocates more than a member's key allows"] = received <= most + noise
        for fault, is_kept in holds.items():
            if not is_kept.all():
                when = self.context.timeline.stamp(int(np.atleast_2d(is_kept).all(axis=0).argmin()))
                raise PluginError(f"the '{self.rule.type}' rule {fault} at {when}. Mend its plugin", key="sharing")


def _ratio(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, 1.0)
