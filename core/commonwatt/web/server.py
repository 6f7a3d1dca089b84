"""Listens, clears what is old, and leaves nothing behind."""

from __future__ import annotations

import signal
import socket
import tempfile
import threading
from contextlib import closing, suppress
from pathlib import Path

import uvicorn

from commonwatt.errors import InputError
from commonwatt.web.app import make_app
from commonwatt.web.guard import Access, Guard
from commonwatt.web.limits import Limits
from commonwatt.web.runs import Runs
from commonwatt.web.uploads import Uploads

_SECONDS_BETWEEN_CLEARINGS = 1.0


def serve(access: Access, port: int, limits: Limits, *, online: bool) -> None:
    """Until Ctrl-C or SIGTERM."""
    # uvicorn raises the signal again once it has stopped, which by default would skip the cleaning up.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        suppress(KeyboardInterrupt),
        _listening(access.address, port) as listener,
        tempfile.TemporaryDirectory(prefix="commonwatt-", ignore_cleanup_errors=True) as temporary,
    ):
        folder = Path(temporary).resolve()
        uploads = Uploads(folder / "uploads", limits)
        with closing(Runs(folder / "runs", uploads, limits, online=online)) as runs:
            app = Guard(make_app(uploads, runs, limits, online=online), access, limits)
            config = uvicorn.Config(
                app, lifespan="off", ws="none", log_level="warning", access_log=False, timeout_graceful_shutdown=2
            )
            threading.Thread(target=_keep_clearing, args=(uploads, runs), daemon=True).start()
            address, port = listener.getsockname()[:2]
            url = f"http://{f'[{address}]' if ':' in address else address}:{port}/"
            print(f"Open {url}{'?token=YOUR_TOKEN' if access.token else ''} in a browser. Ctrl-C stops.", flush=True)
            uvicorn.Server(config).run([listener])


def _listening(address: str, port: int) -> socket.socket:
    try:
        return socket.create_server((address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET)
    except OSError as error:
        reason = str(error.strerror).partition(" (")[0]
        raise InputError(f"cannot listen on {address}, port {port} ({reason}). Try another --port or --host") from None


def _keep_clearing(uploads: Uploads, runs: Runs) -> None:
    pause = threading.Event()
    while not pause.wait(_SECONDS_BETWEEN_CLEARINGS):
        runs.clear_old()
        uploads.clear_old()
