"""The interface of a worker, and the worker that is a process on this machine."""

from __future__ import annotations

import contextlib
import tempfile
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from commonwatt.planning.workers import shared_status
from commonwatt.planning.workers.launching import Channel, Process, launch

POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Loss:
    """How a worker ended."""

    reason: str
    culprit: tuple[int, str] | None = None
    """The home and the backend that were at work."""


class Worker(ABC):
    @abstractmethod
    def start(self, order: bytes) -> None:
        """Hand over a pickled function of the worker's state."""

    @abstractmethod
    def finish(self, is_cancelled: Callable[[], bool]) -> bytes | Loss:
        """Wait for its reply."""

    @abstractmethod
    def close(self) -> None:
        """End it at once."""


class ProcessWorker(Worker):
    def __init__(self) -> None:
        with tempfile.NamedTemporaryFile(prefix="commonwatt-", delete=False) as file:
            file.write(bytes(shared_status.SIZE))
        self.status = shared_status.SharedStatus(Path(file.name))
        self.status.end()
        self._process, self._channel = launch(file.name)
        self._end = weakref.finalize(self, _end, self._process, self._channel, self.status, Path(file.name))

    def start(self, order: bytes) -> None:
        with contextlib.suppress(OSError):  # `finish` reports a dead process
            self._channel.send_bytes(order)

    def finish(self, is_cancelled: Callable[[], bool]) -> bytes | Loss:
        while True:
            if is_cancelled():
                self.status.cancel()
            try:
                if self._channel.poll(POLL_SECONDS):
                    return self._channel.recv_bytes()
            except (EOFError, OSError):
                code = self._process.wait()
                # A kill comes from outside, such as for lack of memory, and is no fault of the solver's.
                return (
                    Loss("it was killed") if code == -9 else Loss(f"it crashed with code {code}", self.status.solving)
                )
            if self.status.is_overdue:
                return Loss("it hung", self.status.solving)

    def close(self) -> None:
        self._end()


def _end(process: Process, channel: Channel, shared: shared_status.SharedStatus, path: Path) -> None:
    process.kill()
    process.wait()
    channel.close()
    shared.close()
    path.unlink(missing_ok=True)
