from commonwatt.testing import ControllerConformance
from commonwatt_plugins.controllers import ModelPredictive, NightCharge, SelfConsumption


class TestSelfConsumption(ControllerConformance):
    controller = SelfConsumption()


class TestNightCharge(ControllerConformance):
    controller = NightCharge()


class TestModelPredictive(ControllerConformance):
    controller = ModelPredictive()
