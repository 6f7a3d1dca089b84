"""Clock windows, written "HH:MM-HH:MM" with the end excluded."""

from __future__ import annotations

import re
from typing import Annotated, Any

from pydantic import BeforeValidator

MINUTES_PER_DAY = 1440
_PATTERN = re.compile(r"\s*(\d{1,2}):([0-5]\d)\s*[-–]\s*(\d{1,2}):([0-5]\d)\s*")


def window_minutes(window: str) -> tuple[int, int]:
    """Start and end in minutes from midnight. The end is above 1440 where the window passes midnight."""
    match = _PATTERN.fullmatch(window)
    if not match:
        raise ValueError(f'{window!r} is not a window. Write it as "HH:MM-HH:MM", such as "19:00-07:00"')
    start_hour, start_minute, end_hour, end_minute = map(int, match.groups())
    start, end = 60 * start_hour + start_minute, 60 * end_hour + end_minute
    if start >= MINUTES_PER_DAY or end > MINUTES_PER_DAY:
        raise ValueError(f'{window!r} is off the clock. Start before 24:00, and pass midnight as in "22:00-02:00"')
    if start == end:
        raise ValueError(f'{window!r} starts where it ends. For the whole day write "00:00-24:00"')
    return start, end if end > start else end + MINUTES_PER_DAY


def _checked(value: Any) -> str:
    window_minutes(str(value))
    return str(value)


Window = Annotated[str, BeforeValidator(_checked)]
