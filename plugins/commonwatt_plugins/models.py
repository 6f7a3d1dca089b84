"""The built-in parts of a scenario as classes, so that one can be built in Python with an editor's help.

A field has the name of its scenario key. Only `yield`, which Python keeps for itself, is `yield_`.
"""

from commonwatt.plugin import Backup, Feeder, FileSeries, Grant, Inverter, Wind
from commonwatt_plugins.appliances.fixed import FixedAppliance
from commonwatt_plugins.appliances.flexible import FlexibleAppliance
from commonwatt_plugins.appliances.flexible_block import FlexibleBlock
from commonwatt_plugins.appliances.shiftable import ShiftableAppliance
from commonwatt_plugins.controllers.mpc import ModelPredictive
from commonwatt_plugins.controllers.rules import NightCharge, SelfConsumption
from commonwatt_plugins.pricing.billing.blocks import EnergyTier
from commonwatt_plugins.pricing.billing.cycles import Amount
from commonwatt_plugins.pricing.billing.times import Times
from commonwatt_plugins.pricing.combined import Combined
from commonwatt_plugins.pricing.demand_charge import DemandCharge, PeakTier
from commonwatt_plugins.pricing.dynamic import Dynamic
from commonwatt_plugins.pricing.flat import Flat
from commonwatt_plugins.pricing.load_dependent import Fit, LoadDependent
from commonwatt_plugins.pricing.net_metering import NetMetering, NettedPeriod
from commonwatt_plugins.pricing.sharing.rules import Premium, ProRata, Rounds, StaticKeys
from commonwatt_plugins.pricing.standing_charge import StandingCharge
from commonwatt_plugins.pricing.tiered import Tiered
from commonwatt_plugins.pricing.time_of_use import Period, TimeOfUse
from commonwatt_plugins.pv.located import LocatedFace, LocationPV, PvgisPV
from commonwatt_plugins.pv.modelled import PvlibFace, PvlibPV
from commonwatt_plugins.pv.profile import ProfileFace, ProfilePV
from commonwatt_plugins.storage.battery import Battery, Converter
from commonwatt_plugins.strategies.nash import Nash
from commonwatt_plugins.strategies.pareto import Pareto
from commonwatt_plugins.strategies.peak import ParetoPeak
from commonwatt_plugins.strategies.proximal import NoPpa, PpaAdaptive, PpaFixed

__all__ = [
    "Amount",
    "Backup",
    "Battery",
    "Combined",
    "Converter",
    "DemandCharge",
    "Dynamic",
    "EnergyTier",
    "Feeder",
    "FileSeries",
    "Fit",
    "FixedAppliance",
    "Flat",
    "FlexibleAppliance",
    "FlexibleBlock",
    "Grant",
    "Inverter",
    "LoadDependent",
    "LocatedFace",
    "LocationPV",
    "ModelPredictive",
    "Nash",
    "NetMetering",
    "NettedPeriod",
    "NightCharge",
    "NoPpa",
    "Pareto",
    "ParetoPeak",
    "PeakTier",
    "Period",
    "PpaAdaptive",
    "PpaFixed",
    "Premium",
    "ProRata",
    "ProfileFace",
    "ProfilePV",
    "PvgisPV",
    "PvlibFace",
    "PvlibPV",
    "Rounds",
    "SelfConsumption",
    "ShiftableAppliance",
    "StandingCharge",
    "StaticKeys",
    "Tiered",
    "TimeOfUse",
    "Times",
    "Wind",
]
