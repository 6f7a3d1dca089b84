"""The fields of `SizingRequest` as keywords, for type checkers and editors."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, TypeAlias, TypedDict

from commonwatt.fields.series import FileSeries

File: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | dict[str, Any] | FileSeries


class SizingKeywords(TypedDict, total=False):
    yearly_kwh: float | None
    exports: File | None
    location: Sequence[float] | str | None
    yearly_yield: float | None
    online: bool
    pv: File | None
    weather: str | os.PathLike[str] | None
    tilt: float | None
    azimuth: float | None
    price: float | None
    price_file: File | None
    cheap_window: str | None
    cheap_price: float | None
    export_price: float
    currency: str
    pv_cost: float
    pv_fixed_cost: float
    max_pv_kw: float
    panel_kw: float
    battery_cost: float
    battery_fixed_cost: float
    max_battery_kwh: float
    module_kwh: float
    battery_efficiency: float
    battery_life: int
    grid_charging: bool
    controller: str | None
    max_export_kw: float | None
    lifetime: int
    interest: float
    price_growth: float
    pv_ageing: float
    step_minutes: int
    timezone: str | None
