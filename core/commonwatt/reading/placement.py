"""Moves intervals from a file's clock to the horizon's, with their energy conserved."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.errors import InputError
from commonwatt.reading.clock import DAY, HOUR, Zone, moment, zone_near
from commonwatt.reading.intervals import Intervals

_FAR = 2.5 * HOUR


@dataclass(frozen=True)
class Pieces:
    """Spans of time, each filled by one interval of a file. Flows add where spans overlap."""

    interval: Ints
    start: Ints
    end: Ints
    share: Floats
    """The part of the interval's power that flows in the span."""

    def joined(self, other: Pieces) -> Pieces:
        fields = zip(vars(self).values(), vars(other).values(), strict=True)
        return Pieces(*map(np.concatenate, fields))


@dataclass(frozen=True)
class Placement:
    """A file's intervals on the axis of time on which the horizon will look them up."""

    pieces: Pieces
    zone: Zone | None
    """If set, the pieces are in UTC and this is the horizon's clock. If not, they are on a clock of 24-hour days."""
    notes: list[str]


@dataclass(frozen=True)
class HomeClock:
    """What the load files show of the clock that a horizon without a time zone runs on."""

    zone: Zone | None = None
    summer_time: Zone | None = None
    """A zone that changes when the loads' clock does; UTC if that never changes; None if it is not known."""

    @classmethod
    def of(cls, intervals: Intervals) -> HomeClock:
        if intervals.absolute or intervals.zone:
            return cls(intervals.zone or Zone(), intervals.zone)
        if jumps := intervals.jumps():
            return cls(None, jumps[0][1])
        unchanging = intervals.standard_time or intervals.start[-1] - intervals.start[0] > 240 * DAY
        return cls(None, Zone() if unchanging else None)


def place(
    intervals: Intervals, zone: Zone | None, home: HomeClock, site: tuple[float, float] | None, sunlit: bool
) -> Placement:
    """Place the intervals for a horizon with this time zone, or with none."""
    notes: list[str] = []
    near = int(intervals.start[0])
    pieces = Pieces(
        np.arange(len(intervals.row)), intervals.start, intervals.start + intervals.seconds, np.ones(len(intervals.row))
    )
    own = intervals.zone
    local = _local_clock(intervals, zone or home.zone, home, site, sunlit or zone is None, notes)
    if intervals.standard_time and local:
        own = Zone(shift=(zone_near(*site) if site and local == Zone() else local).standard(near))
    # The clock changes in the dark, so what happens to that hour is of no interest for sunshine.
    changes = [] if sunlit else notes
    if not (intervals.absolute or (own and local and own != local)):
        if zone:
            return Placement(_to_instants(pieces, intervals.jumps(), zone, changes), zone, notes)
        return Placement(_with_skipped_hours(pieces, [at for at, _ in intervals.jumps()], changes), None, notes)
    local = local or Zone()
    if own and not intervals.absolute:
        pieces = _to_instants(pieces, intervals.jumps(), own, changes)
        if intervals.zone and (own.offsets(pieces.start) != local.offsets(pieces.start)).any():
            notes.append(f"The stamps were moved from {own} to {local.describe(near)}.")
    if zone:
        shift = local.standard(near) - zone.standard(near)
        return Placement(replace(pieces, start=pieces.start + shift, end=pieces.end + shift), zone, notes)
    # Sunshine stays in UTC, so that it meets the summer time of the horizon's year and not that of its own.
    return Placement(pieces, local, notes) if sunlit else Placement(_to_clock(pieces, local, notes), None, notes)


