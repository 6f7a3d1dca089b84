"""Tables in JSON, however deeply they are nested."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from commonwatt.plugin import Source
from commonwatt_plugins.readers.tables import words
from commonwatt_plugins.readers.tables.containers import MAX_SHEET_CELLS, spell
from commonwatt_plugins.readers.tables.table import MAX_ROWS, TOO_LARGE, Column, Table
from commonwatt_plugins.readers.tables.times import kind_of

_DEEPEST = 8
_FEW = 5
Record = dict[str, Any]


@dataclass(frozen=True)
class _Run:
    """A list of records, and where it stands in the document."""

    path: tuple[str, ...]
    records: list[Record]
    labels: dict[str, str]
    """The text beside it, in the items of the lists that it lies in."""
    remarks: dict[str, str]
    """The text beside it in other objects."""


def records_table(source: Source, document: Any) -> Table:
    """The readings of a JSON document. Lists of like records are stacked, each with what labels it."""
    by_path: dict[tuple[str, ...], list[_Run]] = {}
    for run in _runs(document, (), {}, {}):
        by_path.setdefault(run.path, []).append(run)
    if not by_path:
        raise source.error("the JSON holds no list of readings. Export the data as CSV")
    main = max(by_path.values(), key=lambda runs: (_is_timed(runs[0].records[0]), sum(len(r.records) for r in runs)))
    like = [runs for runs in by_path.values() if _are_alike(runs[0], main[0])]
    records = []
    for run in (run for runs in like for run in runs):
        own = " ".join(step for at, step in enumerate(run.path) if any(o[0].path[at] != step for o in like))
        units = {name: text for name, text in run.remarks.items() if words.unit_in_remark(text) and len(text) < 12}
        beside = units | run.labels | ({"series": own} if own else {})
        beside = {f"{name} of series" if name in run.records[0] else name: text for name, text in beside.items()}
        nested = any(isinstance(value, dict | list) for at in (0, -1) for value in run.records[at].values())
        records += [{**dict(_flat(one, "", 0)), **beside} for one in run.records] if beside or nested else run.records
    names = list(dict.fromkeys(name for record in records for name in record))
    if len(records) > MAX_ROWS or len(records) * len(names) > MAX_SHEET_CELLS:
        raise source.error(TOO_LARGE)
    columns = [Column(name, [spell(record.get(name)) for record in records]) for name in names]
    zones = [[name, text] for name, text in main[0].remarks.items() if words.ZONE.search(words.fold(name))]
    return Table(columns, np.zeros(len(records), dtype=np.int64), zones, delimiter="")


def _are_alike(one: _Run, other: _Run) -> bool:
    return len(one.path) == len(other.path) and one.records[0].keys() == other.records[0].keys()


def _is_timed(record: Record) -> bool:
    return any(
        (isinstance(value, str) and kind_of(value)) or (isinstance(value, int | float) and _is_epoch(name, value))
        for name, value in _flat(record, "", 0)
    )


def _is_epoch(name: str, value: float) -> bool:
    return value > 3e8 and bool(words.TIME.search(words.fold(name)))


def _flat(record: Record, prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if isinstance(value, list) and len(value) < _FEW and all(isinstance(one, int | float) for one in value):
            value = {str(number): one for number, one in enumerate(value, 1)}
        if isinstance(value, dict) and depth < _DEEPEST:
            yield from _flat(value, f"{prefix}{name}.", depth + 1)
        elif not isinstance(value, dict | list):
            yield prefix + name, value


def _runs(
    node: Any, path: tuple[str, ...], labels: dict[str, str], remarks: dict[str, str], *, listed: bool = False
) -> Iterator[_Run]:
    if len(path) > _DEEPEST:
        return
    if isinstance(node, dict):
        text = {name: value for name, value in node.items() if isinstance(value, str)}
        if not _is_keyed_by_time(node):
            labels, remarks = (labels | text, remarks) if listed else (labels, remarks | text)
    if records := _as_records(node):
        yield _Run(path, records, labels, remarks)
    if isinstance(node, dict):
        for name, child in node.items():
            if isinstance(child, dict | list):
                yield from _runs(child, (*path, "" if kind_of(name) else name), labels, remarks)
    elif isinstance(node, list) and (len(node) < _FEW or _holds_lists(node[0])):
        for child in node:
            yield from _runs(child, (*path, ""), labels, remarks, listed=True)


def _holds_lists(node: Any) -> bool:
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return any(isinstance(child, dict | list) for child in children)


def _is_keyed_by_time(node: Record) -> bool:
    return len(node) > 1 and all(kind_of(name) or (name.isdecimal() and len(name) > 9) for name in islice(node, 3))


def _as_records(node: Any) -> list[Record]:
    """The rows of a list of objects or of pairs, of an object with stamps for keys, or of lists side by side."""
    if isinstance(node, list):
        if all(isinstance(item, dict) for item in node):
            return node
        if all(isinstance(item, list) and len(item) == 2 and not _holds_lists(item) for item in node):
            return [{"time": time, "value": value} for time, value in node]
    elif isinstance(node, dict):
        if _is_keyed_by_time(node):
            return [{"time": time} | (one if isinstance(one, dict) else {"value": one}) for time, one in node.items()]
        lists = {key: one for key, one in node.items() if isinstance(one, list) and one and not _holds_lists(one[:1])}
        rows = max(map(len, lists.values()), default=0)
        lists = {key: one for key, one in lists.items() if len(one) == rows}
        if len(lists) > 1:
            return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    return []
