"""Loads compiled kernels and calls them. Only compiling them imports Numba, and only loading them llvmlite."""

from __future__ import annotations

import contextlib
import ctypes
import hashlib
import struct
import threading
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from commonwatt_plugins.compiled.cache import keep_code, read_code

Kernel = Callable[[Any], int]
_from_buffer: Callable[[Any], ctypes.c_char] = ctypes.c_char.from_buffer
_LOADING = threading.Lock()


class Library:
    """Kernels that share one object file. `modules` hold them, their records and every function that they call."""

    def __init__(
        self, name: str, kernels: Sequence[Kernel], modules: Sequence[ModuleType], fastmath: Iterable[str] = ()
    ) -> None:
        self.name, self.kernels, self.modules, self.fastmath = name, kernels, modules, sorted(fastmath)
        self._engine: object = None
        """It owns the code."""
        self._functions: dict[Kernel, Callable[[int], int]] = {}
        self._fault: str | None = None

    def load(self) -> dict[Kernel, Callable[[int], int]]:
        """The compiled function for each kernel."""
        if not self._functions:
            with _LOADING:
                self._functions = self._functions or self._load()
        return self._functions

    def load_if_compiled(self) -> None:
        if read_code(self._file_name(_host_machine()[1])) is not None:
            self.load()

    def fault(self) -> str | None:
        """Why the code cannot run on this machine, or None once it is loaded."""
        if self._fault is None:
            try:
                self.load()
            except Exception as error:
                self._fault = f"its compiled code cannot run here ({type(error).__name__}: {error})"
        return self._fault

    def run(self, kernel: Kernel, record: tuple[Any, ...]) -> int:
        """Call a kernel once."""
        return Call(self, record).run(kernel)

    def _load(self) -> dict[Kernel, Callable[[int], int]]:
        from llvmlite import binding

        machine, platform = _host_machine()
        name = self._file_name(platform)
        code = read_code(name)
        if code is None:
            from commonwatt_plugins.compiled.compiler import object_code

            code = object_code(self.kernels, self.modules, set(self.fastmath), machine)
            keep_code(name, code)
        self._engine = engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
        engine.add_object_file(binding.ObjectFileRef.from_data(code))
        engine.finalize_object()
        addresses = {kernel: engine.get_function_address(kernel.__name__) for kernel in self.kernels}
        if not all(addresses.values()):
            raise RuntimeError("the compiled kernels did not load")
        signature = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)
        return {kernel: signature(address) for kernel, address in addresses.items()}

    def _file_name(self, platform: str) -> str:
        digest = hashlib.sha256(" ".join([platform, *self.fastmath, *(k.__name__ for k in self.kernels)]).encode())
        for source in (Path(__file__).with_name("compiler.py"), *(Path(str(m.__file__)) for m in self.modules)):
            digest.update(source.read_bytes())
        return f"{self.name}-{digest.hexdigest()[:24]}.bin"


class Call:
    """A record laid out for the compiled kernels, whose arrays it keeps alive. Calls release the GIL."""

    def __init__(self, library: Library, record: tuple[Any, ...], words: list[int] | None = None) -> None:
        self._record = record
        self._words = np.array(words_of(record) if words is None else words, dtype=np.int64)
        self._address = _address(self._words)
        self._functions = library.load()

    def run(self, kernel: Kernel) -> int:
        return self._functions[kernel](self._address)


def words_of(record: tuple[Any, ...]) -> list[int]:
    """The record as the compiled code reads it. Its arrays must be contiguous, and all fields of the declared types."""
    words: list[int] = []
    for field in record:
        if isinstance(field, np.ndarray):
            words.append(_address(field))
        elif isinstance(field, tuple):
            words += words_of(field)
        elif isinstance(field, float):
            words += struct.unpack("q", struct.pack("d", field))
        else:
            words.append(field)
    return words


def _address(array: NDArray[Any]) -> int:
    """The buffer gives it several times as quickly as NumPy does, but only where there is something to write to."""
    try:
        return ctypes.addressof(_from_buffer(array))
    except (TypeError, ValueError):
        return array.ctypes.data


def _host_machine() -> tuple[Any, str]:
    """LLVM's target for this processor, and its description."""
    import llvmlite
    from llvmlite import binding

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
    return machine, f"{machine.triple} {processor} {features} {llvmlite.__version__}"
