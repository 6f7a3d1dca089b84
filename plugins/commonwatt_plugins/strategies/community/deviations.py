"""What one member's change of plan costs, by the rule's own arithmetic, while all others keep theirs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from commonwatt.plugin import Floats
from commonwatt_plugins.strategies.community import tasks
from commonwatt_plugins.strategies.community.curves import Curve, are_convex, curve_above, curve_below
from commonwatt_plugins.strategies.community.members import Members
from commonwatt_plugins.strategies.effort import Effort

_DISTANCES = np.array([1e-3, 5e-3, 0.025, 0.1, 0.3, 1, 3, 20, 200, 2000])
"""From the present flow, in typical flows. A best response is exact near the present plan, which is where it counts."""
_CLOSEST = 2e-6


class Deviation:
    """The cost is the member's own, with its share of the plants, or else the whole community's."""

    def __init__(
        self, members: Members, home: int, keys: Floats | None, *, selfish: bool, penalty: float = 0.0
    ) -> None:
        """`penalty` is the price, in typical prices, of each kWh that is beyond the feeder's limits already."""
        self.members, self.home = members, home
        community, tariffs = members.community, members.community.tariffs
        imports, exports = members.import_kwh, members.export_kwh
        weights = np.full(len(imports), 0.0 if selfish else 1.0)
        if selfish:
            weights[home] = 1
            for plant, shares in community.owners.items():
                weights[plant] += shares[home]
        self.now_kwh = imports[home] - exports[home]
        self._others_kwh = imports.sum(axis=0) - exports.sum(axis=0) - self.now_kwh
        # Members on one tariff whose costs count alike are one row, where the rule allows.
        kinds = np.arange(len(imports))
        if community.rule is None or community.terms.is_proportional:
            traits = np.c_[tariffs.of_member, weights, kinds == home]
            kinds, keys = np.unique(traits, axis=0, return_inverse=True)[1].ravel(), None
        firsts = np.unique(kinds, return_index=True)[1]
        self._meters = [
            np.array([each[kinds == n].sum(axis=0) for n in range(len(firsts))]) for each in (imports, exports)
        ]
        self._row, self._weights, self._keys = kinds[home], weights[firsts], keys
        rows = tariffs.of_member[firsts] if len(tariffs.slope) > 1 else [0]
        self._prices = tariffs.import_price[rows], tariffs.export_price[rows], tariffs.slope[rows]
        discount, own = community.context.discount, tariffs.of_member[home]
        self._import_price = discount * tariffs.import_price[own]
        self._export_price = np.minimum(discount * tariffs.export_price[own], self._import_price)
        self._penalty = penalty * discount * (float(np.abs(tariffs.import_price).mean()) or 1.0)
        least, most = community.feeder.limits_kwh(community.context.timeline) if community.feeder else (-np.inf, np.inf)
        self._limits = least - self._others_kwh, most - self._others_kwh

    def added(self, net_kwh: Floats) -> Floats:
        """By step: what the community adds to the objective of the home's problem, if its meter showed this."""
        community, (imports, exports) = self.members.community, self._meters
        import_price, export_price, slope = self._prices
        imports[self._row], exports[self._row] = np.maximum(net_kwh, 0), np.maximum(-net_kwh, 0)
        trade = community.trade(imports, exports, self._keys, import_price, export_price, slope)
        costs, bought = community.payments(trade) + community.terms.fee * trade.shared_in_kwh, imports
        if community.terms.changes_bills:
            costs = costs - import_price * trade.shared_in_kwh + export_price * trade.shared_out_kwh
            bought = imports - trade.shared_in_kwh
        if slope.any():
            costs = costs + slope * bought * bought.sum(axis=0)
        beyond = np.abs(net_kwh - np.clip(net_kwh, *self._limits))
        return np.asarray(community.context.discount * (self._weights @ costs) + self._penalty * beyond)

    def respond(self, effort: Effort) -> float:
        """Move the home to its best response, if that is better. Return what it gains."""
        members, home = self.members, self.home
        before = members.own_costs[home] + self.added(self.now_kwh).sum()
        reading = members.ask(
            home, tasks.respond_to_curve, self._placed(curve_above(*self._samples(), self.now_kwh)), effort
        )
        if reading is None:
            return 0.0
        gain = float(before - reading.own_cost - self.added(reading.import_kwh - reading.export_kwh).sum())
        members.record(home, reading if gain > 0 else members.ask(home, tasks.recall, "last"))
        return max(gain, 0.0)

    def most_gain(self, effort: Effort) -> float:
        """A limit on what any other plan of this home would gain."""
        members, samples = self.members, self._samples()
        members.has_convex_bills &= are_convex(*samples)
        curve, offset = curve_below(*samples)
        least = members.ask(self.home, tasks.least_under_curve, self._placed(curve), effort)
        return float(members.own_costs[self.home] + (self.added(self.now_kwh) - offset).sum() - least)

    def _placed(self, curve: Curve) -> Curve:
        return replace(
            curve,
            least_kwh=np.minimum(self._limits[0], self.now_kwh),
            most_kwh=np.maximum(self._limits[1], self.now_kwh),
            import_price=self._import_price,
            export_price=self._export_price,
        )

    def _samples(self) -> tuple[Floats, Floats]:
        """Net flows in rising order, and their costs with the tariff's prices, which make the sum convex."""
        now, members = self.now_kwh, self.members
        typical = max(float(np.abs(now).mean()), members.typical_kwh)
        corners = [now, 0 * now, -self._others_kwh]
        if self._keys is not None:
            self.added(now + _DISTANCES[-1] * typical)
            assert members.community.rule is not None
            corners.append(members.community.rule.allocate(self._meters[0], self._meters[1], self._keys)[self._row])
        if self._penalty.any():
            corners.append(np.clip(now, *self._limits))
        net = np.sort(np.vstack([now + typical * np.r_[-_DISTANCES, _DISTANCES][:, None], *corners]), axis=0)
        apart = _CLOSEST * typical * np.arange(len(net))[:, None]
        net = np.maximum.accumulate(net - apart) + apart
        billed = net * np.where(net > 0, self._import_price, self._export_price)
        return net, billed + np.array([self.added(flow) for flow in net])
