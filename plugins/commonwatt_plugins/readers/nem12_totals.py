"""Adds up the registers of a NEM12 connection, such as general use and a controlled load."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from commonwatt.plugin import Bools, Channel, Floats, Ints, Source

_DAY = 86_400
_KWH = {"Wh": 1e-3, "kWh": 1.0, "MWh": 1e3}
_LISTED_DAYS = 3


def with_totals(source: Source, channels: list[Channel]) -> list[Channel]:
    """The channels, led by the sum of the imports and that of the exports where there are several."""
    for role in ("import", "export"):
        parts = [channel for channel in channels if channel.role == role and channel.unit in _KWH]
        if len(parts) > 1:
            source.details.append(f"'{role}' is the sum of {', '.join(part.name for part in parts)}.")
            total = _total(source, role, parts)
            channels = [total, *(replace(c, secondary=True) if c in parts else c for c in channels)]
    return channels


def _total(source: Source, name: str, parts: list[Channel]) -> Channel:
    start, seconds = _intervals(parts)
    unit = parts[0].unit if len({part.unit for part in parts}) == 1 else "kWh"
    energy = np.full((len(parts), len(start)), np.nan)
    listed = np.zeros(energy.shape, dtype=bool)
    for row, part in enumerate(parts):
        slot = np.searchsorted(start, part.stamps.time, side="right") - 1
        listed[row] = np.isin(start // _DAY, part.stamps.time // _DAY)
        sums = np.bincount(slot, part.values, len(start)) * (_KWH[str(part.unit)] / _KWH[str(unit)])
        energy[row, slot] = sums[slot]
    values = _sum(source, [part.name for part in parts], start, seconds, energy, listed)
    stamps = replace(parts[0].stamps, time=start, seconds=seconds, line=None)
    return replace(parts[0], name=name, stamps=stamps, values=values, unit=unit)


def _intervals(parts: list[Channel]) -> tuple[Ints, Ints]:
    """Starts and lengths: each day at the shortest interval that those of all its registers fit into."""
    time = np.concatenate([part.stamps.time for part in parts])
    seconds = np.concatenate([part.stamps.seconds for part in parts if part.stamps.seconds is not None])
    days, day = np.unique(time // _DAY, return_inverse=True)
    common = np.ones_like(days)
    np.lcm.at(common, day, seconds)
    start, first = np.unique(time - time % common[day], return_index=True)
    return start, common[day][first]


def _sum(source: Source, names: list[str], start: Ints, seconds: Ints, energy: Floats, listed: Bools) -> Floats:
    """The sum of the rows of `energy`, with a gap where it would mislead. `listed`: the file has a record there."""
    read = ~np.isnan(energy)
    gap = ~read.any(axis=0)
    usual = np.nansum(energy, axis=1) / np.maximum(read @ seconds, 1)
    usual_of_those_read = usual @ read
    spans = {row: (start[has][0], start[has][-1]) for row, has in enumerate(read) if has.any()}
    for row, name in enumerate(names):
        if row not in spans:
            source.warnings.append(f"{name} has only null readings, and was counted as nothing.")
            continue
        first, last = spans[row]
        in_service = (start >= first) & (start <= last)
        # After a meter exchange another register takes over, from the same day at the earliest.
        relays = [other for other in spans if _follows(spans[other], spans[row]) or _follows(spans[row], spans[other])]
        lacks = ~read[row] & read.any(axis=0) & (in_service | ~read[relays].any(axis=0))
        is_main = usual[row] >= usual_of_those_read
        lost = lacks & ((in_service & listed[row]) | (is_main & (in_service | listed[row])))
        for where, outcome in (
            (lost, "so the sum has a gap there"),
            (lacks & ~lost, "and was counted as nothing there"),
        ):
            if where.any():
                source.warnings.append(f"{name} lacks readings on {_days(start[where])}, {outcome}.")
        gap |= lost
    return np.where(gap, np.nan, np.nansum(energy, axis=0))


def _follows(later: tuple[int, int], earlier: tuple[int, int]) -> bool:
    return later[0] > earlier[0] and later[1] > earlier[1] and later[0] // _DAY >= earlier[1] // _DAY


def _days(times: Ints) -> str:
    days = np.unique(times // _DAY).astype("datetime64[D]")
    if len(days) > _LISTED_DAYS:
        return f"{len(days)} days from {days[0]} to {days[-1]}"
    return ", ".join(map(str, days))
