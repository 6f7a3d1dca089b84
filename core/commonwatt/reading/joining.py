"""Joins the files that one series came in, and adds up columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.errors import InputError
from commonwatt.reading.clock import spell
from commonwatt.reading.reader import Channel, Recording, Stamps
from commonwatt.reading.units import stated_unit

_ROW_FIELDS = ("time", "seconds", "utc_offset")
_CLOCK_FIELDS = ("zone", "standard_time", "typical_year")


@dataclass(frozen=True)
class _Part:
    """A channel of one of the files."""

    file: str
    channel: Channel


def joined(recordings: dict[str, Recording], warnings: list[str]) -> Recording:
    """One recording from those of several files, by name. What was repeated or is missing goes into `warnings`."""
    shared: dict[Any, Stamps] = {}
    channels = []
    for parts in _series(recordings):
        parts.sort(key=lambda part: part.channel.stamps.time.min())
        notes: list[str] = []
        try:
            channel = _in_sequence(parts, notes) if len(parts) > 1 else parts[0].channel
        except InputError as error:
            channel = replace(parts[0].channel, fault=error)
        stamps = channel.stamps
        key = (*(part.channel.stamps for part in parts), stamps.time.tobytes())
        channels.append(replace(channel, stamps=shared.setdefault(key, stamps)))
        if channel.role != "other" and not channel.secondary:
            warnings += [note for note in notes if note not in warnings]
    rated = {one.rated_kw for one in recordings.values()} - {None}
    if len(rated) > 1:
        raise InputError("the files are of PV systems of different sizes. Give the files of one system", key="file")
    site = next((one.site for one in recordings.values() if one.site), None)
    return Recording(channels, next(iter(rated), None), site)


def _series(recordings: dict[str, Recording]) -> list[list[_Part]]:
    """Channels that continue each other: by name, or by role where a header changes from one period to the next."""
    named: dict[tuple[str, bool], list[_Part]] = {}
    sole: set[Channel] = set()
    for file, recording in recordings.items():
        roles = Counter(channel.role for channel in recording.channels if not channel.secondary)
        for channel in recording.channels:
            named.setdefault((channel.name, channel.role == "export"), []).append(_Part(file, channel))
            if roles[channel.role] == 1 and not channel.secondary:
                sole.add(channel)
    series: list[list[_Part]] = []
    open_ended: list[list[_Part]] = []
    for (name, is_export), parts in named.items():
        if is_export and (name, False) in named:
            parts = [_Part(part.file, replace(part.channel, name=f"export: {name}")) for part in parts]
        if not all(part.channel in sole for part in parts):
            series.append(parts)
        elif earlier := next((one for one in open_ended if _continues(one, parts)), None):
            earlier += parts
        else:
            series.append(parts)
            open_ended.append(parts)
    return series


def _continues(parts: list[_Part], others: list[_Part]) -> bool:
    if parts[0].channel.role != others[0].channel.role:
        return False
    one, other = (np.concatenate([part.channel.stamps.time for part in side]) for side in (parts, others))
    return bool(2 * np.isin(other, one).sum() < min(len(one), len(other)))


def _in_sequence(parts: list[_Part], notes: list[str]) -> Channel:
    first = parts[0].channel
    if fault := next((part.channel.fault for part in parts if part.channel.fault), None):
        raise fault
    _refuse_unlike(parts)
    if other := next((part for part in parts if part.channel.name != first.name), None):
        notes.append(f"'{other.channel.name}' in {other.file} was taken to continue '{first.name}' in {parts[0].file}.")
    rows = [_in_order(part.channel.stamps) for part in parts]
    owner = np.repeat(np.arange(len(parts)), list(map(len, rows)))
    values = np.concatenate([_in_unit_of(first, part.channel)[row] for part, row in zip(parts, rows, strict=True)])
    fields: dict[str, Any] = {
        name: np.concatenate([getattr(part.channel.stamps, name)[row] for part, row in zip(parts, rows, strict=True)])
        for name in _ROW_FIELDS
        if getattr(first.stamps, name) is not None
    }
    marks = next((part.channel.stamps.marks for part in parts if part.channel.stamps.marks), None)
    kept = _without_overlaps(parts, owner, replace(first.stamps, **fields), values, notes)
    notes += _describe_gaps(parts)
    fields = {name: cells[kept] for name, cells in fields.items()}
    return replace(
        first,
        stamps=replace(first.stamps, **fields, marks=marks, line=None),
        values=values[kept],
        counter=any(part.channel.counter for part in parts) or first.counter,
        secondary=all(part.channel.secondary for part in parts),
    )


def _instants(stamps: Stamps) -> Ints:
    return stamps.time if stamps.utc_offset is None else stamps.time - stamps.utc_offset


def _in_order(stamps: Stamps) -> Ints:
    """The rows, turned round if the latest comes first."""
    rows = np.arange(len(stamps.time))
    return rows[::-1] if np.sign(np.diff(_instants(stamps))).sum() < 0 else rows


def _refuse_unlike(parts: list[_Part]) -> None:
    def style(stamps: Stamps) -> list[object]:
        return [*(getattr(stamps, name) is None for name in _ROW_FIELDS), *(getattr(stamps, n) for n in _CLOCK_FIELDS)]

    marks = {part.channel.stamps.marks for part in parts} - {None}
    for before, after in pairwise(parts):
        one, other = before.channel.stamps, after.channel.stamps
        if style(one) != style(other) or (len(marks) > 1 and one.marks != other.marks):
            message = f"{before.file} and {after.file} state their times in different ways. Export them alike"
            raise InputError(message, key="file")


def _in_unit_of(first: Channel, channel: Channel) -> Floats:
    if channel.unit == first.unit:
        return channel.values
    if first.unit and channel.unit and "/" not in first.unit + channel.unit:
        wanted, own = (stated_unit(unit, "power") for unit in (first.unit, channel.unit))
        if wanted.is_energy == own.is_energy:
            return channel.values * (own.factor / wanted.factor)
    raise InputError(
        f"'{first.name}' is in {first.unit or 'no stated unit'} and '{channel.name}' in "
        f"{channel.unit or 'no stated unit'}, so they cannot make one series. Export them in one unit"
    )


def _without_overlaps(parts: list[_Part], owner: Ints, stamps: Stamps, values: Floats, notes: list[str]) -> Ints:
    """The rows to keep. A stamp that several files have comes from the first that gives it a value."""
    blank = np.isnan(values)
    stamp = np.unique(_instants(stamps), return_inverse=True)[1]
    order = np.lexsort((owner, blank, stamp))
    leading = order[np.flatnonzero(np.diff(stamp[order], prepend=-1))][stamp]
    kept = owner == owner[leading]
    # The hour that autumn repeats has two values under one stamp.
    low, high = np.full((2, stamp.max() + 1), np.nan)
    np.fmin.at(low, stamp[kept], values[kept])
    np.fmax.at(high, stamp[kept], values[kept])
    again = np.flatnonzero(~kept & ~blank)
    same = np.isclose(values[again], low[stamp[again]]) | np.isclose(values[again], high[stamp[again]])
    if (clash := again[~same]).size:
        row, earlier = clash[0], leading[clash[0]]
        one, other = parts[owner[earlier]].file, parts[owner[row]].file
        raise InputError(
            f"{one} and {other} disagree on {clash.size} readings, first at {spell(stamps.time[row])}: "
            f"{values[earlier]:g} and {values[row]:g}. Remove those rows from one of them; or, if they are different "
            f"meters, give only one (in a zip, set `sheet` to one of: {one}, {other})",
            key="file",
        )
    if again.size:
        files = ", ".join(parts[at].file for at in np.unique(owner[again]))
        notes.append(f"{again.size} readings in {files} repeat those of another file, and were counted once.")
    return np.flatnonzero(kept)


def _describe_gaps(parts: list[_Part]) -> list[str]:
    notes, latest = [], parts[0]
    for part in parts[1:]:
        before, after = latest.channel.stamps, part.channel.stamps
        step = np.diff(np.unique(_instants(before))).max(initial=0)
        if step and _instants(after).min() - _instants(before).max() > 1.5 * step:
            notes.append(
                f"No file covers the time between {latest.file}, which ends at {spell(before.time.max())}, and "
                f"{part.file}, which starts at {spell(after.time.min())}."
            )
        latest = part if after.time.max() > before.time.max() else latest
    return notes


def added(name: str, parts: Sequence[Channel]) -> Channel:
    """The sum of columns, such as the legs of a supply or the registers of a meter."""
    first = parts[0]
    if len(set(parts)) < len(parts):
        raise InputError("a column is named twice. Name each once", key="column")
    if len({part.role == "export" for part in parts}) > 1:
        raise InputError("exports cannot be added to other columns. Leave them out", key="column")
    stamps, rows = _common_stamps(parts)
    values = np.full((len(parts), len(stamps.time)), np.nan)
    for own, part, row in zip(values, parts, rows, strict=True):
        own[row] = _in_unit_of(first, part)
    blank = np.isnan(values)
    # Registers that take turns are blank while idle. Where they run together, a blank is a missing reading.
    take_turns = ((~blank).sum(axis=0) <= 1).mean() > 0.5
    counts = any(part.counter for part in parts)
    missing = blank.all(axis=0) if take_turns and not counts else blank.any(axis=0)
    return replace(
        first,
        name=name,
        stamps=stamps,
        values=np.where(missing, np.nan, np.nansum(values, axis=0)),
        counter=counts or first.counter,
        fault=next((part.fault for part in parts if part.fault), None),
    )


def _common_stamps(parts: Sequence[Channel]) -> tuple[Stamps, list[Ints]]:
    """Stamps that hold those of every part, and where each part's rows lie among them."""
    first = parts[0].stamps
    if all(part.stamps is first for part in parts):
        return first, [np.arange(len(first.time))] * len(parts)
    _refuse_unlike([_Part(f"'{part.name}'", part) for part in parts])
    if len({np.diff(np.unique(part.stamps.time)).min(initial=2**40) for part in parts}) > 1:
        raise InputError("these columns have different intervals, and cannot be added. Export them alike", key="column")
    keys = []
    for part in parts:
        rows = _in_order(part.stamps)
        again = np.ones(len(rows), dtype=np.int64)
        again[rows[np.unique(_instants(part.stamps)[rows], return_index=True)[1]]] = 0
        keys.append(2 * _instants(part.stamps) + again)
    distinct, kept = np.unique(np.concatenate(keys), return_index=True)
    fields: dict[str, Any] = {
        name: np.concatenate([getattr(part.stamps, name) for part in parts])[kept]
        for name in _ROW_FIELDS
        if getattr(first, name) is not None
    }
    return replace(first, **fields, line=None), [np.searchsorted(distinct, key) for key in keys]
