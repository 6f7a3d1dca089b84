"""What a study returns: findings in words, with the tables behind them."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from commonwatt.errors import InputError
from commonwatt.results.result import Result

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure


_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Findings in words, with the tables behind them."""

    kind: str
    """`front`, `peak_front`, `sweep`, `compare`, `split` or `verify`."""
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
        import pandas as pd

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
        from commonwatt.results.study_folder import save_study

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
