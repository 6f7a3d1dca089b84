"""The scenario's `horizon` section."""

from __future__ import annotations

import datetime as dt
import re
import zoneinfo
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, field_validator, model_validator

from commonwatt.errors import suggest
from commonwatt.fields.holidays import Holidays
from commonwatt.fields.model import Count, Model
from commonwatt.fields.window import MINUTES_PER_DAY

MAX_DAYS = 11_000


class Horizon(Model):
    """The days to plan."""

    start: dt.datetime | dt.date | None = None
    """The first day, or a step of it such as `2025-01-06 14:00`. Left out, it is the first whole day that the load
    files share."""
    days: Annotated[Count, Field(le=MAX_DAYS)] | None = None
    """How many days, counting the first. Left out, as many whole days as the load files share, up to a year."""
    step_minutes: Annotated[Count, Field(ge=5, le=60)] = 60
    """Length of a step. It must divide a day."""
    timezone: str | None = None
    """An IANA name such as `Europe/Vienna`. Without it, stamps are clock times and every day has 24 hours."""
    overnight: Literal["next_day", "same_day", "open"] = "next_day"
    """Where a window or run goes after midnight: into the next day (the last day's into the first), into that
    day's own morning, or `open`: into the next day, with nothing wrapped. A start within a day is always `open`."""
    holidays: Holidays = ()
    """Days that count as Sundays: the public holidays of a region such as `DE-BY`, or a list of regions and dates."""

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            start: dt.date | str | None = ...,
            days: int | None = ...,
            step_minutes: int = ...,
            timezone: str | None = ...,
            overnight: Literal["next_day", "same_day", "open"] = ...,
            holidays: Sequence[dt.date | str] | str = ...,
        ) -> None: ...

    @property
    def first_minute(self) -> int:
        """Where it starts on its first day's clock."""
        return 60 * self.start.hour + self.start.minute if isinstance(self.start, dt.datetime) else 0

    @property
    def length_days(self) -> float:
        """`days`, less what has passed of the first."""
        return (self.days or 0) - self.first_minute / MINUTES_PER_DAY

    @field_validator("start", mode="wrap")
    @classmethod
    def _date_or_time(cls, start: Any, _: Any) -> dt.date | None:
        # pydantic would read a bare number as seconds since 1970.
        if isinstance(start, int | float) or (isinstance(start, str) and start.isdigit()):
            raise ValueError(f"{start} is not a date. Write it as YYYY-MM-DD")
        if isinstance(start, str) and re.match(r"\d{4}-\d\d-\d\d[ T_t].", start):
            try:
                return dt.datetime.fromisoformat(start.upper())
            except ValueError:
                raise ValueError(f"'{start}' is not a date and time. Write it as YYYY-MM-DD HH:MM") from None
        if start is None or isinstance(start, dt.datetime):
            return start
        return TypeAdapter(dt.date).validate_python(start)

    @model_validator(mode="after")
    def _starts_on_a_step(self) -> Self:
        if not isinstance(self.start, dt.datetime):
            return self
        start = dt.datetime.combine(self.start.date(), self.start.timetz())
        # Midnight as written is a plain date, on whatever clock, unless the horizon is planned from now.
        if start.time() != dt.time() or (start.tzinfo and self.overnight == "open"):
            start = on_clock(start, self.timezone)
        if start.time() == dt.time():
            object.__setattr__(self, "start", start.date())
            return self
        object.__setattr__(self, "start", start)
        if (past := self.first_minute % self.step_minutes) or start.second or start.microsecond:
            raise ValueError(
                f"`start` ({start:%H:%M:%S}) is not on a step of {self.step_minutes} minutes. "
                f"Start at {start - dt.timedelta(minutes=past):%H:%M}, or shorten `step_minutes`"
            )
        if self.overnight == "same_day":
            raise ValueError("`overnight: same_day` needs whole days. Remove it, or start at midnight")
        return self

    @field_validator("step_minutes")
    @classmethod
    def _divides_a_day(cls, minutes: int) -> int:
        if MINUTES_PER_DAY % minutes:
            raise ValueError(f"{minutes} minutes do not divide a day. Use 5, 10, 15, 20, 30 or 60")
        return minutes

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            try:
                zoneinfo.ZoneInfo(name)
            except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
                hint = suggest(name, zoneinfo.available_timezones())
                mend = hint if hint.startswith("Did") else "Use an IANA name such as Europe/Vienna."
                raise ValueError(f"'{name}' is not a time zone. {mend}") from None
        return name


def on_clock(start: dt.datetime, timezone: str | None) -> dt.datetime:
    """The time on the zone's clock. An offset is kept, since it tells the two passes of a repeated hour apart."""
    if timezone is None:
        if start.tzinfo:
            raise ValueError("`start` has an offset from UTC. Give `timezone` too, or write the plain clock time")
        return start
    zone = zoneinfo.ZoneInfo(timezone)
    if start.tzinfo:
        local = start.astimezone(dt.UTC).astimezone(zone)
        return local.replace(tzinfo=dt.timezone(local.utcoffset() or dt.timedelta()), fold=0)
    early, late = (start.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if early.timestamp() > late.timestamp():
        raise ValueError(f"the clock in {timezone} skips {start:%H:%M} on {start:%Y-%m-%d}. Start at another time")
    if early.timestamp() < late.timestamp():
        raise ValueError(
            f"the clock in {timezone} shows {start:%H:%M} twice on that day. "
            f"Write `start` as {early.isoformat(' ', 'minutes')} or {late.isoformat(' ', 'minutes')}"
        )
    return start
