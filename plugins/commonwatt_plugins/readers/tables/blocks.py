"""Takes apart a file whose blocks of rows hold different flows, such as delivered and received energy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from commonwatt_plugins.readers.tables import words
from commonwatt_plugins.readers.tables.numbers import is_number
from commonwatt_plugins.readers.tables.table import Grid

_TITLE_REACH = 4
# Each flow, by a word that names it.
_FLOWS = {"load": "import", "import": "import", "export": "export", "generation": "generation", "other": "gas"}


@dataclass
class _Flow:
    rows: list[int] = field(default_factory=list)
    stamps: set[str] = field(default_factory=set)
    headed: bool = False
    """Whether a header names the flow, and not only a title."""


def by_flow(
    grid: Grid, keyed: list[bool], key: int, first: int, is_header: Callable[[list[str]], bool]
) -> dict[str, Grid]:
    """A grid for each flow; or nothing, if there is only one. `first` is the first row of data."""
    starts = [at for at in range(first + 1, len(keyed)) if keyed[at] and not keyed[at - 1]]
    if not starts:
        return {}
    flows: dict[str, _Flow] = {}
    name, header = "import", None
    opening = max(first - _TITLE_REACH, 0)
    for start, end in zip([first, *starts], [*starts, len(keyed)], strict=True):
        stop = next((at for at in range(start, end) if not keyed[at]), end)
        above = range(start - 1, opening - 1, -1)
        own = next((at for at in above if is_header(grid.rows[at])), None)
        headed = None if own is None else _flow_in(grid.rows[own])
        titles = (_flow_in(grid.rows[at]) for at in above if at != own and _is_title(grid.rows[at]))
        titled = next(filter(None, titles), None)
        changed = own is not None and (header is None or grid.rows[own] != grid.rows[header])
        # A header such as "Usage" stands over exports too, and one that is only repeated says nothing new.
        vague = own is None or not changed or _says_only_use(grid.rows[own])
        name = (None if vague else headed) or titled or (headed if changed else None) or name
        header = header if own is None else own
        if name not in flows:
            preamble = [at for at in range(first) if not is_header(grid.rows[at])]
            flows[name] = _Flow([*range(first)] if start == first else preamble + ([] if header is None else [header]))
        else:
            flows[name].rows += range(opening, start)
        flows[name].rows += range(start, stop if end < len(keyed) else end)
        flows[name].stamps.update(grid.rows[at][key] for at in range(start, stop))
        flows[name].headed |= headed == name
        opening = stop
    main, *others = flows.values()
    # A title may use a word like "export" for the download itself. Flows of one meter cover the same times.
    if not others or not all(one.headed or 2 * len(one.stamps & main.stamps) > len(one.stamps) for one in others):
        return {}
    return {
        name: Grid([grid.rows[at] for at in flow.rows], [grid.lines[at] for at in flow.rows], grid.delimiter)
        for name, flow in flows.items()
    }


def _says_only_use(header: list[str]) -> bool:
    return not {words.role_in(cell, words.unit_in(cell)) for cell in header} & {"import", "export", "generation"}


def _is_title(row: list[str]) -> bool:
    return sum(map(bool, row)) <= 2 and not any(map(is_number, row))


def _flow_in(row: list[str]) -> str | None:
    cells = [cell for cell in row if cell and not words.DOWNLOAD.search(words.fold(cell))]
    named = {_FLOWS.get(words.role_in(cell, words.unit_in(cell))) for cell in cells} - {None}
    if named == {"gas"} and not any(words.FUEL.search(words.fold(cell)) for cell in row):
        return None
    named = named - {"gas"} or named
    return named.pop() if len(named) == 1 else None
