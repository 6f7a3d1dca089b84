"""Each suite must fail a plugin that is wrong, in the test that is meant for that fault."""

import itertools
import threading
from dataclasses import replace
from typing import Literal

import numpy as np
import pytest
from pydantic import ConfigDict, field_serializer

from commonwatt.plugin import DataFile, Expression, Generation, PriceLimits, Storage
from commonwatt.testing import ApplianceConformance, PricingConformance, PVConformance, StorageConformance
from commonwatt_plugins.appliances.fixed import FixedAppliance
from commonwatt_plugins.pricing.load_dependent import LoadDependent
from commonwatt_plugins.pricing.time_of_use import TimeOfUse
from commonwatt_plugins.pv.profile import ProfilePV
from commonwatt_plugins.storage.battery import Battery

BUILDS = itertools.count()
SUITES = {
    "appliance": (ApplianceConformance, FixedAppliance, {"power_kw": 1}),
    "pv": (PVConformance, ProfilePV, {"yield": 0.5, "existing_kw": 1, "cost_per_kw": 900, "max_kw": 4}),
    "storage": (StorageConformance, Battery, {"existing_kwh": 5, "cost_per_kwh": 400, "max_kwh": 9, "c_rate": 0.2}),
    "pricing": (PricingConformance, TimeOfUse, {"price": 0.3, "export": 0.1}),
}


class WritesWatts(FixedAppliance):
    @field_serializer("power_kw")
    def _in_watts(self, power_kw):
        return 1000 * power_kw


class TakesAnyKey(FixedAppliance):
    """It has a docstring."""

    model_config = ConfigDict(extra="ignore")


class Drifts(FixedAppliance):
    def build(self, home):
        return super().build(home) + next(BUILDS)


class GivesNaN(FixedAppliance):
    def build(self, home):
        home.variable("spare", upper=np.nan)
        return super().build(home)


class Prints(FixedAppliance):
    def build(self, home):
        print("building")
        return super().build(home)


class RemembersALock(FixedAppliance):
    def build(self, home):
        home.context.remember(self, "lock", threading.Lock)
        return super().build(home)


class TakesPowerForEnergy(FixedAppliance):
    def build(self, home):
        return super().build(home) / home.timeline.step_hours


class RunsEveryDay(FixedAppliance):
    def build(self, home):
        return self.power_kw * home.timeline.step_hours


class Generates(FixedAppliance):
    def build(self, home):
        return home.variable("energy", lower=-1, upper=1)


class ShinesAtMinusOne(ProfilePV):
    def build(self, home):
        return replace(super().build(home), output_kwh=home.variable("output", lower=-1, upper=0.5))


class ShinesWithoutPanels(ProfilePV):
    def build(self, home):
        return Generation(home.variable("output", upper=1), home.size("kw", unit_cost=900, maximum=4))


class NeverCurtails(ProfilePV):
    def build(self, home):
        return Generation(Expression.of(np.full(home.timeline.steps, 0.5)), Expression.of(1.0))


class YieldsPerStep(ProfilePV):
    def _yields(self, home):
        return [values / home.timeline.step_hours for values in super()._yields(home)]


class AlwaysGrows(ProfilePV):
    def build(self, home):
        home.may_buy = True
        return super().build(home)


class PaysRegardless(Battery):
    def build(self, home):
        home.add_purchase(100)
        return super().build(home)


class SimpleStore(Battery):
    """Right, until a subclass changes one thing."""

    def gained(self, charge, discharge):
        return 0.9 * charge - discharge / 0.9

    def limits(self, home):
        return 5, home.timeline.step_hours

    def keep_apart(self, home, charge, discharge):
        home.forbid_together("one way", charge, discharge, pays=home.waste_can_pay)

    def build(self, home):
        most_stored, most_flow = self.limits(home)
        charge, discharge = (home.variable(name, upper=most_flow) for name in ("charge", "discharge"))
        stored = home.variable("stored", upper=most_stored)
        home.constrain("balance", stored == stored.previous() + self.gained(charge, discharge))
        self.keep_apart(home, charge, discharge)
        return Storage(charge, discharge, stored, Expression.of(5.0))


class GainsOnDischarge(SimpleStore):
    def gained(self, charge, discharge):
        return 0.8 * charge - 0.9 * discharge


class Overfills(SimpleStore):
    def limits(self, home):
        return 6, home.timeline.step_hours


class LimitsPerStep(SimpleStore):
    def limits(self, home):
        return 5, 1


class Burns(SimpleStore):
    def keep_apart(self, home, charge, discharge):
        pass


class BillsATierThatItNeverBuilt(TimeOfUse):
    def bill(self, context, usage):
        return super().bill(context, usage) + 0.1 * (usage.import_kwh - 10).clip(0)


class ForgetsExportsInBuild(TimeOfUse):
    def build(self, home, import_kwh, export_kwh):
        return super().build(home, import_kwh, 0 * export_kwh)


class OverstatesTheLowestPrice(TimeOfUse):
    def price_limits(self, context):
        return replace(super().price_limits(context), lowest_import=self.import_price(context) + 0.001)


