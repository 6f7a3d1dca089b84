"""Built-in PV models."""

from commonwatt.plugin import PVModel, hookimpl
from commonwatt_plugins.pv.located import LocationPV, PvgisPV
from commonwatt_plugins.pv.modelled import PvlibPV
from commonwatt_plugins.pv.profile import ProfilePV


@hookimpl
def register_pv_models() -> list[type[PVModel]]:
    return [ProfilePV, PvlibPV, LocationPV, PvgisPV]
