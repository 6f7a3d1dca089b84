"""The conformance suite for controllers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pytest

from commonwatt.arrays import Floats
from commonwatt.control.controller import Controller
from commonwatt.planning.planner import plan
from commonwatt.planning.replaying.replay import replay
from commonwatt.registry import PluginManager
from commonwatt.results.result import Result
from commonwatt.scenario.model import Scenario
from commonwatt.testing import _bench as bench

__all__ = ["ControllerConformance"]

_DAYS = 5
_BATTERY = {"existing_kwh": 6, "c_rate": 0.4, "boundary": "empty"}
_DECISIONS = ["charge_kwh", "discharge_kwh", "pv_kwh"]
_HOMES: dict[str, dict[str, Any]] = {
    "plain": {},
    "no exports": {"max_export_kw": 0},
    "no battery": {"battery": None},
    "no PV": {"pv": None},
    "leaky, from PV alone": {
        "battery": _BATTERY | {"grid_charging": False, "min_soc": 0.2, "retention_per_hour": 0.99}
    },
}


class ControllerConformance:
    """Tests that every controller must pass. Subclass it as `TestSomething`, and set `controller` to an instance."""

    controller: Controller

    def test_it_can_be_registered(self) -> None:
        from commonwatt.hookspecs import hookimpl

        cls = type(self.controller)

        class Plugin:
            @hookimpl
            def register_controllers(self) -> list[type[Controller]]:
                return [cls]

        assert PluginManager(Plugin(), installed=False).find("controller", cls.name) is cls
        assert cls.__doc__, "`commonwatt plugins` shows its docstring. Write one"

    @pytest.mark.parametrize("hour", [3, 50, 61, 90])
    def test_another_future_leaves_its_decisions_as_they_were(self, hour: int) -> None:
        """Demand and sunshine change after this hour, and prices a day later, beyond what has been published."""
        data, other = _data(60, seed=1), _data(60, seed=2)
        known = {"load": hour + 1, "sun": hour + 1, "price": hour + 24}
        changed = {key: np.r_[data[key][:steps], 2 * other[key][steps:]] for key, steps in known.items()}
        first, second = (self._replayed(_scenario(each)).schedule[_DECISIONS].to_numpy() for each in (data, changed))
        differs = np.flatnonzero(np.abs(first - second).max(axis=1) > 1e-9)
        assert len(differs), "the changed future changed nothing, so this test proves nothing"
        assert differs[0] > hour, f"its decision in hour {differs[0]} depends on what happens after hour {hour}"

    def test_it_keeps_nothing_from_one_home_or_run_to_the_next(self) -> None:
        data = _data(60, seed=3)
        alone = self._replayed(_scenario(data)).schedule[_DECISIONS].to_numpy()
        street = self._replayed(_scenario(data, _data(60, seed=4), data)).schedule[_DECISIONS].to_numpy()
        for own in (street[: len(alone)], street[-len(alone) :]):
            assert np.allclose(own, alone, atol=1e-9), "equal homes are run differently. Keep notes in `now.memory`"

    @pytest.mark.parametrize("home", _HOMES)
    @pytest.mark.parametrize("tariff", ["PEAKED", "NEGATIVE", "COUPLED"])
    def test_it_runs_any_home_and_never_beats_foresight(self, home: str, tariff: str) -> None:
        scenario = _scenario(_data(60, seed=5, days=2), pricing=getattr(bench, tariff), **_HOMES[home])
        ideal = plan(scenario)
        real = replay(scenario, ideal, controller=self.controller)
        assert real.total_cost >= ideal.total_cost - ((ideal.gap or 0) + 1e-5) * (abs(ideal.total_cost) + 1)

    @pytest.mark.parametrize("minutes", [15, 60])
    @pytest.mark.parametrize(("start", "more_hours"), [("2025-03-29", -1), ("2025-10-25", 1)])
    def test_it_runs_through_a_change_of_the_clocks(self, minutes: int, start: str, more_hours: int) -> None:
        horizon = {"start": start, "days": 3, "step_minutes": minutes, "timezone": "Europe/Vienna"}
        result = self._replayed(bench.street(horizon, bench.PEAKED, {"load": 0.5, "battery": _BATTERY}))
        assert len(result.schedule) == (72 + more_hours) * 60 // minutes

    def _replayed(self, scenario: Scenario) -> Result:
        return replay(scenario, controller=self.controller)


def _data(minutes: int, seed: int, days: int = _DAYS) -> dict[str, Floats]:
    random, hour = np.random.default_rng(seed), np.arange(0, 24 * days, minutes / 60) % 24
    return {
        "load": random.uniform(0.2, 1.5, len(hour)),
        "sun": np.maximum(np.sin((hour - 6) * np.pi / 12), 0) * random.uniform(0.1, 0.5, len(hour)),
        "price": np.where(hour < 6, 0.1, 0.3) * random.uniform(0.8, 1.2, len(hour)),
    }


def _scenario(*data: Mapping[str, Floats], pricing: object = None, **keys: Any) -> Scenario:
    homes = [
        {"load": own["load"], "pv": {"yield": own["sun"], "existing_kw": 6}, "battery": _BATTERY, **keys}
        for own in data
    ]
    tariff = pricing or {"type": "time_of_use", "price": data[0]["price"], "export": 0.04}
    return bench.street({"start": "2025-06-02", "days": len(data[0]["load"]) // 24}, tariff, *homes)
