"""Finds which columns of a table give the time of each row."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from commonwatt.plugin import Floats, InputError, Ints, Source, Stamps
from commonwatt_plugins.readers.tables import counted, words
from commonwatt_plugins.readers.tables.table import NO_DATES, Column, Table
from commonwatt_plugins.readers.tables.times import DAY, TimeError, Times, kind_of, parse_times

Edge = Literal["start", "end"] | None
_LOCAL = re.compile(r"lo[ck]al| dk | uk ")


@dataclass(frozen=True)
class _Candidate:
    """One way to stamp the rows."""

    columns: tuple[Column, ...]
    times: Times
    edge: Edge = None
    typical_year: bool = False

    @cached_property
    def time(self) -> Floats:
        return self.times.date + np.nan_to_num(self.times.clock)

    @cached_property
    def distinct(self) -> int:
        return len(np.unique(self.time))

    @cached_property
    def zone(self) -> str | None:
        return words.zone_in(" ".join(column.name for column in self.columns))

    @cached_property
    def has_offsets(self) -> bool:
        return not np.isnan(self.times.offset).all()

    def says(self, vocabulary: re.Pattern[str]) -> bool:
        return any(vocabulary.search(words.fold(column.name)) for column in self.columns)


def find_stamps(source: Source, table: Table) -> tuple[Stamps, list[Column]]:
    """The stamps of the rows, and the columns that are left."""
    parsed, errors = _time_columns(source, table)
    candidates = _candidates(table, parsed)
    finest = max((candidate.distinct for candidate in candidates), default=0)
    # A spoilt column of no importance may be passed over, but not one that might be the stamps.
    for column, error in errors.items():
        if not candidates or len(set(column.text)) > finest / 2 or not _within_days(candidates):
            raise error
    if not candidates:
        raise source.error(NO_DATES)
    fine = [candidate for candidate in candidates if candidate.distinct >= 0.9 * finest]
    main = min(fine, key=lambda c: (c.says(words.BOOKKEEPING), c.edge == "end", not c.has_offsets, c.zone is None))
    if (blank := np.flatnonzero(np.isnan(main.time))).size:
        raise source.error("this row has no date. Add it, or remove the row", line=int(table.line[blank[0]]))
    source.details.append(f"The time comes from {' and '.join(repr(column.name) for column in main.columns)}.")
    source.warnings.extend(filter(None, [main.times.note]))
    used = {*parsed, *errors, *(column for candidate in candidates for column in candidate.columns)}
    return _stamps(source, table, main, fine), [c for c in _own_block(table, main, parsed) if c not in used]


def _within_days(candidates: list[_Candidate]) -> bool:
    return any(np.nan_to_num(candidate.times.clock).any() for candidate in candidates)


def _edge(column: Column) -> Edge:
    name = words.fold(column.name)
    # "Date de fin" and "Data do consumo" hold little words that mean something else elsewhere.
    name = re.sub(r"(?<= )(de|du|da|do|al|au)(?= \w)", "", name)
    return "end" if words.END.search(name) else "start" if words.START.search(name) else None


def _time_columns(source: Source, table: Table) -> tuple[dict[Column, Times], dict[Column, InputError]]:
    parsed, errors = {}, {}
    for at, column in enumerate(table.columns):
        if at >= 60 and column.numbers is not None:
            continue
        name = words.fold(column.name)
        sample = column.sample() if column.numbers is None or words.TIME.search(name) else []
        kinds = Counter(map(kind_of, sample))
        counts = bool(words.unit_in(column.name)) and all(map(str.isdecimal, sample))
        named = not counts and bool(words.TIME.search(name) or not words.IDENTIFIER.search(name))
        if named and kinds[None] < len(sample) / 2 and not words.DURATION.search(name):
            try:
                parsed[column] = parse_times(column.text, source.settings.date_order)
            except TimeError as error:
                errors[column] = source.error(str(error), key=error.key, line=int(table.line[error.row]))
        elif (words.TIME.search(name) or (at == 0 and named)) and (times := counted.serial_times(column)):
            parsed[column] = times
    return parsed, errors


def _candidates(table: Table, parsed: dict[Column, Times]) -> list[_Candidate]:
    dated = {column: times for column, times in parsed.items() if not np.isnan(times.date).all()}
    found = [_Candidate((column,), times, _edge(column)) for column, times in dated.items()]
    days = [one for one in found if not np.nan_to_num(one.times.clock).any() and not one.says(words.BOOKKEEPING)]
    if _within_days([one for one in found if not one.says(words.BOOKKEEPING)]) and not days:
        return found
    if not days and (calendar := counted.calendar_days(table.columns)):
        columns, times, typical_year = calendar
        days = [_Candidate(columns, times, None, typical_year)]
        found += days
    for column, times in parsed.items():
        if days and column not in dated:
            day = next((one for one in days if one.edge == _edge(column)), days[0])
            joined = replace(times, date=_carried_down(day.times.date), note=day.times.note)
            found.append(_Candidate((*day.columns, column), joined, _edge(column) or day.edge, day.typical_year))
    if days and not _within_days(found) and (hours := counted.numbered_intervals(table.columns, days[0].times.date)):
        columns, clock, closing = hours
        joined = replace(days[0].times, clock=clock)
        found.append(_Candidate((*days[0].columns, *columns), joined, "end" if closing else None, days[0].typical_year))
    return found


def _carried_down(dates: Floats) -> Floats:
    """A date that is written only in its day's first row holds for the rest."""
    return dates[np.maximum.accumulate(np.where(np.isnan(dates), 0, np.arange(len(dates))))]


