"""What the panels could have given, for the built-in PV and for plugins that say nothing about it."""

from typing import Literal

import numpy as np
import pytest

import commonwatt
from commonwatt.cli.plan_table import print_plan
from commonwatt.plugin import Generation, PVModel, hookimpl
from commonwatt.report.plan_page import plan_html
from support.homes import LOSSLESS, NOON, figures, planned

ROOF = {"existing_kw": 5, "yield": NOON}


@pytest.mark.parametrize(
    ("keys", "curtailed_kwh", "used_kwh"),
    [
        ({}, 0, 4),
        ({"max_export_kw": 0}, 16, 4),
        ({"max_export_kw": 1.5}, 10, 4),
        ({"max_export_kw": 0, "battery": {"existing_kwh": 3, **LOSSLESS}}, 13, 7),
    ],
)
def test_self_consumption_counts_curtailed_energy(keys, curtailed_kwh, used_kwh):
    paid = {"type": "time_of_use", "price": 0.3, "export": 0.01}
    home = figures({"pv": ROOF, **keys}, pricing=paid)
    assert (home.curtailed_kwh, home.self_consumption) == pytest.approx((curtailed_kwh, used_kwh / 20), abs=1e-4)


def test_bought_panels_count_at_their_bought_size():
    roof = {"yield": [0] * 10 + [0.5, 1, 1, 0.5] + [0] * 10, "cost_per_kw": 100, "max_kw": 50}
    home = figures({"pv": roof, "max_export_kw": 0})
    assert (home.pv_kw, home.curtailed_kwh) == pytest.approx((2, 2), abs=1e-4)


def test_the_terminal_and_the_report_show_it(capsys):
    result = planned({"pv": ROOF, "max_export_kw": 0})
    print_plan(result.summary)
    assert "16.00 kWh of PV output is curtailed in 1 day" in capsys.readouterr().out
    assert "16.00 kWh is curtailed in 1 day" in plan_html(result)
    print_plan(planned({"pv": ROOF}).summary)
    assert "curtailed" not in capsys.readouterr().out


def capped(home, sun):
    return home.variable("output", upper=sun)


def spilled(home, sun):
    return sun - home.variable("spilled", upper=sun)


def switched(home, sun):
    return home.variable("output", upper=home.variable("on", upper=1, integer=True) * sun.constant)


def two_strings_on_one_inverter(home, sun):
    east, west = (home.variable(name, upper=sun * 0.5) for name in ("east", "west"))
    home.constrain("inverter", east + west <= 4)
    return east + west


def unlimited(home, sun):
    return home.variable("output")


@pytest.mark.parametrize(
    ("output", "curtailed_kwh"),
    [(capped, 16), (spilled, 16), (switched, 16), (two_strings_on_one_inverter, 12), (unlimited, None)],
)
def test_a_plugin_need_not_report_it(output, curtailed_kwh):
    class Own(PVModel):
        type: Literal["own"] = "own"

        def build(self, home):
            size = home.size("kw", existing=5)
            return Generation(output(home, size * np.array(NOON)), size)

    class Plugin:
        @hookimpl
        def register_pv_models(self):
            return [Own]

    plugins = commonwatt.PluginManager(Plugin())
    document = {
        "horizon": {"start": "2023-06-01", "days": 1},
        "pricing": {"type": "time_of_use", "price": 0.3},
        "households": [{"name": "home", "load": 1, "max_export_kw": 0, "pv": {"type": "own"}}],
    }
    result = commonwatt.plan(commonwatt.load_scenario(document, plugins=plugins), plugins=plugins)
    assert result.summary.households[0].curtailed_kwh == pytest.approx(curtailed_kwh, abs=1e-4)
