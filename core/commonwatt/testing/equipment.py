"""The conformance suites for appliances, PV and storage."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
import pytest

from commonwatt.algebra.expression import Expression
from commonwatt.arrays import Floats
from commonwatt.errors import InfeasibleError
from commonwatt.home.equipment import Appliance, PVModel, StorageModel
from commonwatt.home.model import FLOWS, HomeModel
from commonwatt.results.result import Result
from commonwatt.testing import _bench as bench
from commonwatt.testing._parts import PartConformance, with_home

__all__ = ["ApplianceConformance", "PVConformance", "StorageConformance"]

_TOLERANCE = 1e-5
_CONNECTION_KW = 50.0
# Where a sound store cycles all day, its best plan takes minutes to prove, and any plan serves the test.
_ROUGH_GAP = 0.1
_MOST_KW_PER_INSTALLED_KW = 1.5


class ApplianceConformance(PartConformance):
    """Tests that every appliance must pass. Subclass it as `TestSomething`, and set `appliance` to an instance, or
    define a fixture of that name."""

    appliance: Any
    feeds_grid: ClassVar[bool] = False
    """Whether it may give back more than the home uses, as vehicle-to-grid does."""

    _interface = Appliance
    _hook = "register_appliances"

    @pytest.fixture
    def subject(self, appliance: Appliance) -> Appliance:
        return appliance

    def test_draws_energy_and_makes_none(self, subject: Appliance) -> None:
        model = bench.first_home(with_home(self._street(subject), load=None)).model
        demand = model.flows["demand_kwh"]
        assert bench.greatest(model, demand) > _TOLERANCE, "it never runs. Set `horizon` to days on which it does"
        for x in () if self.feeds_grid else _corners(model, demand):
            assert demand.value(x).min() >= -_TOLERANCE, "it can give energy to a home that uses none"

    def test_keeps_to_its_days(self, subject: Appliance) -> None:
        scenario = with_home(self._street(subject, overnight="same_day"), load=None)
        timeline = bench.first_home(scenario).recipe.context.timeline
        if timeline.days < 2:
            pytest.skip("the horizon has one day")
        day = int(subject.active_days(timeline).argmax())
        once = subject.model_copy(update={"days": (day + 1,)})
        model = bench.first_home(with_home(scenario, appliances=(once,))).model
        drawn = bench.greatest(model, model.flows["demand_kwh"][timeline.day != day])
        assert drawn <= _TOLERANCE, f"with `days: [{day + 1}]` it can draw {drawn:g} kWh on others. Use `active_days`"

    def test_plans_at_negative_prices(self, subject: Appliance) -> None:
        self._plan(self._street(subject, bench.NEGATIVE))

    def _parts(self, subject: Any) -> Mapping[str, Any]:
        return {"appliances": [subject]}

    def _amount(self, subject: Any, minutes: int) -> tuple[str, float]:
        result = self._plan(with_home(self._street(subject, bench.FLAT, step_minutes=minutes), load=None))
        return "the energy that it takes", float(result.schedule["demand_kwh"].sum())


class PVConformance(PartConformance):
    """Tests that every PV model must pass. Subclass it as `TestSomething`, and set `pv` to an instance, or define a
    fixture of that name. Give it a cost, if it takes one, so that buying is tested too."""

    pv: Any

    _interface = PVModel
    _hook = "register_pv_models"

    @pytest.fixture
    def subject(self, pv: PVModel) -> PVModel:
        return pv

    def test_output_lies_between_nothing_and_its_size(self, subject: PVModel, minutes: int) -> None:
        scenario = with_home(self._street(subject, step_minutes=minutes), max_export_kw=_CONNECTION_KW)
        model = bench.first_home(scenario).model
        output = model.flows["pv_kwh"]
        assert bench.greatest(model, output) > _TOLERANCE, "it gives nothing. Test one that exists or can be bought"
        for x in (*_corners(model, output), bench.maximising(model, output.sum() - len(output) * model.pv_kw)):
            _require_sound_output(output.value(x) * 60 / minutes, float(model.pv_kw.value(x)[0]))

    def test_can_be_curtailed(self, subject: PVModel) -> None:
        try:
            self._plan(with_home(self._street(subject), load=None, appliances=(), max_export_kw=0.0))
        except InfeasibleError:
            raise AssertionError("it cannot be curtailed. Let its output fall where `home.surplus_can_cost`") from None

    def test_plans_at_negative_prices(self, subject: PVModel) -> None:
        self._plan(self._street(subject, bench.NEGATIVE))

    def _parts(self, subject: Any) -> Mapping[str, Any]:
        return {"pv": subject}

    def _amount(self, subject: Any, minutes: int) -> tuple[str, float]:
        model = bench.first_home(self._street(subject, {**bench.FLAT, "export": 0}, step_minutes=minutes)).model
        x = bench.maximising(model, model.flows["pv_kwh"])
        return "the output per kW", float(model.flows["pv_kwh"].value(x).sum() / max(model.pv_kw.value(x)[0], 1e-9))

    def _check_plan(self, result: Result) -> None:
        output_kw = _first_flows(result)["pv_kwh"] * 60 / result.summary.horizon.step_minutes
        _require_sound_output(output_kw, result.summary.households[0].pv_kw)


class StorageConformance(PartConformance):
    """Tests that every storage model must pass. Subclass it as `TestSomething`, and set `storage` to an instance, or
    define a fixture of that name. Give it a cost, if it takes one, so that buying is tested too."""

    storage: Any

    _interface = StorageModel
    _hook = "register_storage_models"

    @pytest.fixture
    def subject(self, storage: StorageModel) -> StorageModel:
        return storage

    def test_makes_no_energy_from_nothing(self, subject: StorageModel, minutes: int) -> None:
        model = bench.first_home(self._street(subject, step_minutes=minutes)).model
        charge, discharge, stored = (model.flows[name] for name in ("charge_kwh", "discharge_kwh", "stored_kwh"))
        assert bench.greatest(model, discharge) > _TOLERANCE, "it gives nothing. Test one that exists or can be bought"
        gain = stored - stored.previous(model.battery_kwh) + discharge - charge
        goals = (gain, gain[0], gain[1:], stored - model.battery_kwh, -charge, -discharge)
        for x in (*_corners(model, stored), *(bench.maximising(model, goal) for goal in goals)):
            flows = {name: flow.value(x) for name, flow in model.flows.items()}
            _require_sound_store(flows, float(model.battery_kwh.value(x)[0]))

    def test_burns_no_energy_at_negative_prices(self, subject: StorageModel) -> None:
        self._plan(with_home(self._street(subject, bench.NEGATIVE), max_import_kw=_CONNECTION_KW))
        # A few cheap hours may only fill the store. Paid to draw all day, it gains by burning, whatever its size.
        always = {**bench.FLAT, "price": -0.05, "export": -0.1}
        self._plan(with_home(self._street(subject, always), max_import_kw=_CONNECTION_KW), gap=_ROUGH_GAP)

    def _parts(self, subject: Any) -> Mapping[str, Any]:
        # PV serves a store that may not charge from the grid.
        return {"battery": subject, "pv": {"yield": 0.3, "existing_kw": 2}}

    def _amount(self, subject: Any, minutes: int) -> tuple[str, float]:
        home = bench.first_home(self._street(subject, step_minutes=minutes))
        timeline, model = home.recipe.context.timeline, home.model
        hour = (timeline.day == 0) & (timeline.minute // 60 == 18)
        given = (model.flows["discharge_kwh"] - model.flows["charge_kwh"])[hour]
        x = bench.maximising(model, given.sum() + model.battery_kwh)
        share = given.value(x).sum() / max(model.battery_kwh.value(x)[0], 1e-9)
        return "the share of its capacity that it can give in an hour", float(share)

    def _check_plan(self, result: Result) -> None:
        flows = _first_flows(result)
        _require_sound_store(flows, result.summary.households[0].battery_kwh)
        both = np.minimum(flows["charge_kwh"], flows["discharge_kwh"]).max()
        assert both <= _TOLERANCE, f"it charges and discharges {both:g} kWh at once. Use `home.forbid_together`"


def _corners(model: HomeModel, flow: Expression) -> Iterator[Floats]:
    """Allowed points that push a flow up in some steps and down in the others."""
    signs = np.random.default_rng(0).choice([-1.0, 1.0], len(flow))
    for weights in (signs, -signs, np.ones(len(flow)), -np.ones(len(flow))):
        yield bench.maximising(model, flow * weights)


def _first_flows(result: Result) -> dict[str, Floats]:
    rows = result.schedule[result.schedule["household"] == result.summary.households[0].name]
    return {name: rows[name].to_numpy() for name in FLOWS}


def _require_sound_output(output_kw: Floats, size_kw: float) -> None:
    slack = _TOLERANCE * (1 + abs(size_kw))
    assert output_kw.min() >= -slack, f"its output can be negative: {output_kw.min():g} kW"
    assert output_kw.max() <= _MOST_KW_PER_INSTALLED_KW * size_kw + slack, (
        f"{size_kw:g} kW of it can give {output_kw.max():g} kW"
    )


def _require_sound_store(flows: Mapping[str, Floats], capacity_kwh: float) -> None:
    charge, discharge, stored = flows["charge_kwh"], flows["discharge_kwh"], flows["stored_kwh"]
    slack = _TOLERANCE * (1 + abs(capacity_kwh))
    assert min(charge.min(), discharge.min(), stored.min()) >= -slack, "a flow or the stored energy can be negative"
    assert stored.max() <= capacity_kwh + slack, f"it can hold {stored.max():g} kWh in {capacity_kwh:g} kWh"
    # What it held at the start is its own affair, but cannot exceed its capacity.
    gain = np.diff(stored, prepend=capacity_kwh) + discharge - charge
    assert gain.max() <= slack, f"it can make {gain.max():g} kWh from nothing in step {gain.argmax()}"
