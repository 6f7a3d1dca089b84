"""Cities to pick from, for those who do not know their coordinates. They come with the time zone database."""

from __future__ import annotations

import re
from functools import cache
from importlib.resources import files

_ROW = re.compile(r"^(\w\w)\t([-+]\d\d)(\d\d)\d*([-+]\d{3})(\d\d)\d*\t\S*/(\S+)", re.MULTILINE)


@cache
def cities() -> dict[str, tuple[float, float]]:
    def degrees(whole: str, minutes: str) -> float:
        return round(int(whole) + int(whole[0] + minutes) / 60, 2)

    rows = _ROW.findall(files("tzdata").joinpath("zoneinfo", "zone.tab").read_text(encoding="utf-8"))
    return {
        f"{name.replace('_', ' ')} ({country})": (degrees(*numbers[:2]), degrees(*numbers[2:]))
        for country, *numbers, name in rows
    }
