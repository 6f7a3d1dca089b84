"""Weather at a site, and the sun's place in each of its rows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from pvlib import solarposition

from commonwatt.plugin import Floats, InputError

_EARTH_RADIUS_KM = 6371.0
_NEAR_KM, _FAR_KM = 100.0, 500.0
_LEAST_ROWS_TO_JUDGE_THE_CLOCK = 200
_CLOCK_TOLERANCE_HOURS = 0.35
_WRONG_ZONE_HOURS = 0.6


@dataclass(frozen=True, eq=False)
class Weather:
    """Rows by interval start, in pvlib's names: `temp_air`, `wind_speed`, and `ghi` or `poa_global` with any parts."""

    file: str
    rows: pd.DataFrame
    site: tuple[float, float]
    sampled_after: pd.Timedelta
    """The moment within an interval for which its sunshine holds."""
    typical_year: bool
    plane: tuple[float, float] | None = None
    """Tilt and azimuth, if the sunshine is given on a tilted plane."""

    @cached_property
    def sun(self) -> pd.DataFrame:
        position: pd.DataFrame = solarposition.get_solarposition(self._moments, *self.site)
        return position.set_axis(self.rows.index)

    def with_sunshine(self, ghi: Floats) -> Weather:
        """The same hours under another sky. The sun's place, which is slow to work out, is kept."""
        weather = replace(self, rows=self.rows.assign(ghi=ghi))
        vars(weather)["sun"] = self.sun
        return weather

    def direction(self, tilt: float | None, azimuth: float | None) -> tuple[float, float]:
        """The panels' tilt and azimuth, with what was left out filled in."""
        if self.plane is None:
            if tilt is None:
                raise InputError("`tilt` is missing. Give the panels' degrees from horizontal, such as 30", key="tilt")
            return tilt, (180.0 if self.site[0] >= 0 else 0.0) if azimuth is None else azimuth
        for given, own in zip((tilt, azimuth), self.plane, strict=True):
            if given is not None and abs((given - own + 180) % 360 - 180) > 1:
                raise InputError(
                    f"this holds the sunshine on one plane (tilt {self.plane[0]:g}, azimuth {self.plane[1]:g}), which "
                    "says too little about another. Use that plane, or download a typical year or a slope of 0",
                    key="weather",
                    file=self.file,
                )
        return self.plane

    @cached_property
    def hours_late(self) -> float:
        """By how much the middle of its daylight follows the sun's noon."""
        utc = self._moments[self.rows["ghi"].to_numpy() > 0].tz_convert("UTC")
        minutes = utc.minute.to_numpy() + solarposition.equation_of_time_spencer71(utc.day_of_year.to_numpy())
        solar_hour = utc.hour.to_numpy() + minutes / 60 + self.site[1] / 15
        return float(np.angle(np.exp(2j * np.pi * (solar_hour - 12) / 24).sum())) * 12 / np.pi

    def on_sun_time(self, warn: Callable[[str], None]) -> Weather:
        """The weather, moved if its daylight shows that its header names the wrong zone or moment."""
        if self.plane is not None or (self.rows["ghi"] > 0).sum() < _LEAST_ROWS_TO_JUDGE_THE_CLOCK:
            return self
        if abs(late := self.hours_late) < _CLOCK_TOLERANCE_HOURS:
            return self
        hours = round(late) if abs(late) > _WRONG_ZONE_HOURS else 0
        rest = late - hours if abs(late - hours) >= _CLOCK_TOLERANCE_HOURS / 2 else 0.0
        mends = [f"its stamps were moved by {-hours:+d} h"] * bool(hours)
        mends += [f"the sun's place was taken {abs(rest) * 60:.0f} minutes {_side(-rest)} in each row"] * bool(rest)
        warn(
            f"{self.file}: Its daylight is {abs(late):.1f} h {_side(late)} than the sun at the site that it names, "
            f"so {' and '.join(mends)}. Check its longitude and time zone."
        )
        rows = self.rows.set_axis(self._starts - pd.Timedelta(hours=hours))
        return replace(self, rows=rows, sampled_after=self.sampled_after - pd.Timedelta(minutes=round(rest * 60)))

    def moved_to(self, site: tuple[float, float], warn: Callable[[str], None]) -> Weather:
        """The same weather under the sun of a site nearby."""
        (here, there), turn = np.radians([self.site[0], site[0]]), np.radians(site[1] - self.site[1])
        cosine = np.sin(here) * np.sin(there) + np.cos(here) * np.cos(there) * np.cos(turn)
        km = _EARTH_RADIUS_KM * np.arccos(np.clip(cosine, -1, 1))
        where = f"weather is for {self.site[0]:g}, {self.site[1]:g}, which is {km:,.0f} km from the home"
        if km > _FAR_KM:
            mend = "Check the signs (north and east are positive), or use a nearer file"
            raise InputError(f"the {where}. {mend}", key="latitude", file=self.file)
        if km > _NEAR_KM:
            warn(f"{self.file}: The {where}.")
        return replace(self, site=site)

    @property
    def _starts(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.rows.index)

    @property
    def _moments(self) -> pd.DatetimeIndex:
        return self._starts + self.sampled_after


def _side(hours: float) -> str:
    return "later" if hours > 0 else "earlier"
