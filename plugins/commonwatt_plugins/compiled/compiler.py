"""Compiles the kernels with Numba into one object file that needs nothing of Numba or Python to run."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any, get_type_hints

import numba
from llvmlite import binding
from numba.extending import register_jitable

from commonwatt_plugins.compiled import Indices, Reals

_registered: set[ModuleType] = set()


def object_code(
    kernels: Sequence[Callable[[Any], int]], modules: Sequence[ModuleType], fastmath: set[str], machine: Any
) -> bytes:
    """Each kernel becomes a C function of the same name, which takes the address of its record."""
    options = {"error_model": "numpy", "fastmath": fastmath or False, "_nrt": False}
    for source in set(modules) - _registered:
        _registered.add(source)
        for _, function in inspect.getmembers(source, inspect.isfunction):
            if function.__module__ == source.__name__:
                register_jitable(no_cfunc_wrapper=True, **options)(function)
    linked = binding.parse_assembly("")
    linked.triple, linked.data_layout = machine.triple, str(machine.target_data)
    for kernel in kernels:
        compiled = _entry_point(kernel, options)
        module = binding.parse_assembly(compiled.inspect_llvm())
        module.get_function(compiled.native_name).name = kernel.__name__
        linked.link_in(module)
    names = {kernel.__name__ for kernel in kernels}
    for symbol in (*linked.functions, *linked.global_variables):
        if not symbol.is_declaration and symbol.name not in names:
            symbol.linkage = "internal"
    # Seeing the whole program, the optimiser finds that nothing raises, and drops the calls into Python.
    builder = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(speed_level=1))
    builder.getModulePassManager().run(linked, builder)
    needed = [f.name for f in linked.functions if f.is_declaration and not f.name.startswith("llvm.")]
    if needed:
        raise RuntimeError(f"the compiled kernels call {', '.join(needed)}")
    return bytes(machine.emit_object(linked))


def _entry_point(kernel: Callable[[Any], int], options: dict[str, Any]) -> Any:
    def entry(address: Any) -> int:
        return kernel(address[0])

    record = next(iter(get_type_hints(kernel).values()))
    return numba.cfunc(numba.int64(numba.types.CPointer(_native_type(record))), **options)(entry)


def _native_type(hint: Any) -> Any:
    if hint in (int, float):
        return numba.int64 if hint is int else numba.float64
    if hint in (Reals, Indices):
        return numba.types.CPointer(numba.float64 if hint == Reals else numba.int32)
    return numba.types.NamedTuple([_native_type(field) for field in get_type_hints(hint).values()], hint)
