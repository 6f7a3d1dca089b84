"""What lies between a home's equipment and the grid, as far as every part must know it before it is built."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, TypeAlias

import numpy as np
from pydantic import AfterValidator

from commonwatt.arrays import Bools, Floats
from commonwatt.fields.series import PerDay, Series, Values

if TYPE_CHECKING:
    from commonwatt.home.context import Context


def _not_negative(series: Series) -> Series:
    given = series.values if isinstance(series, Values) else series.per_day if isinstance(series, PerDay) else [series]
    if (least := min((value for value in given if isinstance(value, float)), default=0)) < 0:
        raise ValueError(f"it must be greater than or equal to 0, not {least:g}")
    return series


PowerLimit: TypeAlias = Annotated[Series, AfterValidator(_not_negative)]
"""A series in kW that is never negative."""


def limit_kw(context: Context, limit: Series | None, key: str) -> Floats:
    """By step, and infinite where there is none."""
    if limit is None or isinstance(limit, float | int):
        return np.full(context.timeline.steps, np.inf if limit is None else limit, dtype=np.float64)
    return context.plain_series(limit, "power", key)


@dataclass(frozen=True, eq=False)
class Connection:
    max_import_kw: Floats
    max_export_kw: Floats
    limits_exports: bool
    """In kW, or as a share of the PV's rating."""
    has_inverter: bool
    """Whether PV and storage share an inverter, which may clip the PV."""
    must_take: bool
    """Whether some generation cannot be curtailed."""
    sharing_can_cost: Bools | bool = False
    """The steps in which a community may lose by a spare kWh, whatever the home's own tariff says."""

    @staticmethod
    def plain(context: Context, max_export_kw: float | None) -> Connection:
        """One with at most a constant limit on exports."""
        limits = limit_kw(context, None, "max_import_kw"), limit_kw(context, max_export_kw, "max_export_kw")
        return Connection(*limits, limits_exports=max_export_kw is not None, has_inverter=False, must_take=False)

    @property
    def highest_export_kw(self) -> float | None:
        most_kw = float(self.max_export_kw.max())
        return most_kw if np.isfinite(most_kw) else None
