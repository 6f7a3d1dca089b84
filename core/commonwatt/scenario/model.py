"""A scenario: the homes of a street, their tariff, and the days to plan."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, PrivateAttr, SerializeAsAny, field_validator

from commonwatt.community.feeder import Feeder
from commonwatt.community.rule import SharingRule
from commonwatt.fields.finance import Finance
from commonwatt.fields.horizon import Horizon
from commonwatt.fields.model import Model, Written
from commonwatt.fields.series import Series
from commonwatt.home.household import Household
from commonwatt.home.pricing import PricingRule
from commonwatt.scenario.origin import Origin


class Scenario(Model):
    """Everything that a plan is made from."""

    version: Literal[1] = 1
    """The format's version."""
    name: str = ""
    """A title for results."""
    currency: str = ""
    """A label for all money."""
    horizon: Horizon = Field(default_factory=Horizon)
    """The days to plan."""
    finance: Finance | None = None
    """How bills are discounted. Without it they are summed, and nothing can be bought."""
    pricing: SerializeAsAny[PricingRule]
    """The tariff of every home that has none of its own."""
    sharing: SerializeAsAny[SharingRule] | None = None
    """The rule by which the homes share energy as a community."""
    feeder: Feeder | None = None
    """Limits on what all homes draw or send together."""
    co2_kg_per_kwh: Series | None = None
    """The grid's carbon intensity. With it, results give each home's emissions."""
    households: Annotated[tuple[Household, ...], Field(min_length=1)]
    """The homes."""
    _origin: Origin = PrivateAttr(default_factory=Origin)

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            version: Literal[1] = ...,
            name: str = ...,
            currency: str = ...,
            horizon: Written[Horizon] = ...,
            finance: Written[Finance] | None = ...,
            pricing: Written[PricingRule],
            sharing: Written[SharingRule] | None = ...,
            feeder: Written[Feeder] | None = ...,
            co2_kg_per_kwh: Series | None = ...,
            households: Sequence[Written[Household]],
        ) -> None: ...

    @field_validator("households")
    @classmethod
    def _names_are_unique(cls, households: tuple[Household, ...]) -> tuple[Household, ...]:
        repeated = [name for name, count in Counter(home.name for home in households).items() if count > 1]
        if repeated:
            raise ValueError(f"more than one home is named {', '.join(map(repr, repeated))}. Give each its own name")
        return households
