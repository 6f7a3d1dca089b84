"""Opens workbooks, Parquet files and JSON."""

from __future__ import annotations

import datetime as dt
import io
import json
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from commonwatt.plugin import InputError, Source
from commonwatt_plugins.readers.tables.table import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, TOO_LARGE, Column, Grid, Table
from commonwatt_plugins.readers.tables.text import tidy

MAX_SHEET_CELLS = 20_000_000
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)


def read_sheets(source: Source) -> dict[str, Grid]:
    """The cells of each sheet of an xlsx workbook, or of the one that the user named."""
    import openpyxl

    try:
        _refuse_entities(source)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            for sheet in sheets.values():
                sheet.reset_dimensions()
            names = _wanted(source, list(sheets))
            return {name: _grid(source, sheets[name].iter_rows(values_only=True)) for name in names}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets out whatever its parsers raise
        raise source.error(f"cannot read this as an xlsx workbook ({error}). Save it as xlsx or CSV") from None


def read_old_sheets(source: Source) -> dict[str, Grid]:
    """The same, of an xls workbook."""
    from python_calamine import CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        sheets = {name: book.get_sheet_by_name(name) for name in _wanted(source, book.sheet_names)}
        return {name: _grid(source, sheet.to_python(skip_empty_area=False)) for name, sheet in sheets.items()}
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in its Rust code is no Exception
        raise source.error(
            f"cannot read this as an xls workbook ({error}). If it has a password, save it without one, or as CSV"
        ) from None


def _wanted(source: Source, names: list[str]) -> list[str]:
    if (wanted := source.settings.sheet) and wanted not in names:
        raise source.error(f"there is no sheet '{wanted}'. Choose from: {', '.join(names)}", key="sheet")
    return [wanted] if wanted else names


def _refuse_entities(source: Source) -> None:
    archive = zipfile.ZipFile(io.BytesIO(source.data))
    if any(b"<!DOCTYPE" in archive.open(name).read(4096) for name in archive.namelist() if name.endswith(".xml")):
        raise source.error("the workbook declares XML entities, which are not allowed. Save it as CSV")


def _grid(source: Source, rows: Iterable[Sequence[Any]]) -> Grid:
    grid, cells = Grid([], []), 0
    for line, values in enumerate(rows, 1):
        cells += len(values)
        if cells > MAX_SHEET_CELLS or line > MAX_ROWS:
            raise source.error(f"the sheet is over the limit of {MAX_SHEET_CELLS:,} cells. Save it as CSV")
        if any(row := list(map(spell, values))):
            grid.rows.append(row)
            grid.lines.append(line)
    # Text cells may follow either convention, so neither is presumed.
    grid.delimiter = ""
    return grid


def spell(value: Any) -> str:
    """A value as the text of a cell."""
    if value is None or isinstance(value, str):
        return tidy(unicodedata.normalize("NFKC", value or ""))
    if isinstance(value, float):
        # A fourth decimal shows that the point is not a thousands mark.
        text = repr(value)
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text.removesuffix(".0")
    if isinstance(value, dt.datetime) and value.year <= 1900:
        value = dt.timedelta(days=1) if value.time() == dt.time() else value - _EXCEL_EPOCH
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    return str(value)


def read_parquet(source: Source) -> Table:
    """A Parquet file's columns."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(source.data))
        rows = file.metadata.num_rows
        if rows > MAX_ROWS or file.metadata.num_columns > MAX_COLUMNS or rows * file.metadata.num_columns > MAX_CELLS:
            raise source.error(TOO_LARGE)
        if not rows:
            raise source.error("the file holds no rows")
        content = file.read()
    except (pa.ArrowException, OSError) as error:
        raise source.error(f"cannot read this as Parquet ({error}). Write it again") from None
    table = Table([], np.arange(1, rows + 1))
    for name, cells in zip(content.column_names, content.columns, strict=True):
        name = "index" if name.startswith("__index_level") else name
        if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
            table.columns.append(Column(name, cells.to_numpy().astype(np.float64, copy=False)))
        elif not pa.types.is_nested(cells.type):
            if pa.types.is_timestamp(cells.type):
                cells = cells.cast(pa.timestamp("s", cells.type.tz), safe=False)
                table.zone = cells.type.tz if "/" in (cells.type.tz or "") else table.zone
            table.columns.append(Column(name, list(map(spell, cells.to_pylist()))))
    return table


def read_json(source: Source) -> Any:
    """A JSON document."""
    try:
        text = source.text()
        if re.match(r"\{.*\}[ \t\r]*\n\s*\{", text):  # a record on each line
            text = "[" + re.sub(r"\}(?=[ \t\r]*\n\s*\{)", "},", text) + "]"
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise source.error(f"this is not valid JSON: {error.msg}. Download it again", line=error.lineno) from None
    except (RecursionError, ValueError):
        raise source.error("the JSON is nested too deeply, or holds a number that is too long") from None
