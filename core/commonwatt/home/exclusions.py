"""Binaries that keep opposed flows apart, in the steps where running both could pay."""

from __future__ import annotations

import numpy as np

from commonwatt.algebra.expression import Expression
from commonwatt.arrays import Floats, Ints
from commonwatt.home.construction import Home
from commonwatt.home.ledger import Ledger

_ASSUMED_KW = 100.0


def enforce_exclusions(home: Home, ledger: Ledger, net_kwh: Expression, spilling: Ints) -> None:
    """If the home may export in any steps (`spilling`), the last exclusion is the meter's, and is over those."""
    assumed = max(_ASSUMED_KW * home.timeline.step_hours, 10 * float(home.demand_kwh.constant.max()))
    for exclusion in ledger.exclusions:
        chosen = np.flatnonzero(exclusion.pays)
        if not len(chosen):
            continue
        forward = home.variable(exclusion.name, len(chosen), upper=1, integer=True)
        for flow, allowed in ((exclusion.first[chosen], forward), (exclusion.second[chosen], 1 - forward)):
            home.switch(exclusion.name, flow, home.ceiling(flow, assumed=assumed), allowed)
        if len(spilling) and exclusion is ledger.exclusions[-1]:
            net = net_kwh[spilling]
            lower = home._switches.bounds(net)[0]
            if np.isfinite(lower[net.columns]).all():
                # Without this the relaxation would export what it has just imported.
                unavoidable = np.maximum(net.value(lower), 0)[chosen]
                spare = _own_supply(net, lower)[chosen] - unavoidable * (1 - forward)
                home.constrain("export of own energy", exclusion.second[chosen] <= spare)


def _own_supply(net: Expression, lower: Floats) -> Expression:
    """An upper limit on exports, the positive part of `-net`. It needs every variable to have a lower bound."""
    # Measured from its lower bound, a variable either only supplies energy or only draws it.
    kept = net.coefficients < 0
    supply = Expression(net.rows[kept], net.columns[kept], -net.coefficients[kept], np.zeros(len(net)))
    return supply - supply.value(lower) + np.maximum(-net.value(lower), 0)
