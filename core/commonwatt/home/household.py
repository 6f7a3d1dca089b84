"""A home as a scenario describes it."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, SerializeAsAny

from commonwatt.fields.model import Model, NonNegative
from commonwatt.fields.series import Series
from commonwatt.home.equipment import Appliance, PVModel, StorageModel
from commonwatt.home.pricing import PricingRule


class Household(Model):
    """One home, behind one meter."""

    name: Annotated[str, Field(min_length=1)]
    """Unique within the scenario."""
    load: Series | None = None
    """Demand that cannot move."""
    max_import_kw: NonNegative | None = None
    """The most that it may draw from the grid."""
    max_export_kw: NonNegative | None = None
    """The most that it may feed in."""
    pv: SerializeAsAny[PVModel] | None = None
    """PV that it has or may buy."""
    battery: SerializeAsAny[StorageModel] | None = None
    """Storage that it has or may buy."""
    appliances: tuple[SerializeAsAny[Appliance], ...] = ()
    """Demand on top of `load`."""
    pricing: SerializeAsAny[PricingRule] | None = None
    """Its own tariff, in place of the street's. Its imports still count in the street's total."""

    @property
    def appliance_names(self) -> list[str]:
        """A distinct name for each appliance: a repeated one gets a number."""
        names: list[str] = []
        for appliance in self.appliances:
            stem = name = appliance.name or appliance.type
            number = 1
            while name in names:
                number += 1
                name = f"{stem} {number}"
            names.append(name)
        return names
