"""A finished plan: its summary, and its schedule as tables."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.errors import InputError, suggest
from commonwatt.fields.timeline import Timeline
from commonwatt.home.model import FLOWS
from commonwatt.output import without_folders
from commonwatt.results.summary import Status, Summary
from commonwatt.results.tables import named_series_table, schedule_table

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A checked plan. `plan`, `load_result` and `from_json` make one."""

    summary: Summary
    """What `result.json` holds."""
    _flows: Floats
    """Indexed by flow (as in FLOWS), home and step."""
    _appliances: Sequence[Mapping[str, Floats]]
    _traces: Sequence[Mapping[str, Floats]]
    _street: Mapping[str, Floats]
    _inputs: tuple[Path, ...] = ()
    """The files that it was planned from, which saving never replaces."""
    _files: tuple[Path, ...] = ()
    """The files that it was opened from."""

    @property
    def status(self) -> Status:
        return self.summary.status

    @property
    def total_cost(self) -> float:
        return self.summary.total_cost

    @property
    def gap(self) -> float | None:
        return self.summary.gap

    @property
    def nash_gap(self) -> float | None:
        return self.summary.nash_gap

    @property
    def households(self) -> pd.DataFrame:
        """A row for each home, indexed by name."""
        import pandas as pd

        return pd.DataFrame([home.model_dump() for home in self.summary.households]).set_index("name")

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """A row for each home and step, with the columns of `schedule.csv`. It shares the result's memory."""
        return schedule_table(self._times, self._names, self._flows)

    @property
    def appliances(self) -> pd.DataFrame:
        """A row for each appliance and step in which it runs, with the columns of `appliances.csv`."""
        return named_series_table(self._times, self._names, self._appliances, "appliance", "energy_kwh")

    @property
    def traces(self) -> pd.DataFrame:
        """What plugins recorded, such as a temperature: `time`, `household`, `trace` and `value`."""
        return named_series_table(self._times, self._names, self._traces, "trace", "value")

    @property
    def street(self) -> pd.DataFrame:
        """By time: the street's `import_kw` and `price`, and the same `..._before`, if nobody bought anything."""
        import pandas as pd

        return pd.DataFrame(dict(self._street), index=self._times)

    @property
    def history(self) -> pd.DataFrame:
        """A row for each of the strategy's iterations."""
        import pandas as pd

        return pd.json_normalize(self.summary.history)

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        tables: Literal["auto", "csv", "parquet"] = "auto",
        report: bool = True,
        force: bool = False,
    ) -> None:
        """Write `result.json`, the tables and `report.html`.

        `auto` takes Parquet for a schedule that no spreadsheet could open. An earlier result is replaced. Another file
        is replaced only with `force`, and an input of the plan never.
        """
        from commonwatt.results.saving import save_result

        save_result(self, Path(folder), tables, report=report, force=force)

    def plot_street(self) -> Figure:
        """The street's import and price, with the plan and if nobody bought anything."""
        from commonwatt.report import figures

        return figures.street(self)

    def plot_home(self, name: str) -> Figure:
        """Where a home's energy comes from and goes, and what its battery holds."""
        from commonwatt.report import figures

        return figures.home(self, self._place(name))

    def plot_appliances(self, name: str) -> Figure:
        """When each of a home's appliances runs."""
        from commonwatt.report import figures

        return figures.appliances(self, self._place(name))

    def plot_year(self, name: str | None = None) -> Figure:
        """Import less export by day and time of day, for a home or the whole street."""
        from commonwatt.report import figures

        return figures.year(self, None if name is None else self._place(name))

    def plot_outages(self, name: str | None = None) -> Figure:
        """The hours that a home's critical load survives, by when the outage starts. The default is the weakest's."""
        from commonwatt.report import figures

        return figures.outages(self, None if name is None else self._place(name))

    def plot_sizes(self) -> Figure:
        """What other sizes would cost. It needs `plan(..., size_curves=True)`."""
        from commonwatt.report import figures

        return figures.sizes(self)

    def plot_convergence(self) -> Figure:
        """The strategy's progress by iteration."""
        from commonwatt.report import figures

        return figures.convergence(self)

    def to_json(self) -> str:
        """The whole result, series included, as one JSON document."""
        series = {
            "schedule": dict(zip(FLOWS, self._flows, strict=True)),
            "appliances": self._appliances,
            "traces": self._traces,
            "street": self._street,
        }
        return json.dumps({**self.summary.model_dump(mode="json"), "series": series}, default=np.ndarray.tolist)

    @staticmethod
    def from_json(text: str | bytes) -> Result:
        """Undoes `to_json`."""
        from commonwatt.results.loading import parse_summary

        summary, document = parse_summary(text)
        steps, homes = Timeline(summary.horizon).steps, len(summary.households)

        def arrays(lists: Mapping[str, Any]) -> dict[str, Floats]:
            return {name: np.array(values, dtype=np.float64).reshape(steps) for name, values in lists.items()}

        try:
            series = document["series"]
            flows = np.array([series["schedule"][flow] for flow in FLOWS], dtype=np.float64)
            appliances, traces = ([arrays(series[key][n]) for n in range(homes)] for key in ("appliances", "traces"))
            return Result(summary, flows.reshape(-1, homes, steps), appliances, traces, arrays(series["street"]))
        except (LookupError, TypeError, ValueError, AttributeError):
            raise InputError(
                "its series are missing or damaged. Pass what `to_json` gave, or open a folder with `load_result`",
                key="series",
            ) from None

    def __repr__(self) -> str:
        summary = self.summary
        return (
            f"<Result {summary.strategy}: {summary.status}, {len(summary.households)} homes, "
            f"total cost {summary.total_cost:,.2f} {summary.currency}".rstrip()
            + ">"
        )

    def _repr_html_(self) -> str:
        from commonwatt.report.plan_page import plan_fragment

        return plan_fragment(self)

    def _portable(self, *others: Path) -> Result:
        """The result with no absolute path in it."""
        files, summary = (*self._inputs, *others), self.summary
        texts = ("settings", "details", "history", "warnings")
        changes = without_folders({key: getattr(summary, key) for key in texts}, files)
        return replace(self, summary=summary.model_copy(update=changes))

    def _place(self, name: str) -> int:
        names = self._names
        if name not in names:
            mend = suggest(name, names) if len(names) <= 30 else "`households.index` lists the names."
            raise InputError(f"no home is named {name!r}. {mend}", key="name")
        return names.index(name)

    @cached_property
    def _times(self) -> pd.DatetimeIndex:
        return Timeline(self.summary.horizon).index

    @property
    def _names(self) -> list[str]:
        return [home.name for home in self.summary.households]
