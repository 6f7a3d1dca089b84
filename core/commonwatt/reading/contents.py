"""A file that has been read: picks the channel that a series asks for, and gives its intervals and unit."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.errors import InputError, suggest
from commonwatt.fields.series import FileSeries, Quantity
from commonwatt.reading import counters
from commonwatt.reading.clock import HOUR
from commonwatt.reading.intervals import Intervals, build_intervals, ordered_rows, total_rows
from commonwatt.reading.joining import added
from commonwatt.reading.reader import Channel, Recording, Role
from commonwatt.reading.units import Unit, evident_flow_unit, evident_price_unit, stated_unit

_ROLES: dict[Quantity, tuple[Role, ...]] = {
    "power": ("load", "import", "net", "unknown"),
    "yield": ("generation", "export", "unknown"),
    "price": ("price", "unknown"),
    "level": (),
    "export": ("export", "net", "import", "load", "unknown"),
}
_NOUNS = {
    "power": "a home's consumption",
    "yield": "PV output",
    "price": "a price",
    "level": "this series",
    "export": "exports",
}
_LISTED = 12
_KEPT_TRACKS = 32


@dataclass(frozen=True)
class Profile:
    """A channel as intervals. `values` has an entry for each row of the channel."""

    channel: Channel
    intervals: Intervals
    values: Floats
    is_counter: bool = False
    doubt: str | None = None
    is_export: bool = False

    def rates(self, unit: Unit) -> Floats:
        """Each interval's mean, in the unit that plans use."""
        rates = self.values[self.intervals.row]
        if unit.factor != 1:
            rates *= unit.factor
        return rates / (self.intervals.seconds / HOUR) if unit.is_energy else rates


