"""Outages whose length can be worked out on paper."""

import pytest

import commonwatt
from commonwatt.cli.plan_table import print_plan
from support.homes import CHEAP_NIGHT, LOSSLESS, NOON, scenario

FULL = {"existing_kwh": 6, "initial_soc": 1, "final_soc": 1, "wear_cost_per_kwh": 1, **LOSSLESS}


def hours(result):
    return result.traces.query("trace == 'backup: hours survived'")["value"].tolist()


def survived(backup, battery=FULL, **home):
    return hours(commonwatt.plan(scenario({"battery": battery, "backup": backup, **home}), gap=1e-9))


@pytest.mark.parametrize(
    ("backup", "battery", "expected"),
    [
        ({}, {}, 6),
        ({"share": 0.8}, {}, 7.5),
        ({"load": 0.5}, {"min_soc": 0.25, "discharge_efficiency": 0.9}, 4.5 * 0.9 / 0.5),
        ({"load": 2}, {"grid_export": False}, 3),
        ({"load": 2}, {"max_discharge_kw": 1.9}, 0),
        ({"load": 0.01}, {}, 168),
    ],
)
def test_a_full_battery_lasts_its_energy_if_it_has_the_power(backup, battery, expected):
    assert survived(backup, FULL | battery) == pytest.approx([expected] * 24, abs=1e-4)


def test_the_sun_bridges_and_recharges():
    pv = {"yield": NOON, "existing_kw": 2}
    lasts = survived({}, pv=pv)
    # From 03:00 it is empty at 09:00. From 05:00 it has 1 kWh left at sunrise, and gains 4.
    assert (lasts[2], lasts[4], lasts[9]) == pytest.approx((6, 5 + 4 + 5, 4 + 6), abs=1e-4)
    assert survived({"with_generation": False}, pv=pv)[9] == pytest.approx(6, abs=1e-4)
    assert survived({}, None, pv=pv)[8:14] == pytest.approx([0, 4, 3, 2, 1, 0])
    assert max(survived({}, pv=pv, inverter={"existing_kw": 0.9})) == 0


def test_two_batteries_add_up():
    assert survived({}, [FULL, FULL | {"existing_kwh": 2}]) == pytest.approx([8] * 24, abs=1e-4)


def test_the_cost_of_a_requirement_is_shown_everywhere(capsys, tmp_path):
    home = {"battery": {"cost_per_kwh": 700, "max_kwh": 20, **LOSSLESS}, "backup": {"load": 0.5, "hours": 8}}
    result = commonwatt.plan(scenario(home), gap=1e-9)
    outages = result.summary.details["outages"]
    assert (outages["extra_cost"], outages["extra_battery_kwh"]) == pytest.approx((4 * 700, 4), rel=1e-5)
    assert outages["homes"][0]["share_survived"]["8"] == 1
    assert outages["homes"][0]["share_survived"]["12"] == 0
    print_plan(result.summary)
    result.save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    for text in (capsys.readouterr().out, page):
        assert "lasts 8 hours from the worst start" in text
        assert "adds 2,800 to the cost, with 4.00 kWh more battery" in text
    assert 'id="chart-outages"' in page
    assert commonwatt.load_result(tmp_path).plot_outages().data[0].zmax == pytest.approx(8, abs=1e-3)


def test_what_the_plan_requires_the_trial_finds():
    battery = {"cost_per_kwh": 700, "max_kwh": 30, "retention_per_hour": 0.99, "min_soc": 0.1, "c_rate": 0.3}
    home = {"pv": {"yield": NOON, "cost_per_kw": 900, "max_kw": 5}, "battery": battery, "backup": {"hours": 15}}
    lasts = hours(commonwatt.plan(scenario(home, pricing=CHEAP_NIGHT), baseline=False))
    assert min(lasts) == pytest.approx(15, abs=0.01)


def test_a_controller_keeps_a_fixed_reserve():
    home = {"battery": {"existing_kwh": 10, **LOSSLESS}, "backup": {"load": 0.5, "hours": 8}}
    result = commonwatt.replay(scenario(home, pricing=CHEAP_NIGHT, finance=None), controller="mpc")
    assert result.schedule["stored_kwh"].min() == pytest.approx(4, abs=1e-3)
    assert min(hours(result)) >= 8
    assert result.total_cost == pytest.approx(12 * 0.1 + 12 * 0.3, abs=1e-3)
    assert any("reserve of 40%" in note for note in result.summary.details["replay"]["notes"])


def test_no_backup_means_no_trial():
    result = commonwatt.plan(scenario({"battery": FULL}))
    assert "outages" not in result.summary.details
    with pytest.raises(commonwatt.InputError, match="`backup`"):
        result.plot_outages()
