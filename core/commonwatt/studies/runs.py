"""The plans that a study is made from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from commonwatt.errors import CancelledError, SolverError
from commonwatt.output import input_files, without_folders
from commonwatt.planning.options import PlanKeywords, PlanOptions
from commonwatt.planning.planner import choose_strategy
from commonwatt.planning.workbench import Workbench
from commonwatt.results.result import Result
from commonwatt.results.study import Study
from commonwatt.results.wording import inputs
from commonwatt.scenario.model import Scenario


class Runs:
    """Plans with one set of options, and gathers the warnings. Its workers last until `study`, or an error."""

    def __init__(self, scenario: Scenario, keywords: PlanKeywords) -> None:
        without_baseline: PlanKeywords = {"baseline": False}
        self.scenario, self.options = scenario, PlanOptions(**without_baseline | keywords)
        self.warnings: dict[str, None] = {}
        self.inputs = list(input_files(scenario))
        self.was_cut_short = False
        self._done = 0
        self._bench = Workbench(scenario)

    def plan(self, strategy: str, scenario: Scenario | None = None, **changes: Unpack[PlanKeywords]) -> Result:
        self._done += 1
        if (show := self.options.progress) is not None:
            changes["progress"] = lambda now: show(replace(now, stage=f"plan {self._done}: {now.stage}"))
        options = replace(self.options, **changes)
        try:
            if self._bench.scenario is not (scenario := scenario or self.scenario):
                self._bench.close()
                self._bench = Workbench(scenario)
            chosen = choose_strategy(strategy, options.settings, options.registry)
            # Which equilibrium the homes reach depends on where they start, so it must not depend on the study.
            result = self._bench.plan(options, chosen, warm=strategy != "nash")
        except BaseException:
            self._bench.close()
            raise
        self.warnings.update(dict.fromkeys(result.summary.warnings))
        self.inputs.extend(result._inputs)
        self.was_cut_short |= result.summary.stopped_by == "cancel"
        return result

    def plan_unless_cancelled(
        self, strategy: str, scenario: Scenario | None = None, **changes: Unpack[PlanKeywords]
    ) -> Result | None:
        """None once the study is cancelled. Only its first plan is handed in unfinished, since there is no other."""
        if not self._done:
            return self.plan(strategy, scenario, **changes)
        try:
            result = None if self._is_cancelled() else self.plan(strategy, scenario, **changes)
        except (CancelledError, SolverError):
            if not self._is_cancelled():
                raise
            result = None
        if result is None or result.summary.stopped_by == "cancel":
            self.was_cut_short = True
            return None
        return result

    def _is_cancelled(self) -> bool:
        cancel = self.options.cancel
        return cancel is not None and cancel.is_set()

    def study(
        self,
        kind: str,
        findings: list[str],
        tables: Mapping[str, Any],
        details: Mapping[str, Any],
        plans: Mapping[str, Result] | None = None,
    ) -> Study:
        # Only now: pandas may start threads, beside which no worker could be forked.
        import pandas as pd

        self._bench.close()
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
