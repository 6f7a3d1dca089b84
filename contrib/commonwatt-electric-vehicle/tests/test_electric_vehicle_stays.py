"""Stays of several days, and stays that the horizon or summer time cuts. 10 January 2025 is a Friday."""

import pytest

import commonwatt

# It needs 20 kWh at the meter, and each 1% of its battery takes 2/3 kWh.
CAR = {"type": "electric_vehicle", "arrival": "18:00", "departure": "07:00", "battery_kwh": 60, "max_kw": 7}
CAR |= {"arrival_soc": 0.5, "departure_soc": 0.8}
WORKDAYS = ["mon", "tue", "wed", "thu", "fri"]
SUNDAY_SUN = {"existing_kw": 1, "yield": {"per_day": [0, 0, 1, 0]}}


def planned(car, start, days, pv=None, backend="auto", **horizon):
    scenario = {
        "horizon": {"start": start, "days": days, **horizon},
        "pricing": {"type": "time_of_use", "price": 0.3},
        "households": [{"name": "home", "pv": pv, "appliances": [CAR | car]}],
    }
    return commonwatt.plan(commonwatt.load_scenario(scenario), backend=backend)


@pytest.mark.parametrize("backend", ["auto", "scip"])
def test_it_charges_on_sundays_sun_for_monday(backend):
    car = {"weekdays": ["fri"], "departure_weekdays": WORKDAYS}
    assert planned(car, "2025-01-10", 4, SUNDAY_SUN, backend).total_cost == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(("horizon", "stays"), [({}, 5), ({"holidays": ["2025-01-13"]}, 4)])
def test_it_does_not_arrive_while_it_stands_there(horizon, stays):
    result = planned({"departure_weekdays": WORKDAYS}, "2025-01-08", 7, **horizon)
    assert result.total_cost == pytest.approx(stays * 6, rel=1e-4)


def test_a_stay_that_wraps_ends_before_the_first_arrival():
    assert planned({"departure_weekdays": WORKDAYS}, "2025-01-09", 2).total_cost == pytest.approx(12, rel=1e-4)


@pytest.mark.parametrize(
    ("car", "start", "days", "kwh", "words"),
    [
        ({"initial_soc": 0.65, "weekdays": ["fri"], "departure_weekdays": ["mon"]}, "2025-01-12 09:00", 2, 10, None),
        ({"initial_soc": 0.2, "weekdays": ["fri"]}, "2025-01-11 05:00", 1, 14, "only 41%"),
        ({"weekdays": ["fri"]}, "2025-01-11 02:00", 1, 20, "`initial_soc`"),
        ({"initial_soc": 0.99, "departure_soc": 1, "min_kw": 2, "weekdays": ["fri"]}, "2025-01-11 02:00", 1, 0, "99%"),
        ({"departure": "02:00"}, "2025-01-10 14:00", 1, 20 - 14, "after the horizon"),
    ],
)
def test_from_now(car, start, days, kwh, words):
    result = planned(car, start, days)
    assert result.total_cost == pytest.approx(0.3 * kwh, abs=1e-3)
    assert [words in warning for warning in result.summary.warnings] == ([True] if words else [])


def test_summer_time_leaves_it_short_with_a_warning():
    result = planned({"arrival": "01:00", "departure": "04:00"}, "2025-03-29", 3, timezone="Europe/Berlin")
    assert result.total_cost == pytest.approx(0.3 * (20 + 14 + 20), rel=1e-4)
    assert "2025-03-30" in result.summary.warnings[0]


def test_a_charge_now_needs_an_open_horizon():
    with pytest.raises(commonwatt.InputError, match="`open`"):
        planned({"initial_soc": 0.6}, "2025-01-10", 2)
