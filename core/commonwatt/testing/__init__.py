"""Conformance suites for the authors of plugins. They need pytest."""

from commonwatt.testing.backends import BackendConformance
from commonwatt.testing.controllers import ControllerConformance
from commonwatt.testing.equipment import ApplianceConformance, PVConformance, StorageConformance
from commonwatt.testing.pricing import PricingConformance
from commonwatt.testing.sharing import SharingConformance

__all__ = [
    "ApplianceConformance",
    "BackendConformance",
    "ControllerConformance",
    "PVConformance",
    "PricingConformance",
    "SharingConformance",
    "StorageConformance",
]
