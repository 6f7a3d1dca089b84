"""The queue. A thread starts each run's process, hears its progress, and ends it if it will not stop."""

from __future__ import annotations

import json
import logging
import multiprocessing
import secrets
import shutil
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from commonwatt.web import worker
from commonwatt.web.limits import Limits, RefusedError
from commonwatt.web.messages import Headway, Job, Problem, State, Status
from commonwatt.web.uploads import Uploads

_QUICK = ("inspect", "check")


@dataclass
class Run:
    job: Job
    folder: Path
    status: Status
    started_at: float | None = None
    ended_at: float | None = None
    kill_at: float | None = None

    @property
    def is_quick(self) -> bool:
        return self.job.kind in _QUICK


def _start_method() -> str:
    """A fork server has the library loaded already, so a run starts at once."""
    if sys.platform == "linux":
        from multiprocessing import forkserver

        forkserver.set_forkserver_preload(["commonwatt.web.preloading"])
        with suppress(OSError):  # Its socket is in the temporary folder, whose path may be too long for one.
            forkserver.ensure_running()
            return "forkserver"
    return "spawn"


class Runs:
    def __init__(self, folder: Path, uploads: Uploads, limits: Limits, *, online: bool) -> None:
        self._folder, self._uploads, self._limits, self._online = folder, uploads, limits, online
        self._runs: dict[str, Run] = {}
        self._lock = threading.RLock()
        # Reading a file has a lane of its own, so that it never waits for a long plan.
        self._lanes = {False: ThreadPoolExecutor(limits.running), True: ThreadPoolExecutor(1)}
        self._processes: Any = multiprocessing.get_context(_start_method())

    def submit(self, job: Job) -> Status:
        run_id = secrets.token_hex(16)
        run = Run(job, self._folder / run_id, Status(id=run_id))
        with self._lock:
            if sum(each.ended_at is None for each in self._runs.values()) >= self._limits.queue:
                raise RefusedError(
                    429, f"the server is busy with its limit of {self._limits.queue} runs. Try again soon"
                )
            (run.folder / worker.INPUTS).mkdir(parents=True)
            try:
                self._uploads.lend(job.files, run.folder / worker.INPUTS)
            except BaseException:
                shutil.rmtree(run.folder)
                raise
            self._runs[run_id] = run
            self._lanes[run.is_quick].submit(self._attend, run)
            return self.status(run_id)

    def find(self, run_id: str) -> Run:
        if (run := self._runs.get(run_id)) is None:
            minutes = self._limits.keep_minutes
            raise RefusedError(404, f"there is no such run. Runs are cleared after {minutes:g} minutes at the latest")
        return run

    def status(self, run_id: str) -> Status:
        with self._lock:
            run = self.find(run_id)
            lane = [k for k, v in self._runs.items() if v.status.state == "queued" and v.is_quick == run.is_quick]
            seconds = (run.ended_at or time.monotonic()) - run.started_at if run.started_at else 0.0
            ahead = lane.index(run_id) if run_id in lane else 0
            return run.status.model_copy(update={"ahead": ahead, "seconds": round(seconds, 1)})

    def cancel(self, run_id: str) -> Status:
        with self._lock:
            self._stop(self.find(run_id), "cancel")
            return self.status(run_id)

    def clear_old(self) -> None:
        oldest = time.monotonic() - 60 * self._limits.keep_minutes
        with self._lock:
            ended = sorted(((run.ended_at, key) for key, run in self._runs.items() if run.ended_at), reverse=True)
            old = [key for place, (at, key) in enumerate(ended) if at < oldest or place >= self._limits.keep_runs]
            folders = [self._runs.pop(key).folder for key in old]
        for folder in folders:
            shutil.rmtree(folder, ignore_errors=True)

    def close(self) -> None:
        with self._lock:
            for run in self._runs.values():
                self._stop(run, "cancel")
                run.kill_at = 0.0
        for lane in self._lanes.values():
            lane.shutdown()

    def _stop(self, run: Run, reason: Literal["cancel", "time_limit"]) -> None:
        """The first call lets it hand in its best plan, and a second does not wait."""
        if run.ended_at is not None:
            return
        run.kill_at = time.monotonic() + self._limits.stop_seconds if run.kill_at is None else 0.0
        run.status.stopped_by = run.status.stopped_by or reason
        if run.status.state == "queued":
            self._end(run, None)

    def _attend(self, run: Run) -> None:
        with self._lock:
            if run.ended_at is not None:
                return
            run.status.state = "running"
        errors = None
        try:
            errors = self._watch(run)
        except Exception:
            logging.getLogger("commonwatt").exception("a run could not be started or followed")
        with self._lock:
            self._end(run, errors)

    def _watch(self, run: Run) -> list[Problem] | None:
        """The run's errors, which are none if it has a result; or None if it ended without a word."""
        ours, theirs = self._processes.Pipe()
        order = (run.job, run.folder, self._limits, self._online, theirs)
        process = self._processes.Process(target=worker.main, args=order)
        with ours:
            with theirs:
                process.start()
            run.started_at, was_told = time.monotonic(), False
            try:
                while run.kill_at is None or time.monotonic() < run.kill_at:
                    with self._lock:
                        if run.kill_at is None and time.monotonic() > run.started_at + self._limits.run_seconds:
                            self._stop(run, "time_limit")
                    if run.kill_at is not None and not was_told:
                        was_told = True
                        ours.send_bytes(b"stop")
                    if ours.poll(0.1):
                        news = json.loads(ours.recv_bytes())
                        if "errors" in news:
                            return [Problem(**each) for each in news["errors"]]
                        run.status.progress = Headway(**news)
            except (EOFError, OSError):
                pass
            finally:
                process.kill()
                process.join()
                process.close()
        return None

    def _end(self, run: Run, errors: list[Problem] | None) -> None:
        status = run.status
        status.has_result = errors == []
        state: State = "done" if status.has_result else "failed"
        if status.stopped_by == "cancel":
            state = "cancelled"
        elif errors is None:
            message = "the run's process ended unexpectedly, perhaps for lack of memory. Try fewer homes or days"
            if status.stopped_by == "time_limit":
                message = (
                    f"no plan was found within the limit of {self._limits.run_seconds:g} seconds. "
                    "Try fewer homes or days, or use the command line"
                )
            errors = [Problem(message=message)]
        status.state, status.errors, run.ended_at = state, errors or [], time.monotonic()
