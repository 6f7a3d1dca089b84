"""What the other columns of a table tell about a channel, where its own header does not."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from commonwatt.plugin import Channel, Floats, Role, Source
from commonwatt_plugins.readers.tables import words
from commonwatt_plugins.readers.tables.times import DAY

FLOWS: tuple[Role, ...] = ("load", "import", "net", "export", "generation", "unknown")


def with_roles_from_neighbours(source: Source, channels: list[Channel]) -> list[Channel]:
    """The channels, with all that is known of them before the main ones are picked."""
    channels = _with_closing_stamps(source, _with_substitutes(source, channels))
    channels = _with_opposites(source, [_with_role_of_its_power(one, channels) for one in channels])
    roles = {channel.role for channel in channels}
    if "load" not in roles and roles & {"import", "net", "export", "generation"}:
        channels = [replace(one, role="load") if _is_home(one) else one for one in channels]
    if "import" in roles:
        # In German, a "Lieferung" goes either way; beside a "Bezug" it is the home's delivery to the grid.
        channels = [replace(one, role="export") if _is_supply(one) else one for one in channels]
    return channels


def with_meter_recognised(source: Source, channels: list[Channel]) -> list[Channel]:
    """The channels, with the imports and exports that only show once the main ones are picked."""
    return _with_exports_recognised(source, _without_short_load(source, _with_import_recognised(channels)))


def _with_opposites(source: Source, channels: list[Channel]) -> list[Channel]:
    """Headers that differ only as 'in' and 'out' do are a meter's imports and exports."""
    unclear = [one for one in channels if one.role in ("unknown", "load", "net")]
    inward, outward = (
        {one: side.sub("", name) for one in unclear if side.search(name := words.fold(one.name))}
        for side in (words.INWARD, words.OUTWARD)
    )
    paired = set(inward.values()) & set(outward.values())
    roles: dict[Channel, Role] = {one: "import" for one, stem in inward.items() if stem in paired}
    roles |= {one: "export" for one, stem in outward.items() if stem in paired}
    if exports := ", ".join(f"'{one.name}'" for one, role in roles.items() if role == "export"):
        source.warnings.append(f"The flow to the grid was taken to be {exports}. If it is the other way, set `column`.")
    return [replace(one, role=roles[one]) if one in roles else one for one in channels]


def _with_role_of_its_power(counter: Channel, channels: list[Channel]) -> Channel:
    """A counter with a cryptic name measures the same as the power that it adds up."""
    if counter.role != "unknown" or not (counter.unit or "").endswith("Wh") or (rises := rises_of(counter)) is None:
        return counter
    powers = (one for one in channels if (one.unit or "").endswith("W") and one.stamps is counter.stamps)
    roles = {one.role for one in powers if misfit(one.values, rises) <= 0.05} - {"unknown"}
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
    if len(loads) != 1 or len(imports) != 1 or not falls_short(loads[0], imports[0]):
        return channels
    source.warnings.append(
        f"'{loads[0].name}' covers only {_days(loads[0])} of {_days(imports[0])} days, so '{imports[0].name}' comes "
        "first. To read it all the same, set `column`."
    )
    return [replace(one, secondary=True) if one is loads[0] else one for one in channels]


def falls_short(channel: Channel, other: Channel) -> bool:
    """Whether the channel has readings on far fewer days than the other."""
    return _days(channel) < 0.75 * _days(other)


def _days(channel: Channel) -> int:
    return len(np.unique(channel.stamps.time[~np.isnan(channel.values)] // DAY))


def rises_of(channel: Channel) -> Floats | None:
    """The rise up to each row from the one before, if the values never fall."""
    change = np.diff(channel.values, prepend=np.nan)
    return change if not (change < 0).any() and np.count_nonzero(change > 0) > 2 else None


def misfit(one: Floats, other: Floats) -> float:
    """How far two series are from being in proportion: 0 if they are, and at most 2."""
    both = ~np.isnan(one + other)
    one, other = one[both], other[both]
    return float(np.abs(one / one.sum() - other / other.sum()).sum()) if one.sum() and other.sum() else 2.0


def _with_closing_stamps(source: Source, channels: list[Channel]) -> list[Channel]:
    """Where each row holds a counter and its rise since the row before, the stamps end their intervals."""
    stamps = channels[0].stamps
    if stamps.marks or stamps.seconds is not None or len(stamps.time) < 8 or stamps.time[0] > stamps.time[-1]:
        return channels
    own = [one for one in channels if one.stamps is stamps and one.role in FLOWS]
    for counter in own:
        if len(own) < 2 or (rises := rises_of(counter)) is None:
            continue
        for other in own:
            if 5 * misfit(rises, other.values) < min(misfit(rises[1:], other.values[:-1]), 0.1) - 1e-3:
                source.details.append(f"'{other.name}' is the rise of '{counter.name}' since the row before.")
                closing = replace(stamps, marks="end")
                return [replace(one, stamps=closing) if one.stamps is stamps else one for one in channels]
    return channels


def _is_supply(channel: Channel) -> bool:
    return channel.role == "unknown" and bool(words.SUPPLY.search(words.fold(channel.name)))


def is_identifier(channel: Channel, known: Floats) -> bool:
    """Whether the column is one large whole number throughout, under a header that names no unit or flow."""
    if not known.size or np.ptp(known) or known[0] % 1 or known[0] < 10 or words.unit_in(channel.name):
        return False
    return words.role_in(channel.name, None) == "unknown"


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
