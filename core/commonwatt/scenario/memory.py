"""How much memory there is, and the least that a run needs."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from commonwatt.errors import InputError
from commonwatt.fields.horizon import Horizon
from commonwatt.fields.window import MINUTES_PER_DAY
from commonwatt.home.model import FLOWS

_PROC, _CGROUPS = Path("/proc"), Path("/sys/fs/cgroup")
# Both are below what the simplest home takes, so that no run that fits is refused.
_BYTES_PER_HOME = 2_000
_BYTES_PER_HOME_STEP = 8 * len(FLOWS)


def require_room(homes: int, horizon: Horizon, variables: int = 0) -> None:
    """Refuse a run whose result, with a plan of so many variables, cannot fit. An open horizon counts as a day."""
    steps = (horizon.days or 1) * MINUTES_PER_DAY // horizon.step_minutes
    result = homes * steps * _BYTES_PER_HOME_STEP
    needed = result + homes * _BYTES_PER_HOME + 8 * variables
    room, source = min(_limits(), default=(needed, ""))
    if needed > room:
        raise InputError(
            f"{homes:,} homes over {'' if horizon.days else 'at least '}{steps:,} steps need at least "
            f"{_size(needed)} of memory ({_size(result)} for the result alone), and {source} {_size(room)}. "
            "Plan fewer homes or days, or take longer steps",
            key="households",
        )


def memory_bytes() -> int:
    """The memory that a run may count on, without swapping."""
    return min([_physical_bytes() or 8 * 10**9, *_cgroup_limits(), *_address_space_left()])


def _limits() -> Iterator[tuple[int, str]]:
    swap = _kilobytes(_PROC / "meminfo", "SwapTotal")
    if physical := _physical_bytes():
        yield physical + swap, "this machine has"
    yield from ((limit + swap, "this container or job (its cgroup) may use") for limit in _cgroup_limits())
    yield from ((left, "the limit on address space (ulimit -v) leaves") for left in _address_space_left())


def _physical_bytes() -> int | None:
    if sys.platform == "win32":
        import ctypes

        # MEMORYSTATUSEX: its own length and the load, then the physical total.
        status = (ctypes.c_uint64 * 8)(64)
        return status[1] if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else None
    try:
        return max(os.sysconf("SC_PHYS_PAGES"), 0) * os.sysconf("SC_PAGE_SIZE")
    except (ValueError, OSError):
        return None


def _cgroup_limits() -> Iterator[int]:
    """Of this process's group and each above it, in either version of cgroups."""
    for controllers, group in re.findall(r"^\d+:([^:]*):/(.*)$", _text(_PROC / "self" / "cgroup"), re.MULTILINE):
        if not controllers or "memory" in controllers.split(","):
            root, name = (_CGROUPS / "memory", "memory.limit_in_bytes") if controllers else (_CGROUPS, "memory.max")
            limits = (_text(root / folder / name).strip() for folder in (Path(group), *Path(group).parents))
            yield from (int(limit) for limit in limits if limit.isdigit())


def _address_space_left() -> Iterator[int]:
    if sys.platform != "win32":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            yield max(limit - _kilobytes(_PROC / "self" / "status", "VmRSS"), 0)


def _kilobytes(path: Path, key: str) -> int:
    found = re.search(rf"^{key}:\s*(\d+) kB", _text(path), re.MULTILINE)
    return 1024 * int(found[1]) if found else 0


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def _size(count: int) -> str:
    return f"{count / 1e6:,.0f} MB" if count < 1e9 else f"{count / 1e9:,.{1 if count < 1e11 else 0}f} GB"
