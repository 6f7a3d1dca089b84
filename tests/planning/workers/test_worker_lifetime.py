"""A worker ends with its parent, and not with the terminal's Ctrl-C."""

import os
import signal
import subprocess
import sys

import pytest

PARENT = """
import os, signal, sys, threading, time, cloudpickle
from commonwatt.planning.workers.worker import ProcessWorker

signal.signal(signal.SIGINT, lambda *_: None)
if sys.argv[1] == "afresh":
    threading.Thread(target=time.sleep, args=(600,), daemon=True).start()
workers = [ProcessWorker(), ProcessWorker()]
for _ in range(2):
    for worker in workers:
        worker.start(cloudpickle.dumps(lambda state: None))
        assert isinstance(worker.finish(bool), bytes)
    os.killpg(0, signal.SIGINT)
for worker in workers:
    worker.start(cloudpickle.dumps(lambda state: time.sleep(100)))
os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.mark.skipif(os.name != "posix", reason="it sends signals")
@pytest.mark.parametrize("start", ["forked", "afresh"])
def test_busy_workers_outlive_ctrl_c_but_not_their_parent(start):
    # The workers hold the error stream too, so this returns only once they have ended.
    run = subprocess.run(
        [sys.executable, "-c", PARENT, start],
        capture_output=True,
        start_new_session=True,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        timeout=80,
        check=False,
    )
    assert (run.returncode, run.stderr) == (-signal.SIGKILL, b"")
