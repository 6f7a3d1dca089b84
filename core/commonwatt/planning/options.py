"""All that a caller chooses about a run, beside the scenario and the strategy. `plan` documents each."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypedDict

from commonwatt.errors import InputError
from commonwatt.planning.run import Progress, Run
from commonwatt.planning.workers.placement import Placement
from commonwatt.registry import PluginManager, installed_plugins
from commonwatt.solving.backend import CancelSignal
from commonwatt.solving.solver import Solver


class PlanKeywords(TypedDict, total=False):
    """The keywords of `plan`, for the functions that hand them on to it."""

    settings: Mapping[str, Any] | None
    backend: str
    backend_options: Mapping[str, Any] | None
    fallback: bool
    gap: float | None
    time_limit: float | None
    seed: int
    baseline: bool
    size_curves: bool
    representative_days: int | None
    refine: bool
    workers: int | None
    scheduler: str | None
    patience: float | None
    checkpoint: str | os.PathLike[str] | None
    online: bool
    progress: Callable[[Progress], None] | None
    cancel: CancelSignal | None
    plugins: PluginManager | None


@dataclass(frozen=True, kw_only=True)
class PlanOptions:
    """Those keywords as the one object that travels inside."""

    settings: Mapping[str, Any] | None = None
    backend: str = "auto"
    backend_options: Mapping[str, Any] | None = None
    fallback: bool = True
    gap: float | None = None
    time_limit: float | None = None
    seed: int = 0
    baseline: bool = True
    size_curves: bool = False
    representative_days: int | None = None
    refine: bool = False
    workers: int | None = None
    scheduler: str | None = None
    patience: float | None = None
    checkpoint: str | os.PathLike[str] | None = None
    online: bool = False
    progress: Callable[[Progress], None] | None = None
    cancel: CancelSignal | None = None
    plugins: PluginManager | None = None

    def __post_init__(self) -> None:
        if self.refine and self.representative_days is None:
            raise InputError(
                "it refines a plan made on a few days. Say how many, with --representative-days", key="refine"
            )

    @property
    def registry(self) -> PluginManager:
        return self.plugins or installed_plugins()

    def start_run(self) -> Run:
        """The time limit counts from this call."""
        run = Run.starting_now(self.gap, self.time_limit, self.seed, self.progress, self.cancel)
        return replace(run, size_curves=self.size_curves)

    def solver(self) -> Solver:
        return Solver.named(self.backend, self.backend_options, self.registry, fallback=self.fallback)

    def placement(self) -> Placement:
        return Placement(self.workers, self.scheduler, self.patience)
