"""Turns the series of a scenario into one value for each step."""

from __future__ import annotations

import calendar
import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.errors import InputError
from commonwatt.fields.horizon import Horizon
from commonwatt.fields.series import FileSeries, PerDay, Quantity, Series, StampedValues, StandardLoad, Values
from commonwatt.fields.timeline import Timeline
from commonwatt.reading import checks, plausibility
from commonwatt.reading.alignment import Alignment, Gap
from commonwatt.reading.clock import DAY, HOUR, Zone, moment, spell
from commonwatt.reading.contents import Contents, Profile
from commonwatt.reading.inline import as_recording, resolve_inline
from commonwatt.reading.intervals import Intervals
from commonwatt.reading.opening import read_recording
from commonwatt.reading.placement import HomeClock, place
from commonwatt.reading.standard_load import DEFAULT_START, standard_load_kw
from commonwatt.reading.units import Unit
from commonwatt.reading.years import borrows_leap_day, describe_years, matching_starts
from commonwatt.registry import PluginManager

_UTC_CLOCK = "The stamps are in UTC, and were used as the local clock. Set `horizon.timezone` to move them."
_KEPT_ALIGNMENTS = 32
_DOUBTED_COLUMNS = 10


@dataclass(frozen=True)
class _Fit:
    """How a file's intervals meet a timeline."""

    alignment: Alignment
    span: Gap
    zone: Zone | None
    notes: list[str]

    def local(self, time: int) -> str:
        """A time on the alignment's axis, spelt on the horizon's clock."""
        return spell(time + (self.zone.offsets(np.array([time]))[0] if self.zone else 0))


