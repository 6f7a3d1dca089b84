"""Built-in pricing rules."""

from commonwatt.plugin import PricingRule, hookimpl
from commonwatt_plugins.pricing.combined import Combined
from commonwatt_plugins.pricing.demand_charge import DemandCharge
from commonwatt_plugins.pricing.dynamic import Dynamic
from commonwatt_plugins.pricing.flat import Flat
from commonwatt_plugins.pricing.load_dependent import LoadDependent
from commonwatt_plugins.pricing.net_metering import NetMetering
from commonwatt_plugins.pricing.standing_charge import StandingCharge
from commonwatt_plugins.pricing.tiered import Tiered
from commonwatt_plugins.pricing.time_of_use import TimeOfUse


@hookimpl
def register_pricing_rules() -> list[type[PricingRule]]:
    return [LoadDependent, Flat, TimeOfUse, Dynamic, Tiered, DemandCharge, StandingCharge, NetMetering, Combined]
