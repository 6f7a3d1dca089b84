import pytest
from pydantic import ValidationError

from commonwatt import InputError
from support.homes import CHEAP_NIGHT, LOSSLESS, NOON, annuity, figures, planned, scenario

MORNING = [0.0] * 6 + [1.0] * 4 + [0.0] * 14
FACES = [{"name": "south", "yield": NOON, "max_kw": 0.5}, {"name": "east", "yield": [0.8 * sun for sun in MORNING]}]


def test_each_face_and_the_roof_keep_their_limits_and_share_one_fixed_cost():
    home = figures({"pv": {"faces": FACES, "cost_per_kw": 1000, "max_kw": 1.2, "fixed_cost": 300}})
    assert home.pv_faces_kw == pytest.approx({"south": 0.5, "east": 0.7}, abs=1e-4)
    assert home.purchase_cost == pytest.approx(1500, abs=0.1)


def test_existing_panels_on_one_face_use_up_the_roof():
    faces = [{**FACES[0], "existing_kw": 0.5}, FACES[1]]
    home = figures({"pv": {"faces": faces, "cost_per_kw": 1000, "max_kw": 1}, "max_export_kw": 0})
    assert (home.pv_kw, home.pv_bought_kw) == pytest.approx((1, 0.5), abs=1e-4)


@pytest.mark.parametrize(("fixed_cost", "kw"), [(0, 1.2), (2100, 1.2), (2250, 0)])
def test_whole_panels_and_a_fixed_cost(fixed_cost, kw):
    # Three panels gain 438 * 7.7217 - 1200 = 2182; two gain 1906.
    pv = {"yield": NOON, "cost_per_kw": 1000, "max_kw": 5, "panel_kw": 0.4, "fixed_cost": fixed_cost}
    assert figures({"pv": pv}).pv_kw == pytest.approx(kw, abs=1e-6)


def test_whole_modules():
    battery = {**LOSSLESS, "cost_per_kwh": 300, "module_kwh": 5, "max_kwh": 30, "fixed_cost": 100}
    home = figures({"battery": battery}, pricing=CHEAP_NIGHT)
    assert home.battery_kwh == pytest.approx(20)
    assert home.npv == pytest.approx(18 * 0.2 * 365 * annuity(0.05) - 6100, rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "saved"),
    [
        ({}, 2.0),
        ({"min_soc": 0.3}, 1.4),
        ({"min_soc": 0.3, "boundary": "empty"}, 1.4),
        ({"wear_cost_per_kwh": 0.05}, 1.5),
        ({"wear_cost_per_kwh": 0.25}, 0),
        ({"grid_charging": False}, 0),
        ({"initial_soc": 1}, 3.0),
        ({"initial_soc": 1, "final_soc": 0.5}, 1.5),
    ],
)
def test_what_a_battery_saves_in_a_day(keys, saved):
    home = figures({"battery": {**LOSSLESS, "existing_kwh": 10, **keys}}, pricing=CHEAP_NIGHT, finance=None)
    assert home.cost == pytest.approx(6.0 - saved, abs=1e-5)


def test_without_grid_charging_it_takes_only_what_the_panels_give():
    home = {"pv": {"yield": NOON, "existing_kw": 2}, "battery": {"existing_kwh": 20, "grid_charging": False}}
    schedule = planned(home, pricing=CHEAP_NIGHT).schedule
    assert (schedule.charge_kwh <= schedule.pv_kwh + 1e-6).all()
    assert schedule.charge_kwh.sum() == pytest.approx(4, abs=1e-4)


@pytest.mark.parametrize("start", [{}, {"boundary": "empty"}, {"initial_soc": 0.4, "final_soc": 0.6}])
def test_a_bought_battery_behaves_as_an_existing_one(start):
    keys = {"min_soc": 0.1, "c_rate": 0.2, "wear_cost_per_kwh": 0.01, "grid_charging": False, **start}
    keys |= {"life_years": 6, "replacement_cost_per_kwh": 50}
    pv = {"yield": NOON, "existing_kw": 3}
    keys["retention_per_hour"] = 1 if start.get("boundary") else 0.999
    bought = figures({"pv": pv, "battery": {**keys, "cost_per_kwh": 100}}, pricing=CHEAP_NIGHT)
    owned = figures({"pv": pv, "battery": {**keys, "existing_kwh": bought.battery_kwh}}, pricing=CHEAP_NIGHT)
    assert bought.battery_kwh > 5
    assert owned.cost == pytest.approx(bought.cost - bought.purchase_cost, rel=1e-5)


@pytest.mark.parametrize(
    ("home", "words"),
    [
        ({"pv": {}}, "`yield` is missing"),
        ({"pv": {"yield": 1, "faces": FACES}}, "on each face"),
        ({"pv": {"faces": [FACES[0], FACES[0]]}}, "same name"),
        ({"pv": {"yield": 1, "panel_kw": 0.4}}, "cost_per_kw"),
        ({"battery": {"initial_soc": 0.1, "min_soc": 0.2}}, "below `min_soc`"),
        ({"battery": {"initial_soc": 0.1, "boundary": "empty"}}, "Keep one"),
        ({"battery": {"existing_kwh": 5, "life_years": 5}}, "needs a price"),
    ],
)
def test_contradictions_are_refused(home, words):
    with pytest.raises(ValidationError, match=words):
        scenario(home)


def test_a_fixed_cost_needs_a_limit():
    with pytest.raises(InputError, match="max_kw"):
        planned({"pv": {"yield": NOON, "cost_per_kw": 1000, "fixed_cost": 1}})
