"""PVGIS is played by a server on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest

import commonwatt
from commonwatt.sizing import size_home
from commonwatt_plugins.pv import pvgis
from sizing.test_size import command
from support.homes import scenario

HOURS = pd.date_range("2023-01-01 00:10", periods=8760, freq="h")
ROWS = [{"time": f"{hour:%Y%m%d:%H%M}", "P": 800.0 * (hour.hour == 11)} for hour in HOURS]
YEAR = json.dumps({"outputs": {"hourly": ROWS}})
SEA = json.dumps({"message": "Location over the sea. Please, select another location", "status": 400})
ROOF = {"type": "pvgis", "latitude": 48.2, "longitude": 16.4, "existing_kw": 2}


@pytest.fixture(autouse=True)
def service(tmp_path, monkeypatch):
    """It gives its `replies` in turn, and then a year. `asked` has each request's path and keys."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            server.asked.append({"path": url.path, **dict(parse_qsl(url.query))})
            status, body = server.replies.pop(0) if server.replies else (200, YEAR)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.replies = [], []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("COMMONWATT_PVGIS_URL", f"http://127.0.0.1:{server.server_port}/api/v5_3")
        monkeypatch.setenv("COMMONWATT_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(pvgis, "_WAITS_SECONDS", (0, 0, 0))
        yield server
        server.shutdown()


def home(**keys):
    return scenario({"pv": ROOF | keys}, pricing={"type": "time_of_use", "price": 0.3, "export": 0.1})


def test_the_request_is_in_the_terms_of_pvgis(service):
    commonwatt.plan(home(tilt=40, azimuth=90), online=True)
    assert service.asked == [
        {"path": "/api/v5_3/seriescalc", "lat": "48.2000", "lon": "16.4000", "angle": "40", "aspect": "-90"}
        | {"pvcalculation": "1", "peakpower": "1", "loss": "14", "startyear": "2023", "endyear": "2023"}
        | {"outputformat": "json"}
    ]


def test_a_southern_roof_faces_north(service):
    commonwatt.plan(home(latitude=-26.2, longitude=28.0), online=True)
    assert service.asked[0]["aspect"] == "-180"


@pytest.mark.parametrize(("keys", "kwh"), [({}, 1.6), ({"yearly_yield": 365}, 2.0)])
def test_utc_stamps_move_to_the_local_summer_clock(keys, kwh):
    output = commonwatt.plan(home(**keys), online=True).schedule["pv_kwh"]
    assert output.tolist() == pytest.approx([0] * 13 + [kwh] + [0] * 10)


def test_a_scenario_alone_stays_offline_and_later_uses_the_cache(service, tmp_path):
    commonwatt.save_scenario(home(), file := tmp_path / "home.yaml")
    refused = command("plan", file)
    assert (refused.returncode, service.asked) == (2, [])
    assert "--online" in refused.stderr
    assert command("plan", file, "--online").returncode == 0
    assert commonwatt.plan(home()).total_cost == commonwatt.plan(home(), online=True).total_cost
    assert len(service.asked) == 1


def test_a_damaged_cache_is_fetched_again(service, tmp_path):
    commonwatt.plan(home(), online=True)
    (file,) = (tmp_path / "cache" / "pvgis").iterdir()
    file.write_text(YEAR[:999])
    commonwatt.plan(home(), online=True)
    assert file.read_text() == YEAR


def test_a_busy_service_is_asked_again(service):
    service.replies += [(429, ""), (529, "")]
    commonwatt.plan(home(), online=True)
    assert len(service.asked) == 3


@pytest.mark.parametrize(
    ("replies", "words"),
    [
        ([(529, "")] * 4, "too busy on 4 tries"),
        ([(400, '{"message": "startyear: Incorrect value."}')], "startyear: Incorrect value"),
        ([(500, "<html>")], "status 500"),
        ([(200, "<html>")], "no hourly series"),
        ([(200, json.dumps({"outputs": {"hourly": ROWS[:99]}}))], "whole year"),
    ],
)
def test_a_bad_answer_is_explained_and_not_kept(service, tmp_path, replies, words):
    service.replies += replies
    with pytest.raises(commonwatt.InputError, match=words):
        commonwatt.plan(home(), online=True)
    assert len(service.asked) == len(replies)
    assert not (tmp_path / "cache").exists()


def test_size_names_a_location_at_sea(service):
    service.replies.append((400, SEA))
    with pytest.raises(commonwatt.InputError, match="at sea") as caught:
        size_home(yearly_kwh=3000, location="40,-40", online=True, price=0.3)
    assert caught.value.faults[0].key == ("location",)


def test_size_fetches_once_and_only_when_asked(service, tmp_path):
    pd.DataFrame({"time": HOURS[:48].floor("h"), "consumption_kwh": 1}).to_csv(meter := tmp_path / "m.csv", index=False)
    keys = {"location": (48.2, 16.4), "price": 0.3, "max_battery_kwh": 0}
    size_home(meter, yearly_yield=1000, **keys)
    assert not service.asked
    assert not size_home(meter, online=True, **keys).made_up
    assert len(service.asked) == 1
