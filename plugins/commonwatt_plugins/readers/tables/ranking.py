"""Among channels that measure the same thing, adds up the parts and sets aside the copies."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from commonwatt.plugin import Channel, Floats, Ints, Role, Source, Stamps
from commonwatt_plugins.readers.tables import words
from commonwatt_plugins.readers.tables.times import DAY

_MOST_PARTS = 12
_FLOWS: tuple[Role, ...] = ("load", "import", "net", "export", "generation", "unknown")


def part_of(stamps: Stamps, rows: Ints) -> Stamps:
    """The stamps of some rows."""
    return replace(stamps, **{key: value[rows] for key, value in _arrays(stamps).items()})


def _arrays(stamps: Stamps) -> dict[str, Any]:
    return {key: value for key, value in vars(stamps).items() if isinstance(value, np.ndarray)}


def with_main_channels(source: Source, channels: list[Channel]) -> list[Channel]:
    """The channels, with any totals added, and marked so that one of each role is left where the file allows."""
    if len(channels) > 5 * _MOST_PARTS:
        return channels
    channels = _with_closing_stamps(source, _with_substitutes(source, channels))
    channels = [_with_role_of_its_power(one, channels) for one in channels]
    roles = {channel.role for channel in channels}
    if "load" not in roles and roles & {"import", "net", "export", "generation"}:
        channels = [replace(one, role="load") if _is_home(one) else one for one in channels]
    if any(channel.role == "import" for channel in channels):
        # In German, a "Lieferung" goes either way; beside a "Bezug" it is the home's delivery to the grid.
        channels = [replace(one, role="export") if _is_supply(one) else one for one in channels]
    for role in (*_FLOWS, "price"):
        peers = [channel for channel in channels if channel.role == role and not channel.secondary]
        if len(peers) < 2:
            continue
        best = _best(peers)
        if role in _FLOWS and len(best) > 1 and (total := _sum_of_registers(best)):
            total = replace(total, name=role if role != "unknown" else "total")
            if role == "unknown" and words.MAINS.search(words.fold(best[0].name)) and not roles & {"load", "import"}:
                total = replace(total, role="import")
            source.details.append(f"'{total.name}' is the sum of {', '.join(repr(part.name) for part in best)}.")
            channels, best = [total, *channels], [total]
        channels = [replace(one, secondary=True) if one in peers and one not in best else one for one in channels]
    return _with_exports_recognised(source, _without_short_load(source, _with_import_recognised(channels)))


def _with_role_of_its_power(counter: Channel, channels: list[Channel]) -> Channel:
    """A counter with a cryptic name measures the same as the power that it adds up."""
    if counter.role != "unknown" or not (counter.unit or "").endswith("Wh") or (rises := _rises(counter)) is None:
        return counter
    powers = (one for one in channels if (one.unit or "").endswith("W") and one.stamps is counter.stamps)
    roles = {one.role for one in powers if _misfit(one.values, rises) <= 0.05} - {"unknown"}
    return replace(counter, role=roles.pop()) if len(roles) == 1 else counter


def _is_home(channel: Channel) -> bool:
    return channel.role == "unknown" and bool(words.HOME.fullmatch(words.fold(channel.name)))


def _main(channels: list[Channel], *roles: Role) -> list[Channel]:
    return [channel for channel in channels if channel.role in roles and not channel.secondary]


def _with_import_recognised(channels: list[Channel]) -> list[Channel]:
    """Beside a meter's exports, energy that is not named otherwise is what it imports."""
    exports = _main(channels, "export")
    if not exports or _main(channels, "load", "import", "net"):
        return channels
    like = [one for one in _main(channels, "unknown") if one.unit == exports[0].unit and (one.unit or one.is_energy)]
    return [replace(one, role="import") if one in like else one for one in channels]


def _without_short_load(source: Source, channels: list[Channel]) -> list[Channel]:
    """A column of consumption that covers only part of the period gives way to the imports."""
    loads, imports = _main(channels, "load"), _main(channels, "import")
    if len(loads) != 1 or len(imports) != 1 or _days(loads[0]) >= 0.75 * _days(imports[0]):
        return channels
    source.warnings.append(
        f"'{loads[0].name}' covers only {_days(loads[0])} of {_days(imports[0])} days, so '{imports[0].name}' comes "
        "first. To read it all the same, set `column`."
    )
    return [replace(one, secondary=True) if one is loads[0] else one for one in channels]


