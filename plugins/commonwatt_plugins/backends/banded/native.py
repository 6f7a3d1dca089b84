"""Loads the compiled kernels. Their object code is kept on disk, so only the first run ever imports Numba."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import hashlib
import os
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numpy as np
from llvmlite import binding

from commonwatt_plugins.backends.banded.kernels import newton, ordering, points, scheduling

Kernel = Callable[[Any], int]
_KERNELS: tuple[Kernel, ...] = (
    ordering.order_nodes,
    scheduling.find_stripes,
    scheduling.fill_schedule,
    points.survey,
    points.centre,
    points.measure,
    newton.iterate,
)
_DIGEST_BYTES = hashlib.sha256().digest_size
_LOADING = threading.Lock()


class Call:
    """A record laid out for the compiled kernels, whose arrays it keeps alive. Calls release the GIL."""

    def __init__(self, record: tuple[Any, ...], words: list[int] | None = None) -> None:
        self._record = record
        self._words = np.array(words_of(record) if words is None else words, dtype=np.int64)
        self._address = self._words.ctypes.data
        self._functions = load()

    def run(self, kernel: Kernel) -> int:
        return self._functions[kernel](self._address)


def words_of(record: tuple[Any, ...]) -> list[int]:
    """The record as the compiled code reads it. Its arrays must be contiguous, and of the declared types."""
    words: list[int] = []
    for field in record:
        if isinstance(field, tuple):
            words += words_of(field)
        else:
            words.append(field.ctypes.data if isinstance(field, np.ndarray) else field)
    return words


def load() -> dict[Kernel, Callable[[int], int]]:
    """The compiled function for each kernel."""
    with _LOADING:
        return _load()[1]


@functools.cache
def _load() -> tuple[object, dict[Kernel, Callable[[int], int]]]:
    """The engine that owns the code, and the functions in it."""
    # Where memory may not be made executable, loading succeeds all the same, and the first call is a segfault.
    binding.check_jit_execution()
    with contextlib.suppress(RuntimeError):  # llvmlite 0.44 needs this call, and later releases refuse it.
        binding.initialize()
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target, processor = binding.Target.from_triple(binding.get_process_triple()), binding.get_host_cpu_name()
    features = ""
    with contextlib.suppress(RuntimeError):
        features = binding.get_host_cpu_features().flatten()
    relocation = "static" if target.name.startswith("x86") else "default"
    machine = target.create_target_machine(processor, features, 3, relocation, "jitdefault", jit=True)
    name = _file_name(f"{machine.triple} {processor} {features} {llvmlite.__version__}")
    code = read_code(name)
    if code is None:
        from commonwatt_plugins.backends.banded.compiling import object_code

        code = object_code(_KERNELS, machine)
        keep_code(name, code)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    addresses = {kernel: engine.get_function_address(kernel.__name__) for kernel in _KERNELS}
    if not all(addresses.values()):
        raise RuntimeError("the compiled kernels did not load")
    signature = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)
    return engine, {kernel: signature(address) for kernel, address in addresses.items()}


def read_code(name: str) -> bytes | None:
    """The first undamaged copy."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            content = (folder / name).read_bytes()
            if hashlib.sha256(content[_DIGEST_BYTES:]).digest() == content[:_DIGEST_BYTES]:
                return content[_DIGEST_BYTES:]
    return None


def keep_code(name: str, code: bytes) -> None:
    """Write to the first folder that allows it, if any does."""
    for folder in _folders():
        draft = folder / f"{name}.{os.urandom(8).hex()}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(folder / name)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
        else:
            return


def _file_name(platform: str) -> str:
    here, digest = Path(__file__).parent, hashlib.sha256(platform.encode())
    for source in (Path(__file__), here / "compiling.py", *sorted((here / "kernels").glob("*.py"))):
        digest.update(source.read_bytes())
    return f"banded-{digest.hexdigest()[:24]}.bin"


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "commonwatt"
        return
    yield Path(__file__).parent / "__pycache__"
    with contextlib.suppress(RuntimeError):  # There may be no home folder.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "commonwatt"
