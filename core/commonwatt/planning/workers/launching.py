"""Starts a worker process. Unlike multiprocessing, it never imports the caller's script, which so needs no guard."""

from __future__ import annotations

import os
import signal
import socket
import subprocess
import sys
from multiprocessing import Pipe
from pathlib import Path
from typing import Any, Protocol, TypeAlias

if sys.platform == "win32":
    from multiprocessing.connection import PipeConnection as Connection
else:
    from multiprocessing.connection import Connection

Channel: TypeAlias = "Connection[Any, Any]"
_BUFFER_BYTES = 4 << 20
_PROGRAM = f"import sys; sys.path[:] = sys.argv[3:]; from {__name__} import serve; serve(*sys.argv[1:3])"


class Process(Protocol):
    def kill(self) -> None: ...

    def wait(self) -> int: ...


def can_fork() -> bool:
    """A fork saves a second of imports, and is safe only while no other thread could hold a lock."""
    threads = Path("/proc/self/task")
    return sys.platform == "linux" and threads.is_dir() and len(list(threads.iterdir())) == 1


def launch(status_path: str) -> tuple[Process, Channel]:
    """The process, and the channel to it. It ends when the channel closes. Ctrl-C is kept for the parent."""
    ours, theirs = Pipe()
    _widen(ours, theirs)
    with theirs:
        if can_fork():
            return _Fork(status_path, ours, theirs), ours
        process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, status_path, str(theirs.fileno()), *map(str, sys.path)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", **os.environ},
            **_apart_with(theirs.fileno()),
        )
    return process, ours


def _widen(*ends: Channel) -> None:
    """A message that fits the buffer is sent in one go, so its sender need not wait for the reader."""
    for end in ends if sys.platform == "linux" else ():
        with socket.socket(fileno=os.dup(end.fileno())) as same:
            same.setblocking(True)  # whatever the default time-out of sockets is
            same.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)


def serve(status_path: str, handle: str) -> None:
    from commonwatt.planning.workers.program import main

    main(status_path, Connection(int(handle)))


def _apart_with(handle: int) -> dict[str, Any]:
    """Popen's arguments for a process that inherits this handle, and that the terminal's Ctrl-C does not reach."""
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, True)
        inherited = subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})
        return {"startupinfo": inherited, "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"pass_fds": [handle], "start_new_session": True}


class _Fork:
    def __init__(self, status_path: str, ours: Channel, theirs: Channel) -> None:
        from commonwatt.planning.workers.program import main

        self._pid, self._code = os.fork(), -1
        if not self._pid:
            try:
                # It still holds the channels to earlier forks, so without their parent they end in turn, last first.
                ours.close()
                os.setsid()
                signal.signal(signal.SIGINT, signal.SIG_DFL)
                main(status_path, theirs)
            finally:
                os._exit(1)

    def kill(self) -> None:
        if self._pid:
            os.kill(self._pid, signal.SIGKILL)

    def wait(self) -> int:
        if self._pid:
            self._code, self._pid = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1]), 0
        return self._code