class HidesItsExportPay(TimeOfUse):
    def price_limits(self, context):
        return PriceLimits(self.import_price(context), *np.zeros((2, context.timeline.steps)))


class OverstatesARoundTrip(TimeOfUse):
    def price_limits(self, context):
        return replace(super().price_limits(context), lowest_round_trip=self.import_price(context))


class ChargesAFeePerStep(TimeOfUse):
    def bill(self, context, usage):
        return super().bill(context, usage) + 0.5


class WatchesTheStreet(TimeOfUse):
    def bill(self, context, usage):
        return super().bill(context, usage) + 0.01 * usage.street_import_kwh * usage.import_kwh


@pytest.mark.parametrize(
    ("wrong", "test", "arguments", "complaint"),
    [
        (WritesWatts, "registers_and_goes_through_json", (), "came back"),
        (TakesAnyKey, "has_a_schema_and_refuses_unknown_keys", (), "misspelt"),
        (Generates, "has_a_schema_and_refuses_unknown_keys", (), "docstring"),
        (RemembersALock, "builds_on_a_worker_without_files", (), "cannot be pickled"),
        (Drifts, "builds_on_a_worker_without_files", (), "another problem"),
        (GivesNaN, "builds_on_a_worker_without_files", (), "NaN"),
        (TakesPowerForEnergy, "amounts_do_not_follow_the_step", (), "48 in steps of 60 minutes, and 96"),
        (RunsEveryDay, "keeps_to_its_days", (), "24 kWh on others"),
        (Generates, "draws_energy_and_makes_none", (), "give energy"),
        (ShinesAtMinusOne, "output_lies_between_nothing_and_its_size", (60,), "negative"),
        (ShinesWithoutPanels, "output_lies_between_nothing_and_its_size", (60,), "0 kW of it can give 1 kW"),
        (NeverCurtails, "can_be_curtailed", (), "cannot be curtailed"),
        (YieldsPerStep, "amounts_do_not_follow_the_step", (), "output per kW"),
        (AlwaysGrows, "buys_nothing_unless_it_may", (), "size of the PV"),
        (PaysRegardless, "buys_nothing_unless_it_may", (), "spend 100"),
        (GainsOnDischarge, "makes_no_energy_from_nothing", (60,), "from nothing"),
        (Overfills, "makes_no_energy_from_nothing", (60,), "hold 6 kWh in 5"),
        (LimitsPerStep, "amounts_do_not_follow_the_step", (), "in an hour"),
        (Burns, "burns_no_energy_at_negative_prices", (), "at once"),
        (BillsATierThatItNeverBuilt, "build_and_bill_agree", (60,), "must agree"),
        (ForgetsExportsInBuild, "build_and_bill_agree", (60,), "must agree"),
        (OverstatesTheLowestPrice, "price_limits_bound_the_marginal_prices", (), "`lowest_import` is 0.301"),
        (HidesItsExportPay, "price_limits_bound_the_marginal_prices", (), "`highest_export` is 0 "),
        (OverstatesARoundTrip, "price_limits_bound_the_marginal_prices", (), "`round_trip` is 0.3 "),
        (ChargesAFeePerStep, "amounts_do_not_follow_the_step", (), "steady 2 kW"),
        (WatchesTheStreet, "couples_homes_as_it_says", (), "street's import"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_a_wrong_plugin_fails(wrong, test, arguments, complaint):
    suite, right, settings = SUITES[wrong.kind]
    check = getattr(suite(), f"test_{test}")
    check((SimpleStore if issubclass(wrong, SimpleStore) else right)(**settings), *arguments)
    with pytest.raises(AssertionError, match=complaint):
        check(wrong(**settings), *arguments)


@pytest.mark.parametrize(("wrong", "complaint"), [(Drifts, "second build"), (Prints, "printed")])
def test_a_build_with_side_effects_fails(wrong, complaint, capfd):
    with pytest.raises(AssertionError, match=complaint):
        ApplianceConformance().test_builds_repeat_exactly(wrong(power_kw=1), capfd)


def test_a_slope_without_coupling_fails():
    class Uncoupled(LoadDependent):
        coupling = property(lambda self: "none")

    with pytest.raises(AssertionError, match="linear_price"):
        PricingConformance().test_couples_homes_as_it_says(Uncoupled(alpha=0.1))


def test_a_file_must_be_read_inside_remember(tmp_path):
    class Careless(FixedAppliance):
        type: Literal["careless"] = "careless"
        file: DataFile

        def factor(self, home):
            return float(np.loadtxt(self.file))

        def build(self, home):
            return self.factor(home) * super().build(home)

    class Careful(Careless):
        def factor(self, home):
            return home.context.remember(self, "factor", lambda: Careless.factor(self, home))

    (tmp_path / "factor.txt").write_text("2")
    check = ApplianceConformance().test_builds_on_a_worker_without_files
    check(Careful(power_kw=1, file=tmp_path / "factor.txt"))
    with pytest.raises(AssertionError, match=r"open .*factor\.txt"):
        check(Careless(power_kw=1, file=tmp_path / "factor.txt"))
