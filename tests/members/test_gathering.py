import datetime as dt
import re

import pytest
from typer.testing import CliRunner

from commonwatt import InputError, gather_members, load_scenario, plan
from commonwatt.cli import make_app
from commonwatt.members.period import common_period


def write(path, header, row, *, days=4, minutes=60, start=dt.datetime(2025, 6, 2), skip=()):
    times = [start + dt.timedelta(minutes=minutes * n) for n in range(days * 1440 // minutes) if n not in skip]
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join([header, *map(row, times)]) + "\n")


def plain(path, **keys):
    write(path, "time,consumption_kwh", lambda t: f"{t},{0.5 + 0.1 * (t.hour % 2)}", **keys)


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "meters"
    plain(folder / "anna.csv")
    write(folder / "bernd.csv", "Datum;Verbrauch (kWh)", lambda t: f"{t:%d.%m.%Y %H:%M};0,25", minutes=15)
    write(folder / "carla.csv", "time,import_kwh,export_kwh", lambda t: f"{t},{'0,3' if t.hour == 12 else '1,0'}")
    write(folder / "dora.csv", "time,net_kw", lambda t: f"{t},{-2 if t.hour == 13 else 1}")
    return folder


def test_mixed_layouts_become_a_scenario_that_shares_the_exports(folder, tmp_path):
    members = gather_members(folder, rule="France", price=0.3, export_price=0.05)
    totals = {member.name: (member.import_kwh, member.export_kwh) for member in members.read}
    assert totals == {"anna": pytest.approx((52.8, 0)), "bernd": (96, 0), "carla": (92, 12), "dora": (92, 8)}
    members.save(tmp_path / "community.yaml")
    result = plan(load_scenario(tmp_path / "community.yaml"), baseline=False)
    # At noon the others import 2.5 kWh of carla's 3, and an hour later all 2 of dora's.
    assert result.summary.community.shared_kwh == pytest.approx(4 * (2.5 + 2))


def test_each_file_that_is_not_used_has_its_reason(folder):
    plain(folder / "a short one.csv", days=1)
    plain(folder / "holes.csv", skip=range(30, 50))
    plain(folder / "z copy.csv")
    write(folder / "prices.csv", "time,price (EUR/MWh)", lambda t: f"{t},{80 + t.hour}")
    (folder / "bill.pdf").write_bytes(b"%PDF")
    (folder / "empty.csv").touch()
    members = gather_members(folder, price=0.3)
    reasons = {"a short one.csv": "1 whole day", "holes.csv": "max_gap_hours", "z copy.csv": "copy of anna.csv"}
    reasons |= {"prices.csv": "prices", "bill.pdf": ".pdf", "empty.csv": "empty"}
    assert set(members.unused) == {str(folder / name) for name in reasons}
    assert all(words in members.unused[str(folder / name)] for name, words in reasons.items())
    assert (len(members.read), members.scenario.horizon.days) == (4, 4)


def test_a_faulty_file_does_not_cost_others_their_place(tmp_path):
    plain(tmp_path / "a.csv", days=5)
    for name in "bc":
        plain(tmp_path / f"{name}.csv", start=dt.datetime(2025, 7, 1), skip=range(30, 50 + (name == "b")))
    members = gather_members(tmp_path, price=0.3)
    assert ([member.name for member in members.read], len(members.unused)) == (["a"], 2)


def test_rows_without_values_do_not_lengthen_the_period(folder):
    write(folder / "late.csv", "time,consumption_kwh", lambda t: f"{t},{'' if t.day == 5 else 0.4}")
    members = gather_members(folder, price=0.3)
    assert (len(members.read), members.scenario.horizon.days) == (5, 3)


def test_a_folder_of_parts_is_one_member_and_exports_alone_are_a_producer(folder):
    plain(folder / "emil" / "first.csv", days=2)
    plain(folder / "emil" / "second.csv", days=2, start=dt.datetime(2025, 6, 4))
    write(folder / "farm.csv", "time,export_kwh", lambda t: f"{t},{5 * (t.hour == 11)}")
    members = gather_members(folder, price=0.3)
    assert [(each.import_kwh, each.export_kwh) for each in members.read[-2:]] == [pytest.approx((52.8, 0)), (0, 20)]
    assert plan(members.scenario, baseline=False).households.shared_out_kwh["farm"] == pytest.approx(4 * 4.2)


def test_the_command_writes_what_members_may_buy(folder, tmp_path):
    write(tmp_path / "sun.csv", "time,pv (kW/kW)", lambda t: f"{t},{0.6 * (9 < t.hour < 15)}")
    flags = ["--price", "0.3", "--rule", "spain", "--pv", str(tmp_path / "sun.csv"), "--shared-pv-kw", "20"]
    flags += ["--max-battery-kwh", "5", "--out", str(tmp_path / "c.yaml")]
    done = CliRunner().invoke(make_app(), ["gather", str(folder), *flags], catch_exceptions=False)
    assert "bernd" in done.output
    first, last = re.search(r"bernd .*? (\S+) to (\S+)", done.output).groups()
    assert (dt.date.fromisoformat(last) - dt.date.fromisoformat(first)).days == 3  # four days, the last included
    scenario = load_scenario(tmp_path / "c.yaml")
    *homes, plant = scenario.households
    assert (scenario.sharing.type, plant.pv.max_kw, plant.owners["dora"]) == ("static", 20, 0.25)
    assert [home.battery.max_kwh for home in homes] == [5] * 4


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"rule": "italy"}, "Give `reward`"),
        ({"rule": "frnace"}, "Did you mean 'france'"),
        ({"max_pv_kw": 5}, "sunshine is not known"),
        ({"timezone": "Vienna"}, "timezone"),
        ({"prize": 1}, "Did you mean 'price'"),
    ],
)
def test_a_wrong_request_names_its_mend(folder, keys, words):
    with pytest.raises(InputError, match=words):
        gather_members(folder, price=0.3, **keys)


def test_a_folder_with_no_meter_lists_what_it_holds(tmp_path):
    (tmp_path / "empty.csv").touch()
    with pytest.raises(InputError, match=r"(?s)no member's meter file.*empty\.csv: The file is empty"):
        gather_members(tmp_path, price=0.3)


@pytest.mark.parametrize(
    ("spans", "expected"),
    [
        ([("2023-01-01", 365)] * 3 + [("2023-03-01", 30)], ("2023-01-01", 365)),
        ([("2023-01-01", 365)] * 3 + [("2023-03-01", 306)], ("2023-03-01", 306)),
        ([("2022-11-01", 365), ("2023-09-01", 365), ("2023-09-01", 400)], ("2023-09-01", 365)),
        ([("2023-06-22", 365), ("2023-08-09", 351)], ("2023-08-09", 317)),
        ([("2024-01-01", 366)] * 2, ("2024-01-01", 366)),
        ([("2021-01-01", 20), ("2023-05-01", 20), ("2023-05-03", 20)], ("2023-05-03", 18)),
    ],
)
def test_the_period_keeps_most_members_without_losing_the_year(spans, expected):
    dates = [(first := dt.date.fromisoformat(start), first + dt.timedelta(days)) for start, days in spans]
    assert common_period(dates) == (dt.date.fromisoformat(expected[0]), expected[1])
