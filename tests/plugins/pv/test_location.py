import numpy as np
import pytest

import commonwatt
from commonwatt_plugins.pv import clouds
from support.homes import scenario

VIENNA = {"type": "location", "latitude": 48.2, "longitude": 16.4, "yearly_yield": 1100, "existing_kw": 1}
SYDNEY = VIENNA | {"latitude": -33.9, "longitude": 151.2, "yearly_yield": 1450}


def planned(pv, zone="Europe/Vienna", days=365):
    horizon = {"start": "2023-01-01", "days": days, "timezone": zone}
    pricing = {"type": "time_of_use", "price": 0.3, "export": 0.1}
    return commonwatt.plan(scenario({"pv": pv}, horizon=horizon, pricing=pricing))


def output(result):
    table = result.schedule.reset_index()
    return table.set_index("time")["pv_kwh"]


def mean_hour(kwh):
    return np.average(kwh.index.hour + 0.5, weights=kwh)


@pytest.fixture(scope="module")
def vienna():
    return planned(VIENNA)


def test_the_year_has_its_yield_and_is_said_to_be_made_up(vienna):
    assert output(vienna).sum() == pytest.approx(1100)
    assert [note[:8] for note in vienna.summary.warnings] == ["Made up:"]


def test_summer_has_dull_days_and_clear_ones(vienna):
    days = output(vienna)["2023-06":"2023-07"].resample("D").sum()
    assert days.min() < 1.5
    assert days.max() > 6


def test_noon_follows_the_sun_and_summer_time(vienna):
    kwh = output(vienna)
    assert mean_hour(kwh["2023-01":"2023-02"]) == pytest.approx(12.1, abs=0.25)
    assert mean_hour(kwh["2023-06":"2023-07"]) == pytest.approx(13.0, abs=0.25)


def test_seasons_and_the_default_azimuth_turn_with_the_hemisphere(vienna):
    north, south = output(vienna), output(planned(SYDNEY, "Australia/Sydney"))
    assert 3 < north["2023-06"].sum() / north["2023-12"].sum() < 6
    assert 1.2 < south["2023-12"].sum() / south["2023-06"].sum() < 2


def test_the_same_input_gives_the_same_series_on_any_horizon(vienna):
    clouds.cloudy_output.cache_clear()
    assert output(planned(VIENNA, days=9)).tolist() == output(vienna)[: 9 * 24].tolist()


def test_a_roof_that_is_planned_again_keeps_its_year_and_its_warning(monkeypatch):
    first = planned(VIENNA, days=2)
    monkeypatch.setattr(clouds, "ac_output", lambda *_: pytest.fail("the year was made up again"))
    again = planned(VIENNA | {"existing_kw": 2}, days=2)
    assert output(again).tolist() == pytest.approx((2 * output(first)).tolist())
    assert [note[:8] for note in again.summary.warnings] == ["Made up:"]


def test_faces_share_their_clouds():
    def days(azimuth):
        face = {"name": "one", "tilt": 30, "azimuth": azimuth, "yearly_yield": 900, "existing_kw": 1}
        return output(planned(VIENNA | {"yearly_yield": None, "existing_kw": 0, "faces": [face]}, days=31))

    east, west = days(90), days(270)
    assert mean_hour(east) + 0.25 < 12.05 < mean_hour(west) - 0.25  # the sun's noon
    assert east.resample("D").sum().corr(west.resample("D").sum()) > 0.8


@pytest.mark.parametrize(
    ("value", "words"), [(5500, "one kW and not of the whole roof"), (1.1, "too little"), (None, "is missing")]
)
def test_a_yield_that_cannot_be_is_refused(value, words):
    with pytest.raises((commonwatt.InputError, ValueError), match=words):
        planned(VIENNA | {"yearly_yield": value}, days=1)


def test_a_doubtful_yield_is_used_with_a_warning():
    result = planned(VIENNA | {"yearly_yield": 300})
    assert output(result).sum() == pytest.approx(300)
    assert any("300 kWh per kW is low" in note for note in result.summary.warnings)
