"""Switching, several windows, order, times between steps, clock changes, and jobs that are under way."""

import numpy as np
import pytest

import commonwatt
from support.cases import planned
from support.streets import appliance_kwh, scenario

WASHER = {"name": "washer", "type": "shiftable", "profile_kw": [2]}
DRYER = {"name": "dryer", "type": "shiftable", "profile_kw": [2], "after": "washer"}
HEATER = {"type": "flexible", "energy_kwh": 4, "max_kw": 1}
BLOCK = {"type": "flexible_block", "energy_kwh": 5, "duration_hours": 3, "min_kw": 1, "max_kw": 3}
RUN = {"type": "shiftable", "profile_kw": [2, 1]}
SPRING = {"start": "2025-03-29", "days": 3, "timezone": "Europe/Berlin"}


def home(*appliances, at=(), pv=None, **horizon):
    """A kWh costs 0.3, but in the hours given by `at`."""
    periods = [{"window": f"{hour}:00-{hour + 1}:00", "price": price} for hour, price in dict(at).items()]
    pricing = {"type": "time_of_use", "price": 0.3, "periods": periods}
    return scenario({"appliances": list(appliances), "pv": pv}, pricing=pricing, **horizon)


def warned(result, words):
    return [words in warning for warning in result.summary.warnings] == ([True] if words else [])


@pytest.mark.parametrize("least", [{"min_kw": 2}, {}])
def test_on_or_off(least):
    pv = {"existing_kw": 1, "yield": np.isin(np.arange(24), [9, 11, 13, 15]) * 1.0}
    planned(home(HEATER | {"max_kw": 2, "on_off": True, **least}, pv=pv), 0.6)


@pytest.mark.parametrize(
    ("keys", "right"),
    [
        ({"min_run_hours": 2}, 0.8),
        ({"min_run_hours": 1.5, "energy_kwh": 1.65, "window": "06:30-12:15"}, 0.1 + 0.65 * 0.3),
        ({"min_run_hours": 3}, 1.0),
        ({"min_run_hours": 2, "min_kw": 0.5}, 0.7),
        ({"on_off": True, "energy_kwh": 3.5}, 0.35),
        ({"min_run_hours": 2, "energy_kwh": 3.5}, 0.85),
        ({"min_run_hours": 2, "energy_kwh": 4.5}, 0.95),
        ({"min_run_hours": 2, "window": ["02:00-03:00", "07:30-12:00"]}, 1.0),
    ],
)
def test_a_least_run(keys, right):
    planned(home(HEATER | keys, at=dict.fromkeys([2, 8, 14, 20], 0.1)), right)


@pytest.mark.parametrize(("job", "right"), [(HEATER | {"energy_kwh": 2}, 0.4), (RUN, 0.9), (WASHER, 0.2), (BLOCK, 1.5)])
def test_several_windows(job, right):
    planned(home(job | {"window": ["02:00-03:00", "20:00-23:00"]}, at={2: 0.1, 12: 0.05}), right)


def test_the_dryer_follows_the_washer():
    result = planned(home(WASHER, DRYER, at={2: 0.1, 3: 0.2}), 0.6)
    assert appliance_kwh(result, "dryer").argmax() > appliance_kwh(result, "washer").argmax()


def test_order_holds_past_midnight_and_only_on_days_of_both():
    night = {"window": "22:00-06:00"}
    street = home(WASHER | night | {"days": [1], "profile_kw": [3]}, DRYER | night, at={23: 0.2, 0: 0.1}, days=2)
    planned(street, 3 * 0.1 + 2 * 0.3 + 2 * 0.1 - 0.1)


def test_order_counts_the_hours_that_really_pass():
    washer = WASHER | {"profile_kw": [1, 1], "window": "01:00-04:00"}
    result = planned(home(washer, DRYER, at={3: 0.1}, **SPRING | {"start": "2025-03-30", "days": 1}), 1.0)
    assert not (appliance_kwh(result, "dryer") * appliance_kwh(result, "washer")).round(4).any()


def test_runs_between_steps():
    ninety = {"profile_step_minutes": 90, "window": "08:30-10:00"}
    assert appliance_kwh(planned(home(WASHER | ninety), 0.9), "washer")[8:10] == pytest.approx([1, 2])
    planned(home(WASHER | ninety | {"window": "08:30-12:00", "start_every_minutes": 30}, at={8: 0.1}), 0.7)
    planned(home(WASHER | ninety, DRYER | ninety | {"window": "08:00-11:30"}), 1.8)
    planned(home(WASHER | ninety | {"window": "08:00-09:30"}, DRYER | ninety | {"window": "08:00-11:00"}), 1.8)
    planned(home(BLOCK | {"window": "08:30-11:30"}, at={8: 0.1}), 1.5 * 0.1 + 3.5 * 0.3)


@pytest.mark.parametrize(
    "job",
    [
        RUN | {"profile_kw": [2, 2, 2]},
        HEATER | {"energy_kwh": 6, "max_kw": 2},
        HEATER | {"energy_kwh": 6, "max_kw": 2, "min_run_hours": 3},
        BLOCK | {"energy_kwh": 6},
        RUN | {"profile_kw": [6], "window": "02:00-03:00"},
    ],
)
def test_the_short_night_closes_later(job):
    assert warned(planned(home({"window": "01:00-04:00"} | job, **SPRING), 5.4), "2025-03-30")


