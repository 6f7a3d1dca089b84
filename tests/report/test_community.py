import re

import numpy as np
import pytest

from commonwatt import load_result, load_scenario, plan
from commonwatt.cli.plan_table import print_plan
from commonwatt.report.blocks import MISSING
from commonwatt.report.clock import Clock
from commonwatt.report.community import community_charts
from commonwatt.report.decision import Decision
from commonwatt.report.plan_page import plan_html
from commonwatt.report.rendering import render
from commonwatt.report.time_charts import home_chart, street_chart


@pytest.fixture(scope="module")
def result():
    """At noon the seller has 5 kW, uses 1 and shares 3. Each shared kWh gains either side 0.10."""
    sun = {"values": [float(hour == 12) for hour in range(24)] * 2}
    scenario = {
        "name": "Lane",
        "currency": "EUR",
        "horizon": {"start": "2025-06-30", "days": 2},
        "pricing": {"type": "time_of_use", "price": 0.3, "export": 0.1},
        "sharing": {"type": "pro_rata"},
        "households": [
            {"name": "seller", "load": 1, "pv": {"yield": sun, "existing_kw": 5}},
            {"name": "<b>buyer", "load": 3},
        ],
    }
    return plan(load_scenario(scenario))


def test_the_page_opens_with_the_gains_and_names_the_rule(result):
    page = plan_html(result)
    assert "<title>Lane, shared pro rata" in page
    assert re.search("<h1>(.*?)</h1>", page)[1] == "The 2 members gain 1.20 EUR against acting alone"
    assert re.search(r"&lt;b&gt;buyer</th>\s*<td[^>]*>0\.60<", page)
    assert "<b>buyer" not in page


def test_the_charts_account_for_all_energy_also_after_saving(result, tmp_path):
    result.save(tmp_path, report=False)
    charts = community_charts(load_result(tmp_path))
    parts = [trace["x"] for trace in charts["energy"]["data"]]
    assert parts == [pytest.approx(each) for each in ([2, 2], [6, 6], [2], [2 * 4 * 23])]
    months, cells = charts["shared"]["data"]
    assert (months["x"], months["y"]) == (["Jun 2025", "Jul 2025"], pytest.approx([3, 3]))
    assert np.array(cells["z"])[12] == pytest.approx([3, 3])


def test_the_terminal_opens_with_the_gains(result, capsys):
    print_plan(result.summary)
    text = capsys.readouterr().out
    assert text.startswith("Lane, shared pro rata: pareto\n\nThe 2 members gain 1.20 EUR against acting alone.")
    assert re.search(r"seller +0\.60 +0\.00 +- +6\.00", text)


def test_a_shared_plants_price_is_shown_as_its_owners_outlay():
    roof = {"yield": {"values": [float(hour == 12) for hour in range(24)]}, "cost_per_kw": 100, "max_kw": 2}
    homes = [{"name": name, "load": 1} for name in "ab"] + [
        {"name": "roof", "owners": {"a": 0.75, "b": 0.25}, "pv": roof}
    ]
    scenario = {
        "horizon": {"start": "2025-06-30", "days": 1},
        "finance": {"lifetime_years": 10, "interest_rate": 0},
        "pricing": {"type": "time_of_use", "price": 0.3},
        "sharing": {"type": "pro_rata"},
        "households": homes,
    }
    decision = Decision(plan(load_scenario(scenario)).summary)
    table = decision.table()
    cells = {column.title: [row[n] for row in table.rows] for n, column in enumerate(table.columns)}
    assert "costs 200 at the start" in decision.explanation()
    assert (cells["Pays at start"], cells["Pays back"][2]) == (["150", "50", MISSING], MISSING)
    assert "owns 75% of roof, and pays 150" in decision.story(decision.homes[0])
    assert "2.0 kW of PV for 200" in decision.story(decision.homes[2])


def test_shared_energy_is_not_drawn_as_coming_from_the_grid(result):
    clock = Clock(result.summary.horizon, 48)

    def at_noon(chart):
        return {trace["name"]: trace["y"][12] for trace in chart["data"] if trace.get("yaxis", "y") == "y"}

    seller, buyer = (at_noon(home_chart(result, clock, home)) for home in (0, 1))
    assert seller == pytest.approx({"PV": 5, "From grid": 0, "To members": -3, "To grid": -1, "Demand": 1})
    assert buyer == pytest.approx({"From members": 3, "From grid": 0, "Demand": 3})
    assert at_noon(street_chart(result, clock)) == pytest.approx({"With the plan": 3, "Not met by members": 0})
    assert "shared energy included" in plan_html(result)


def test_keys_in_a_warning_are_set_as_code_and_markup_stays_text():
    page = render("fragment.html", title="", sentences=[], tables=[], warnings=["<i>a</i>: set `<b>unit`"])
    assert "&lt;i&gt;a&lt;/i&gt;: set <code>&lt;b&gt;unit</code>" in page