def _local_clock(
    intervals: Intervals,
    wanted: Zone | None,
    home: HomeClock,
    site: tuple[float, float] | None,
    may_move: bool,
    notes: list[str],
) -> Zone | None:
    """The clock on which the intervals are to be read. None: take their stamps as they are."""
    near = int(intervals.start[0])
    if not (intervals.absolute or intervals.zone):
        return wanted or (home.summer_time if intervals.standard_time and home.summer_time != Zone() else None)
    own = intervals.zone or (zone_near(*site) if site else None)
    if wanted:
        # The sun's own time, where a site gives it, is a better judge of distance than the nearest city's clock.
        there = site[1] / 15 * HOUR if site else own.standard(near) if own else None
        apart = 0 if there is None else abs((there - wanted.standard(near) + DAY / 2) % DAY - DAY / 2)
        if own and may_move and wanted != Zone() and apart > _FAR:
            notes.append(f"The file is from {own.describe(near)}, far from {wanted}, so it keeps its own time of day.")
            return wanted.moved_to(own.standard(near), near)
        return wanted
    if own is None:
        if home.summer_time not in (None, Zone()):
            raise InputError(
                "the stamps are in UTC, but the loads are on a local clock that they do not name. "
                "Set `horizon.timezone`, as in Europe/Vienna",
                key="timezone",
            )
        return Zone()
    local = own
    if home.summer_time and (site or own.name == "UTC"):
        moved = home.summer_time.moved_to(own.standard(near), near)
        local = own if np.array_equal(own.offsets(intervals.start), moved.offsets(intervals.start)) else moved
    if intervals.zone is None:
        notes.append(f"The site's clock was taken to be {local.describe(near)}. If not, set `horizon.timezone`.")
    return local


def _to_instants(pieces: Pieces, jumps: list[tuple[int, Zone]], zone: Zone, notes: list[str]) -> Pieces:
    clock, seconds = pieces.start, pieces.end - pieces.start
    start = zone.instants(clock)
    share = pieces.share.copy()
    doubled = np.zeros(0, dtype=np.int64)
    changes, offsets = zone.changes(clock)
    for at, before, after in zip(changes, offsets[:-1], offsets[1:], strict=True):
        night = np.flatnonzero((np.abs(clock - (at + before)) < 3 * HOUR) & (seconds <= HOUR))
        affected = night[(clock[night] >= at + min(before, after)) & (clock[night] < at + max(before, after))]
        if jump := next((row for row, _ in jumps if row in night), None):
            # The file shows its own change, which may be an hour off the zone's: keep its rows in sequence.
            start[night] = clock[night] - np.where(night < jump, before, after)
        elif affected.size and after < before:
            doubled = np.append(doubled, affected)
            notes.append(f"The hour that repeats on {moment(at + before):%Y-%m-%d} appears once; it was split in two.")
        elif affected.size:
            notes.append(
                f"The file has readings for the hour that {zone} skips on {moment(at + before):%Y-%m-%d}; they were "
                "added to the next. If its stamps ignore summer time, set `timezone` to UTC or one like Etc/GMT-1."
            )
    end = np.where(seconds > HOUR, np.maximum(zone.instants(pieces.end), start + 1), start + seconds)
    share *= seconds / (end - start)
    share[doubled] /= 2
    shift = zone.offsets(start[doubled]) - zone.offsets(start[doubled] + 3 * HOUR) if doubled.size else 0
    twins = Pieces(pieces.interval[doubled], start[doubled] + shift, end[doubled] + shift, share[doubled])
    return Pieces(pieces.interval, start, end, share).joined(twins)


def _to_clock(pieces: Pieces, zone: Zone, notes: list[str]) -> Pieces:
    start = pieces.start + zone.offsets(pieces.start)
    seconds = pieces.end - pieces.start
    end = pieces.end + zone.offsets(pieces.end - 1)
    end = np.where(end > start, end, start + seconds)
    jumps = np.flatnonzero((pieces.start[1:] == pieces.end[:-1]) & (start[1:] != end[:-1])) + 1
    moved = Pieces(pieces.interval, start, end, pieces.share * seconds / (end - start))
    return _with_skipped_hours(moved, jumps.tolist(), notes)


def _with_skipped_hours(pieces: Pieces, jumps: list[int], notes: list[str]) -> Pieces:
    """Nothing flows in the hour that a clock skips, and a price holds through it."""
    if not jumps:
        return pieces
    notes.append(
        f"The clock changes on {', '.join(f'{moment(pieces.start[at]):%Y-%m-%d}' for at in jumps[:4])}. Every day of "
        "the horizon has 24 hours, so a skipped hour stays empty and a repeated one is merged. "
        "Set `horizon.timezone` to keep them as they were."
    )
    before = np.array([at - 1 for at in jumps if pieces.start[at] > pieces.end[at - 1]], dtype=np.int64)
    skipped = Pieces(pieces.interval[before], pieces.end[before], pieces.start[before + 1], np.zeros(len(before)))
    return pieces.joined(skipped)
