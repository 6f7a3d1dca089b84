"""Points out batteries that buy from the grid in order to sell to it, which a contract may not allow."""

from __future__ import annotations

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.home.model import FLOWS
from commonwatt.planning.settlement import Settlement
from commonwatt.planning.street import Street
from commonwatt.results.wording import counted

TRADES = "the battery trades with the grid"
_NOTICEABLE_SHARE, _NOTICEABLE_KWH = 0.05, 1.0


def trading_warning(street: Street, plan: Settlement) -> str | None:
    """It gives no amount, so that the plans of a study share one warning."""
    if street.community is not None and street.community.rule is not None:
        return None  # what its members export may well be meant for their neighbours
    traders = [name for home, name in enumerate(street.names) if _trades(plan.flows[:, home], street.timeline.day)]
    if not traders:
        return None
    others = f" and {counted(len(traders) - 1, 'other home')}" if len(traders) > 1 else ""
    return (
        f"In home '{traders[0]}'{others}, {TRADES}: it charges from it, and exports on the same day. "
        "If a contract or warranty forbids that, give the battery `grid_export: false`."
    )


def _trades(flows: Floats, day: Ints) -> bool:
    """Only charging beyond all generation surely comes from the grid, and only discharging beyond demand goes to it."""
    by_name = dict(zip(FLOWS, flows, strict=True))
    discharge = by_name["discharge_kwh"]
    sold = np.minimum(discharge - by_name["demand_kwh"], by_name["export_kwh"]).clip(min=0)
    if sold.sum() <= _NOTICEABLE_KWH:
        return False
    bought = np.minimum(by_name["charge_kwh"] - by_name["pv_kwh"], by_name["import_kwh"]).clip(min=0)
    traded_kwh = np.minimum(np.bincount(day, bought), np.bincount(day, sold)).sum()
    return bool(traded_kwh > max(_NOTICEABLE_SHARE * discharge.sum(), _NOTICEABLE_KWH))
