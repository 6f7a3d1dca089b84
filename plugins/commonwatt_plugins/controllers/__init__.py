"""Built-in controllers."""

from commonwatt.plugin import Controller, hookimpl
from commonwatt_plugins.controllers.mpc import ModelPredictive
from commonwatt_plugins.controllers.rules import NightCharge, SelfConsumption


@hookimpl
def register_controllers() -> list[type[Controller]]:
    return [SelfConsumption, NightCharge, ModelPredictive]
