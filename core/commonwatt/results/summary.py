"""The figures of a result: what `result.json` holds."""

# ruff: noqa: RUF012 (pydantic copies defaults)
from __future__ import annotations

from typing import Any, Literal

from pydantic import ConfigDict

from commonwatt.fields.descriptions import Described
from commonwatt.fields.finance import Finance
from commonwatt.fields.horizon import Horizon
from commonwatt.results.community import CommunitySummary

Status = Literal["optimal", "equilibrium", "feasible", "not_converged"]


class _Record(Described):
    model_config = ConfigDict(frozen=True)


class HouseholdSummary(_Record):
    """One home's row of a result. The fields `..._before` describe the street in which nobody buys anything."""

    name: str
    pv_kw: float
    """Existing plus bought."""
    battery_kwh: float
    """Existing plus bought."""
    cost: float
    """Present value of bills, running costs and purchases."""
    pv_bought_kw: float
    battery_bought_kwh: float
    purchase_cost: float
    """Paid at the start, less grants."""
    cost_before: float | None
    saving: float | None
    """`cost_before` less `cost`."""
    peak_import_kw: float
    pv_faces_kw: dict[str, float] = {}
    """`pv_kw` by roof face, where faces are given."""
    yearly_bill: float | None = None
    """The horizon's bill, scaled to a year at the first year's prices. Export pay is taken off."""
    yearly_bill_before: float | None = None
    npv: float | None = None
    """Net present value of the plan against buying nothing. It equals `saving`, and needs `finance`."""
    irr: float | None = None
    """The yearly interest rate at which `npv` would be zero. Null unless there is exactly one."""
    payback_years: float | None = None
    """When the undiscounted savings have repaid the purchases for good. Null if not within the lifetime."""
    self_consumption: float | None = None
    """The share of what its PV could give that the home uses, at once or through its battery."""
    self_sufficiency: float | None = None
    """The share of demand that the home's PV meets, at once or through its battery."""
    yearly_co2_kg: float | None = None
    """Emitted for its imports. Exports earn no credit."""
    yearly_co2_kg_before: float | None = None
    curtailed_kwh: float | None = None
    """What its PV could have given over the horizon, and did not. Null if that is not known."""
    sizes: dict[str, float] = {}
    """Existing plus bought, of other equipment: `wind_kw`, `inverter_kw`, `battery_converter_kw`, `battery_1_kwh`..."""
    sizes_bought: dict[str, float] = {}
    grants: float = 0.0
    shared_in_kwh: float | None = None
    """Under `sharing`: the part of its imports that was allocated to it, over the horizon."""
    shared_out_kwh: float | None = None
    """Under `sharing`: the part of its exports that was allocated to others."""
    cost_alone: float | None = None
    """Under `sharing`: its least cost outside the community, buying what suits it there."""


class Summary(_Record):
    """What `result.json` holds."""

    version: Literal[1] = 1
    name: str
    currency: str
    strategy: str
    backend: str
    """As it was asked for."""
    backends_used: list[str]
    iterations: int
    status: Status
    total_cost: float
    gap: float | None
    nash_gap: float | None
    stopped_by: Literal["time_limit", "cancel"] | None
    total_cost_before: float | None
    peak_kw: float
    """The street's highest import."""
    peak_kw_before: float | None
    seed: int
    settings: dict[str, Any]
    """The strategy's."""
    details: dict[str, Any]
    """What else the strategy reports."""
    horizon: Horizon
    finance: Finance | None
    households: list[HouseholdSummary]
    history: list[dict[str, Any]]
    warnings: list[str]
    community: CommunitySummary | None = None
    """Null without `sharing`, `feeder` or a shared plant."""
