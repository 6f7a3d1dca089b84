"""Plans against figures worked out on paper."""

import re
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError

import commonwatt
from commonwatt import InfeasibleError, Scenario
from commonwatt_electric_vehicle import ElectricVehicle

# It needs 18 kWh in the battery, which is 20 kWh at the meter.
CAR = {
    "arrival": "18:00",
    "departure": "07:00",
    "battery_kwh": 60,
    "arrival_soc": 0.5,
    "departure_soc": 0.8,
    "max_kw": 7,
}


def tariff(*periods, **more):
    return {"type": "time_of_use", "price": 0.3, "periods": [{"window": w, "price": p} for w, p in periods], **more}


def planned(pricing, load=0, horizon=(), before=(), **car):
    home = {"name": "home", "load": load, "appliances": [*before, ElectricVehicle(**{**CAR, **car})]}
    days = {"start": "2025-01-06", "days": 1, **dict(horizon)}
    return commonwatt.plan(Scenario(horizon=days, pricing=pricing, households=[home]), gap=1e-7)


def drawn(result, load=0):
    return result.schedule["demand_kwh"].to_numpy() - load


def soc(result):
    return result.traces["value"].to_numpy()


def test_it_takes_the_cheapest_hours_while_it_is_at_home():
    result = planned(tariff(("02:00-04:00", 0.1), ("10:00-15:00", 0.01)))
    assert result.total_cost == pytest.approx(14 * 0.1 + 6 * 0.3)
    assert not drawn(result)[7:18].any()
    assert soc(result)[6] == pytest.approx(0.8)


def test_a_step_that_it_leaves_in_counts_in_part():
    result = planned(tariff(("06:00-08:00", 0.1)), departure="06:30")
    assert result.total_cost == pytest.approx(3.5 * 0.1 + 16.5 * 0.3)


def test_it_can_leave_and_return_within_a_step():
    result = planned(tariff(("18:00-19:00", 0.1)), arrival="18:45", departure="18:15")
    assert result.total_cost == pytest.approx(3.5 * 0.1 + 16.5 * 0.3)
    assert soc(result)[18] == pytest.approx(0.5 + 0.9 * 1.75 / 60)


def test_a_stay_belongs_to_the_day_of_arrival():
    result = planned(tariff(("01:00-04:00", 0.1)), horizon={"days": 3}, weekdays=["mon"])
    assert drawn(result).reshape(3, 24).sum(axis=1) == pytest.approx([0, 20, 0], abs=1e-5)


def test_a_negative_price_fills_the_battery_and_no_more():
    assert drawn(planned(tariff(("00:00-07:00", -0.1)))).sum() == pytest.approx(30 / 0.9)


def test_the_least_power_makes_it_charge_in_fewer_hours():
    rising = {"type": "load_dependent", "alpha": 0.01}
    assert planned(rising).total_cost == pytest.approx(0.01 * 20**2 / 13)
    # Four hours at 5 kW cost 1.0; five would have to be at 4.5 kW, and cost 1.0125.
    result = planned(rising, min_kw=4.5, departure="00:00")
    assert result.total_cost == pytest.approx(0.01 * 4 * 5**2)
    assert np.sort(drawn(result))[-5:] == pytest.approx([0, 5, 5, 5, 5], abs=1e-3)


@pytest.mark.parametrize(("wear", "supplied"), [(0.05, 6), (0.5, 0)])
def test_it_supplies_the_evening_if_that_beats_its_wear_and_never_the_grid(wear, supplied):
    prices = tariff(("18:00-21:00", 0.6), ("01:00-06:00", 0.1), export=0.09)
    prices["periods"].append({"window": "21:00-01:00", "price": 0.1})
    prices["periods"].append({"window": "06:00-07:00", "price": 0.1})
    result = planned(prices, load=2, vehicle_to_home={"max_kw": 5, "wear_cost_per_kwh": wear})
    without_car = 2 * (3 * 0.6 + 10 * 0.1 + 11 * 0.3)
    assert result.total_cost == pytest.approx(without_car + 20 * 0.1 - supplied * (0.6 - wear - 0.1 / 0.81))
    assert result.schedule["export_kwh"].sum() == pytest.approx(0, abs=1e-6)


def test_it_keeps_its_reserve_and_supplies_appliances_listed_before_it():
    oven = {"type": "fixed", "power_kw": 3, "windows": ["18:00-21:00"]}
    result = planned(tariff(("18:00-21:00", 0.9)), before=[oven], vehicle_to_home={"max_kw": 5, "min_soc": 0.45})
    assert result.schedule["import_kwh"][18:21].sum() == pytest.approx(9 - 0.05 * 60 * 0.9)
    assert not result.summary.warnings


def test_a_car_with_nothing_to_supply_is_a_warning():
    assert "nothing to supply" in planned(tariff(), vehicle_to_home={"max_kw": 5}).summary.warnings[0]


@pytest.mark.parametrize("min_kw", [0, 3])
def test_it_never_charges_and_discharges_at_once(min_kw):
    """A full car that is paid to import would, if it could, burn energy in its losses."""
    full = {"arrival_soc": 1, "departure_soc": 1, "departure": "21:00", "min_kw": min_kw}
    result = planned(tariff(("18:00-21:00", -0.2), export=-0.3), load=2, vehicle_to_home={"max_kw": 5}, **full)
    net = drawn(result, 2)[18:21]
    assert 60 * np.diff(soc(result)[18:21], prepend=1) == pytest.approx(np.minimum(0.9 * net, net / 0.9), abs=1e-5)
    assert net == pytest.approx([-2, -2, 4 / 0.81], abs=1e-5)


def test_too_short_a_stay_is_named_with_its_day():
    night = {"arrival": "01:00", "departure": "04:00"}
    assert drawn(planned(tariff(), **night)).sum() == pytest.approx(20)
    with pytest.raises(InfeasibleError, match=r"needs 20 kWh.* 3 hours from 2025-01-06 01:00 gives only 18 kWh"):
        planned(tariff(), max_kw=6, **night)


def test_a_least_power_that_would_overfill_it_is_named():
    top_up = {"arrival_soc": 0.97, "departure_soc": 1, "min_kw": 4}
    with pytest.raises(InfeasibleError, match=r"min_kw.*4 kWh, but it is full after 2 kWh.*shorten the step"):
        planned(tariff(), **top_up)
    assert drawn(planned(tariff(), horizon={"step_minutes": 30}, **top_up)).sum() == pytest.approx(2)
    assert drawn(planned(tariff(), arrival="18:30", **top_up))[18] == pytest.approx(2)


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"arrival": 1080}, "in quotes"),
        ({"arrival": "24:30"}, "not a time of day"),
        ({"arrival": "24:00", "departure": "0:00"}, "arrives and leaves"),
        ({"min_kw": 8}, "above `max_kw`"),
        ({"departure_soc": 80}, "less than or equal to 1"),
        ({"vehicle_to_home": {"max_kw": 3, "min_soc": 0.6}}, "Lower that to 0.5"),
    ],
)
def test_contradictions_are_refused(settings, complaint):
    with pytest.raises(ValidationError, match=complaint):
        ElectricVehicle(**{**CAR, **settings})


def test_the_readme_runs(tmp_path, monkeypatch, capsys):
    readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    blocks = dict(re.findall(r"```(\w+).*?\n(.*?)```", readme, re.DOTALL))
    (tmp_path / "commuter.yaml").write_text(blocks["yaml"], encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec(blocks["python"], {})
    assert capsys.readouterr().out.split() == blocks["text"].split()
