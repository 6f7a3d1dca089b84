"""Saves a long run's plans from time to time, and hands them back after an interruption.

A restored plan is only a starting point: it is checked against its home's constraints, and every proof is made anew.
"""

from __future__ import annotations

import io
import json
import time
import zipfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from commonwatt.algebra.problem import FEASIBILITY_TOLERANCE
from commonwatt.arrays import Floats
from commonwatt.errors import InputError
from commonwatt.output import Output
from commonwatt.planning.agent import Agent, HomeFacts
from commonwatt.planning.settlement import Baseline
from commonwatt.planning.street import Street
from commonwatt.planning.workers.pool import Pool, Task
from commonwatt.results.account import Account

T = TypeVar("T")
VERSION = 1
SECONDS_BETWEEN_SAVES = 10.0
_WORK_PER_SAVE = 30
_HOMES_AT_A_TIME = 16
_DAMAGED = (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile)


def checkpoint_output(path: Path, inputs: Sequence[Path]) -> Output:
    """It has been checked that a checkpoint can be kept there."""
    mend = "It is not a checkpoint, or is damaged. Remove it, or name another with --checkpoint"
    output = Output(path.parent, None, inputs, recognise=_is_checkpoint, mend=mend)
    output.check([path.name])
    return output


def _is_checkpoint(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "checkpoint.json" in archive.namelist()
    except _DAMAGED:
        return False


@dataclass
class Checkpoint:
    path: Path
    fingerprint: str
    """Of the scenario, its data and the strategy."""
    output: Output
    baseline: Baseline | None = None
    stage: str | None = None
    """The stage whose plans the file holds."""
    _due: float = field(default_factory=lambda: time.monotonic() + SECONDS_BETWEEN_SAVES)

    def open(self) -> str | None:
        """Read what an earlier run left. Return a note for the user, if there was anything."""
        if not self.path.exists():
            return None
        try:
            with zipfile.ZipFile(self.path) as archive:
                header = json.loads(archive.read("checkpoint.json"))
                if header["version"] != VERSION:
                    raise InputError(f"it is of version {header['version']}. Upgrade commonwatt", file=str(self.path))
                if header["fingerprint"] != self.fingerprint:
                    return f"{self.path} is from another scenario or strategy, so the run started afresh."
                if header["baseline"] is not None:
                    accounts = [Account(**account) for account in header["baseline"]]
                    bought_kwh = _array(archive, "bought.npy") if "bought.npy" in archive.namelist() else None
                    self.baseline = Baseline(accounts, _array(archive, "baseline.npy"), bought_kwh)
                self.stage = header["stage"]
        except _DAMAGED:
            raise self._damaged() from None
        return f"The run resumed from {self.path}."

    def restore(self, street: Street, stage: str) -> None:
        if stage != self.stage:
            return
        try:
            archive = zipfile.ZipFile(self.path)
        except _DAMAGED:
            raise self._damaged() from None
        with archive:
            saved = set(archive.namelist())
            homes = [home for home in range(len(street)) if f"plans/{home}.npy" in saved]
            for first in range(0, len(homes), _HOMES_AT_A_TIME):
                try:
                    plans = {home: _array(archive, f"plans/{home}.npy") for home in homes[first:][:_HOMES_AT_A_TIME]}
                except _DAMAGED:
                    raise self._damaged() from None
                street.map(partial(_offer, plans), list(plans))

    def watching(self, street: Street, stage: str) -> Street:
        """The same street, saved between tasks whenever that is due."""
        return replace(street, pool=_SavingPool(self, street, stage))

    def save_if_due(self, street: Street, stage: str) -> None:
        if time.monotonic() >= self._due and not street.run.should_stop:
            self.save(street, stage)

    def save(self, street: Street, stage: str) -> None:
        started = time.monotonic()
        accounts = None if self.baseline is None else [asdict(account) for account in self.baseline.accounts]
        header = {"version": VERSION, "fingerprint": self.fingerprint, "stage": stage, "baseline": accounts}
        with self.output.writing([self.path.name]) as draft, zipfile.ZipFile(draft / self.path.name, "w") as archive:
            archive.writestr("checkpoint.json", json.dumps(header))
            if self.baseline is not None:
                _write(archive, "baseline.npy", self.baseline.street_import_kwh)
                if self.baseline.bought_kwh is not None:
                    _write(archive, "bought.npy", self.baseline.bought_kwh)
            for home, plan in street.each(_plan):
                if plan is not None:
                    _write(archive, f"plans/{home}.npy", plan)
        now, self.stage = time.monotonic(), stage
        self._due = now + max(SECONDS_BETWEEN_SAVES, _WORK_PER_SAVE * (now - started))

    def _damaged(self) -> InputError:
        return InputError("it is not a checkpoint, or is damaged. Remove it, or name another", file=str(self.path))


@dataclass(frozen=True)
class _SavingPool(Pool):
    checkpoint: Checkpoint
    street: Street
    stage: str

    def admit(self, agents: Sequence[Agent], facts: Sequence[HomeFacts]) -> None:
        self.street.pool.admit(agents, facts)

    def map(self, task: Task[T], homes: Sequence[int]) -> list[T]:
        self.checkpoint.save_if_due(self.street, self.stage)
        return self.street.pool.map(task, homes)


def _plan(agent: Agent) -> Floats | None:
    return agent.plan


def _offer(plans: dict[int, Floats], agent: Agent) -> None:
    plan = plans[agent.index]
    if agent.plan is None and agent.model.problem.relaxed().violation(plan) <= FEASIBILITY_TOLERANCE:
        agent.adopt(plan)


def _write(archive: zipfile.ZipFile, name: str, values: Floats) -> None:
    with archive.open(name, "w") as file:
        np.save(file, values)


def _array(archive: zipfile.ZipFile, name: str) -> Any:
    return np.load(io.BytesIO(archive.read(name)), allow_pickle=False).astype(np.float64)
