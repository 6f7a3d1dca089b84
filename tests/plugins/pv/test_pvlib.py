import json

import numpy as np
import pandas as pd
import pytest
from pvlib.location import Location

from commonwatt import InputError, plan
from commonwatt_plugins.pv import weather_files
from support.homes import planned, scenario

SITE = (48.0, 15.0)  # on the meridian of UTC+1
HOURS = pd.date_range("2019-01-01", periods=8760, freq="h", tz="UTC")
MID_APRIL = {"start": "2023-04-14", "days": 2, "timezone": "Europe/Vienna"}  # when a sundial keeps mean time


def sky(moments):
    place = Location(*SITE, altitude=0)
    light = place.get_clearsky(moments, model="simplified_solis")
    direct = light.dni * np.cos(np.radians(place.get_solarposition(moments).zenith)).clip(lower=0)
    return light.assign(ghi=light.dhi + direct).round(1)


def epw(zone=1, minutes=-30, source="made up", comment=""):
    """A row's sunshine is that of `minutes` after the start of its hour, taken as UTC."""
    light = sky(HOURS + pd.Timedelta(minutes=minutes))
    head = [f"LOCATION,Town,-,AUT,{source},0,{SITE[0]},{SITE[1]},{zone},0", *[f"COMMENTS 2,{comment}"] * 7]
    rows = [
        f"{2005 + t.month},{t.month},{t.day},{t.hour + 1},0,?,15,5,50,99000,0,0,0,{r.ghi},{r.dni},{r.dhi},0,0,0,0,0,2"
        + ",0" * 13
        for t, r in zip(HOURS, light.itertuples(), strict=True)
    ]
    return "\n".join(head + rows)


def tmy3():
    light = sky(HOURS - pd.Timedelta(minutes=30))
    head = [
        f"1,Town,AT,1.0,{SITE[0]},{SITE[1]},0",
        "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),DNI (W/m^2),DHI (W/m^2),Dry-bulb (C),Wspd (m/s)",
    ]
    rows = zip(HOURS, light.itertuples(), strict=True)
    return "\n".join(head + [f"{t:%m/%d/%Y},{t.hour + 1:02}:00,{r.ghi},{r.dni},{r.dhi},15,2" for t, r in rows])


def pvgis_year():
    light = sky(HOURS + pd.Timedelta(minutes=30))
    columns = {"T2m": 15, "G(h)": light.ghi, "Gb(n)": light.dni, "Gd(h)": light.dhi, "WS10m": 2}
    return pd.DataFrame({"time(UTC)": HOURS.strftime("%Y%m%d:%H%M"), **columns})


def pvgis_year_csv():
    head = f"Latitude (decimal degrees): {SITE[0]}\nLongitude (decimal degrees): {SITE[1]}\nElevation (m): 0\n"
    months = "".join(f"{month},2019\n" for month in range(1, 13))
    table = pvgis_year().to_csv(index=False)
    return f"{head}Irradiance Time Offset (h): 0.5\nmonth,year\n{months}{table}\nT2m: temperature\n"


def pvgis_year_json():
    location = {"latitude": SITE[0], "longitude": SITE[1], "elevation": 0, "irradiance_time_offset": 0.5}
    outputs = {"months_selected": [], "tmy_hourly": pvgis_year().to_dict("records")}
    return json.dumps({"inputs": {"location": location}, "outputs": outputs, "meta": {"inputs": {}}})


def pvgis_hours(slope=0):
    light = sky(moments := HOURS + pd.Timedelta(minutes=30))
    columns = {"Gb(i)": light.ghi - light.dhi, "Gd(i)": light.dhi, "Gr(i)": 0, "T2m": 15, "WS10m": 2, "Int": 0}
    head = f"Latitude (decimal degrees):\t{SITE[0]}\nLongitude (decimal degrees):\t{SITE[1]}\nElevation (m):\t0\n"
    table = pd.DataFrame({"time": moments.strftime("%Y%m%d:%H%M"), **columns}).to_csv(index=False)
    return f"{head}Radiation database:\tPVGIS-SARAH3\n\n\nSlope: {slope} deg. \nAzimuth: 0 deg. \n{table}\nPVGIS (c)\n"


def home(folder, text, **keys):
    (folder / "weather").write_text(text)
    return {"pv": {"type": "pvlib", "weather": folder / "weather", **({"existing_kw": 1, "tilt": 30} | keys)}}