def _stamps(source: Source, table: Table, main: _Candidate, fine: list[_Candidate]) -> Stamps:
    time, edge = main.time.astype(np.int64), main.edge
    offset = None
    if main.has_offsets:
        if (bare := np.flatnonzero(np.isnan(main.times.offset))).size:
            message = "this stamp has no offset from UTC, though others have. Write them all alike"
            raise source.error(message, line=int(table.line[bare[0]]))
        offset = main.times.offset.astype(np.int64)
    seconds = _stated_lengths(main, fine)
    if seconds is not None:
        edge = "start"
    elif offset is None:
        # Where midnight is spelt out, a bare date stands for its whole day, and does not close it.
        timed = ~np.isnan(main.times.clock) | (main.times.clock != 0).all()
        time[timed], ends_days = counted.with_day_ends(main.times.date[timed], np.nan_to_num(main.times.clock[timed]))
        edge = "end" if ends_days else edge
    zone = table.zone or main.zone or _zone_elsewhere(table)
    if offset is not None and zone and "/" not in zone and not offset.any():
        zone = None
    in_utc = main.zone == "UTC" if offset is None else not (offset.any() or table.zone)
    if in_utc and (local := _local_offsets(main, fine)) is not None:
        time, offset, zone = time + local, local, None
    return Stamps(time, edge, seconds, offset, zone, main.typical_year, main.typical_year, table.line)


def _stated_lengths(main: _Candidate, fine: list[_Candidate]) -> Ints | None:
    """Each interval's length, from the end of a range or from a second column."""
    ranged = main.times.end_clock + np.where(np.isnan(main.times.end_date), main.times.date, main.times.end_date)
    ends = [ranged - main.time] if not np.isnan(ranged).any() else []
    for other in fine:
        same_clock = other.has_offsets == main.has_offsets and other.zone in (main.zone, None)
        if other is not main and same_clock and main.edge != "end" and not other.says(words.BOOKKEEPING):
            shift = np.nan_to_num(other.times.offset - main.times.offset)
            length = other.time - main.time - shift
            if other.edge == "end" or (other.edge is None and other.zone == main.zone and _is_step(main, length)):
                ends.append(length)
    for length in ends:
        # A closing time without its own date passes midnight; one such as 00:59 or 00:14:59 stops just short.
        length = np.where((length <= -DAY / 2) | ((length == 0) & (main.time % DAY == 0)), length + DAY, length)
        length = length + (length % 60 == 59)
        length = length + 60 * (length % 300 == 240)
        if not np.isnan(length).any() and np.median(length) > 0:
            return np.asarray(length, dtype=np.int64)
    return None


def _is_step(main: _Candidate, length: Floats) -> bool:
    return main.distinct > 1 and abs(float(np.median(np.diff(np.unique(main.time))) - np.median(length))) <= 60


def _local_offsets(utc: _Candidate, fine: list[_Candidate]) -> Ints | None:
    """Offsets from UTC, if another column gives the same moments on the local clock."""
    for other in fine:
        if other is not utc and other.edge == utc.edge and not other.has_offsets and other.zone != "UTC":
            offsets = other.time - utc.time
            if not (offsets % 900).any() and np.ptp(offsets) <= 3600 and np.abs(offsets).max() <= 14 * 3600:
                return offsets.astype(np.int64) if other.zone or other.says(_LOCAL) else None
    return None


def _zone_elsewhere(table: Table) -> str | None:
    """A zone that the preamble gives, or a column that always names the same one."""
    for column in table.columns[:20]:
        if words.ZONE.search(words.fold(column.name)) and len(set(column.text)) == 1:
            return words.zone_in(column.text[0])
    lines = (" ".join(row) for row in table.preamble)
    about_zone = re.compile(
        r"time ?zone|zeitzone|fuseau|tijdzone|zona horaria|all times|times (are )?in", re.IGNORECASE
    )
    return next(filter(None, (words.zone_in(line) for line in lines if about_zone.search(line))), None)


def _own_block(table: Table, main: _Candidate, parsed: dict[Column, Times]) -> list[Column]:
    """Of tables that stand side by side under the same headers, the columns of those that have these stamps."""
    first = main.columns[0]
    own, columns = True, []
    for column in table.columns:
        if column.name == first.name and column in parsed:
            own = column.text == first.text
        if own:
            columns.append(column)
    return columns
