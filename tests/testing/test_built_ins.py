"""The built-in plugins pass the suites that strangers' plugins must."""

from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

from commonwatt.plugin import Appliance, PricingRule, PVModel, StorageModel
from commonwatt.testing import ApplianceConformance, PricingConformance, PVConformance, StorageConformance

HOURS = pd.date_range("2025-03-29", periods=96, freq="h")
SUN = pd.Series(0.8 * np.sin((HOURS.hour - 6) * np.pi / 12).to_numpy().clip(0), HOURS)


def cases(**settings):
    """The first of each name runs by default, and those that end in `_more` with the slow tests."""
    return [
        pytest.param(keys, id=name, marks=[pytest.mark.slow] * name.endswith("_more"))
        for name, keys in settings.items()
    ]


class TestAppliances(ApplianceConformance):
    @pytest.fixture(
        params=cases(
            fixed={"type": "fixed", "power_kw": 0.3, "windows": ["06:15-08:00", "22:00-01:00"]},
            flexible={"type": "flexible", "energy_kwh": 8, "max_kw": 3, "min_kw": 0.1, "window": "19:00-07:00"},
            shiftable={"type": "shiftable", "profile_kw": [2, 0.5], "window": "20:00-04:00"},
            block={
                "type": "flexible_block",
                "energy_kwh": 4,
                "max_kw": 3,
                "duration_hours": 2,
                "window": "09:00-15:00",
            },
            shiftable_more={"type": "shiftable", "profile_kw": [1, 2, 1], "profile_step_minutes": 40},
        )
    )
    def appliance(self, request):
        return Appliance.model_validate(request.param)


class TestProfilePV(PVConformance):
    @pytest.fixture(
        params=cases(
            plain={"yield": SUN, "existing_kw": 1, "cost_per_kw": 1200, "max_kw": 6},
            unlimited_more={"yield": SUN, "cost_per_kw": 1200},
            faces_more={
                "cost_per_kw": 900,
                "panel_kw": 0.44,
                "fixed_cost": 500,
                "max_kw": 5,
                "faces": [{"name": "south", "yield": SUN, "max_kw": 2}, {"name": "flat", "yield": 0.8 * SUN}],
            },
        )
    )
    def pv(self, request):
        return PVModel.model_validate(request.param)


@pytest.fixture(scope="module")
def weather(tmp_path_factory):
    from plugins.pv.test_pvlib import epw

    path = tmp_path_factory.mktemp("weather") / "town.epw"
    path.write_text(epw())
    return path


@pytest.mark.slow
class TestPvlibPV(PVConformance):
    horizon: ClassVar = {"start": "2025-03-30", "days": 2, "timezone": "Europe/Vienna"}

    @pytest.fixture
    def pv(self, weather):
        return PVModel.model_validate(
            {"type": "pvlib", "weather": weather, "tilt": 30, "cost_per_kw": 900, "max_kw": 5}
        )


class TestBattery(StorageConformance):
    @pytest.fixture(
        params=cases(
            plain={"existing_kwh": 1, "cost_per_kwh": 400, "max_kwh": 10, "c_rate": 0.4, "retention_per_hour": 0.999},
            unlimited_more={"cost_per_kwh": 700, "boundary": "empty"},
            modules_more={"cost_per_kwh": 300, "module_kwh": 2.5, "max_kwh": 10, "fixed_cost": 200, "life_years": 12},
            solar_more={"existing_kwh": 5, "grid_charging": False, "min_soc": 0.1, "initial_soc": 0.6},
            lossless_more={"existing_kwh": 5, "charge_efficiency": 1, "discharge_efficiency": 1},
        )
    )
    def storage(self, request):
        return StorageModel.model_validate(request.param)


class TestPricing(PricingConformance):
    @pytest.fixture(
        params=cases(
            load_dependent={"type": "load_dependent", "alpha": {"per_day": [0.02, 0.05]}, "base": 0.1, "export": 0.03},
            time_of_use={
                "type": "time_of_use",
                "price": 0.3,
                "export": 0.05,
                "periods": [{"window": "23:30-05:30", "price": 0.08}],
            },
            generous_more={
                "type": "time_of_use",
                "price": 0.2,
                "export": 0.1,
                "periods": [{"window": "12:00-14:00", "price": -0.05}],
            },
        )
    )
    def pricing(self, request):
        return PricingRule.model_validate(request.param)
