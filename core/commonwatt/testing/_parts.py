"""The tests that appliances, PV, storage and pricing rules have in common."""

from __future__ import annotations

import json
import pickle
from collections.abc import Mapping
from typing import Any, ClassVar

import cloudpickle
import numpy as np
import pytest
from pydantic import ValidationError

from commonwatt.algebra.expression import Expression
from commonwatt.errors import BackendError
from commonwatt.fields.pluggable import Pluggable
from commonwatt.home.assembly import assemble
from commonwatt.home.pricing import Usage
from commonwatt.hookspecs import hookimpl
from commonwatt.planning.planner import plan
from commonwatt.registry import PluginManager, installed_plugins
from commonwatt.results.result import Result
from commonwatt.scenario.model import Scenario
from commonwatt.testing import _bench as bench

GAP = 1e-5
# Wide enough for what a finer step rightly changes, and too narrow for kW taken as kWh, which is a factor of 2 or more.
_STEP_TOLERANCE = 0.2


class PartConformance:
    """A subclass says where its part stands in a scenario, and what makes physical sense for it."""

    horizon: ClassVar[Mapping[str, Any]] = {"start": "2025-03-30", "days": 2}
    """A Sunday on which Europe's clocks change, and a Monday. Set other days if the plugin's data needs them."""
    step_minutes: ClassVar[tuple[int, ...]] = (60, 30, 15)
    """The step lengths to try. Most tests use only the first."""

    _interface: ClassVar[type[Pluggable]]
    _hook: ClassVar[str]

    def __init_subclass__(cls) -> None:
        kind = cls._interface.kind
        given = vars(cls).get(kind)
        if isinstance(given, Pluggable):

            def part(self: object) -> Pluggable:
                return given

            setattr(cls, kind, pytest.fixture(part, name=kind))

    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        if "minutes" in metafunc.fixturenames:
            metafunc.parametrize("minutes", self.step_minutes)
        if "backend_name" in metafunc.fixturenames:
            backends = installed_plugins().classes("backend")
            metafunc.parametrize("backend_name", [name for name, cls in backends.items() if cls.is_installed()])

    def test_registers_and_goes_through_json(self, subject: Any) -> None:
        plugin = type("Plugin", (), {self._hook: hookimpl(lambda self: [type(subject)])})()
        context = {"plugins": PluginManager(plugin, installed=False)}
        text = subject.model_dump_json(by_alias=True)
        try:
            again = self._interface.model_validate(json.loads(text), context=context)
        except ValidationError as error:
            raise AssertionError(f"it refuses its own JSON: {error}") from None
        assert again == subject, f"it came back from JSON as {again!r}"

    def test_has_a_schema_and_refuses_unknown_keys(self, subject: Any) -> None:
        schema = type(subject).model_json_schema()
        assert schema.get("description"), "give the class a docstring, which `commonwatt plugins` shows"
        assert schema["properties"]["type"].get("const") == subject.type, "declare `type` as a Literal of one name"
        assert schema.get("additionalProperties") is False, "it would accept a misspelt key"
        assert subject.model_config.get("frozen"), "it must stay frozen, since homes and threads share it"

    def test_builds_repeat_exactly(self, subject: Any, capfd: pytest.CaptureFixture[str]) -> None:
        kept = subject.model_dump_json()
        home, twin = (bench.first_home(self._street(subject)) for _ in range(2))
        bench.require_same(home.model.problem, assemble(home.recipe).problem, "a second build gave another problem")
        bench.require_same(home.model.problem, twin.model.problem, "a second run gave another problem")
        assert subject.model_dump_json() == kept, "building changed its fields"
        assert tuple(capfd.readouterr()) == ("", ""), "it printed. Use `home.context.warn`"

    def test_builds_on_a_worker_without_files(self, subject: Any) -> None:
        home = bench.first_home(self._street(subject))
        try:
            recipe = pickle.loads(cloudpickle.dumps(home.recipe))
        except (TypeError, pickle.PickleError) as error:
            raise AssertionError(f"it, or something that it remembers, cannot be pickled: {error}") from None
        ones = np.ones(recipe.context.timeline.steps)
        with bench.watching_files() as opened:
            problem = assemble(recipe).problem
            assemble(recipe, may_buy=False)
            recipe.pricing.bill(recipe.pricing_context, Usage(ones, 0 * ones, ones))
        assert not opened, f"a worker would have to open {opened[0]}. Read it inside `context.remember`"
        bench.require_same(home.model.problem, problem, "a worker would build another problem")

    def test_buys_nothing_unless_it_may(self, subject: Any) -> None:
        model = assemble(bench.first_home(self._street(subject)).recipe, may_buy=False)
        mend = "while `home.may_buy` is false. Use `home.size`"
        assert model.pv_kw.is_constant, f"the size of the PV is a choice {mend}"
        assert model.battery_kwh.is_constant, f"the size of the storage is a choice {mend}"
        spent = bench.greatest(model, sum(model.ledger.purchases, Expression.of(0.0)))
        assert spent <= 1e-6, f"it can spend {spent:g} {mend}"

    @pytest.mark.parametrize("overnight", ["next_day", "same_day"])
    def test_plans_at_each_step_length(self, subject: Any, minutes: int, overnight: str) -> None:
        self._plan(self._street(subject, step_minutes=minutes, overnight=overnight))

    def test_plans_across_a_clock_change(self, subject: Any) -> None:
        self._plan(self._street(subject, timezone=self.horizon.get("timezone") or "Europe/Vienna"))

    def test_amounts_do_not_follow_the_step(self, subject: Any) -> None:
        first, *others = self.step_minutes
        if not others:
            pytest.skip("there is one step length")
        what, expected = self._amount(subject, first)
        for minutes in others:
            found = self._amount(subject, minutes)[1]
            assert abs(found - expected) <= _STEP_TOLERANCE * max(abs(found), abs(expected)) + 1e-6, (
                f"{what} is {expected:g} in steps of {first} minutes, and {found:g} in steps of {minutes}. "
                "Flows are in kWh per step: multiply kW by `timeline.step_hours`"
            )

    def test_cooperation_costs_no_more_than_self_interest(self, subject: Any) -> None:
        scenario = self._street(subject, bench.COUPLED, neighbour=True)
        together, alone = (self._plan(scenario, strategy, gap=None) for strategy in ("pareto", "nash"))
        assert together.gap is not None, "pareto proved no bound"
        floor = together.total_cost - (together.gap + GAP) * abs(together.total_cost) - 1e-6
        assert floor <= alone.total_cost, f"nash costs {alone.total_cost}, below pareto's bound of {floor}"

    def test_every_backend_finds_one_cost(self, subject: Any, backend_name: str) -> None:
        scenario = self._street(subject)
        try:
            found = self._plan(scenario, backend=backend_name, fallback=False)
        except BackendError as error:
            pytest.skip(str(error))
        expected = self._plan(scenario)
        assert found.status == expected.status == "optimal", f"no proof within {bench.SECONDS_PER_SOLVE:g} s"
        assert found.total_cost == pytest.approx(expected.total_cost, rel=2 * GAP, abs=1e-6), (
            f"{backend_name} and auto disagree on the cost"
        )

    def _street(
        self, subject: Any, pricing: object = bench.PEAKED, *, neighbour: bool = False, **horizon: Any
    ) -> Scenario:
        """A home with the subject in it. `pricing` gives way to a subject that is itself a rule."""
        evening = {"type": "fixed", "power_kw": 1.5, "windows": ["17:00-22:00"]}
        boiler = {"type": "flexible", "energy_kwh": 6, "max_kw": 2}
        home = {"load": 0.4, "appliances": [evening], **self._parts(subject)}
        homes = [home, {"load": 0.6, "appliances": [evening, boiler]}] if neighbour else [home]
        days = {**self.horizon, "step_minutes": self.step_minutes[0], **horizon}
        return bench.street(days, subject if subject.kind == "pricing" else pricing, *homes)

    def _plan(self, scenario: Scenario, strategy: str = "pareto", gap: float | None = GAP, **options: Any) -> Result:
        limit = None if gap is None else bench.SECONDS_PER_SOLVE
        result = plan(scenario, strategy, gap=gap, time_limit=limit, baseline=False, **options)
        assert result.status != "not_converged", f"{strategy} did not converge"
        self._check_plan(result)
        return result

    def _parts(self, subject: Any) -> Mapping[str, Any]:
        """The household's keys that put the subject to work."""
        raise NotImplementedError

    def _amount(self, subject: Any, minutes: int) -> tuple[str, float]:
        """A figure that should hardly depend on the step, and words for it."""
        raise NotImplementedError

    def _check_plan(self, result: Result) -> None:
        """Assert what must hold of the first home in any plan, beyond what `plan` checks itself."""


def with_home(scenario: Scenario, **keys: Any) -> Scenario:
    """The scenario with other keys in its only home."""
    return scenario.model_copy(update={"households": (scenario.households[0].model_copy(update=keys),)})
