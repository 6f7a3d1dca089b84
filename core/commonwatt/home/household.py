"""A home as a scenario describes it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, SerializeAsAny, TypeAdapter, ValidationInfo, WrapValidator, model_validator

from commonwatt.fields.model import Model, Share, Written
from commonwatt.fields.series import Series
from commonwatt.home.backup import Backup
from commonwatt.home.connection import PowerLimit
from commonwatt.home.equipment import Appliance, PVModel, StorageModel
from commonwatt.home.pricing import PricingRule
from commonwatt.home.rated import Inverter, Wind

_Stores = Annotated[tuple[SerializeAsAny[StorageModel], ...], Field(min_length=1)]
_STORES: TypeAdapter[tuple[StorageModel, ...]] = TypeAdapter(_Stores, config={"defer_build": True})


def _one_or_several(value: Any, _: Any, info: ValidationInfo) -> Any:
    """Pick the form from the value itself, so that a mistake gives one error and not one for each form."""
    if isinstance(value, list | tuple):
        return _STORES.validate_python(value, context=info.context)
    return StorageModel.model_validate(value, context=info.context)


class Household(Model):
    """One home, behind one meter."""

    name: Annotated[str, Field(min_length=1)]
    """Unique within the scenario."""
    load: Series | None = None
    """Demand that cannot move."""
    max_import_kw: PowerLimit | None = None
    """The most that it may draw from the grid."""
    max_export_kw: PowerLimit | None = None
    """The most that it may feed in."""
    max_export_share: Share | None = None
    """The most that it may feed in, as a share of its PV's kW, such as 0.6."""
    pv: SerializeAsAny[PVModel] | None = None
    """PV that it has or may buy."""
    wind: Wind | None = None
    """Wind turbines that it has or may buy."""
    battery: Annotated[SerializeAsAny[StorageModel] | _Stores, WrapValidator(_one_or_several)] | None = None
    """Storage that it has or may buy: one store, or a list."""
    inverter: Inverter | None = None
    """An inverter that its PV and storage share."""
    appliances: tuple[SerializeAsAny[Appliance], ...] = ()
    """Demand on top of `load`."""
    pricing: SerializeAsAny[PricingRule] | None = None
    """Its own tariff, in place of the street's. Its imports still count in the street's total."""
    min_self_sufficiency: Share | None = None
    """Its imports over the horizon are at most one less this share of its demand."""
    backup: Backup | None = None
    """What must keep running in a power cut."""
    owners: dict[str, Share] | None = None
    """Makes it a shared plant, whose costs and income go to these households by their shares."""

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            name: str,
            load: Series | None = ...,
            max_import_kw: Series | None = ...,
            max_export_kw: Series | None = ...,
            max_export_share: float | None = ...,
            pv: Written[PVModel] | None = ...,
            wind: Written[Wind] | None = ...,
            battery: Written[StorageModel] | Sequence[Written[StorageModel]] | None = ...,
            inverter: Written[Inverter] | None = ...,
            appliances: Sequence[Written[Appliance]] = ...,
            pricing: Written[PricingRule] | None = ...,
            min_self_sufficiency: float | None = ...,
            backup: Written[Backup] | None = ...,
            owners: Mapping[str, float] | None = ...,
        ) -> None: ...

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if self.max_export_share is not None and self.pv is None:
            raise ValueError("`max_export_share` is a share of the PV's kW. Give `pv`, or use `max_export_kw`")
        if self.inverter is not None and self.pv is None and self.battery is None:
            raise ValueError("`inverter` has nothing behind it. Give `pv` or `battery`, or leave it out")
        return self

    @property
    def batteries(self) -> tuple[StorageModel, ...]:
        """Its stores, however `battery` is written."""
        return self.battery if isinstance(self.battery, tuple) else () if self.battery is None else (self.battery,)

    @property
    def battery_names(self) -> list[str]:
        """Their names in results: `battery`, or `battery 1`, `battery 2` and so on."""
        count = len(self.batteries)
        return ["battery"] if count == 1 else [f"battery {number + 1}" for number in range(count)]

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
