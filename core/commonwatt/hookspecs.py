"""The hooks that a plugin implements. Each returns the classes that it adds."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from commonwatt.community.rule import SharingRule
    from commonwatt.control.controller import Controller
    from commonwatt.home.equipment import Appliance, PVModel, StorageModel
    from commonwatt.home.pricing import PricingRule
    from commonwatt.planning.strategy import Strategy
    from commonwatt.reading.reader import Reader
    from commonwatt.solving.backend import Backend

API_VERSION = 1
"""A plugin may set `COMMONWATT_API` to the version that it was written for; one set to another is not loaded."""

hookimpl = pluggy.HookimplMarker("commonwatt")
_hookspec = pluggy.HookspecMarker("commonwatt")


@_hookspec
def register_appliances() -> Iterable[type[Appliance]]:
    """Types for `households[].appliances[]`."""
    raise NotImplementedError


@_hookspec
def register_pv_models() -> Iterable[type[PVModel]]:
    """Types for `households[].pv`."""
    raise NotImplementedError


@_hookspec
def register_storage_models() -> Iterable[type[StorageModel]]:
    """Types for `households[].battery`."""
    raise NotImplementedError


@_hookspec
def register_pricing_rules() -> Iterable[type[PricingRule]]:
    """Types for `pricing` and `households[].pricing`."""
    raise NotImplementedError


@_hookspec
def register_sharing_rules() -> Iterable[type[SharingRule]]:
    """Types for `sharing`."""
    raise NotImplementedError


@_hookspec
def register_strategies() -> Iterable[type[Strategy]]:
    """Choices for `--strategy`."""
    raise NotImplementedError


@_hookspec
def register_backends() -> Iterable[type[Backend]]:
    """Choices for `--backend`."""
    raise NotImplementedError


@_hookspec
def register_readers() -> Iterable[type[Reader]]:
    """Formats of meter, PV and price files."""
    raise NotImplementedError


@_hookspec
def register_controllers() -> Iterable[type[Controller]]:
    """Choices for `--controller`."""
    raise NotImplementedError
