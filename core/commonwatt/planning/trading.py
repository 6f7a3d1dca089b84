"""Points out batteries that buy from the grid in order to sell to it, which a contract may not allow."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.home.model import FLOWS
from commonwatt.planning.settlement import Settlement
from commonwatt.results.wording import counted

_NOTICEABLE_SHARE, _NOTICEABLE_KWH = 0.05, 1.0


def trading_warning(names: Sequence[str], plan: Settlement) -> str | None:
    if plan.community is not None:
        return None  # what its members export may well be meant for their neighbours
    traded_kwh = np.array([_traded_kwh(plan.flows[:, home]) for home in range(len(names))])
    if not (traders := np.flatnonzero(traded_kwh)).size:
        return None
    others = f" and {counted(len(traders) - 1, 'other home')}" if len(traders) > 1 else ""
    return (
        f"In home '{names[traders[0]]}'{others}, the battery trades with the grid: the plan buys about "
        f"{traded_kwh.sum():,.0f} kWh only to export them again. "
        "If a contract or warranty forbids that, give the battery `grid_export: false` or a `wear_cost_per_kwh`."
    )


def _traded_kwh(flows: Floats) -> float:
    """The lesser of what the battery takes from the grid and what it gives to it, if that is worth a word."""
    charge, discharge, imports, exports = (
        flows[FLOWS.index(flow)] for flow in ("charge_kwh", "discharge_kwh", "import_kwh", "export_kwh")
    )
    traded = float(min(np.minimum(charge, imports).sum(), np.minimum(discharge, exports).sum()))
    return traded if traded > max(_NOTICEABLE_SHARE * discharge.sum(), _NOTICEABLE_KWH) else 0.0
