import io
import json
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

import commonwatt
from support.server import meter, odd_home, scenario


def test_the_page_and_the_description_are_served(server):
    assert b"My home" in server.ask("GET", "/")[1]
    paths = server.ask("GET", "/openapi.json")[1]["paths"]
    assert {f"/api/v1/runs{end}" for end in ("", "/{run_id}", "/{run_id}/result", "/{run_id}/cancel")} <= set(paths)
    for path in ("/docs", "/redoc", "/page/..%2Fapp.py", "runs/none"):
        assert server.ask("GET", path)[0] == 404


@pytest.mark.parametrize("kind", ["home", "community", "plan"])
def test_the_downloaded_scenario_makes_the_result_again(server, tmp_path, kind):
    roof = {"location": "48.2,16.4", "yearly_yield": 1050, "price": 0.3}
    job = {
        "home": {"keys": {"meter": "a.csv", "max_battery_kwh": 0, **roof}},
        "community": {"keys": {"rule": "spain", "shared_pv_kw": 5, **roof}},
        "plan": {"scenario": scenario("{name: a, load: {file: a.csv}}")},
    }[kind]
    run = server.submit(kind, {"a.csv": meter(), "b.csv": meter(row=lambda hour: 1 + hour % 2)}, **job)
    answer = server.answer(run)
    assert {"report.html", "schedule.csv", "scenario.zip"} <= set(answer["downloads"])
    files = {name: server.ask("GET", f"runs/{run}/files/{name}")[1] for name in answer["downloads"]}
    zipfile.ZipFile(io.BytesIO(files["scenario.zip"])).extractall(tmp_path)
    assert str(server.temporary) not in f"{answer}{files}{(tmp_path / 'scenario.yaml').read_text()}"
    again = commonwatt.plan(commonwatt.load_scenario(tmp_path / "scenario.yaml"))
    assert again.total_cost == pytest.approx(answer["data"]["total_cost"], rel=1e-6)
    assert server.ask("GET", f"runs/{run}/files/..%2Fanswer.json")[0] == 404


def test_twenty_at_once_all_end_while_the_page_answers(server):
    def submit(load_kw):
        return server.submit("plan", scenario=scenario(f"{{name: a, load: {load_kw}}}"))

    with ThreadPoolExecutor(20) as visitors:
        runs = list(visitors.map(submit, range(1, 21)))
    waits = []

    def has_ended(status):
        start = time.monotonic()
        assert server.ask("GET", "/")[0] == 200
        waits.append(time.monotonic() - start)
        return status["state"] not in ("queued", "running")

    for load_kw, run in enumerate(runs, 1):
        server.wait(run, has_ended)
        assert server.answer(run)["data"]["total_cost"] == pytest.approx(load_kw * 24 * 0.25)
    print(f"the page took {sorted(waits)[len(waits) // 2]:.3f} s in the median, and at most {max(waits):.3f} s")
    assert max(waits) < 3


@pytest.mark.parametrize(
    ("does", "words"), [("crash", "ended unexpectedly"), ("fail", "cannot open odd.py"), ("swell", "limit of 4,000 MB")]
)
def test_a_broken_run_costs_only_itself(server, does, words):
    broken, sound = (server.submit("plan", scenario=scenario(odd_home(f"does: {each}"))) for each in (does, "work"))
    assert words in server.errors(broken)[0]["message"]
    assert server.ask("GET", f"runs/{broken}/result")[0] == 409
    assert server.answer(sound)["data"]["total_cost"] == pytest.approx(49 * 0.25)


@pytest.mark.parametrize(
    ("job", "words"),
    [
        ({"kind": "home", "keys": {"online": True}}, "the server decides `online`"),
        ({"kind": "inspect", "keys": {"plugins": 1}}, "the server decides `plugins`"),
        ({"kind": "plan", "scenario": "", "online": True}, "not permitted"),
        ({"kind": "plan", "scenario": "", "scheduler": "a"}, "not permitted"),
        ({"kind": "plan"}, "required"),
        ({"kind": "dance"}, "dance"),
        (b"kind=plan", "Content-Type: application/json"),
    ],
)
def test_a_wrong_submission_is_refused(server, job, words):
    code, refusal = server.ask("POST", "runs", job)
    assert code == 422
    assert words in json.dumps(refusal)


def test_a_server_that_is_offline_does_not_ask_pvgis(server):
    home = "{name: a, load: 1, pv: {type: pvgis, latitude: 48.2, longitude: 16.4, existing_kw: 1}}"
    assert "--online" in server.errors(server.submit("plan", scenario=scenario(home)))[0]["message"]


def test_a_cancelled_run_hands_in_its_best_plan(server):
    run = server.submit("plan", scenario=scenario(), strategy="lingering")
    status = server.wait(run, lambda status: status["errors"] or "lingering" in str(status["progress"]))
    assert status["progress"]["gap"] == 0.01
    server.ask("POST", f"runs/{run}/cancel")
    status = server.wait(run)
    assert (status["state"], status["has_result"]) == ("cancelled", True)
    assert server.ask("GET", f"runs/{run}/result")[1]["data"]["total_cost"] == pytest.approx(12)
