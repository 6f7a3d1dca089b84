"""One home's money and sizes, as settlement worked them out."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Account:
    """One home's money and sizes. `bills`, `running_costs` and `later_purchases` are present values."""

    pv_kw: float
    battery_kwh: float
    pv_bought_kw: float
    battery_bought_kwh: float
    bills: float
    running_costs: float
    purchases: float
    later_purchases: float
    horizon_bill: float
    """The plain sum of the bills over the horizon."""
    horizon_running_costs: float
    payments_by_year: list[tuple[int, float]]
    """`later_purchases` as they are paid."""
    pv_faces_kw: dict[str, float]
    self_consumption: float | None
    self_sufficiency: float | None
    horizon_co2_kg: float | None
    curtailed_kwh: float | None = None
    sizes: dict[str, float] = field(default_factory=dict)
    sizes_bought: dict[str, float] = field(default_factory=dict)
    grants: float = 0.0
    """They are already taken off `purchases`."""

    @property
    def cost(self) -> float:
        return self.bills + self.running_costs + self.purchases + self.later_purchases
