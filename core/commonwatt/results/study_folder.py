"""A study's folder."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from commonwatt.errors import InputError
from commonwatt.output import Output
from commonwatt.output.committing import current
from commonwatt.output.csv import write_csv
from commonwatt.output.recognising import document_with, has_columns, is_report
from commonwatt.results.layout import FAMILY, REPORT, holds_result, is_result_file
from commonwatt.results.saving import result_files, write_result

if TYPE_CHECKING:
    from commonwatt.results.study import Study

_SUMMARY = "study.json"
TABLES = {
    "front": ("front", "nash"),
    "peak_front": ("front", "nash"),
    "sweep": ("sweep", "households"),
    "compare": ("households", "street"),
    "split": ("households", "groups"),
    "verify": ("households",),
}
_PLANS = {"compare": ("nash", "cooperation", "without_payments"), "split": ("plan",)}
_PLAN_FILES = {kind: [f"{plan}/{name}" for plan in plans for name in FAMILY] for kind, plans in _PLANS.items()}


def check_study_folder(kind: str, folder: Path, inputs: Sequence[Path], *, force: bool) -> None:
    """Refuse before the work what `save_study` would refuse after it."""
    names = _names(TABLES[kind])
    _output(kind, folder, names, inputs, force).check([*names, *_PLAN_FILES.get(kind, ())])


def save_study(study: Study, folder: Path, *, force: bool) -> None:
    from commonwatt.report import study_html

    plans = {name: [f"{name}/{file}" for file in result_files(result)] for name, result in study.plans.items()}
    names = [*_names(study.tables), *(file for files in plans.values() for file in files)]
    with _output(study.kind, folder, names, study._inputs, force).writing(names) as draft:
        for name, result in study.plans.items():
            (draft / name).mkdir()
            write_result(result, [draft / file for file in plans[name]])
        for name, table in study.tables.items():
            write_csv(draft / f"{name}.csv", table)
        (draft / REPORT).write_bytes(study_html(study).encode())
        (draft / _SUMMARY).write_bytes(study.to_json().encode())


def _names(tables: Iterable[str]) -> list[str]:
    return [_SUMMARY, REPORT, *(f"{table}.csv" for table in tables)]


def _output(kind: str, folder: Path, names: list[str], inputs: Sequence[Path], force: bool) -> Output:
    if not force and "street.csv" in names and holds_result(folder) and is_result_file(folder / "street.csv"):
        raise InputError(
            "it belongs to the plan that is saved there. Name another place, or replace it with --force",
            file=str(folder / "street.csv"),
        )

    def recognise(path: Path) -> bool:
        if path.parent != folder or path.name == REPORT:
            return is_report(path) if path.name == REPORT else is_result_file(path)
        earlier = document_with(current(folder / _SUMMARY), ("version", "kind", "findings", "tables"))
        if earlier is None or path.name == _SUMMARY:
            return earlier is not None and current(path) == path
        return _is_table(path, earlier["tables"])

    return Output(folder, kind, inputs, force, recognise, _PLAN_FILES.get(kind, ()), shares=True)


def _is_table(path: Path, tables: Any) -> bool:
    rows = tables.get(path.stem) if isinstance(tables, dict) else None
    return isinstance(rows, list) and has_columns(path, list(rows[0]) if rows and isinstance(rows[0], dict) else [])
