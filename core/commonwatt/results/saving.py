"""Writes a result's folder."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from commonwatt.errors import InputError
from commonwatt.output.csv import as_text
from commonwatt.results.coefficients import coefficient_file, coefficient_text
from commonwatt.results.layout import FORMATS, REPORT, STATEMENTS, SUMMARY, file_names, result_output, table_format
from commonwatt.results.result import Result
from commonwatt.results.tables import named_series_table, schedule_table

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_A_TIME = 250_000


def summary_json(result: Result) -> str:
    """The summary, and the lengths of the tables that the horizon does not fix, by which lost rows are found."""
    rows = {
        "appliances": sum(max(int(np.count_nonzero(each)), 1) for own in result._appliances for each in own.values()),
        "traces": sum(len(each) for own in result._traces for each in own.values()),
    }
    return json.dumps({**result.summary.model_dump(mode="json"), "rows": rows}, indent=2) + "\n"


def time_labels(times: pd.DatetimeIndex) -> pd.Index:
    """Stamps as a CSV file spells them. The offset tells the two hours of an autumn clock change apart."""
    labels = times.strftime("%Y-%m-%d %H:%M:%S")
    return labels if times.tz is None else labels + times.strftime("%z").str.replace(r"(\d\d)$", r":\1", regex=True)


def save_result(result: Result, folder: Path, tables: str, *, report: bool = True, force: bool = False) -> None:
    if tables not in ("auto", *FORMATS):
        raise InputError(f"'{tables}' is not a table format. Choose auto, csv or parquet", key="tables")
    names = result_files(result, tables, report=report)
    with result_output(folder, result._inputs, force=force).writing(names) as draft:
        write_result(result, [draft / name for name in names])


def result_files(result: Result, tables: str = "auto", *, report: bool = True) -> list[str]:
    suffix, community = table_format(tables, result._flows[0].size), result.summary.community
    names = file_names(
        suffix, traces=any(result._traces), report=report, statements=bool(community and community.statements)
    )
    return [*names, *filter(None, [coefficient_file(result)])]


def write_result(result: Result, paths: Iterable[Path]) -> None:
    """Write each of `result_files`, in the draft of an `Output`."""
    result = result._portable()
    for path in paths:
        if path.name == SUMMARY:
            path.write_bytes(summary_json(result).encode())
        elif path.name == STATEMENTS:
            _write(path, [_statements(result)], as_csv=True)
        elif path.name == coefficient_file(result):
            path.write_bytes(coefficient_text(result).encode())
        elif path.name == REPORT:
            from commonwatt.report.plan_page import plan_html

            path.write_bytes(plan_html(result).encode())
        else:
            as_csv = path.suffix == ".csv"
            _write(path, _parts(result, path.stem, as_csv=as_csv), as_csv=as_csv)


def _statements(result: Result) -> pd.DataFrame:
    import pandas as pd

    assert result.summary.community is not None
    rows = result.summary.community.statements
    table = pd.DataFrame([row.model_dump() | {"household": as_text(row.household)} for row in rows])
    # Members read this file. The summary keeps every digit. Adding zero mends a negative one.
    return table.assign(**{str(name): column.round(4) + 0.0 for name, column in table.select_dtypes("float").items()})


def _parts(result: Result, table: str, *, as_csv: bool) -> Iterator[pd.DataFrame]:
    """The table a few homes at a time, so that a large one is never held twice."""
    times = time_labels(result._times) if as_csv else result._times
    if table == "street":
        yield result.street.set_axis(times).rename_axis("time").reset_index()
        return
    names, count = result._names, max(_ROWS_AT_A_TIME // len(times), 1)
    for first in range(0, len(names), count):
        some = slice(first, first + count)
        if table == "schedule":
            part = schedule_table(times, names[some], result._flows[:, some])
        elif table == "appliances":
            part = named_series_table(times, names[some], result._appliances[some], "appliance", "energy_kwh")
        else:
            part = named_series_table(times, names[some], result._traces[some], "trace", "value")
        for column in part.select_dtypes("category").columns if as_csv else ():
            part[column] = part[column].cat.rename_categories(as_text)
        yield part


def _write(path: Path, parts: Iterable[pd.DataFrame], *, as_csv: bool) -> None:
    import pyarrow as pa
    from pyarrow import csv, parquet

    with ExitStack() as stack:
        writer = None
        for part in parts:
            table = pa.Table.from_pandas(part, preserve_index=False)
            fields = [(f.name, pa.string() if pa.types.is_dictionary(f.type) else f.type) for f in table.schema]
            table = table.cast(pa.schema(fields))
            if writer is None and as_csv:
                file = stack.enter_context(path.open("wb"))
                file.write(f"{','.join(table.column_names)}\n".encode())
                options = csv.WriteOptions(include_header=False)
                writer = stack.enter_context(csv.CSVWriter(file, table.schema, write_options=options))
            elif writer is None:
                writer = stack.enter_context(parquet.ParquetWriter(path, table.schema, compression="zstd"))
            writer.write_table(table)