class Contents:
    """The channels of one file. Channels with the same stamps share their intervals."""

    def __init__(self, name: str, recording: Recording) -> None:
        self.name = name
        self.recording = recording
        self._by_name = {channel.name: channel for channel in recording.channels}
        self._known_intervals: dict[Any, Intervals] = {}

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name this file in any error that names none."""
        try:
            yield
        except InputError as error:
            raise InputError([replace(fault, file=fault.file or self.name) for fault in error.faults]) from None

    def with_role(self, role: Role) -> list[Channel]:
        """The main channels that measure this."""
        return [channel for channel in self.recording.channels if channel.role == role and not channel.secondary]

    def is_net(self, channel: Channel) -> bool:
        """Whether the channel is what a meter imports while it also exports, and not the home's whole use."""
        return channel.role == self._net_role

    @cached_property
    def _net_role(self) -> Role | None:
        # A large value that never changes is a counter that has stopped.
        exports = (channel.values[~np.isnan(channel.values)] for channel in self.with_role("export"))
        if not any(values.size and (np.ptp(values) or 0 < values[0] < 10) for values in exports):
            return None
        roles: tuple[Role, ...] = ("import", "load", "unknown")
        return next(filter(self.with_role, roles), None)

    def describe_choice(self, channel: Channel) -> str:
        """A warning, if another column might have been meant."""
        if channel.role == "unknown":
            others = (other for other in self.recording.channels if other is not channel)
            rivals = [other for other in others if other.role == "unknown" and np.nansum(other.values)]
            if len(rivals) > 1 and np.isclose(sum(np.nansum(one.values) for one in rivals), np.nansum(channel.values)):
                return ""  # they are its parts
        else:
            rivals = self.with_role("unknown") + (self.with_role("import") if channel.role == "load" else [])
        return f"'{channel.name}' was read, and not {_list(rivals)}. If that is wrong, set `column`." if rivals else ""

    def choose(self, column: str | None, quantity: Quantity) -> Channel:
        """The channel of this name, or else the only one that fits."""
        if column is not None:
            return self._by_name.get(column) or self._loosely_named(column)
        main = [channel for channel in self.recording.channels if not channel.secondary]
        fitting = next(filter(None, map(self.with_role, _ROLES[quantity])), []) if _ROLES[quantity] else main
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            message = f"{len(fitting)} columns could be {_NOUNS[quantity]}. Set `column` to one of: {_list(fitting)}"
            if quantity in ("power", "yield"):
                message += f". To add parts of one meter, name them all, as in '{fitting[0].name} + {fitting[1].name}'"
        else:
            held = " and ".join(sorted({channel.role for channel in main} - {"other", "unknown"})) or "other"
            message = (
                f"no column looks like {_NOUNS[quantity]}: the file holds only {held} data. "
                f"Use another file, or set `column` to one of: {_list(list(self.recording.channels))}"
            )
        raise InputError(message, key="column")

    def profile(self, channel: Channel, series: FileSeries, quantity: Quantity) -> Profile:
        """The channel's intervals, with a counter turned into the energy between its readings."""
        if channel.fault:
            raise channel.fault
        unit = series.unit or channel.unit or "kWh"
        counter = channel.counter if series.counter is None else series.counter
        doubt = None
        if counter is None and quantity in ("power", "yield") and unit.endswith("Wh") and "/" not in unit:
            counter = counters.may_be_counter(channel.values) and self._is_counter(channel, series, unit)
            if counter is None:
                doubt = "The values rise steadily. If they are readings of a running counter, set `counter: true`."
        if counter:
            intervals = ordered_rows(channel.stamps, channel.values, series.timezone)
            return Profile(channel, intervals, counters.difference(intervals, channel.values), is_counter=True)
        return Profile(channel, self._intervals(channel, series), channel.values, doubt=doubt)

    def exports(self, series: FileSeries) -> Profile:
        """What a meter fed in: a column of exports, or the negative part of one of net flows."""
        channel = self.choose(series.column, "export")
        profile = replace(self.profile(channel, series, "power"), is_export=True)
        if (profile.values < 0).any():
            # Some meters write their exports with a minus sign, too.
            is_signed = channel.role != "export" or np.nansum(profile.values) < 0
            return replace(profile, values=np.maximum(-profile.values, 0)) if is_signed else profile
        if series.column is None and channel.role not in ("export", "unknown"):
            listed = _list(list(self.recording.channels))
            raise InputError(
                f"no exports were found. Use another file, or set `column` to one of: {listed}", key="column"
            )
        return profile

    def unit(self, profile: Profile, series: FileSeries, quantity: Quantity) -> tuple[Unit, str | None]:
        """The unit of a profile, and a warning if it was assumed or overruled."""
        channel, intervals = profile.channel, profile.intervals
        if name := series.unit or channel.unit:
            unit = stated_unit(name, quantity)
            if profile.is_counter and not unit.is_energy:
                raise InputError(f"a counter counts energy, not {name}. Set `unit: kWh` or `unit: Wh`", key="unit")
            overruled = channel.unit and channel.unit.split("/")[-1] != name.split("/")[-1] and quantity != "level"
            return unit, f"The file says {channel.unit}, but was read as {name}, as `unit` asks." if overruled else None
        if quantity == "level":
            return Unit(""), None
        if quantity == "price":
            return evident_price_unit(profile.values, channel.name)
        is_energy = channel.is_energy or profile.is_counter
        if quantity == "yield" and not (series.rated_kw or self.recording.rated_kw or is_energy):
            return Unit("kW/kW"), None
        hourly = bool((intervals.seconds == HOUR).all())
        mean = float(np.abs(profile.values[intervals.row]).sum() / intervals.seconds.sum() * HOUR)
        warning = "The file states no unit, so the values were taken as kWh. If not, set `unit`."
        return evident_flow_unit(mean, hourly, is_energy), warning

    def _is_counter(self, channel: Channel, series: FileSeries, unit: str) -> bool | None:
        values = np.where(total_rows(channel.stamps, channel.values), np.nan, channel.values)
        rows = ordered_rows(channel.stamps, values, series.timezone).row
        return counters.is_counter(channel.values[rows] * stated_unit(unit, "power").factor)

    def _intervals(self, channel: Channel, series: FileSeries) -> Intervals:
        blank = np.isnan(channel.values)
        key = (channel.stamps, series.timezone, series.stamps, np.packbits(blank).tobytes() if blank.any() else None)
        if key not in self._known_intervals or self._known_intervals[key].repeats:
            if len(self._known_intervals) >= _KEPT_TRACKS:
                del self._known_intervals[next(reversed(self._known_intervals))]
            self._known_intervals[key] = build_intervals(channel.stamps, channel.values, series.timezone, series.stamps)
        return self._known_intervals[key]

    def _loosely_named(self, column: str) -> Channel:
        found = self._by_loose_name.get(_loose(column), [])
        if not found and " + " in column:
            return added(column, [self.choose(name.strip(), "level") for name in column.split(" + ")])
        if len(found) == 1:
            return found[0]
        hint = suggest(column, self._by_name) if len(self._by_name) < 2000 else ""
        mend = hint if hint.startswith("Did") else f"Choose from: {_list(list(self.recording.channels))}"
        raise InputError(f"there is no column '{column}'. {mend}", key="column")

    @cached_property
    def _by_loose_name(self) -> dict[str, list[Channel]]:
        """Channels by their name without case, spacing or a bracketed unit."""
        found: dict[str, list[Channel]] = {}
        for name, channel in self._by_name.items():
            for spelling in {_loose(name), _loose(name.replace("[", "(").rpartition("(")[0] or name)}:
                found.setdefault(spelling, []).append(channel)
        return found


def _loose(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name))).casefold()


def _list(channels: list[Channel]) -> str:
    names = ", ".join(f"'{channel.name}'" for channel in channels[:_LISTED])
    return names + (f" and {len(channels) - _LISTED:,} more" if len(channels) > _LISTED else "")
