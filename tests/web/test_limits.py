import gzip
import subprocess
import sys
import time

import pytest

from support.server import Server, meter, odd_home, scenario, zipped

TOKEN = "a-secret-for-this-test"
HANGS = scenario(odd_home("does: hang"))


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    limits = {"upload_mb": 0.05, "request_mb": 0.01, "unpacked_mb": 0.1, "files": 3, "homes": 2}
    limits |= {"running": 1, "queue": 3, "keep_runs": 4}
    with Server(tmp_path_factory.mktemp("strict"), "--allow-host", "solar.test", token=TOKEN, **limits) as running:
        yield running


def refused(answer, code, words):
    return answer[0] == code and words in answer[1]["errors"][0]["message"]


def test_host_and_origin(server, strict):
    for host in ("solar.test", "localhost.solar.test", "localhost@solar.test", ""):
        assert refused(server.ask("GET", "/", Host=host), 403, "host name")
    for origin in ("http://solar.test", "null", "http://127.0.0.1:1"):
        assert refused(server.ask("POST", "uploads?name=a", b"1", Origin=origin), 403, "other sites")
    assert server.ask("GET", "/", Host="localhost:9", Origin="http://localhost:9")[0] == 200
    assert [strict.ask("GET", "/", Host=host)[0] for host in ("solar.test", "other.test")] == [200, 403]


def test_the_token(strict):
    for path in ("/", "/?token=wrong", "/openapi.json", "about", f"about?token={TOKEN}"):
        assert refused(strict.ask("GET", path, Authorization="Bearer wrong"), 401, "token")
    assert strict.ask("GET", f"/?token={TOKEN}", Authorization="")[0] == 303
    assert strict.ask("GET", "about", Authorization="", Cookie=f"commonwatt_token={TOKEN}")[0] == 200


def test_what_stops_it_from_starting(server):
    from commonwatt.errors import InputError
    from commonwatt.web.guard import Access
    from commonwatt.web.limits import Limits

    for access in (["0.0.0.0"], ["::"], [""], ["solar.test"], ["127.0.0.1", None, ("solar.test",)]):
        with pytest.raises(InputError, match="needs a secret"):
            Access(*access)
    with pytest.raises(InputError, match="16 or more"):
        Access("127.0.0.1", "short")
    with pytest.raises(InputError, match="Did you mean 'homes'"):
        Limits.changed({"home": 1})
    for prelude, words in (("pass", "another --port"), ("sys.modules['fastapi'] = None", "'commonwatt[web]'")):
        code = f"import sys; {prelude}; from commonwatt.cli import main; main()"
        ended = subprocess.run(
            [sys.executable, "-c", code, "serve", "--port", server.port], capture_output=True, text=True
        )
        [line] = ended.stderr.splitlines()
        assert (ended.returncode, words in line) == (2, True)


def test_sizes(strict):
    assert refused(strict.upload("a.csv", b"0" * 50_001), 413, "limit of 0.05 MB")
    assert refused(strict.ask("POST", "runs", {"kind": "plan", "scenario": "#" * 10_000}), 413, "limit of 0.01 MB")
    assert refused(
        strict.ask("POST", "uploads?name=a", None, **{"Transfer-Encoding": "chunked"}), 411, "Content-Length"
    )
    large = b"0" * 100_001
    for archive in (zipped({"a": large}), gzip.compress(large), zipped({"a.zip": zipped({"a": gzip.compress(large)})})):
        assert refused(strict.upload("a.zip", archive), 413, "unpacked")
    ids = [strict.upload(f"{at % 3}.csv", b"0" * 40_000)[1]["id"] for at in range(4)]
    for files, code, words in (
        (ids, 413, "3 files"),
        (ids[:3], 413, "unpacked"),
        (ids[::3], 422, "two files"),
        (["../runs"], 404, "Upload it again"),
    ):
        assert refused(strict.ask("POST", "runs", {"kind": "inspect", "files": files}), code, words)


def test_homes(strict):
    table = {"homes.csv": b"name,load\nb,1\nc,1\n"}
    for run in (
        strict.submit("plan", scenario=scenario("{name: a, load: 1, count: 900000}")),
        strict.submit("check", table, scenario=scenario(top="household_table: homes.csv\n")),
        strict.submit("community", {f"{name}.csv": meter() for name in "abc"}, keys={"price": 0.3}),
    ):
        assert "limit of 2" in strict.errors(run)[0]["message"]


def test_the_queue_and_cancelling(strict):
    hung, waiting = (strict.submit("plan", scenario=text) for text in (HANGS, scenario()))
    strict.wait(hung, lambda status: status["progress"])
    assert strict.answer(strict.submit("check", scenario=scenario()))["data"] == {"households": ["a"]}
    last = strict.submit("plan", scenario=scenario())
    assert strict.ask("GET", f"runs/{last}")[1]["ahead"] == 1
    assert refused(strict.ask("POST", "runs", {"kind": "plan", "scenario": ""}), 429, "limit of 3 runs")
    assert strict.ask("POST", f"runs/{last}/cancel")[1]["state"] == "cancelled"
    for _ in range(2):
        strict.ask("POST", f"runs/{hung}/cancel")
    assert strict.wait(hung)["state"] == "cancelled"
    assert strict.answer(waiting)["data"]["total_cost"] == pytest.approx(12)
    for _ in range(2):
        strict.wait(strict.submit("check", scenario=""))
    strict.wait(last, lambda status: "no such run" in str(status))


def test_it_serves_where_the_temporary_folder_is_too_deep_for_a_socket(tmp_path):
    with Server(tmp_path, temporary="t" * 110) as server:
        assert server.wait(server.submit("plan", scenario=scenario("{name: a, load: 1}")))["state"] == "done"


def test_time_storage_and_clearing(tmp_path):
    with Server(tmp_path, run_seconds=0.01, stop_seconds=0.5, stored_mb=0.05, keep_minutes=0.03) as server:
        uploads = [server.upload("a.csv", b"0" * 30_000) for _ in range(2)]
        assert refused(uploads[1], 507, "limit of 0.05 MB")
        run = server.submit("plan", scenario=HANGS)
        assert "limit of 0.01 seconds" in server.errors(run)[0]["message"]
        server.wait(run, lambda status: "no such run" in str(status))
        time.sleep(0.5)
        assert not list(server.temporary.glob("commonwatt-*/*/*"))
        assert server.upload("a.csv", b"0" * 30_000)[0] == 201
        server.submit("plan", scenario=HANGS)
    assert not list(server.temporary.glob("commonwatt-*"))
