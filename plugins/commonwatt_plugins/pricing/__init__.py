"""Built-in pricing rules, and the rules by which a community is billed."""

from commonwatt.plugin import PricingRule, SharingRule, hookimpl
from commonwatt_plugins.pricing.combined import Combined
from commonwatt_plugins.pricing.demand_charge import DemandCharge
from commonwatt_plugins.pricing.dynamic import Dynamic
from commonwatt_plugins.pricing.flat import Flat
from commonwatt_plugins.pricing.load_dependent import LoadDependent
from commonwatt_plugins.pricing.net_metering import NetMetering
from commonwatt_plugins.pricing.sharing.rules import Premium, ProRata, Rounds, StaticKeys
from commonwatt_plugins.pricing.standing_charge import StandingCharge
from commonwatt_plugins.pricing.tiered import Tiered
from commonwatt_plugins.pricing.time_of_use import TimeOfUse


@hookimpl
def register_pricing_rules() -> list[type[PricingRule]]:
    return [LoadDependent, Flat, TimeOfUse, Dynamic, Tiered, DemandCharge, StandingCharge, NetMetering, Combined]


@hookimpl
def register_sharing_rules() -> list[type[SharingRule]]:
    return [ProRata, StaticKeys, Rounds, Premium]
