"""Opens a result's folder."""

from __future__ import annotations

import json
import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import ValidationError

from commonwatt.arrays import Bools, Floats, Ints
from commonwatt.errors import Fault, InputError
from commonwatt.fields.timeline import Timeline
from commonwatt.home.model import FLOWS
from commonwatt.output.committing import current
from commonwatt.output.csv import from_text
from commonwatt.results import lost_rows
from commonwatt.results.layout import COLUMNS, FAMILY, REPORT, SUMMARY, is_result_file, table_file
from commonwatt.results.result import Result
from commonwatt.results.summary import Summary

if TYPE_CHECKING:
    import pandas as pd

logger = logging.getLogger(__name__)

_VERSION = 1
_MEND = "Restore the file, or plan again"


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open what `Result.save` or `--out` wrote. Give the folder, or its `result.json`."""
    path = Path(folder)
    path = path if path.is_file() or (path.name == SUMMARY and not path.is_dir()) else path / SUMMARY
    try:
        summary, document = parse_summary(current(path).read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"{error.strerror}. Give the folder that --out wrote", file=str(path)) from None
    folder, rows = path.parent, document["rows"] if isinstance(document.get("rows"), dict) else {}
    times, names = Timeline(summary.horizon).index, [home.name for home in summary.households]
    street = _Table.open(folder, "street")
    steps = street.steps(times)
    street.require_once(steps, len(times))
    series = {str(name): street.numbers(name)[np.argsort(steps)] for name in street.rows.columns.drop("time")}
    flows = _read_flows(folder, times, names)
    appliances = _read_named(folder, times, names, "appliances", rows.get("appliances"))
    if not rows:
        _check_uncounted(folder, summary, appliances)
    file = table_file(folder, "traces")
    has_traces = rows["traces"] if "traces" in rows else file is not None and is_result_file(file)
    traces = _read_named(folder, times, names, "traces", rows.get("traces")) if has_traces else [{} for _ in names]
    files = tuple(each.absolute() for each in (path, *(folder / name for name in FAMILY)))
    return Result(summary, flows, appliances, traces, series, _files=files)


def _check_uncounted(folder: Path, summary: Summary, appliances: list[dict[str, Floats]]) -> None:
    file = table_file(folder, "appliances")
    if file is None or file.suffix != ".csv":
        return
    is_whole = lost_rows.is_whole(folder / REPORT, summary, appliances)
    if is_whole is None:
        logger.warning("%s was saved without a count of its rows. Only `verify` can tell whether it is whole.", file)
    elif not is_whole:
        raise InputError(f"it is cut short: {REPORT} shows runs that it lacks. {_MEND}", file=str(file))


def parse_summary(text: str | bytes, file: str | None = None) -> tuple[Summary, dict[str, Any]]:
    """The summary, and the document that holds it."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not JSON. {_MEND}", file=file, line=getattr(error, "lineno", None)) from None
    version = document.get("version") if isinstance(document, dict) else None
    if version != _VERSION:
        newer = isinstance(version, int) and version > _VERSION
        reason = f"it is of version {version}. Upgrade commonwatt" if newer else f"it is not a result. {_MEND}"
        raise InputError(reason, key="version", file=file)
    try:
        return Summary.model_validate(document), document
    except ValidationError as error:
        faults = [Fault(f"{each['msg']}. {_MEND}", each["loc"], file) for each in error.errors()[:10]]
        raise InputError(faults) from None


def _read_flows(folder: Path, times: pd.DatetimeIndex, names: Sequence[str]) -> Floats:
    table = _Table.open(folder, "schedule")
    cells = table.homes(names) * len(times) + table.steps(times)
    table.require_once(cells, len(names) * len(times))
    flows = np.empty((len(FLOWS), len(cells)))
    for row, flow in zip(flows, FLOWS, strict=True):
        row[cells] = table.numbers(flow)
        del table.rows[flow]
    return flows.reshape(len(FLOWS), len(names), len(times))


