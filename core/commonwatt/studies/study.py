"""What a study returns, and the runs that it is made from."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from commonwatt.errors import CancelledError, InputError, SolverError
from commonwatt.output import input_files, without_folders
from commonwatt.planning import plan
from commonwatt.result import Result
from commonwatt.run import Progress
from commonwatt.scenario import Scenario
from commonwatt.wording import inputs

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Findings in words, with the tables behind them."""

    kind: str
    """`front`, `peak_front`, `sweep`, `compare` or `verify`."""
    name: str
    currency: str
    findings: Sequence[str]
    tables: Mapping[str, pd.DataFrame]
    details: Mapping[str, Any]
    warnings: Sequence[str]
    plans: Mapping[str, Result] = field(default_factory=dict)
    """Whole plans that a finding rests on. `save` writes each to a folder of its name; JSON leaves them out."""
    _inputs: tuple[Path, ...] = ()

    def to_json(self) -> str:
        """What `--json` prints and `save` writes as `study.json`."""
        tables = {
            name: rows.astype(object).where(rows.notna(), None).to_dict("records") for name, rows in self.tables.items()
        }
        plain = {name: getattr(self, name) for name in ("kind", "name", "currency", "findings", "details", "warnings")}
        return json.dumps({"version": _VERSION, **plain, "tables": tables}, indent=2) + "\n"

    @staticmethod
    def from_json(text: str | bytes) -> Study:
        """Undoes `to_json`."""
        try:
            document = json.loads(text)
            if (version := document.pop("version")) != _VERSION:
                raise InputError(f"it is of version {version}. Upgrade commonwatt", key="version")
            return Study(
                **{**document, "tables": {name: pd.DataFrame(rows) for name, rows in document["tables"].items()}}
            )
        except (ValueError, LookupError, TypeError, AttributeError):
            raise InputError("this is not a study. Pass what `to_json` gave") from None

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write `study.json`, a CSV file for each table, `report.html`, and the plans.

        An earlier study is replaced. Another file is replaced only with `force`, and an input of the study never.
        """
        from commonwatt.saving.studies import save_study

        save_study(self, Path(folder), force=force)

    def plot(self) -> Figure:
        """The report's chart."""
        from commonwatt.report import study_figure

        return study_figure(self)

    def _repr_html_(self) -> str:
        from commonwatt.report import study_fragment

        return study_fragment(self)

    def __repr__(self) -> str:
        return f"<Study {self.kind}: {' '.join(self.findings)}>"


class Runs:
    """Plans with one set of options, and gathers the warnings."""

    def __init__(self, scenario: Scenario, options: Mapping[str, Any]) -> None:
        self.scenario, self.options = scenario, options
        self.warnings: dict[str, None] = {}
        self.inputs = list(input_files(scenario))
        self.was_cut_short = False
        self._done = 0

    def plan(self, strategy: str, scenario: Scenario | None = None, **options: Any) -> Result:
        self._done += 1
        if (show := self.options.get("progress")) is not None:
            options["progress"] = lambda now: show(
                Progress(f"plan {self._done}: {now.stage}", now.done, now.total, now.gap)
            )
        result = plan(scenario or self.scenario, strategy, **{"baseline": False, **self.options, **options})
        self.warnings.update(dict.fromkeys(result.summary.warnings))
        self.inputs.extend(result._inputs)
        self.was_cut_short |= result.summary.stopped_by == "cancel"
        return result

    def plan_unless_cancelled(self, strategy: str, scenario: Scenario | None = None, **options: Any) -> Result | None:
        """None once the study is cancelled. Only its first plan is handed in unfinished, since there is no other."""
        if not self._done:
            return self.plan(strategy, scenario, **options)
        try:
            result = None if self._is_cancelled() else self.plan(strategy, scenario, **options)
        except (CancelledError, SolverError):
            if not self._is_cancelled():
                raise
            result = None
        if result is None or result.summary.stopped_by == "cancel":
            self.was_cut_short = True
            return None
        return result

    def _is_cancelled(self) -> bool:
        cancel = self.options.get("cancel")
        return cancel is not None and cancel.is_set()

    def study(
        self,
        kind: str,
        findings: list[str],
        tables: Mapping[str, Any],
        details: Mapping[str, Any],
        plans: Mapping[str, Result] | None = None,
    ) -> Study:
        if self.was_cut_short:
            findings = ["The study was cut short, so it holds only the plans that were made by then.", *findings]
            details = {**details, "cut_short": True}
            self.warnings["The study was cancelled, so it is incomplete."] = None
        scenario, files = self.scenario, tuple(dict.fromkeys(self.inputs))
        # A sweep may have files for its values.
        values = (Path(str(row.get("value"))) for row in tables.get("sweep", ()))
        files += tuple(value for value in values if value.is_absolute())
        findings, warnings = without_folders([findings, list(self.warnings)], files)
        tables, details = without_folders([dict(tables), {**details, "inputs": inputs(scenario)}], files)
        frames = {name: pd.DataFrame(rows) for name, rows in tables.items()}
        return Study(kind, scenario.name, scenario.currency, findings, frames, details, warnings, plans or {}, files)


def proof(result: Result) -> dict[str, Any]:
    """The columns that say how sure a plan is."""
    return {"status": result.status, "gap": result.gap if result.nash_gap is None else result.nash_gap}
