"""The folder of the paper's figures and tables."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from commonwatt.output import Output
from commonwatt.output.csv import write_csv
from commonwatt.output.recognising import has_columns, head
from commonwatt.studies.paper.experiments import PAIRS, Experiments, headline_figures
from commonwatt.studies.paper.figures import draw

_COMPARISON = "comparison.csv"
FILES = (
    _COMPARISON,
    *(f"figure-{number}.png" for number in range(3, 9)),
    "figure-3.csv",
    *(f"figure-8{panel}.csv" for panel in PAIRS),
)


def paper_output(folder: Path, *, force: bool) -> Output:
    return Output(folder, "paper", force=force, recognise=_is_ours)


def write_paper(found: Experiments, draft: Path) -> None:
    for name, figure in draw(found):
        figure.savefig(draft / f"{name}.png", dpi=90)
    write_csv(draft / _COMPARISON, pd.DataFrame(headline_figures(found)))
    write_csv(draft / "figure-3.csv", found.prices.tables["households"])
    for panel, study in found.fronts.items():
        write_csv(draft / f"figure-8{panel}.csv", study.tables["front"])


def _is_ours(path: Path) -> bool:
    comparison = path.with_name(_COMPARISON)
    if not (head(comparison) and has_columns(comparison, ("figure", "paper", "commonwatt"))):
        return False
    if path.suffix == ".png":
        return b"Matplotlib" in head(path, 200)
    return path == comparison or head(path).startswith((b"value,household,", b"weight,"))
