"""The real `commonwatt serve` on loopback, with a plugin that can linger, hang, crash and name files."""

import http.client
import io
import json
import os
import re
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path
from urllib.parse import quote

import pytest

PLUGIN = """
import os, time
from pathlib import Path
from typing import Literal
from commonwatt.plugin import DataFile, hookimpl
from commonwatt_plugins.appliances.fixed import FixedAppliance
from commonwatt_plugins.strategies.pareto import Pareto

class Lingering(Pareto):
    type: Literal["lingering"] = "lingering"

    def run(self, street):
        verdict = super().run(street)
        while not street.run.cancelled:
            street.run.report("lingering", gap=0.01)
            time.sleep(0.1)
        return verdict

@hookimpl
def register_strategies():
    return [Lingering]

class Odd(FixedAppliance):
    type: Literal["odd"] = "odd"
    does: str = ""
    data: DataFile | None = None
    bare: Path | None = None

    def build(self, home):
        if self.does == "crash":
            os._exit(9)
        if self.does == "hang":
            time.sleep(600)
        if self.does == "fail":
            raise OSError(f"cannot open {__file__}")
        if self.does == "swell":
            bytearray(5 * 10**9)
        return super().build(home)

@hookimpl
def register_appliances():
    return [Odd]
"""


def scenario(*homes, top=""):
    head = f"version: 1\nhorizon: {{start: 2025-06-02, days: 1}}\npricing: {{type: time_of_use, price: 0.25}}\n{top}"
    return head + "households:\n" + "".join(f"  - {home}\n" for home in homes or ["{name: a, load: 2}"])


def odd_home(keys):
    return f"{{name: a, load: 2, appliances: [{{type: odd, name: odd, power_kw: 1, windows: [10:00-11:00], {keys}}}]}}"


def meter(days=2, header="time,consumption_kwh", row=lambda hour: 0.9 if hour >= 17 else 0.3):
    rows = (f"2025-06-{2 + day:02} {hour:02}:00,{row(hour)}\n" for day in range(days) for hour in range(24))
    return f"{header}\n{''.join(rows)}".encode()


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


class Server:
    def __init__(self, folder, *flags, token=None, temporary="t", **limits):
        pytest.importorskip("fastapi")
        self.folder, self.temporary = folder, Path(tempfile.mkdtemp(prefix=temporary, dir=folder.parent))
        (info := folder / "odd-1.dist-info").mkdir()
        (info / "METADATA").write_text("Metadata-Version: 2.1\nName: odd\nVersion: 1\n")
        (info / "entry_points.txt").write_text("[commonwatt]\nodd = odd\n")
        (folder / "odd.py").write_text(PLUGIN)
        path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
        settings = {"PYTHONPATH": path, "TMPDIR": str(self.temporary), "COMMONWATT_TOKEN": token or ""}
        settings |= {"COMMONWATT_CACHE": str(folder / "cache"), "COMMONWATT_PVGIS_URL": "none:"}
        flags = [*flags, *(f"--limit={name}={value}" for name, value in limits.items())]
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}
        command = [sys.executable, "-m", "commonwatt", "serve", "--port", "0", *flags]
        self.process = subprocess.Popen(command, env=os.environ | settings, stdout=subprocess.PIPE, text=True)
        self.url, self.port = re.search(r"http://127.0.0.1:(\d+)/", self.process.stdout.readline()).group(0, 1)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait(60)
        self.process.stdout.close()

    def ask(self, method, path, body=None, **headers):
        """The status, and the body: as JSON if it is that."""
        connection = http.client.HTTPConnection("127.0.0.1", int(self.port), timeout=120)
        if isinstance(body, dict):
            body, headers["Content-Type"] = json.dumps(body), "application/json"
        connection.request(method, path if path.startswith("/") else f"/api/v1/{path}", body, self.headers | headers)
        response = connection.getresponse()
        data, is_json = response.read(), response.getheader("Content-Type") == "application/json"
        connection.close()
        return response.status, json.loads(data) if is_json else data

    def upload(self, name, data):
        return self.ask("POST", f"uploads?name={quote(name)}", data)

    def submit(self, kind, files=None, **job):
        ids = [self.upload(name, data)[1]["id"] for name, data in (files or {}).items()]
        code, status = self.ask("POST", "runs", {"kind": kind, "files": ids, **job})
        assert code == 202, status
        return status["id"]

    def wait(self, run, until=lambda status: status["state"] not in ("queued", "running")):
        deadline = time.monotonic() + 300
        while not until(status := self.ask("GET", f"runs/{run}")[1]):
            assert time.monotonic() < deadline, status
            time.sleep(0.1)
        return status

    def answer(self, run):
        status = self.wait(run)
        assert status["state"] == "done", status
        return self.ask("GET", f"runs/{run}/result")[1]

    def errors(self, run):
        status = self.wait(run)
        assert status["state"] == "failed", status
        assert str(self.folder) not in json.dumps(status)
        return status["errors"]
