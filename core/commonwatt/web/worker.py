"""A run's own process: kept to its uploads and its memory, and silent on where the server keeps things."""

from __future__ import annotations

import json
import logging
import math
import os
import re
import signal
import sys
import threading
import traceback
from contextlib import suppress
from dataclasses import asdict
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from commonwatt.errors import CancelledError, CommonwattError, Fault, format_key
from commonwatt.fields.confinement import confined_to
from commonwatt.planning.workers.tuning import tune_process
from commonwatt.web.limits import MB, Limits
from commonwatt.web.messages import Job

if TYPE_CHECKING:
    from commonwatt.planning.run import Progress

INPUTS, OUTPUTS, ANSWER = "inputs", "outputs", "answer.json"
_MOST_FAULTS = 100
_FOLDERS = re.compile(r"""(?<![^\s'"(\[=])(?:[A-Za-z]:)?[/\\](?:[^\s'"/\\]+[/\\])+""")


def main(job: Job, folder: Path, limits: Limits, online: bool, server: Connection) -> None:
    from commonwatt.web.jobs import Desk

    _settle_in(folder / INPUTS, limits)
    cancel, faults = threading.Event(), list[Fault]()
    threading.Thread(target=_listen, args=(server, cancel), daemon=True).start()

    def tell(progress: Progress) -> None:
        server.send_bytes(_as_json(asdict(progress), folder))

    try:
        with confined_to(folder / INPUTS):
            answer = Desk(folder / INPUTS, folder / OUTPUTS, limits, online, tell, cancel).answer(job)
        (folder / ANSWER).write_bytes(_as_json(answer.model_dump(mode="json"), folder))
    except CancelledError:
        return
    except CommonwattError as error:
        faults += error.faults[:_MOST_FAULTS]
    except MemoryError:
        faults.append(Fault(f"this needs more than the limit of {limits.memory_mb:,} MB. Try fewer homes or days"))
    except Exception:
        traceback.print_exc()
        faults.append(Fault("the run failed on a fault of commonwatt or a plugin. The server's terminal shows it"))
    errors = [{**asdict(fault), "key": format_key(fault.key)} for fault in faults]
    errors = json.loads(_as_json(errors, folder))
    for each in errors:
        # A plugin's message may name any path. Whether it exists must not show either.
        each["message"], each["file"] = (text and _FOLDERS.sub("", text) for text in (each["message"], each["file"]))
    server.send_bytes(_as_json({"errors": errors}, folder))


def _settle_in(inputs: Path, limits: Limits) -> None:
    tune_process()
    os.chdir(inputs)
    os.environ.pop("COMMONWATT_TOKEN", None)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which ends its runs.
    logging.getLogger("commonwatt").setLevel(logging.ERROR)  # Warnings are part of the answer.
    if sys.platform == "linux":
        import resource

        with suppress(ValueError):  # A lower limit is in force.
            resource.setrlimit(resource.RLIMIT_DATA, (limits.memory_mb * MB,) * 2)


def _listen(server: Connection, cancel: threading.Event) -> None:
    with suppress(EOFError, OSError):
        while server.recv_bytes():
            cancel.set()
    os._exit(1)  # The server is gone.


def _as_json(value: Any, folder: Path) -> bytes:
    """Uploads go by their names."""
    inputs = str(folder / INPUTS)

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {plain(key): plain(entry) for key, entry in value.items()}
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        if isinstance(value, str):
            return value.replace(inputs + os.sep, "").replace(inputs, "the uploads")
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(plain(value)).encode()
