"""Among channels that measure the same thing, adds up the parts and sets aside the copies."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from commonwatt.plugin import Channel, Ints, Source, Stamps
from commonwatt_plugins.readers.tables import words
from commonwatt_plugins.readers.tables.neighbours import (
    FLOWS,
    falls_short,
    is_identifier,
    misfit,
    rises_of,
    with_meter_recognised,
    with_roles_from_neighbours,
)

_MOST_PARTS = 12


def part_of(stamps: Stamps, rows: Ints) -> Stamps:
    """The stamps of some rows."""
    return replace(stamps, **{key: value[rows] for key, value in _arrays(stamps).items()})


def _arrays(stamps: Stamps) -> dict[str, Any]:
    return {key: value for key, value in vars(stamps).items() if isinstance(value, np.ndarray)}


def with_main_channels(source: Source, channels: list[Channel]) -> list[Channel]:
    """The channels, with any totals added, and marked so that one of each role is left where the file allows."""
    if len(channels) > 5 * _MOST_PARTS:
        return channels
    channels = with_roles_from_neighbours(source, channels)
    roles = {channel.role for channel in channels}
    for role in (*FLOWS, "price"):
        peers = [channel for channel in channels if channel.role == role and not channel.secondary]
        if len(peers) < 2:
            continue
        best = _best(peers)
        if role in FLOWS and len(best) > 1 and (total := _sum_of_registers(best)):
            total = replace(total, name=role if role != "unknown" else "total")
            if role == "unknown" and words.MAINS.search(words.fold(best[0].name)) and not roles & {"load", "import"}:
                total = replace(total, role="import")
            source.details.append(f"'{total.name}' is the sum of {', '.join(repr(part.name) for part in best)}.")
            channels, best = [total, *channels], [total]
        channels = [replace(one, secondary=True) if one in peers and one not in best else one for one in channels]
    return with_meter_recognised(source, channels)


def _best(peers: list[Channel]) -> list[Channel]:
    def rank(channel: Channel) -> tuple[bool, ...]:
        name = words.fold(channel.name)
        known = channel.values[~np.isnan(channel.values)]
        is_code = channel.unit is None and not (known % 1).any() and len(np.unique(known)) < 10
        return (
            bool(channel.fault or known.any()),
            not is_identifier(channel, known),
            channel.unit is not None or (channel.role == "unknown" and not is_code),
            not any(_restates(channel, other) or _sums_up(channel, other) for other in peers),
            not channel.counter and not words.DERIVED.search(name),
            bool(words.TOTAL.search(name)) and not any(falls_short(channel, other) for other in peers),
            channel.unit is not None and bool(words.MAINS.search(name)),
            channel.role == "unknown" and bool(words.VALUE.search(name)),
        )

    ranks = list(map(rank, peers))
    return [channel for channel, own in zip(peers, ranks, strict=True) if own == max(ranks)]


def _restates(power: Channel, energy: Channel) -> bool:
    """Whether one channel is the other again, as power."""
    stated = (power.unit or "").endswith("W") and (energy.unit or "").endswith("Wh")
    worded = not (power.unit or energy.unit or power.is_energy) and (energy.is_energy or energy.counter)
    if not (stated or (worded and words.POWER.search(words.fold(power.name)))):
        return False
    if stated and power.role != "unknown":
        return True
    if power.stamps is not energy.stamps:
        return False
    fits = [misfit(power.values, energy.values)]
    if (rises := rises_of(energy)) is not None:
        fits += [misfit(power.values, rises), misfit(power.values[:-1], rises[1:])]
    return min(fits) <= 0.05


def _sums_up(coarse: Channel, fine: Channel) -> bool:
    """Whether one channel is the other again, over longer intervals."""
    fewer = 2 * np.count_nonzero(~np.isnan(coarse.values)) <= np.count_nonzero(~np.isnan(fine.values))
    return bool(fewer and np.isclose(np.nansum(coarse.values), np.nansum(fine.values), rtol=0.02))


def _stem(channel: Channel) -> str:
    name = words.fold(channel.name)
    name = words.PHASE_LETTER.sub(" ", name) if words.ACTIVE.search(name) and not words.METER.search(name) else name
    stem = words.REGISTER.sub("", name).split()
    return " ".join(word for word in stem if not (word.isdecimal() and words.TARIFF.search(name)))


def _sum_of_registers(parts: list[Channel]) -> Channel | None:
    """The sum, if the channels differ only by tariff, phase or register."""
    first = parts[0]
    if len(parts) > _MOST_PARTS or len({(_stem(part), part.unit) for part in parts}) > 1:
        return None
    if first.role == "unknown" and not first.unit:
        return None
    fault = next((part.fault for part in parts if part.fault), None)
    if all(np.array_equal(part.stamps.time, first.stamps.time) for part in parts):
        values = np.array([part.values for part in parts])
        blank = np.isnan(values)
        # Registers that take turns are blank while idle. Where they run together, a blank is a missing reading.
        take_turns = ((~blank).sum(axis=0) <= 1).mean() > 0.5
        missing = blank.all(axis=0) if take_turns else blank.any(axis=0)
        return replace(first, values=np.where(missing, np.nan, np.nansum(values, axis=0)), fault=fault)
    if sum(len(np.unique(part.stamps.time)) for part in parts) > len(np.unique(_joined(parts, "time"))):
        return None
    rows: dict[str, Any] = {key: _joined(parts, key) for key in _arrays(first.stamps)}
    order = np.argsort(rows["line"], kind="stable")
    values = np.concatenate([part.values for part in parts])[order]
    return replace(first, stamps=part_of(replace(first.stamps, **rows), order), values=values, fault=fault)


def _joined(parts: list[Channel], key: str) -> Ints:
    return np.concatenate([getattr(part.stamps, key) for part in parts])
