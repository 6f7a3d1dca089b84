import html
import re

import pytest

import commonwatt
from commonwatt.report import plan_page
from commonwatt.results.wording import inputs
from report import made

UNKNOWN = {"cost_before": None, "saving": None, "payback_years": None, "yearly_bill_before": None}


def words(markup):
    """What a reader sees."""
    body = markup.split("<body>")[-1].split("</main>")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", re.sub(r"<script.*?</script>", "", body))).split())


def read(homes, **fields):
    text = words(plan_page.plan_html(made.result(homes, **fields)))
    assert not re.search(r"\b(None(?! were)|nan|inf)\b|-0\.0+\b", text)
    return text


def test_it_opens_with_the_decision():
    text = read([made.home("Ash"), made.home("Beech", payback_years=None), made.bystander("Cedar", saving=-40)])
    expected = [
        "2 of 3 homes buy 8.0 kW of PV and 12.0 kWh of battery in all",
        "That costs 18,000 EUR at the start",
        "the street is 10,000 EUR better off over 20 years",
        "1 home pays more than if nobody bought",
        "Pays back in 8.7 years 1 home does not within 20 years",
        "Proven optimal: no plan is more than 0.01% cheaper",
        "Ash 4.00 6.00 9,000 5,000 8.7 1,470 440 15,000",
        "Beech 4.00 6.00 9,000 5,000 over 20",
        "Cedar – – – -40 –",
        "Load and price",
        "Bills are discounted by 4% a year",
    ]
    places = [text.index(part) for part in expected]
    assert places == sorted(places)


@pytest.mark.parametrize(
    ("homes", "fields", "present", "absent"),
    [
        ([made.home("Ash")], {}, ["Buy 4.0 kW of PV and 6.0 kWh", "the home is 5,000 EUR better"], ["street"]),
        ([made.home("Ash", **UNKNOWN)], {}, ["The saving is not known"], ["Pays back", "Saving", "without the"]),
        ([made.bystander("Ash"), made.bystander("Beech")], {}, ["No home buys anything"], ["Pays", "saving"]),
        ([made.bystander("Ash", cost=-3)], {"finance": None}, ["earns 3.00 EUR over 14 days."], ["present value"]),
        ([made.home("Ash")], {"finance": {"daily_interest_rate": 1e-4}}, ["0.01% a day"], ["ays back", "a year"]),
        ([made.home("Ash", cost=21_000, payback_years=None)], {}, ["1,000 EUR worse off", "Loss"], []),
        ([made.home("Ash")], {"currency": "", "name": ""}, ["costs 9,000 at the start"], ["EUR"]),
        ([made.home("Ash")], {"appliances": (), "history": []}, ["Energy flows"], ["timetable", "settled"]),
        ([made.home("Ash")], {"status": "feasible", "stopped_by": "time_limit"}, ["cut the run short"], ["Proven"]),
        ([made.home("a"), made.home("b")], {"settings": {"weights": [1, 2]}}, ["cheaper, by these weights"], []),
        ([made.home("Ash")], {"strategy": "pareto-peak"}, ["counting the price on the peak"], ["its lowest cost"]),
        (
            [made.home("Ash")],
            {"details": {"representative_days": {"dates": ["2024-01-01"] * 4, "error": -0.021}}},
            ["from 4 representative days", "off by -2.1%"],
            [],
        ),
        ([made.home("Ash")], {"warnings": ["A gap was filled."]}, ["1 warning to read", "A gap was filled."], []),
        (
            [made.home("Ash")],
            {"horizon": {"start": "2024-10-20", "timezone": "Europe/Vienna"}},
            ["in Europe/Vienna", "a repeated one is averaged"],
            [],
        ),
    ],
)
def test_unusual_plans_read_properly(homes, fields, present, absent):
    text = read(homes, **fields)
    assert [part for part in present if part not in text] == []
    assert [part for part in absent if part in text] == []


@pytest.mark.parametrize(
    ("count", "horizon", "admission"),
    [
        (1000, {"days": 366}, "of the 1,000 homes"),
        (10_000, {"days": 12}, "of the 10,000 homes"),
        (3, {"days": 1000, "step_minutes": 5}, "the first 366 of the 1,000 days"),
    ],
)
def test_large_plans_stay_under_10_mb(count, horizon, admission):
    homes = [made.home(f"{n} Mill Lane", cost=15_000 + n * 7919 % 5003, saving=n * 104_729 % 997) for n in range(count)]
    page = plan_page.plan_html(made.result(homes, horizon=horizon, warnings=[f"gap {n}" for n in range(count)]))
    assert len(page.encode()) < 10_000_000
    assert admission in words(page)


def test_saving_writes_the_report_and_never_leaves_a_stale_one(tmp_path):
    made.result([made.home("Ash")]).save(tmp_path)
    saved = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert words(saved) == words(plan_page.plan_html(commonwatt.load_result(tmp_path)))
    made.result([made.home("Beech")]).save(tmp_path, report=False)
    assert not (tmp_path / "report.html").exists()


def test_a_failing_report_leaves_the_folder_as_it_was(tmp_path, monkeypatch):
    made.result([made.home("Ash")]).save(tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(plan_page, "plan_html", lambda result: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        made.result([made.home("Beech")]).save(tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_notebook_shows_a_short_table_of_text():
    fragment = made.hostile_result()._repr_html_()
    assert set(re.findall(r"<(\w+)", fragment)).isdisjoint({"img", "script", "a", "style"})
    assert all(name in words(fragment) for name in made.HOSTILE)
    assert "Showing 30 of 500 rows" in made.result([made.home(str(n)) for n in range(500)])._repr_html_()


def test_inputs_span_the_homes():
    homes = [
        {"name": "a", "pv": {"yield": 0.2, "cost_per_kw": 1200}},
        {"name": "b", "pv": {"yield": {"per_day": [0.1]}, "cost_per_kw": 1500, "max_kw": 6}},
    ]
    scenario = commonwatt.load_scenario({"pricing": {"type": "time_of_use", "price": 0.3}, "households": homes})
    described = inputs(scenario)
    assert list(described) == ["Tariff", "PV"]
    assert "price: 0.3" in described["Tariff"]
    assert {"cost_per_kw: 1,200 to 1,500", "yield: 0.2 or given in detail"} <= set(described["PV"].split("; "))