def _days(channel: Channel) -> int:
    return len(np.unique(channel.stamps.time[~np.isnan(channel.values)] // DAY))


def _rises(channel: Channel) -> Floats | None:
    """The rise up to each row from the one before, if the values never fall."""
    change = np.diff(channel.values, prepend=np.nan)
    return change if not (change < 0).any() and np.count_nonzero(change > 0) > 2 else None


def _misfit(one: Floats, other: Floats) -> float:
    """How far two series are from being in proportion: 0 if they are, and at most 2."""
    both = ~np.isnan(one + other)
    one, other = one[both], other[both]
    return float(np.abs(one / one.sum() - other / other.sum()).sum()) if one.sum() and other.sum() else 2.0


def _with_closing_stamps(source: Source, channels: list[Channel]) -> list[Channel]:
    """Where each row holds a counter and its rise since the row before, the stamps end their intervals."""
    stamps = channels[0].stamps
    if stamps.marks or stamps.seconds is not None or len(stamps.time) < 8 or stamps.time[0] > stamps.time[-1]:
        return channels
    own = [one for one in channels if one.stamps is stamps and one.role in _FLOWS]
    for counter in own if len(own) > 1 else ():
        rises = _rises(counter)
        for other in own if rises is not None else ():
            assert rises is not None
            if 5 * _misfit(rises, other.values) < min(_misfit(rises[1:], other.values[:-1]), 0.1) - 1e-3:
                source.details.append(f"'{other.name}' is the rise of '{counter.name}' since the row before.")
                closing = replace(stamps, marks="end")
                return [replace(one, stamps=closing) if one.stamps is stamps else one for one in channels]
    return channels


def _is_supply(channel: Channel) -> bool:
    return channel.role == "unknown" and bool(words.SUPPLY.search(words.fold(channel.name)))


def _best(peers: list[Channel]) -> list[Channel]:
    def rank(channel: Channel) -> tuple[bool, ...]:
        name = words.fold(channel.name)
        known = channel.values[~np.isnan(channel.values)]
        is_code = channel.unit is None and not (known % 1).any() and len(np.unique(known)) < 10
        return (
            bool(channel.fault or known.any()),
            not _is_identifier(channel, known),
            channel.unit is not None or (channel.role == "unknown" and not is_code),
            not any(_restates(channel, other) or _sums_up(channel, other) for other in peers),
            not channel.counter and not words.DERIVED.search(name),
            bool(words.TOTAL.search(name)),
            channel.unit is not None and bool(words.MAINS.search(name)),
            channel.role == "unknown" and bool(words.VALUE.search(name)),
        )

    ranks = list(map(rank, peers))
    return [channel for channel, own in zip(peers, ranks, strict=True) if own == max(ranks)]


def _is_identifier(channel: Channel, known: Floats) -> bool:
    """Whether the column is one large whole number throughout, under a header that names no unit or flow."""
    if not known.size or np.ptp(known) or known[0] % 1 or known[0] < 10 or words.unit_in(channel.name):
        return False
    return words.role_in(channel.name, None) == "unknown"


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
    fits = [_misfit(power.values, energy.values)]
    if (rises := _rises(energy)) is not None:
        fits += [_misfit(power.values, rises), _misfit(power.values[:-1], rises[1:])]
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


def _with_substitutes(source: Source, channels: list[Channel]) -> list[Channel]:
    """Where the meter failed, some utilities give their estimate in a column of its own."""
    spare = next((one for one in channels[1:] if words.SUBSTITUTE.search(words.fold(one.name))), None)
    if spare is None or spare.stamps is not channels[0].stamps:
        return channels
    used = np.isnan(channels[0].values) & ~np.isnan(spare.values)
    if used.any():
        source.warnings.append(f"{used.sum()} missing readings were taken from '{spare.name}'.")
    main = replace(channels[0], values=np.where(used, spare.values, channels[0].values))
    return [main, *(replace(one, secondary=True) if one is spare else one for one in channels[1:])]


def _with_exports_recognised(source: Source, channels: list[Channel]) -> list[Channel]:
    """Many meters call their exports 'generation'. Then imports stop whenever it is high, as a load would not."""
    main = {channel.role: channel for channel in channels if not channel.secondary}
    used, made = main.get("import") or main.get("load"), main.get("generation")
    if "export" in main or used is None or made is None or made.counter or used.counter:
        return channels
    _, here, there = np.intersect1d(used.stamps.time, made.stamps.time, return_indices=True)
    drawn, given = np.nan_to_num(used.values[here]), np.abs(np.nan_to_num(made.values[there]))
    if not here.size or (given.any() and np.median(drawn[given > given.max() / 2]) > 0.05 * drawn.mean()):
        return channels
    source.details.append(f"'{made.name}' was taken as the meter's exports, since it never meets much consumption.")
    return [replace(one, role="export", values=np.abs(one.values)) if one is made else one for one in channels]