def _read_named(
    folder: Path, times: pd.DatetimeIndex, names: Sequence[str], name: str, count: int | None
) -> list[dict[str, Floats]]:
    import pandas as pd

    table, (label, value) = _Table.open(folder, name), COLUMNS[name][2:]
    codes, labels = table.labels(label)
    owners, pairs = pd.factorize(table.homes(names) * len(labels) + codes)
    cells = owners * len(times) + table.steps(times)
    if count is None and name == "traces":
        count = max(len(pairs), 1) * len(times)
    table.require_once(cells, count)
    values = np.zeros((len(pairs), len(times)))
    values.flat[cells] = table.numbers(value)
    series: list[dict[str, Floats]] = [{} for _ in names]
    for pair, row in zip(pairs, values, strict=True):
        series[pair // len(labels)][labels[pair % len(labels)]] = row
    return series


def _read_csv(path: Path, text: Sequence[str]) -> pd.DataFrame:
    """Arrow, unlike pandas, keeps names as they are written and numbers to their last digit."""
    import pyarrow as pa
    from pyarrow import csv

    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 1, 0))
        if file.read() not in (b"\n", b"\r"):
            raise InputError(f"it is cut short: its last line has no end. {_MEND}", file=str(path))
        file.seek(0)
        types = dict.fromkeys(["time", *text], pa.dictionary(pa.int32(), pa.string()))
        table = csv.read_csv(
            file,
            csv.ReadOptions(use_threads=False),
            csv.ParseOptions(newlines_in_values=True),
            csv.ConvertOptions(column_types=types, null_values=[], true_values=[], false_values=[]),
        )
    if len(set(table.column_names)) < table.num_columns:
        raise ValueError("a column is repeated")
    rows: pd.DataFrame = table.to_pandas()
    return rows


@dataclass(frozen=True, eq=False)
class _Table:
    path: Path
    rows: pd.DataFrame

    @staticmethod
    def open(folder: Path, name: str) -> _Table:
        import pandas as pd

        path, columns = table_file(folder, name) or folder / f"{name}.csv", COLUMNS[name]
        text = [column for column in columns if column in ("household", "appliance", "trace")]
        try:
            rows = _read_csv(path, text) if path.suffix == ".csv" else pd.read_parquet(path, read_dictionary=text)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or str(error).strip()
            raise InputError(f"it cannot be read ({reason}). {_MEND}", file=str(path)) from None
        if missing := [column for column in columns if column not in rows]:
            raise InputError(f"it lacks the columns {', '.join(missing)}. {_MEND}", file=str(path))
        return _Table(path, rows)

    def labels(self, column: str) -> tuple[Ints, list[str]]:
        codes, labels = self.rows[column].factorize(use_na_sentinel=False)
        return codes, [from_text(str(label)) if self.path.suffix == ".csv" else str(label) for label in labels]

    def homes(self, names: Sequence[str]) -> Ints:
        codes, labels = self.labels("household")
        places = {name: place for place, name in enumerate(names)}
        homes: Ints = np.array([places.get(label, -1) for label in labels], dtype=np.int64)[codes]
        self._refuse(homes < 0, "household", "is not a home of this result")
        return homes

    def steps(self, times: pd.DatetimeIndex) -> Ints:
        import pandas as pd

        codes, labels = self.labels("time")
        stamps = pd.to_datetime(labels, format="ISO8601", errors="coerce", utc=True)
        steps: Ints = (times.tz_convert("UTC") if times.tz else times.tz_localize("UTC")).get_indexer(stamps)[codes]
        self._refuse(steps < 0, "time", "is not a step of the horizon")
        return steps

    def numbers(self, column: str) -> Floats:
        import pandas as pd

        values: Floats = pd.to_numeric(self.rows[column], errors="coerce").to_numpy(dtype=np.float64)
        self._refuse(~np.isfinite(values), column, "is not a number")
        return values

    def require_once(self, cells: Ints, count: int | None) -> None:
        self._refuse(np.bincount(cells)[cells] > 1, "time", "is repeated")
        if count is not None and len(cells) != count:
            raise InputError(f"it has {len(cells)} rows, and needs {count}. {_MEND}", file=str(self.path))

    def _refuse(self, wrong: Bools, column: str, reason: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            message = f"'{self.rows[column].iloc[row]}' {reason}. {_MEND}"
            raise InputError(message, key=column, file=str(self.path), line=row + 2)
