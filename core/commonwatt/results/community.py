"""A result's figures on its community."""

from __future__ import annotations

from pydantic import ConfigDict

from commonwatt.fields.descriptions import Described


class _Record(Described):
    model_config = ConfigDict(frozen=True)


class Statement(_Record):
    """One member's calendar month, or the part of it in the horizon, at the first year's prices."""

    month: str
    """Such as `2025-03`."""
    household: str
    import_kwh: float
    """At its meter."""
    export_kwh: float
    """At its meter."""
    shared_in_kwh: float
    shared_out_kwh: float
    bought_kwh: float
    """From its supplier."""
    sold_kwh: float
    """To its supplier."""
    supplier_bill: float
    """Export pay is taken off."""
    fees: float
    paid_to_members: float
    received: float
    """From members, and of the reward."""
    plant_income: float
    """Its share of what shared plants earn. A plant's own is the negative of what it passes to its owners."""
    bill: float
    """`supplier_bill` + `fees` + `paid_to_members` − `received` − `plant_income`."""
    bill_without_community: float
    """For the same meter readings and the same share of the plants, if nothing were shared."""


class PlantSummary(_Record):
    """A shared plant. Its own row of `households` has its sizes, and its money is in its owners' rows."""

    owners: dict[str, float]
    cost: float
    """Present value of its purchases and running costs, less its income."""
    purchase_cost: float
    """Paid at the start."""


class CommunitySummary(_Record):
    """What the homes share. Energy is over the horizon."""

    rule: str | None
    """The `type` of `sharing`. Null for a feeder or a shared plant alone."""
    shared_kwh: float
    total_cost_alone: float | None
    """The sum of the homes' `cost_alone`."""
    keys: dict[str, float] | None
    """Given or chosen, if they are constant. Keys that change are each member's trace `key`."""
    keys_are_chosen: bool = False
    """Whether the plan chose them. Saving it then writes Spain's coefficient file."""
    plants: dict[str, PlantSummary]
    feeder_peak_import_kw: float
    """The highest of all imports less exports."""
    feeder_peak_export_kw: float
    feeder_import_worth_per_kw: float | None
    """What one more kW of `feeder.max_import_kw` would save at most, at present value. It needs `pareto`."""
    feeder_export_worth_per_kw: float | None
    """The same for `feeder.max_export_kw`."""
    statements: list[Statement]
