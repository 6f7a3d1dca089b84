"""The conformance suite for sharing rules."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
import pytest

from commonwatt.arrays import Floats
from commonwatt.community.books import Community
from commonwatt.community.rule import SharingRule
from commonwatt.errors import PluginError
from commonwatt.hookspecs import hookimpl
from commonwatt.planning.planner import plan
from commonwatt.planning.preparation import prepare
from commonwatt.planning.run import Run
from commonwatt.registry import PluginManager, installed_plugins
from commonwatt.scenario.model import Scenario
from commonwatt.solving.solver import Solver
from commonwatt.testing import _bench as bench

__all__ = ["SharingConformance"]

_SUN = [0.0] * 8 + [0.3, 0.6, 0.8, 0.9, 0.9, 0.8, 0.6, 0.3] + [0.0] * 8
_HOMES: tuple[Mapping[str, Any], ...] = (
    {"load": 0.5, "pv": {"yield": {"values": _SUN}, "existing_kw": 6}, "battery": {"existing_kwh": 4, "c_rate": 0.5}},
    {"load": 1.0, "pv": {"yield": {"values": _SUN}, "existing_kw": 2}},
    {"load": 2.0},
    {"load": 0.4},
)


class SharingConformance:
    """Tests that every sharing rule must pass. Subclass it as `TestSomething`, and set `sharing` to an instance, or
    define a fixture of that name. The community's members are `home 1` to `home 4`."""

    sharing: Any
    horizon: ClassVar[Mapping[str, Any]] = {"start": "2025-03-30", "days": 1}
    """Set another day if the rule's data needs it."""

    def __init_subclass__(cls) -> None:
        if isinstance(given := vars(cls).get("sharing"), SharingRule):
            cls.sharing = pytest.fixture(lambda self: given, name="sharing")

    def test_registers_and_goes_through_json(self, sharing: SharingRule) -> None:
        plugin = type("Plugin", (), {"register_sharing_rules": hookimpl(lambda self: [type(sharing)])})()
        context = {"plugins": PluginManager(plugin, installed=False)}
        again = SharingRule.model_validate(json.loads(sharing.model_dump_json()), context=context)
        assert again == sharing, f"it came back from JSON as {again!r}"

    def test_allocates_within_the_meters_and_balances_the_books(self, sharing: SharingRule) -> None:
        community = self._community(sharing)
        for meters in _meters(community):
            try:
                books = community.settle(*meters)
            except PluginError as error:
                raise AssertionError(str(error)) from None
            assert np.isfinite(books.bills).all(), "a bill is not a number. Does it divide by an import or export of 0?"

    def test_the_order_of_the_members_changes_nothing(self, sharing: SharingRule) -> None:
        community, turned = self._community(sharing), self._community(sharing, order=-1)
        for imports, exports in _meters(community):
            bills = turned.settle(imports[::-1], exports[::-1]).bills[::-1]
            assert np.allclose(bills, community.settle(imports, exports).bills), "the bills depend on the order"

    def test_no_step_depends_on_another(self, sharing: SharingRule) -> None:
        community = self._community(sharing)
        for imports, exports in _meters(community):
            books, kept = community.settle(imports, exports), np.arange(imports.shape[1]) % 2 == 0
            fewer = community.settle(imports * kept, exports * kept, books.keys)
            for name in ("shared_in_kwh", "payments"):
                same = np.allclose(getattr(fewer, name)[:, kept], getattr(books, name)[:, kept])
                assert same, f"`{name}` of a step changes with the meters of other steps"

    def test_is_proportional_only_if_it_is(self, sharing: SharingRule) -> None:
        community = self._community(sharing)
        for imports, exports in _meters(community) if community.terms.is_proportional else ():
            merging = np.eye(len(imports))
            merging[-2:, -1] = 1, 0
            merged, books = community.settle(merging @ imports, merging @ exports), community.settle(imports, exports)
            assert np.allclose(merged.payments, merging @ books.payments), "merging two members changes the payments"

    @pytest.mark.parametrize("strategy", ["pareto", "nash"])
    def test_plans_a_community(self, sharing: SharingRule, strategy: str) -> None:
        result = plan(self._scenario(sharing), strategy, baseline=False, workers=0)
        shared_in, shared_out = (result.households[f"shared_{way}_kwh"].sum() for way in ("in", "out"))
        assert shared_in > 0, "it shares nothing"
        assert shared_in == pytest.approx(shared_out)
        assert strategy == "nash" or result.gap is not None, "its bills fall below what its `terms` allow"

    def _scenario(self, rule: SharingRule, order: int = 1) -> Scenario:
        street = bench.street(self.horizon, bench.PEAKED, *_HOMES)
        return street.model_copy(update={"sharing": rule, "households": street.households[::order]})

    def _community(self, rule: SharingRule, order: int = 1) -> Community:
        solver = Solver.named("auto", None, installed_plugins(), fallback=True)
        community = prepare(self._scenario(rule, order), installed_plugins(), solver, Run(), is_quiet=True).community
        assert community is not None
        return community


def _meters(community: Community) -> Iterator[tuple[Floats, Floats]]:
    """Idle meters, and ones that mostly import, do both, or mostly export. Some are at rest in each step."""
    random, shape = np.random.default_rng(0), (len(community.names), community.context.timeline.steps)
    for least_kwh, most_kwh in ((0, 0), (0, 5), (-1, 5), (-5, 5), (-40, 2), (-5, 0)):
        net = random.uniform(least_kwh, most_kwh, shape) * (random.uniform(size=shape) > 0.15)
        yield net.clip(0), (-net).clip(0)
