"""Times a whole process, and watches the memory of all its children."""

import contextlib
import json
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass

import psutil

LEAST_PAUSE_SECONDS = 0.1
PAUSE_PER_LOOK = 50
"""Counting a large process's pages takes a while, and must not take a core from it."""


@dataclass(frozen=True)
class Measurement:
    seconds: float
    peak_bytes: int
    output: dict
    """The last JSON document that it printed, or a `status` that says how it ended."""


def measure(arguments, environment, limit_seconds):
    """Run Python with these arguments."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        ended, sizes, started = threading.Event(), [0], time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)], stdout=output, stderr=errors, env=environment
        )
        watcher = threading.Thread(target=_watch, args=(process, started + limit_seconds, ended, sizes))
        watcher.start()
        try:
            process.wait()
            seconds = time.perf_counter() - started
        finally:
            ended.set()
            process.kill()
            watcher.join()
        output.seek(0)
        errors.seek(0)
        text, last_words = f"\n{output.read()}", errors.read().strip().rpartition("\n")[2]
    if seconds >= limit_seconds:
        return Measurement(seconds, max(sizes), {"status": "timed out"})
    if process.returncode or "\n{" not in text:
        return Measurement(seconds, max(sizes), {"status": f"failed (exit {process.returncode}): {last_words}"})
    return Measurement(seconds, max(sizes), json.loads(text[text.rindex("\n{") :]))


def median(measurements):
    """The median time, with the highest peak and the first output."""
    seconds = statistics.median(each.seconds for each in measurements)
    return Measurement(seconds, max(each.peak_bytes for each in measurements), measurements[0].output)


def _watch(process, deadline, ended, sizes):
    pause = LEAST_PAUSE_SECONDS
    while not ended.wait(pause):
        if time.perf_counter() >= deadline:
            process.kill()  # its workers end with it
        before = time.thread_time()
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(process.pid)
            sizes.append(sum(map(_bytes, (parent, *parent.children(recursive=True)))))
        pause = max(LEAST_PAUSE_SECONDS, PAUSE_PER_LOOK * (time.thread_time() - before))


def _bytes(process):
    """Forked workers share pages with their parent. The proportional set counts each page once."""
    return process.memory_full_info().pss if psutil.LINUX else process.memory_info().rss
