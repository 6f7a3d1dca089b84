"""Checks that a series makes sense as what it is used for."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.errors import InputError
from commonwatt.fields.timeline import Timeline
from commonwatt.reading.alignment import Gap
from commonwatt.reading.clock import HOUR, spell
from commonwatt.reading.contents import Profile
from commonwatt.reading.intervals import line_of

DEFAULT_MAX_GAP_HOURS = 6.0
NET_FLOWS = (
    "This meter also records exports, so the home already has PV, and the file shows net flows, not its load. "
    "The imports leave out what that PV supplied directly."
)
_MOST_YIELD = 1.5
_NIGHT_DRAW = 0.02


def without_negatives(profile: Profile, rates: Floats, used: Ints, is_yield: bool, zero: bool) -> tuple[Floats, str]:
    """Rates with the negative ones set to zero, and a warning; or an error, unless that is allowed."""
    negative = used[rates[used] < 0]
    if not negative.size:
        return rates, ""
    if not zero and not (is_yield and rates[negative].min() >= -_NIGHT_DRAW * rates.max()):
        stamps, row = profile.channel.stamps, profile.intervals.row[negative[0]]
        cause = "PV output cannot be" if is_yield else "A meter with PV behind it shows net flows, not the load"
        raise InputError(
            f"{negative.size} values are negative, the first {profile.values[row]:g} at {spell(stamps.time[row])}. "
            f"{cause}. Correct them, or set `negatives: zero` to count them as nothing",
            key="negatives",
            line=line_of(stamps, row),
        )
    net = "" if is_yield else " If they are exports, the file shows net flows, not the home's load."
    return np.maximum(rates, 0), f"{negative.size} negative values were counted as zero.{net}"


def refuse_long_gaps(gaps: list[Gap], limit_hours: float, span: Gap, local: Callable[[int], str]) -> None:
    """Refuse gaps too long to fill, whether inside the file's `span` or beyond it."""
    long = [gap for gap in gaps if gap.hours > limit_hours]
    if not long:
        return
    allow = f"`max_gap_hours: {np.ceil(max(gap.hours for gap in long)):.0f}`"
    dates = "; ".join(f"{local(gap.start)} to {local(gap.end)}" for gap in long[:3])
    dates += f"; and {len(long) - 3} more" if len(long) > 3 else ""
    if any(gap.end <= span.start or gap.start >= span.end for gap in long):
        raise InputError(
            f"the readings cover {local(span.start)} to {local(span.end)}, which leaves part of the horizon without "
            f"data in any year ({dates}). Change `horizon.start` or `horizon.days`, or use a longer file; "
            f"{allow} would copy the nearest day instead"
        )
    raise InputError(
        f"there are no readings from {dates}. Gaps of up to {limit_hours:g} hours are filled; "
        f"set {allow} to fill these too, from the nearest days",
        key="max_gap_hours",
    )


def describe_gaps(gaps: list[Gap], local: Callable[[int], str]) -> str:
    """How many gaps there are, and the longest."""
    longest = max(gaps, key=lambda gap: gap.hours)
    where = f"{local(longest.start)} to {local(longest.end)}"
    if len(gaps) == 1:
        return f"1 gap of {longest.hours:.4g} h ({where})"
    return f"{len(gaps)} gaps of {sum(gap.hours for gap in gaps):.4g} h in all (the longest from {where})"


def check_sparse_readings(profile: Profile, rates: Floats, used: Ints, limit_hours: float) -> str:
    """A counter or logger that falls silent leaves a gap too, unless next to nothing flowed meanwhile."""
    intervals = profile.intervals
    if intervals.step and not profile.is_counter:
        return ""
    hours = intervals.seconds / HOUR
    energy = np.abs(rates) * hours
    long = (hours > 1.5 * max(float(np.median(hours)), 1)) & (energy > energy.sum() / hours.sum() * 2)
    silent = used[long[used]]
    if not silent.size:
        return ""
    worst = silent[hours[silent].argmax()]
    dates = f"{spell(intervals.start[worst])} to {spell(intervals.start[worst] + intervals.seconds[worst])}"
    if hours[worst] > limit_hours:
        raise InputError(
            f"there are no readings from {dates}. Gaps of up to {limit_hours:g} hours are filled; "
            f"set `max_gap_hours: {np.ceil(hours[worst]):.0f}` to spread this one's energy evenly",
            key="max_gap_hours",
            line=line_of(profile.channel.stamps, intervals.row[worst]),
        )
    return f"{silent.size} gaps between readings were bridged evenly, the longest from {dates}."


def describe_outlier(profile: Profile, rates: Floats) -> str:
    """A warning if one reading dwarfs all the others, as a fault code or a slipped decimal mark does."""
    peak = int(rates.argmax())
    others = rates.sum() - rates[peak]
    if len(rates) < 24 or others <= 0 or rates[peak] < 300 * others / (np.count_nonzero(rates) - 1):
        return ""
    row = profile.intervals.row[peak]
    return (
        f"The value {profile.values[row]:g} at {spell(profile.channel.stamps.time[row])} is hundreds of times "
        "the usual one. If it is a fault, blank it."
    )


def check_yield(means: Floats, rated_kw: float | None, timeline: Timeline, local_clock: bool) -> str:
    """Refuse a yield that no panel gives, and warn of sunshine at night."""
    if (peak := means.max()) > _MOST_YIELD:
        mend = "Check `rated_kw` and `unit`" if rated_kw else "Set `rated_kw` to the system's size, or check `unit`"
        raise InputError(f"the output reaches {peak:.4g} kW per installed kW. {mend}", key="rated_kw")
    by_hour = np.bincount(timeline.minute // 60, means, 24)
    is_whole_day = timeline.horizon.length_days >= 1
    if (
        local_clock
        and is_whole_day
        and by_hour[[22, 23, 0, 1, 2, 3]].sum() > 0.1 * by_hour.sum()
        and by_hour.min() == 0
    ):
        return f"The output peaks at {by_hour.argmax():02d}:00. If the stamps are not local time, set `timezone`."
    return ""