class SeriesLoader:
    """Reads each file once, and aligns its columns to a timeline. `warn` gets each assumption once.

    `currency` is that of prices which name none. It serves only to judge whether they are plausible.
    """

    def __init__(self, plugins: PluginManager, warn: Callable[[str], None], *, currency: str = "") -> None:
        self._currency = currency
        self._doubted: dict[str, set[str]] = {}
        self._plugins = plugins
        self._warn = warn
        self._warned: set[str] = set()
        self._files: dict[Any, Contents | InputError] = {}
        self._fits: dict[tuple[Intervals, Horizon, bool], _Fit] = {}
        self._home = HomeClock()

    def resolve(self, series: Series, quantity: Quantity, timeline: Timeline, *, plain: bool = False) -> Floats:
        """One value for each step. The keys of an error are relative to the series.

        A `plain` power or yield, such as a limit or wind, is not expected to look like a home's load or like sunshine.
        """
        if isinstance(series, StandardLoad):
            if quantity != "power" or plain:
                raise InputError(
                    "this makes up a home's load, and nothing else. Give values or a file", key="yearly_kwh"
                )
            return standard_load_kw(series, timeline, partial(self._say, ""))
        exported, quantity = quantity == "export", "power" if quantity == "export" else quantity
        if not isinstance(series, FileSeries | StampedValues):
            return resolve_inline(cast("float | PerDay | Values", series), quantity, timeline)
        if series.rated_kw and quantity != "yield":
            raise InputError("this applies only to a PV yield. Remove it", key="rated_kw")
        contents, settings = self._open(series, quantity)
        with contents.blamed():
            if exported:
                profile = contents.exports(settings)
            else:
                profile = contents.profile(contents.choose(settings.column, quantity), settings, quantity)
            return self._align(contents, profile, settings, quantity, timeline, plain or exported)

    def complete_horizon(self, horizon: Horizon, loads: Sequence[Series]) -> Horizon:
        """The horizon, with a missing start or length taken from the whole days that the loads share.

        Call it before `resolve`, even for a complete horizon: the loads also show which clock the other series
        must be moved to. A horizon whose start comes from the loads takes their time zone too, if they give one.
        """
        complete = horizon.start is not None and horizon.days is not None
        self._fits.clear()
        if complete and horizon.timezone:
            return horizon
        all_intervals = list(dict.fromkeys(self._load_intervals(loads, first_only=complete)))
        if all_intervals:
            self._home = HomeClock.of(all_intervals[0])
        if not (complete or all_intervals) and any(isinstance(load, StandardLoad) for load in loads):
            return horizon.model_copy(update={"start": horizon.start or DEFAULT_START, "days": horizon.days or 365})
        if complete or not all_intervals:
            return horizon
        name, known = horizon.timezone, self._home.zone
        if name is None and horizon.start is None and known and np.ptp(known.offsets(all_intervals[0].start)):
            name = known.name
        spans = [self._whole_days(intervals, Zone(name) if name else None) for intervals in all_intervals]
        first, end = max(first for first, _ in spans), min(end for _, end in spans)
        if end <= first:
            # Loads from different years are aligned by date to the first.
            first, end = spans[0]
        if end <= first:
            raise InputError("the loads do not cover one whole day. Use a longer file", key="horizon")
        start = dt.date.fromordinal((horizon.start or first).toordinal())
        days = horizon.days or min((end - (start if first <= start < end else first)).days, _days_in_year_from(start))
        self._say("", f"The horizon was taken from the loads: {days} days from {start}{f' in {name}' if name else ''}.")
        return horizon.model_copy(update={"start": horizon.start or start, "days": days, "timezone": name})

    def _load_intervals(self, loads: Sequence[Series], first_only: bool) -> Iterator[Intervals]:
        for load in loads:
            if isinstance(load, FileSeries | StampedValues):
                try:
                    contents, settings = self._open(load, "power")
                    with contents.blamed():
                        yield contents.profile(contents.choose(settings.column, "power"), settings, "power").intervals
                except InputError:
                    # With a complete horizon, `resolve` reports it along with all the others.
                    if not first_only:
                        raise
                if first_only:
                    return

    def _whole_days(self, intervals: Intervals, zone: Zone | None) -> tuple[dt.date, dt.date]:
        pieces = place(intervals, zone, self._home, None, sunlit=False).pieces
        edges = np.array([pieces.start.min(), pieces.end.max()])
        first, last = edges + (zone.offsets(edges) if zone else 0)
        return moment(first + DAY - 1).date(), moment(last).date()

    def _open(self, series: FileSeries | StampedValues, quantity: Quantity) -> tuple[Contents, FileSeries]:
        if isinstance(series, StampedValues):
            unit = series.unit or {"power": "kW", "yield": "kW/kW", "price": "/kWh", "level": None}[quantity]
            keys = series.model_dump(include={"max_gap_hours", "rated_kw", "negatives"})
            settings = FileSeries(file=Path(), column="values", unit=unit, **keys)
            return Contents("", as_recording(series)), settings
        files = (series.file, series.more_files)
        key = (files, series.format, series.sheet, series.encoding, series.decimal, series.date_order)
        if key not in self._files:
            try:
                source, _, recording = read_recording(series, self._plugins)
                self._files[key] = Contents(source.name, recording)
                self._say(source.name, *source.warnings)
            except InputError as error:
                self._files[key] = error
        if isinstance(found := self._files[key], InputError):
            raise InputError(found.faults)
        return found, series

    def _align(
        self,
        contents: Contents,
        profile: Profile,
        series: FileSeries,
        quantity: Quantity,
        timeline: Timeline,
        plain: bool,
    ) -> Floats:
        unit, unit_note = contents.unit(profile, series, quantity)
        fit = self._fit(profile.intervals, timeline, contents, quantity == "yield" and not plain)
        self._say(contents.name, *profile.intervals.warnings, *fit.notes, unit_note)
        limit = checks.DEFAULT_MAX_GAP_HOURS if series.max_gap_hours is None else series.max_gap_hours
        checks.refuse_long_gaps(fit.alignment.gaps, limit, fit.span, fit.local)
        rates, notes = profile.rates(unit), [profile.doubt]
        if contents.name and not plain:
            notes += self._doubts(contents, profile, rates, quantity, unit)
        if fit.alignment.gaps:
            notes.append(f"{checks.describe_gaps(fit.alignment.gaps, fit.local)} filled from nearby readings.")
        if is_flow := quantity in ("power", "yield"):
            used, zero = fit.alignment.used, series.negatives == "zero"
            rates, negatives = checks.without_negatives(profile, rates, used, quantity == "yield", zero)
            notes += [negatives, checks.check_sparse_readings(profile, rates, used, limit)]
            notes += _flow_notes(contents, profile, rates, series, quantity)
        elif unit.factor != 1:
            notes.append(f"Prices in {unit.name} were multiplied by {unit.factor:g}, to give whole money per kWh.")
        means = fit.alignment.means(rates, is_flow=is_flow)
        if quantity == "yield":
            rated_kw = series.rated_kw or (None if unit.name == "kW/kW" else contents.recording.rated_kw)
            means /= rated_kw or 1
            in_utc = self._home.zone == Zone() or timeline.horizon.timezone == "UTC"
            notes.append(checks.check_yield(means, rated_kw, timeline, local_clock=not (in_utc or plain)))
        column = f", column '{series.column}'" if series.column and contents.name else ""
        self._say(contents.name + column, *notes)
        return means

    def _doubts(self, contents: Contents, profile: Profile, rates: Floats, quantity: Quantity, unit: Unit) -> list[str]:
        is_net = contents.is_net(profile.channel)
        found = plausibility.doubts(profile.intervals, rates, quantity, unit, is_net=is_net, currency=self._currency)
        doubted = self._doubted.setdefault(contents.name, set())
        if found and len(doubted) < _DOUBTED_COLUMNS:
            doubted.add(profile.channel.name)
        if found and profile.channel.name not in doubted:
            self._say(contents.name, f"More than these {_DOUBTED_COLUMNS} columns have doubtful values.")
            return []
        return found

    def _fit(self, intervals: Intervals, timeline: Timeline, contents: Contents, sunlit: bool) -> _Fit:
        key = (intervals, timeline.horizon, sunlit)
        if key not in self._fits:
            if len(self._fits) >= _KEPT_ALIGNMENTS:
                del self._fits[next(iter(self._fits))]
            zone = Zone(timeline.horizon.timezone) if timeline.horizon.timezone else None
            site = contents.recording.site
            placed = place(intervals, zone, self._home, site, sunlit)
            pieces, notes = placed.pieces, placed.notes
            if intervals.absolute and not (zone or intervals.zone or site) and self._home.zone in (None, Zone()):
                notes.append(_UTC_CLOCK)
            span = Gap(int(pieces.start.min()), int(pieces.end.max()))
            starts, years = matching_starts(timeline, placed.zone, span.start, span.end, sunlit)
            if np.count_nonzero(years) * timeline.step_hours > 2 * sunlit and not intervals.typical_year:
                notes.append(describe_years(timeline, years, sunlit))
            if borrows_leap_day(timeline, starts, years):
                notes.append("29 February was copied from 28 February.")
            self._fits[key] = _Fit(Alignment(pieces, starts, timeline.step_minutes * 60), span, placed.zone, notes)
        return self._fits[key]

    def _say(self, about: str, *notes: str | None) -> None:
        for note in filter(None, notes):
            if (message := f"{about}: {note}" if about else note) not in self._warned:
                self._warned.add(message)
                self._warn(message)


def _flow_notes(
    contents: Contents, profile: Profile, rates: Floats, series: FileSeries, quantity: Quantity
) -> Iterator[str]:
    channel, step = profile.channel, profile.intervals.step or np.median(profile.intervals.seconds)
    yield checks.describe_outlier(profile, rates)
    if step > 1.5 * HOUR:
        yield f"The readings are {step / HOUR:g} hours apart, and were spread evenly: the shape of the day is lost."
    if profile.is_export:
        return
    if quantity == "power" and contents.is_net(channel):
        yield checks.NET_FLOWS
    if quantity == "yield" and channel.role == "export":
        yield "These are a meter's exports, which leave out the PV output that the home used itself."
    unrated = not (series.rated_kw or contents.recording.rated_kw)
    if quantity == "yield" and unrated and (series.unit or channel.unit) not in (None, "kW/kW"):
        yield "The output was taken as that of 1 kW of panels. If the system has another size, set `rated_kw`."
    if series.column is None:
        yield contents.describe_choice(channel)


def _days_in_year_from(start: dt.date) -> int:
    return 365 + calendar.isleap(start.year + (start.month > 2))