def test_days_that_a_clock_change_makes_too_short_or_long():
    always = HEATER | {"energy_kwh": 24, "min_kw": 1}
    assert warned(planned(home(always, **SPRING), 71 * 0.3), "only 23 of its 24 kWh")
    assert warned(planned(home(always, **SPRING | {"start": "2025-10-25"}), 72 * 0.3), "below `min_kw`")


@pytest.mark.parametrize(
    ("job", "now", "days", "right", "words"),
    [
        (RUN, "14:00", 1, 0.5, None),
        (RUN | {"done": True}, "14:00", 1, 0, None),
        (RUN | {"done": True}, "14:00", 2, 0.5, None),
        (RUN | {"running_minutes": 30}, "14:00", 1, 0.6, None),
        (RUN | {"running_minutes": 120}, "14:00", 1, 0, None),
        (RUN | {"running_minutes": 90}, "01:00", 1, 0.15 + 0.5, None),
        (RUN, "23:00", 1, 0.6, None),
        (RUN | {"window": "08:00-12:00"}, "14:00", 1, 0, None),
        (RUN | {"window": "08:00-15:00"}, "14:00", 1, 0, "no longer fits"),
        (RUN | {"window": "18:00-22:00", "done": True}, "14:00", 1, 0.5, "not yet open"),
        (RUN | {"window": "19:00-07:00"}, "14:00", 1, 0, "after the horizon"),
        (RUN | {"window": "19:00-07:00", "weekdays": ["sun"]}, "02:00", 1, 0.9, None),
        (BLOCK | {"running_minutes": 60, "so_far_kwh": 2}, "19:00", 1, 0.3 + 0.2, None),
        (BLOCK, "23:00", 1, 0.3, None),
        (HEATER | {"so_far_kwh": 2.5}, "14:00", 1, 0.1 + 0.15, None),
        (HEATER | {"so_far_kwh": 9, "min_kw": 0.1}, "14:00", 1, 0, None),
        (HEATER, "22:00", 1, 0.6, "only 2 of its 4 kWh"),
        (HEATER | {"window": "19:00-02:00"}, "14:00", 1, 0.4, "after the horizon"),
        (HEATER | {"min_run_hours": 2, "running_minutes": 60, "so_far_kwh": 1}, "14:00", 1, 0.3 + 0.4, None),
        (HEATER | {"min_run_hours": 2, "so_far_kwh": 3.5}, "14:00", 1, 0.05, None),
        (HEATER | {"min_run_hours": 2, "min_kw": 0.5}, "23:00", 1, 0.3, "only 1 of its 4 kWh"),
        (HEATER | {"on_off": True, "done": True}, "14:00", 1, 0, None),
        ({"type": "fixed", "power_kw": 1, "windows": ["22:00-03:00"]}, "01:00", 1, 4 * 0.3, None),
    ],
)
def test_from_now(job, now, days, right, words):
    assert warned(planned(home(job, at={20: 0.1}, start=f"2024-01-01 {now}", days=days), right), words)


@pytest.mark.parametrize(("state", "right"), [({"done": True}, 0.2), ({"running_minutes": 0}, 0.2 + 0.6)])
def test_the_dryer_waits_only_for_a_washer_that_still_runs(state, right):
    planned(home(WASHER | state, DRYER, at={14: 0.1}, start="2024-01-01 14:00"), right)


def test_an_open_horizon_from_midnight_finishes_last_nights_job():
    night = HEATER | {"window": "19:00-07:00", "so_far_kwh": 3}
    planned(home(night, overnight="open"), 0.3)


@pytest.mark.parametrize(
    ("jobs", "words"),
    [
        ([HEATER | {"window": ["22:00-03:00", "02:00-04:00"]}], "overlap"),
        ([HEATER | {"window": []}], "empty"),
        ([HEATER | {"window": ["2-3"]}], "not a window"),
        ([HEATER | {"min_run_hours": 5}], "takes more than its 4 kWh"),
        ([HEATER | {"min_run_hours": 3, "window": ["01:00-03:00", "05:00-07:00"]}], "can hold a run"),
        ([DRYER, WASHER], "listed before it"),
        ([WASHER, DRYER | {"after": "washr"}], "Did you mean 'washer'"),
        ([HEATER | {"name": "washer"}, DRYER], "no single run"),
        ([WASHER | {"window": "10:00-12:00"}, DRYER | {"window": "08:00-11:00"}], "after that of 'washer'"),
        ([RUN | {"done": True, "running_minutes": 5}], "both"),
        ([RUN | {"window": "10:00-12:00", "running_minutes": 5}], "no window of it is open"),
        ([BLOCK | {"so_far_kwh": 1}], "`running_minutes` or `done`"),
    ],
)
def test_bad_values_are_refused(jobs, words):
    with pytest.raises((commonwatt.InputError, commonwatt.InfeasibleError), match=words):
        commonwatt.plan(home(*jobs))
