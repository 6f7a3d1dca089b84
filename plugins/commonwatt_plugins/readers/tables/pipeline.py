"""Runs the stages of the table reader."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

from commonwatt.plugin import Channel, InputError, Source
from commonwatt_plugins.readers.tables import containers
from commonwatt_plugins.readers.tables.channels import find_channels
from commonwatt_plugins.readers.tables.layout import find_tables
from commonwatt_plugins.readers.tables.matrix import one_row_per_interval
from commonwatt_plugins.readers.tables.ranking import with_main_channels
from commonwatt_plugins.readers.tables.records import records_table
from commonwatt_plugins.readers.tables.stamps import find_stamps
from commonwatt_plugins.readers.tables.table import Grid, Table
from commonwatt_plugins.readers.tables.text import read_text


def read_table(source: Source) -> tuple[Table, list[Channel]]:
    """The file's table, and its channels."""
    if source.data.startswith(b"%PDF"):
        raise source.error("this is a PDF. Download the readings as CSV or xlsx")
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        return _best_sheet(source, containers.read_old_sheets(source))
    if source.data.startswith(b"PK"):
        return _best_sheet(source, containers.read_sheets(source))
    if source.data.startswith(b"PAR1"):
        return _interpret(source, containers.read_parquet(source))
    if source.head.startswith("<"):
        from commonwatt_plugins.readers.tables.pages import read_page

        return _interpret(source, read_page(source))
    if re.match(r"\{|\[\s*[{\[]", source.head):
        return _interpret(source, records_table(source, containers.read_json(source)))
    return _interpret(source, read_text(source))


def _interpret(source: Source, cells: Table | Grid) -> tuple[Table, list[Channel]]:
    tables = list(map(one_row_per_interval, [cells] if isinstance(cells, Table) else find_tables(source, cells)))
    if tables[0].by_day:
        source.details.append("The table has a row or a column for each day.")
    found = [(table.flow, one) for table in tables for one in find_channels(source, table, *find_stamps(source, table))]
    counts = Counter(one.name for _, one in found)
    channels = [
        replace(one, name=f"{flow}: {one.name}") if flow and counts[one.name] > 1 else one for flow, one in found
    ]
    source.details[:] = dict.fromkeys(source.details)
    return tables[0], with_main_channels(source, channels)


def _follow_each_other(sheets: list[list[Channel]]) -> bool:
    """Whether the sheets hold the same columns for one period after another."""
    spans = sorted((channels[0].stamps.time.min(), channels[0].stamps.time.max()) for channels in sheets)
    alike = len({frozenset(channel.name for channel in channels) for channels in sheets}) == 1
    return alike and all(2 * later[0] > earlier[0] + earlier[1] for earlier, later in pairwise(spans))


def _best_sheet(source: Source, sheets: dict[str, Grid]) -> tuple[Table, list[Channel]]:
    """The sheet of readings. Summaries by day or month, and cover sheets, are passed over."""
    found, errors = {}, {}
    for name, grid in sheets.items():
        own = Source(source.name, b"", source.settings)
        try:
            found[name] = own, *_interpret(own, grid)
        except InputError as error:
            errors[name] = error
    sizes = {name: len(found[name][1].line) if name in found else len(grid.rows) for name, grid in sheets.items()}
    large = [name for name in sheets if sizes[name] * 20 > max(sizes.values())]
    readable = [name for name in large if name in found]
    if not readable:
        raise errors[max(large, key=sizes.__getitem__)] if large else source.error("the workbook is empty")
    periods = [name for name in found if {c.name for c in found[name][2]} == {c.name for c in found[readable[0]][2]}]
    if len(periods) > 1 and {*readable} <= {*periods} and _follow_each_other([found[name][2] for name in periods]):
        source.details.append(f"The sheets {', '.join(periods)} follow each other, and were joined.")
        source.warnings += [
            f"The sheet '{name}' was left out. {errors[name].faults[0].message}." for name in large if name in errors
        ]
        periods.sort(key=lambda name: found[name][2][0].stamps.time.min())
        rows = [row for name in periods for row in sheets[name].rows]
        return _interpret(source, Grid(rows, [line for name in periods for line in sheets[name].lines], ""))
    if len(readable) > 1:
        raise source.error(f"several sheets hold readings. Set `sheet` to one of: {', '.join(readable)}", key="sheet")
    own, table, channels = found[readable[0]]
    if len(large) > 1:
        source.warnings.append(f"Only the sheet '{readable[0]}' could be read (key: `sheet`).")
    source.details += [f"The data are on the sheet '{readable[0]}'.", *own.details]
    source.warnings += own.warnings
    return table, channels
