import logging
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Literal

import pytest

import commonwatt
from commonwatt.plugin import Appliance, hookimpl
from support.streets import FLAT, document


class Kettle(Appliance):
    type: Literal["kettle"] = "kettle"

    def build(self, home):
        return 2.0


class KettlePlugin:
    @hookimpl
    def register_appliances(self):
        return [Kettle]


def test_a_plugin_registered_in_process_serves_only_its_manager():
    street = document({"appliances": [{"type": "kettle"}]}, pricing=FLAT)
    plugins = commonwatt.PluginManager(KettlePlugin())
    assert commonwatt.plan(commonwatt.load_scenario(street, plugins=plugins)).total_cost == pytest.approx(48 * 0.3)
    with pytest.raises(commonwatt.InputError, match="no appliance 'kettle'"):
        commonwatt.load_scenario(street)


def test_plans_in_threads_keep_their_own_plugins_and_say_nothing(capfd):
    handlers, meeting = list(logging.getLogger().handlers), threading.Barrier(2)

    def cost_with(kwh):
        class Sized(Kettle):
            def build(self, home):
                return kwh

        class Plugin:
            @hookimpl
            def register_appliances(self):
                return [Sized]

        plugins = commonwatt.PluginManager(Plugin())
        home = {"appliances": [{"type": "kettle"}], "battery": {"existing_kwh": 1}}
        meeting.wait()
        return commonwatt.plan(commonwatt.load_scenario(document(home, pricing=FLAT), plugins=plugins), plugins=plugins)

    with ThreadPoolExecutor(2) as pool:
        costs = [result.total_cost for result in pool.map(cost_with, [1.0, 3.0])]
    assert costs == pytest.approx([7.2, 21.6])
    assert capfd.readouterr() == ("", "")
    assert logging.getLogger().handlers == handlers


def test_a_build_that_returns_nothing_is_named(monkeypatch):
    monkeypatch.setattr(Kettle, "build", lambda self, home: None)
    with pytest.raises(commonwatt.PluginError, match="'kettle' returned nothing"):
        commonwatt.plan(commonwatt.load_scenario(document({"appliances": [Kettle()]}, pricing=FLAT)))


def test_a_plugin_keeps_a_name_that_a_newer_built_in_has_taken():
    class OwnFlat(commonwatt.PluginManager().find("pricing", "flat")):
        def import_price(self, context):
            return 2 * super().import_price(context)

    class Plugin:
        @hookimpl
        def register_pricing_rules(self):
            return [OwnFlat]

    street = document({"load": 1}, pricing={"type": "flat", "price": 0.3})
    assert commonwatt.plan(commonwatt.load_scenario(street)).total_cost == pytest.approx(24 * 0.3)
    own = commonwatt.load_scenario(street, plugins=commonwatt.PluginManager(Plugin()))
    assert commonwatt.plan(own).total_cost == pytest.approx(24 * 0.6)


HEADER = "from commonwatt.plugin import hookimpl\nfrom commonwatt_plugins.appliances import FixedAppliance\n"


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import no_such_library", "no_such_library"),
        ("raise SystemExit(1)", "SystemExit"),
        ("COMMONWATT_API = 99", "targets plugin API 99"),
        ("", "implements no hook"),
        ("@hookimpl\ndef register_apliances(): return []", "register_apliances"),
        ("@hookimpl\ndef register_appliances(): return [int]", "not a subclass of Appliance"),
        ("@hookimpl\ndef register_appliances(): return [FixedAppliance]", "'fixed' clashes"),
    ],
)
def test_a_faulty_installed_plugin_is_named_and_the_rest_keep_working(tmp_path, monkeypatch, source, reason):
    (tmp_path / "a_faulty_plugin.py").write_text(HEADER + source)
    metadata = tmp_path / "faulty-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: faulty\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[commonwatt]\nfaulty = a_faulty_plugin\n")
    monkeypatch.syspath_prepend(tmp_path)

    plugins = commonwatt.PluginManager()

    sys.modules.pop("a_faulty_plugin", None)
    assert reason in plugins.failures["a_faulty_plugin"]
    assert plugins.origin("appliance", "fixed") == "commonwatt_plugins.appliances"
