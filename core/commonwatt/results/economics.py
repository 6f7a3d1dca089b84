"""The figures by which a buyer judges a plan: return, payback, use of own PV, and emissions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.errors import InputError

if TYPE_CHECKING:
    from commonwatt.fields.finance import Finance
    from commonwatt.fields.series import Series
    from commonwatt.home.context import Context
    from commonwatt.results.account import Account

_CO2 = "co2_kg_per_kwh"
_MOST_KG_PER_KWH = 5.0
_NEGLIGIBLE_SIZE = 1e-4
"""In kW or kWh. An interior-point solver leaves such crumbs where the answer is zero."""
_NEGLIGIBLE_SHARE = 1e-6


def carbon_intensity(context: Context, series: Series | None = None) -> Floats | None:
    """kg per imported kWh by step, if known. Pass the scenario's series once, while files can still be read."""

    def read() -> Floats | None:
        if series is None:
            return None
        values = context.series(series, "level", _CO2)
        if values.min() < 0 or values.max() > _MOST_KG_PER_KWH:
            raise InputError(
                f"it runs from {values.min():g} to {values.max():g}, and a grid's is about 0 to 1.2 kg per kWh. "
                "If these are grams, divide them by 1000",
                key=_CO2,
            )
        return values

    return context.remember(_CO2, _CO2, read)


def cash_flows(finance: Finance, horizons_per_year: float, after: Account, before: Account) -> Floats | None:
    """What the plan gains over buying nothing, at the start and at each year's end. None without an investment."""
    outlay = after.purchases - before.purchases
    crumbs = max(after.pv_bought_kw, after.battery_bought_kwh, *after.sizes_bought.values()) < _NEGLIGIBLE_SIZE
    if finance.lifetime_years is None or outlay <= 0 or (crumbs and outlay < 1e-4 * max(abs(before.cost), 1)):
        return None
    saved = before.horizon_bill + before.horizon_running_costs - after.horizon_bill - after.horizon_running_costs
    growth = (1 + finance.price_growth) ** np.arange(finance.lifetime_years)
    cash = np.concatenate([[-outlay], saved * horizons_per_year * growth])
    for sign, account in ((1, before), (-1, after)):
        for year, paid in account.payments_by_year:
            cash[year] += sign * paid
    return cash


def internal_rate(cash: Floats) -> float | None:
    """The one rate above -100% at which yearly cash flows are worth nothing today."""
    roots = np.roots(cash)  # in 1 + rate
    real = roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 1e-9)]
    return float(real[0] - 1) if len(real) == 1 else None


def payback_years(cash: Floats) -> float | None:
    """When the running total turns positive for the last time, if each year's gain comes in evenly."""
    total = np.cumsum(cash)
    if total[-1] < 0:
        return None
    year = int(np.flatnonzero(total < 0)[-1])
    return float(year - total[year] / cash[year + 1])


def solar_shares(flows: Mapping[str, Floats], curtailed_kwh: float | None = None) -> tuple[float | None, float | None]:
    """Self-consumption and self-sufficiency. PV serves demand first and the battery next; the battery mixes."""
    demand, pv = np.maximum(flows["demand_kwh"], 0), flows["pv_kwh"]
    charge, discharge = flows["charge_kwh"], flows["discharge_kwh"]
    direct = np.minimum(pv, demand)
    stored_pv = np.minimum(pv - direct, charge).sum()
    to_home = np.minimum(discharge, demand - direct).sum()
    kept = stored_pv * (_share(to_home, discharge.sum()) or 0.0) if discharge.any() else stored_pv
    # A battery that starts charged gives out more than it took in, and that part is not known to be solar.
    served = to_home * (_share(stored_pv, max(charge.sum(), discharge.sum())) or 0.0)
    available = pv.sum() + (curtailed_kwh or 0.0)
    has_pv = available > _NEGLIGIBLE_SHARE * demand.sum()
    return _share(direct.sum() + kept, available) if has_pv else None, _share(direct.sum() + served, demand.sum())


def _share(part: float, whole: float) -> float | None:
    return float(np.clip(part / whole, 0, 1)) if whole > 0 else None