def output(result):
    kwh = result.schedule.pv_kwh.to_numpy()
    return kwh.sum(), np.average(np.arange(len(kwh)) % 24 + 0.5, weights=kwh)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return output(planned(home(tmp_path_factory.mktemp("pv"), epw()), horizon=MID_APRIL))[0]


@pytest.mark.parametrize("write", [epw, tmy3, pvgis_year_csv, pvgis_year_json, pvgis_hours])
def test_every_format_gives_the_same_energy_around_summer_noon(tmp_path, write, reference):
    kwh, centre = output(planned(home(tmp_path, write()), horizon=MID_APRIL))
    assert 10 < kwh < 14
    assert kwh == pytest.approx(reference, rel=0.01)
    assert centre == pytest.approx(13, abs=0.05)


def test_a_wrong_zone_in_the_header_is_mended_aloud(tmp_path):
    result = planned(home(tmp_path, epw(zone=0)), horizon=MID_APRIL)
    assert output(result)[1] == pytest.approx(13, abs=0.05)
    assert any("moved by -1 h" in warning for warning in result.summary.warnings)


@pytest.mark.parametrize(
    ("keys", "warned"),
    [
        ({"minutes": 10, "comment": "Irradiance Time Offset (h):-0.8333"}, False),
        ({"minutes": -50, "comment": "Irradiance Time Offset (h):-0.8333"}, False),
        ({"minutes": 10, "source": "ECMWF/ERA"}, False),
        ({"minutes": 10}, True),
        ({"minutes": 0}, True),
    ],
)
def test_an_epw_off_the_usual_clock_favours_neither_east_nor_west(tmp_path, keys, warned):
    text = epw(**keys)
    homes = [{"name": str(way), **home(tmp_path, text, azimuth=way)} for way in (90, 270)]
    result = plan(scenario({}, households=homes, horizon=MID_APRIL))
    east, west = result.schedule.groupby("household").pv_kwh.sum()
    assert east == pytest.approx(west, rel=0.02)
    assert any("Its daylight" in warning for warning in result.summary.warnings) == warned


def test_faces_peak_on_their_own_side_and_the_file_is_read_once(tmp_path, monkeypatch):
    reads, read = [], weather_files.read_weather
    monkeypatch.setattr(weather_files, "read_weather", lambda path: reads.append(path) or read(path))
    text, faces = epw(), [{"name": str(way), "tilt": 40, "azimuth": way, "existing_kw": 1} for way in (90, 270)]
    homes = [{"name": face["name"], **home(tmp_path, text, faces=[face], tilt=None, existing_kw=0)} for face in faces]
    schedule = plan(scenario({}, households=homes, horizon=MID_APRIL)).schedule
    east, west = (schedule[schedule.household == name].pv_kwh.to_numpy()[:24] for name in ("90", "270"))
    assert east.argmax() < 12 < 13 < west.argmax()
    assert east.sum() == pytest.approx(west.sum(), rel=0.02)
    assert len(reads) == 1


@pytest.mark.parametrize(
    ("write", "keys", "words"),
    [
        (lambda: "time,kwh\n", {}, "not an EPW"),
        (lambda: "LOCATION,cut short", {}, "looks like an EPW"),
        (lambda: epw().replace("?,15,", "?,99.9,", 30), {}, "temp_air is missing for up to 30 hours"),
        (epw, {"tilt": None}, "`tilt` is missing"),
        (epw, {"latitude": 48, "longitude": -15}, "Check the signs"),
        (lambda: pvgis_hours(slope=60), {}, "one plane"),
    ],
)
def test_bad_weather_is_explained(tmp_path, write, keys, words):
    with pytest.raises(InputError, match=words):
        planned(home(tmp_path, write(), **keys))


def test_the_yield_is_near_that_of_pvgis(shared):
    file = shared / "data/pv/pvgis_glasgow_4kwp_2023.csv"
    year = {"horizon": {"start": "2023-01-01", "days": 365, "timezone": "Europe/London"}}
    ours = planned({"pv": {"type": "pvlib", "weather": file, "existing_kw": 1}}, **year).schedule.pv_kwh
    theirs = planned({"pv": {"yield": {"file": file}, "existing_kw": 1}}, **year).schedule.pv_kwh
    assert ours.sum() == pytest.approx(theirs.sum(), rel=0.05)
    assert ours.corr(theirs) > 0.995
