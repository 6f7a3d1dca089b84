"""What the built-in PV models share: sizes, costs, roof faces and curtailment."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Annotated, Any, Self, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from pydantic import Field, model_validator

from commonwatt.plugin import (
    Context,
    Count,
    Expression,
    Floats,
    Generation,
    Grant,
    Home,
    InputError,
    Model,
    NonNegative,
    Number,
    Ownership,
    Positive,
    PVModel,
    Series,
    UnboundedError,
)

T = TypeVar("T")
Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=180)]
Tilt = Annotated[Number, Field(ge=0, le=90)]
Azimuth = Annotated[Number, Field(ge=0, le=360)]

# Homes share weather and yields through their run's loader, and an entry dies with it.
_BY_LOADER: WeakKeyDictionary[object, dict[Hashable, Any]] = WeakKeyDictionary()


def once_per_run(context: Context, key: Hashable, compute: Callable[[], T]) -> T:
    """The result of `compute`, shared by all homes that ask with an equal key."""
    known = _BY_LOADER.setdefault(context.loader, {})
    if key not in known:
        known[key] = compute()
    value: T = known[key]
    return value


class Face(Model):
    """One face of a roof."""

    name: Annotated[str, Field(min_length=1)]
    """Its name in results."""
    existing_kw: NonNegative = 0.0
    """What is already installed on it."""
    cost_per_kw: NonNegative | None = None
    """The price of more on this face. The default is the roof's."""
    max_kw: NonNegative | None = None
    """The most that it takes, existing included."""

    @model_validator(mode="after")
    def _existing_fits(self) -> Self:
        if self.max_kw is not None and self.max_kw < self.existing_kw:
            raise ValueError(f"`max_kw` counts what exists, so it must be at least {self.existing_kw:g}")
        return self


class Roof(PVModel):
    """PV on one face or several. A subclass gives the yields."""

    existing_kw: NonNegative = 0.0
    """What is already installed. With `faces`, give it there."""
    cost_per_kw: NonNegative | None = None
    """The price of more. Without it the home buys none."""
    max_kw: NonNegative | None = None
    """The most that the whole roof takes, existing included."""
    panel_kw: Positive | None = None
    """It is bought in whole panels of this size, such as 0.44. The default is any size."""
    fixed_cost: NonNegative = 0.0
    """Paid once on buying any, however many faces are used. It needs `max_kw`."""
    existing_exports: Series | None = None
    """What the meter feeds in from panels whose size and output are not known. `load` is then the meter's imports,
    and `existing_kw` leaves those panels out."""
    upkeep_per_kw: NonNegative = 0.0
    """A running cost each year, on existing and bought alike."""
    life_years: Count | None = None
    """All panels are replaced after each such span. The default is that they last the lifetime."""
    replacement_cost_per_kw: NonNegative | None = None
    """The price of a replacement when it is due. The default is `cost_per_kw`."""
    grant: Grant | None = None
    """Money towards the purchase, for all faces together."""
    curtailable: bool = True
    """If false, all its output must be used, stored or exported. The home's `inverter` still clips it."""

    @property
    def cannot_be_curtailed(self) -> bool:
        return not self.curtailable

    def _ownership(self) -> Ownership:
        return Ownership("kw", self.upkeep_per_kw, self.life_years, self.replacement_cost_per_kw, self.grant)

    def _price(self, face: Face) -> float | None:
        return self.cost_per_kw if face.cost_per_kw is None else face.cost_per_kw

    @abstractmethod
    def _faces(self) -> Sequence[Face]:
        """The faces as given: none for a plain roof."""

    @abstractmethod
    def _yields(self, home: Home) -> list[Floats]:
        """kW per installed kW of new panels, for each face or for the plain roof."""

    @model_validator(mode="after")
    def _sizes_fit(self) -> Self:
        faces = self._faces()
        if faces and self.existing_kw:
            raise ValueError("with `faces`, give `existing_kw` on the face where the panels are")
        if len({face.name for face in faces}) < len(faces):
            raise ValueError("two faces have the same name. Give each its own")
        existing = self.existing_kw + sum(face.existing_kw for face in faces)
        if self.max_kw is not None and self.max_kw < existing - 1e-9:
            raise ValueError(f"`max_kw` counts what exists, so it must be at least {existing:g}")
        priced = self.cost_per_kw is not None or any(face.cost_per_kw is not None for face in faces)
        if (self.fixed_cost or self.panel_kw) and not priced:
            raise ValueError("`fixed_cost` and `panel_kw` apply to a purchase. Give `cost_per_kw` too")
        self._ownership().check(*(map(self._price, faces) if faces else [self.cost_per_kw]))
        return self

    def build(self, home: Home) -> Generation:
        finance, named = home.context.finance, self._faces()
        hours = home.timeline.step_hours * (finance.mean_pv_output if finance else 1.0)
        yields = [kw_per_kw * hours for kw_per_kw in self._yields(home)]
        faces = named or [Face(name="roof", existing_kw=self.existing_kw)]
        sizes = [self._size(home, face, kwh_per_kw) for face, kwh_per_kw in zip(faces, yields, strict=True)]
        for face, size in zip(named, sizes, strict=False):
            home.record_face(face.name, size)
        capacity = sum(sizes[1:], sizes[0])
        if self.max_kw is not None and sum(not size.is_constant for size in sizes) > 1:
            home.constrain("whole roof", capacity <= self.max_kw)
        home.add_fixed_cost(self.fixed_cost, sizes)
        self._ownership().add_costs(home, *zip(sizes, map(self._price, faces), strict=True))
        if self.existing_exports is not None:
            surplus_kw = home.context.series(self.existing_exports, "export", "existing_exports")
            sizes, yields = [*sizes, Expression.of(1.0)], [*yields, surplus_kw * home.timeline.step_hours]
        curtailed = home.surplus_can_cost & (self.curtailable or home.connection.has_inverter)
        return replace(Generation.of(home, list(zip(sizes, yields, strict=True)), curtailed), capacity_kw=capacity)

    def _size(self, home: Home, face: Face, kwh_per_kw: Floats) -> Expression:
        cost, most = self._price(face), face.max_kw
        if self.max_kw is not None:
            left = self.max_kw - sum(other.existing_kw for other in self._faces() if other is not face)
            most = left if most is None else min(most, left)
        name = f"{face.name} kw" if self._faces() else "kw"
        size = home.size(name, existing=face.existing_kw, unit_cost=cost, maximum=most, module=self.panel_kw)
        if most is None and cost is not None and not size.is_constant:
            self._check_unlimited(home, cost, kwh_per_kw)
        return size

    def _check_unlimited(self, home: Home, cost_per_kw: float, kwh_per_kw: Floats) -> None:
        if self.fixed_cost:
            raise InputError("a fixed cost of installing needs a largest size. Set `max_kw`", key="fixed_cost")
        earned = (home.context.discount * kwh_per_kw * np.maximum(home.prices.lowest_export, 0)).sum()
        is_limited = home.connection.limits_exports or home.connection.has_inverter
        costs_more = self.upkeep_per_kw or self.life_years or (not self.curtailable and home.export_can_cost.any())
        if earned > cost_per_kw and not (is_limited or costs_more):
            raise UnboundedError(
                f"each kW costs {cost_per_kw:g} and its exports alone earn {earned:.5g}, so no size is large "
                "enough. Set `max_kw` to what the roof takes, or set `max_export_kw`"
            )
