"""The scenario's `horizon` section."""

from __future__ import annotations

import datetime as dt
import zoneinfo
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from commonwatt.errors import suggest
from commonwatt.fields.model import Count, Model
from commonwatt.fields.window import MINUTES_PER_DAY

MAX_DAYS = 11_000


class Horizon(Model):
    """The days to plan."""

    start: dt.date | None = None
    """The first day, from its midnight. Left out, it is the first whole day that the load files share."""
    days: Annotated[Count, Field(le=MAX_DAYS)] | None = None
    """How many days. Left out, as many whole days as the load files share, up to a year."""
    step_minutes: Annotated[Count, Field(ge=5, le=60)] = 60
    """Length of a step. It must divide a day."""
    timezone: str | None = None
    """An IANA name such as `Europe/Vienna`. Without it, stamps are clock times and every day has 24 hours."""
    overnight: Literal["next_day", "same_day"] = "next_day"
    """Where a window or run goes after midnight: into the next day (the last day's into the first), or into
    that day's own morning."""

    @field_validator("start", mode="before")
    @classmethod
    def _not_a_timestamp(cls, start: Any) -> Any:
        # pydantic would read a bare number as seconds since 1970.
        if isinstance(start, int | float) or (isinstance(start, str) and start.isdigit()):
            raise ValueError(f"{start} is not a date. Write it as YYYY-MM-DD")
        return start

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
