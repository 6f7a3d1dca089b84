"""Splits a table into its series, and works out what each one measures."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from commonwatt.plugin import Channel, Floats, Ints, Role, Source, Stamps
from commonwatt_plugins.readers.tables import words
from commonwatt_plugins.readers.tables.numbers import Numbers, evident_mark, is_blank, is_number, parse_numbers
from commonwatt_plugins.readers.tables.ranking import part_of
from commonwatt_plugins.readers.tables.table import Column, Table

_MAX_LABELS = 30
_SENSOR = re.compile(r"[a-z_]+\.[a-z0-9_]+")
_OBIS = re.compile(r"(?:\d-\d+:)?\d+\.\d+\.\d+\S*")


@dataclass(frozen=True)
class _Group:
    """The rows of one series, in a table that stacks several."""

    name: str
    rows: Ints | slice
    stamps: Stamps
    labels: list[str]
    """The cells that all these rows share."""


@dataclass(frozen=True)
class _Hints:
    """What the preamble says of all the columns."""

    unit: str | None
    role: Role


def find_channels(source: Source, table: Table, stamps: Stamps, columns: list[Column]) -> list[Channel]:
    """A channel for each column of numbers, and for each series stacked within it."""
    columns = [column for column in columns if column.numbers is not None or any(column.text)]
    measured = [column for column in columns if _is_measure(column)] or [c for c in columns if _is_numeric(c)]
    if not measured:
        raise source.error("found no column of numbers beside the times. Export the readings themselves")
    chosen = set(measured)
    groups = _groups(stamps, [column for column in columns if column not in chosen][:_MAX_LABELS])
    if len(groups) == 1:
        groups = _unnamed_blocks(groups[0], measured[0]) or groups
    if table.flow:
        groups = [replace(group, labels=[*group.labels, table.flow]) for group in groups]
    written = [column for column in measured if column.numbers is None]
    mark = source.settings.decimal or evident_mark(cell for column in written[:20] for cell in column.sample(200))
    if mark == ",":
        source.details.append("Numbers have a decimal comma.")
    preamble = "\n".join(" | ".join(filter(None, row)) for row in table.preamble[-60:])
    hints = _Hints(_preamble_unit(table), words.role_in_preamble(preamble))
    if not table.flow and (line := words.fuel_in_preamble(preamble)):
        source.warnings.append(f"The file is headed '{line[:60]}'. Check that its readings are of electricity.")
    # "(A)" is amperes beside volts, and may be a name otherwise.
    amperes = "|A" if any(column.name.endswith(("(V)", "[V]")) for column in measured) else ""
    other_unit = re.compile(rf"[(\[](?:V|Hz|°C{amperes})[)\]]$")
    channels = []
    for column, name in zip(measured, _distinct_names(measured), strict=True):
        numbers = _numbers(source, table, column, mark)
        for group in groups:
            label = name if not group.name else group.name if len(measured) == 1 else f"{group.name}: {name}"
            channel = _channel(label, column, numbers, group, table.by_day, hints)
            if other_unit.search(name) and not words.unit_in(name) and channel.role != "price":
                channel = replace(channel, role="other", unit=None)
            if numbers.problem:
                problem = f"in '{column.name}', {numbers.problem}"
                channel = replace(
                    channel, fault=source.error(problem, key=numbers.key, line=int(table.line[numbers.row]))
                )
            channels.append(channel)
    return channels


def _is_numeric(column: Column) -> bool:
    if column.numbers is not None:
        return True
    cells = [cell for cell in column.sample() if not is_blank(cell)]
    return bool(cells) and sum(is_number(cell) and not _OBIS.fullmatch(cell) for cell in cells) >= len(cells) / 2


def _is_measure(column: Column) -> bool:
    """Whether the column holds readings, and not meter numbers, codes or parts of the date."""
    if not _is_numeric(column):
        return False
    name = words.fold(column.name)
    if column.numbers is not None and (column.numbers[:50] % 1 > 0).any():
        return True
    if words.unit_in(column.name) or words.VALUE.search(name):
        return True
    cells = column.sample() if column.numbers is None else [f"{value:.0f}" for value in column.numbers[:40]]
    if any("." in cell or "," in cell for cell in cells):
        return True
    if words.IDENTIFIER.search(name) or words.REMARK.search(name) or words.DURATION.search(name):
        return False
    if any(part.fullmatch(name, 1, len(name) - 1) for part in (words.YEAR, words.MONTH, words.DAY, words.HOUR)):
        return False
    if words.HOUR.search(name) and (words.START.search(name) or words.END.search(name)):
        return False
    counts_rows = column.name in ("column 1", "index") and len(set(cells)) == len(cells)
    return not counts_rows and not (cells and min(map(len, cells)) > 7 and len(set(cells)) < max(len(cells) / 2, 2))


def _numbers(source: Source, table: Table, column: Column, mark: str | None) -> Numbers:
    if column.numbers is not None:
        if (endless := np.isinf(column.numbers)).any():
            return Numbers(column.numbers, "", "a value is infinite. Correct it, or blank it", int(endless.argmax()))
        return Numbers(column.numbers)
    numbers = parse_numbers(column.text, mark, table.delimiter)
    if numbers.problem and not source.settings.decimal and (own := evident_mark(set(column.text))) not in (None, mark):
        return parse_numbers(column.text, own, table.delimiter)
    return numbers


def _distinct_names(columns: list[Column]) -> list[str]:
    counts = Counter(column.name for column in columns)
    names = [f"{c.above} {c.name}".strip() if counts[c.name] > 1 else c.name for c in columns]
    counts, seen = Counter(names), Counter[str]()
    for at, name in enumerate(names):
        seen[name] += 1
        names[at] = f"{name} #{seen[name]}" if counts[name] > 1 else name
    return names


def _groups(stamps: Stamps, labels: list[Column]) -> list[_Group]:
    labels = [column for column in labels if not words.REMARK.search(words.fold(column.name)) or _names_flows(column)]
    codes = {column: np.unique(np.array(column.text, dtype=object), return_inverse=True)[1] for column in labels}
    keys = _telling_columns(stamps, codes)
    group = np.zeros(len(stamps.time), dtype=np.int64)
    for column in keys:
        group = np.unique(group * len(group) + codes[column], return_inverse=True)[1]
    order = np.argsort(group, kind="stable")
    groups = []
    for rows in sorted(np.split(order, np.flatnonzero(np.diff(group[order])) + 1), key=lambda rows: rows[0]):
        shared = [column.text[rows[0]] for column in labels if not np.ptp(codes[column][rows])]
        name = " ".join(column.text[rows[0]] for column in keys).strip()
        groups.append(
            _Group(name, rows, part_of(stamps, rows), shared) if keys else _Group("", slice(None), stamps, shared)
        )
    return groups


def _unnamed_blocks(group: _Group, column: Column) -> list[_Group]:
    """Two series, if whole blocks of rows come twice with other values and nothing says what they are."""
    time = group.stamps.time
    if len(time) < 8 or (np.diff(time) > 0).mean() == 1:
        return []
    _, stamp, counts = np.unique(time, return_inverse=True, return_counts=True)
    if (counts % 2).any():
        return []
    order = np.argsort(stamp, kind="stable")
    later = np.zeros(len(time), dtype=bool)
    later[order] = 2 * (np.arange(len(time)) - (np.cumsum(counts) - counts)[stamp[order]]) >= counts[stamp[order]]
    blocks = np.flatnonzero(~later), np.flatnonzero(later)
    cells = np.array(column.text, dtype=object)
    if np.count_nonzero(np.diff(later)) > len(time) / 4 or (cells[blocks[0]] == cells[blocks[1]]).mean() > 0.9:
        return []
    return [_Group(f"block {n}", rows, part_of(group.stamps, rows), group.labels) for n, rows in enumerate(blocks, 1)]


def _names_flows(column: Column) -> bool:
    """Whether the labels set apart rows that must not be mixed: directions of flow, or units."""
    cells = set(filter(None, column.text))
    if len(cells) > 50:
        return False
    roles = {words.role_in(cell, words.unit_in(cell)) for cell in cells}
    opposed = roles & {"export", "generation", "other"} and roles & {"import", "load"}
    return bool(opposed) or len(set(filter(None, map(words.unit_in, cells)))) > 1


def _telling_columns(stamps: Stamps, codes: dict[Column, Ints]) -> list[Column]:
    """The fewest labels that leave each stamp once in each series."""
    instants = stamps.time if stamps.utc_offset is None else stamps.time - stamps.utc_offset
    distinct, identity = np.unique(instants, return_inverse=True)
    rows, count = len(identity), len(distinct)
    varied = [column for column, code in codes.items() if 0 < code.max() < rows / 2]
    keys: list[Column] = []
    # Up to an hour a year repeats by right.
    while varied and rows - count > rows / 20 * (not keys):
        refined = {column: np.unique(identity * rows + codes[column], return_inverse=True) for column in varied}
        best = max(varied, key=lambda column: (len(refined[column][0]), _names_flows(column)))
        if len(refined[best][0]) - count <= rows / 50:
            break
        keys.append(best)
        varied.remove(best)
        count, identity = len(refined[best][0]), refined[best][1]
    for column in varied:
        follows_key = any(len(np.unique(codes[key] * rows + codes[column])) == codes[key].max() + 1 for key in keys)
        if not follows_key and _names_flows(column):
            keys.append(column)
    return keys


def _preamble_unit(table: Table) -> str | None:
    """The unit that the preamble names, if it names just one."""
    units = set(filter(None, (words.unit_in_remark(cell) for row in table.preamble[-60:] for cell in row)))
    return units.pop() if len(units) == 1 else None


def _channel(name: str, column: Column, numbers: Numbers, group: _Group, by_day: bool, hints: _Hints) -> Channel:
    # A sensor's name is its owner's choice, and says little about direction when it stands alone.
    labels = [label for label in group.labels if group.name or not _SENSOR.fullmatch(label)]
    unit = words.unit_in(numbers.unit) or words.unit_in(column.name)
    role = words.role_in(column.name, unit)
    if role != "other" and unit is None:
        found = filter(None, (*map(words.unit_in_remark, (*group.labels, column.above)), hints.unit))
        unit = next((one for one in found if role != "price" or "/" in one), None)
    if role in ("unknown", "load", "import"):
        role = _role_from_context(role, [*labels, column.above], unit, hints.role)
    if role == "price" and unit and "/" not in unit:
        unit = "/MWh" if unit == "MWh" else None
    if role == "price" and unit in (None, "/kWh") and words.names_cents(f"{column.name} {numbers.unit}"):
        unit = "ct/kWh"
    wording = words.fold(" ".join([column.name, column.above, *labels]))
    is_energy = (by_day or bool(words.ENERGY.search(wording))) and not words.POWER.search(wording)
    values = numbers.values[group.rows]
    if role == "export" and (values < 0).any() and not (values > 0).any():
        values = -values
    may_count = role != "price" and not (unit or "").endswith("W") and words.COUNTER.search(words.fold(column.name))
    counter = True if may_count and _mostly_one_way(values) else None
    if role != "price" and not (unit or "").endswith("W") and words.TOTAL.search(wording) and _only_rises(values):
        counter = True
    return Channel(name, group.stamps, values, role, unit, is_energy, counter)


def _role_from_context(own: Role, labels: list[str], unit: str | None, hinted: Role) -> Role:
    """A header such as 'Usage' may stand over rows that are labelled as exports, or as gas."""
    roles = [words.role_in(label, unit) for label in labels if label]
    overruling = [role for role in roles if role in ("export", "generation", "other")]
    ranked: list[Role] = [*overruling, own, *roles, hinted, words.role_in("", unit)]
    return next((role for role in ranked if role != "unknown"), own)


def _only_rises(values: Floats) -> bool:
    """Whether the values creep up from a level far above their rises."""
    known = values[~np.isnan(values)]
    change = np.diff(known)
    return bool(np.count_nonzero(change) > 2 and change.min() >= 0 and known[0] > 100 * change.max())


def _mostly_one_way(values: Floats) -> bool:
    change = np.diff(values[~np.isnan(values)])
    fewer, more = sorted((np.count_nonzero(change > 0), np.count_nonzero(change < 0)))
    return bool(more > 8 * fewer + 2)
