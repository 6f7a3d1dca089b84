"""The conformance suite for pricing rules."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np
import pytest

from commonwatt.algebra.expression import Expression
from commonwatt.arrays import Floats
from commonwatt.errors import PluginError
from commonwatt.fields.finance import Finance
from commonwatt.home.construction import Home
from commonwatt.home.context import Context
from commonwatt.home.equipment import Appliance
from commonwatt.home.pricing import PricingRule, Usage
from commonwatt.planning.agent import Agent
from commonwatt.planning.settlement import settle_home
from commonwatt.planning.strategy import Strategy
from commonwatt.results.result import Result
from commonwatt.scenario.model import Scenario
from commonwatt.testing import _bench as bench
from commonwatt.testing._parts import GAP, PartConformance, with_home

__all__ = ["PricingConformance"]

_NUDGE_KWH = 1e-3


class PricingConformance(PartConformance):
    """Tests that every pricing rule must pass. Subclass it as `TestSomething`, and set `pricing` to an instance, or
    define a fixture of that name. A rule with a `coupling` of its own skips the tests that need a strategy."""

    pricing: Any
    peaks_kw: ClassVar[tuple[float, ...]] = (0.5, 5.0, 40.0)
    """The sizes of the random meter readings. Between them they should reach every tier of the rule."""

    _interface = PricingRule
    _hook = "register_pricing_rules"

    @pytest.fixture
    def subject(self, pricing: PricingRule) -> PricingRule:
        return pricing

    def test_build_and_bill_agree(self, subject: PricingRule, minutes: int) -> None:
        _skip_unknown_coupling(subject)
        home = self._free_home(subject, minutes)
        problem, flows = home.model.problem, home.model.flows
        meter = np.r_[flows["import_kwh"].columns, flows["export_kwh"].columns]
        for usage in self._usages(home.recipe.context):
            home.adopt(bench.cheapest(problem.fixing(meter, np.r_[usage.import_kwh, usage.export_kwh])))
            try:
                settle_home(usage.street_import_kwh, home)
            except PluginError as error:
                totals = f"{usage.import_kwh.sum():g} kWh in and {usage.export_kwh.sum():g} kWh out"
                raise AssertionError(f"with {totals}, {error}") from None

    def test_price_limits_bound_the_marginal_prices(self, subject: PricingRule) -> None:
        context = self._free_home(subject, self.step_minutes[0]).recipe.pricing_context
        limits = subject.price_limits(context)
        for name in ("lowest_import", "lowest_export", "highest_export", "round_trip"):
            assert np.shape(getattr(limits, name)) == (context.timeline.steps,), f"`{name}` needs a value for each step"
        for usage in self._usages(context):
            earnings = -_marginal_cost(subject, context, usage, 0, 1)
            slack = 1e-9 + 1e-12 * np.abs(subject.bill(context, usage)).sum() / _NUDGE_KWH
            for name, sign, prices in (
                ("lowest_import", 1, _marginal_cost(subject, context, usage, 1, 0)),
                ("lowest_export", 1, earnings),
                ("highest_export", -1, earnings),
                ("round_trip", 1, _marginal_cost(subject, context, usage, 1, 1)),
            ):
                limit = getattr(limits, name)
                margin = sign * (prices - limit)
                step = int(margin.argmin())
                assert margin[step] >= -slack, (
                    f"`{name}` is {limit[step]:g} at {context.timeline.stamp(step)}, where one more kWh can be worth "
                    f"{prices[step]:g}, with payments in other steps discounted to this one"
                )

    def test_couples_homes_as_it_says(self, subject: PricingRule) -> None:
        _skip_unknown_coupling(subject)
        context = self._free_home(subject, self.step_minutes[0]).recipe.pricing_context
        slope = subject.price_slope(context)
        assert subject.coupling != "none" or not slope.any(), "it has a slope, so `coupling` must be 'linear_price'"
        for usage in self._usages(context):
            bill = subject.bill(context, usage)
            assert np.shape(bill) == (context.timeline.steps,), "`bill` needs a value for each step"
            busier = subject.bill(context, replace(usage, street_import_kwh=usage.street_import_kwh + 3))
            assert np.allclose(busier - bill, 3 * slope * usage.import_kwh), (
                "the street's import moves `bill` by other than `price_slope` says"
            )

    def _free_home(self, subject: PricingRule, minutes: int) -> Agent:
        """A home whose meter can show any reading. Each day is discounted more, so a charge's day matters."""
        scenario = self._street(subject, step_minutes=minutes)
        scenario = scenario.model_copy(update={"finance": Finance(daily_interest_rate=0.01)})
        anything = _Anything(peak_kw=max(self.peaks_kw))
        return bench.first_home(with_home(scenario, load=None, appliances=(anything,), pv=None, battery=None))

    def _usages(self, context: Context) -> Iterator[Usage]:
        """An idle home, and at each size one that imports, one that does both, and one that exports."""
        timeline, random = context.timeline, np.random.default_rng(0)
        ranges = [(0.0, 0.0)] + [ends for kw in self.peaks_kw for ends in ((0.0, kw), (-kw / 2, kw), (-kw, kw / 4))]
        for least_kw, most_kw in ranges:
            net = random.uniform(least_kw, most_kw, timeline.steps) * timeline.step_hours
            yield Usage(net.clip(0), (-net).clip(0), net.clip(0) + random.uniform(0, most_kw, timeline.steps))

    def _parts(self, subject: Any) -> Mapping[str, Any]:
        return {"pv": {"yield": 0.3, "existing_kw": 3}, "battery": {"existing_kwh": 4, "c_rate": 0.5}}

    def _amount(self, subject: Any, minutes: int) -> tuple[str, float]:
        context = self._free_home(subject, minutes).recipe.pricing_context
        steady = np.full(context.timeline.steps, 2 * context.timeline.step_hours)
        return "the bill for a steady 2 kW", float(subject.bill(context, Usage(steady, 0 * steady, 3 * steady)).sum())

    def _plan(self, scenario: Scenario, strategy: str = "pareto", gap: float | None = GAP, **options: Any) -> Result:
        _skip_unknown_coupling(scenario.pricing)
        return super()._plan(scenario, strategy, gap, **options)


class _Anything(Appliance):
    type: Literal["anything"] = "anything"
    peak_kw: float

    def build(self, home: Home) -> Expression:
        most = self.peak_kw * home.timeline.step_hours
        return home.variable("energy", lower=-most, upper=most)


def _skip_unknown_coupling(rule: PricingRule) -> None:
    if rule.coupling not in Strategy.couplings:
        pytest.skip(f"no built-in strategy treats the coupling '{rule.coupling}'")


def _marginal_cost(rule: PricingRule, context: Context, usage: Usage, kwh_in: int, kwh_out: int) -> Floats:
    """For each step, what a little more through the meter costs per kWh, in that step's money."""
    before, steps = rule.bill(context, usage), context.timeline.steps
    costs = np.empty(steps)
    for step in range(steps):
        nudge = _NUDGE_KWH * (np.arange(steps) == step)
        more_in, more_out = kwh_in * nudge, kwh_out * nudge
        nudged = Usage(usage.import_kwh + more_in, usage.export_kwh + more_out, usage.street_import_kwh + more_in)
        costs[step] = context.discount @ (rule.bill(context, nudged) - before)
    return costs / context.discount / _NUDGE_KWH
