"""The banded method's compiled kernels."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from commonwatt_plugins.backends.banded.kernels import algebra, newton, ordering, points, records, scheduling
from commonwatt_plugins.compiled import library
from commonwatt_plugins.compiled.library import Kernel, Library, words_of

__all__ = ["Call", "load", "words_of"]

LIBRARY = Library(
    "banded",
    kernels=(
        ordering.order_nodes,
        scheduling.find_stripes,
        scheduling.fill_schedule,
        points.survey,
        points.centre,
        points.measure,
        newton.iterate,
    ),
    modules=(algebra, newton, ordering, points, records, scheduling),
    # No index depends on a floating-point result, so a NaN spoils only figures, which the caller checks.
    fastmath=("reassoc", "contract", "nsz", "nnan"),
)


class Call(library.Call):
    def __init__(self, record: tuple[Any, ...], words: list[int] | None = None) -> None:
        super().__init__(LIBRARY, record, words)


def load() -> dict[Kernel, Callable[[int], int]]:
    return LIBRARY.load()
