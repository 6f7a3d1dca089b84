"""Settings for a process that is wholly ours: the command line's, or a worker. A caller's own is left alone."""

from __future__ import annotations

import atexit
import ctypes
import gc
import importlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from commonwatt import fields

_OBJECTS_BETWEEN_COLLECTIONS = 200_000
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_KEPT_FREE_BYTES, _LARGEST_REUSED_BYTES = 64 << 20, 16 << 20


def tune_process() -> None:
    fields.describes_on_import = False
    # Homes run in parallel, so threads inside the linear algebra would only get in each other's way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Pydantic would search every installed package for plugins of its own.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Imports make many objects and no garbage, and at the exit there is no need to look for any.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # By default glibc hands each home's arrays back to the system, and pays for every page again with the next home.
    if sys.platform == "linux" and (set_option := getattr(ctypes.CDLL(None), "mallopt", None)):
        set_option(_M_TRIM_THRESHOLD, _KEPT_FREE_BYTES)
        set_option(_M_MMAP_THRESHOLD, _LARGEST_REUSED_BYTES)


def return_free_memory() -> None:
    """glibc keeps what is freed in the middle of its heap, unless it is asked."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


@contextmanager
def leaving_a_core() -> Iterator[None]:
    """Keep off one core for a while. Work that can wait then takes nothing from the parent, for which all will wait."""
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()
    _run_on(cores - {min(cores, default=0)})
    try:
        yield
    finally:
        _run_on(cores)


def _run_on(cores: set[int]) -> None:
    """Each thread has a setting of its own, which it took from the one that started it."""
    for thread in Path("/proc/self/task").glob("*") if cores else ():
        with suppress(OSError):
            os.sched_setaffinity(int(thread.name), cores)


def put_off_imports() -> None:
    """SciPy looks at every name in NumPy, and so imports a Fortran wrapper and a test kit. They can wait until used."""
    import numpy as np

    for name in {"f2py", "polynomial", "testing"} - set(vars(np)):
        stand_in = ModuleType(f"numpy.{name}")
        vars(stand_in)["__getattr__"] = partial(_imported, stand_in.__name__)
        setattr(np, name, stand_in)


def _imported(module: str, name: str) -> Any:
    return getattr(importlib.import_module(module), name)
