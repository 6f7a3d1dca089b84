"""A few bytes that a worker process shares with its parent. They outlast a crash, and show who caused it."""

from __future__ import annotations

import math
import mmap
import struct
import time
from pathlib import Path

_ENTRY = struct.Struct("=qd64s")
_CANCEL = _ENTRY.size
SIZE = _ENTRY.size + 1


class SharedStatus:
    def __init__(self, path: Path) -> None:
        with path.open("r+b") as file:
            self._bytes = mmap.mmap(file.fileno(), SIZE)

    def begin(self, home: int, backend: str, seconds: float) -> None:
        _ENTRY.pack_into(self._bytes, 0, home, time.time() + seconds, backend.encode())

    def end(self) -> None:
        self.begin(-1, "", math.inf)

    @property
    def solving(self) -> tuple[int, str] | None:
        """The home and the backend at work."""
        home, _, backend = _ENTRY.unpack_from(self._bytes)
        return (home, backend.rstrip(b"\0").decode(errors="ignore")) if home >= 0 else None

    @property
    def is_overdue(self) -> bool:
        # Read twice, since the worker may be halfway through writing.
        first, second = _ENTRY.unpack_from(self._bytes), _ENTRY.unpack_from(self._bytes)
        return bool(first == second and 0 < first[1] < time.time())

    def cancel(self) -> None:
        self._bytes[_CANCEL] = 1

    def is_set(self) -> bool:
        """Whether the run is cancelled."""
        return bool(self._bytes[_CANCEL])

    def close(self) -> None:
        self._bytes.close()
