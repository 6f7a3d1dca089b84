"""Which files make a result's folder, and how to tell them from the user's own."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from pathlib import Path

from commonwatt.home.model import FLOWS
from commonwatt.output import Output
from commonwatt.output.committing import current, recorded
from commonwatt.output.recognising import document_with, has_columns, head, is_report
from commonwatt.results.community import Statement

SUMMARY, REPORT, STATEMENTS = "result.json", "report.html", "statements.csv"
SPREADSHEET_ROWS = 1_048_575
FORMATS = ("csv", "parquet")
COLUMNS = {
    "schedule": ("time", "household", *FLOWS),
    "appliances": ("time", "household", "appliance", "energy_kwh"),
    "traces": ("time", "household", "trace", "value"),
    "street": ("time", "import_kw", "price"),
}
STREET_PRICES = ("shared_price", "feeder_price")
FAMILY = (SUMMARY, REPORT, STATEMENTS, *(f"{table}.{suffix}" for table in COLUMNS for suffix in FORMATS))
_KIND = "result"


def result_output(folder: Path, inputs: Sequence[Path], *, force: bool) -> Output:
    return Output(folder, _KIND, inputs, force, is_result_file, FAMILY, shares=True)


def table_format(tables: str, home_steps: int) -> str:
    return tables if tables != "auto" else "parquet" if home_steps > SPREADSHEET_ROWS else "csv"


def file_names(suffix: str, *, traces: bool, report: bool = True, statements: bool = False) -> list[str]:
    tables = [f"{table}.{suffix}" for table in COLUMNS if traces or table != "traces"]
    return [SUMMARY, *tables, *[STATEMENTS] * statements, *[REPORT] * report]


def holds_result(folder: Path) -> bool:
    summary = current(folder / SUMMARY)
    if _KIND in recorded(folder) and head(summary).startswith(b'{\n  "version": 1,\n  "name"'):
        return True
    return document_with(summary, ("version", "strategy", "backends_used", "total_cost", "households")) is not None


def is_result_file(path: Path) -> bool:
    if path.name == REPORT:
        return is_report(path)
    if path.name not in FAMILY:
        return False
    if path.name == SUMMARY:
        return current(path) == path and holds_result(path.parent)
    return _is_table(path) and (_KIND in recorded(path.parent) or holds_result(path.parent))


def table_file(folder: Path, table: str) -> Path | None:
    """The file that holds a result's table. One of the other format may be left over, or be the user's."""
    listed = recorded(folder).get(_KIND) or {
        name.removeprefix(f"{folder.resolve().name}/")
        for files in recorded(folder.resolve().parent).values()
        for name in files
        if "/" in name
    }
    found = [path for suffix in FORMATS if (path := current(folder / f"{table}.{suffix}")).is_file()]
    return max(found, key=lambda path: (path.name in listed, _is_table(path), path.stat().st_mtime), default=None)


def _is_table(path: Path) -> bool:
    columns = tuple(Statement.model_fields) if path.name == STATEMENTS else COLUMNS[path.stem]
    optional = [("import_kw_before", "price_before"), *((name,) for name in ("shared_kwh", *STREET_PRICES))]
    choices = product(*(((), names) for names in optional if path.stem == "street"))
    if has_columns(path, *(sum(chosen, columns) for chosen in choices)):
        return True
    # A Parquet file keeps its columns at its end.
    return path.suffix == ".parquet" and _is_cut_parquet(path) and path.name in recorded(path.parent).get(_KIND, ())


def _is_cut_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(4)
        file.seek(max(path.stat().st_size - 4, 4))
        return b"PAR1".startswith(start) and file.read() != b"PAR1"
