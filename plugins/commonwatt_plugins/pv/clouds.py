"""A made-up year of weather: the site's clear sky, dimmed by random clouds until the panels give a known yield.

The draws are the same for every site, so neighbours and roof faces have their dull days together.
"""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np
import pandas as pd
from pvlib.location import Location
from scipy import optimize, signal, special

from commonwatt.plugin import Floats, InputError
from commonwatt_plugins.pv.output import Array, ac_output
from commonwatt_plugins.pv.weather import Weather

_HOURS = pd.date_range("2001-01-01", periods=8760, freq="h", tz="UTC")
_HALF_HOUR = pd.Timedelta(minutes=30)
_MONTH_OF_DAY = _HOURS.month.to_numpy()[::24]

# Sunshine as a share of the clear sky's follows a beta distribution between these limits. A day's is drawn around its
# season's mean, and an hour's around its day's. The larger a concentration, the closer they stay.
_DULLEST, _BRIGHTEST = 0.05, 1.05
_DAY_CONCENTRATION, _HOUR_CONCENTRATION = 2.5, 6.0
_DAY_PERSISTENCE, _HOUR_PERSISTENCE = 0.3, 0.6
# Clouds take more of a low sun, which makes winter duller than its clear sky alone would.
_AIR_MASS_EXPONENT = 1 / 3
# The cloud depths of a desert and of the dullest coasts. A yield beyond them is met by scaling.
_DEPTHS = (0.08, 0.9)
_MOST_SCALING = 1.3


@lru_cache(maxsize=4)
def _clear_sky(site: tuple[float, float]) -> Weather:
    """A year without clouds, by Ineichen's model with the site's altitude and monthly haze."""
    latitude = site[0]
    # Rough by design: it only moves a few per cent of a given yield from summer to winter.
    summer = -np.sign(latitude) * np.cos(2 * np.pi * (_HOURS.day_of_year.to_numpy() - 20) / 365)
    air = 28 - 0.45 * max(abs(latitude) - 15, 0) + min(abs(latitude) / 5, 10) * summer
    weather = Weather("", pd.DataFrame({"temp_air": air, "wind_speed": 2.0}, _HOURS), site, _HALF_HOUR, True)
    moments = _HOURS + _HALF_HOUR
    sky = Location(*site).get_clearsky(moments, solar_position=weather.sun.set_axis(moments))
    return weather.with_sunshine(sky["ghi"].fillna(0).to_numpy())


# A study or a sizing plans the same roof many times, and making up a year takes longer than planning it.
@lru_cache(maxsize=32)
def cloudy_output(site: tuple[float, float], array: Array, yearly_kwh_per_kw: float) -> tuple[pd.Series[float], float]:
    """kW per installed kW with this yearly sum, and the factor by which clouds alone missed it."""
    clear = _clear_sky(site)

    @cache
    def output(depth: float) -> pd.Series[float]:
        return ac_output(clear.with_sunshine(clear.rows["ghi"].to_numpy() * _clearness(clear, depth)), array)

    def excess(depth: float) -> float:
        return float(output(depth).sum()) - yearly_kwh_per_kw

    thin, thick = _DEPTHS
    if yearly_kwh_per_kw > _MOST_SCALING * (most := output(thin).sum()):
        raise InputError(
            f"panels with tilt {array.tilt:g} and azimuth {array.azimuth:g} give about {most:,.0f} kWh per kW here "
            f"under a desert's sky, so {yearly_kwh_per_kw:,g} cannot be. Give the yield of one kW and not of the "
            "whole roof, and check the place (south and west are negative) and the azimuth (180 is south)",
            key="yearly_yield",
        )
    depth = thin if excess(thin) <= 0 else thick if excess(thick) >= 0 else optimize.brentq(excess, *_DEPTHS, xtol=2e-3)
    factor = yearly_kwh_per_kw / float(output(depth).sum())
    return output(depth) * factor, factor


def _clearness(clear: Weather, depth: float) -> Floats:
    """Each hour's sunshine as a share of the clear sky's."""
    day_ranks, hour_ranks = _ranks()
    solar_hour = (np.arange(len(_HOURS)) + round(clear.site[1] / 15)) % len(_HOURS)
    noon_zenith = clear.sun["apparent_zenith"].to_numpy().reshape(-1, 24).min(axis=1)
    air_mass = 1 / np.cos(np.radians(np.minimum(noon_zenith, 85)))
    days = _around(np.exp(-depth * air_mass**_AIR_MASS_EXPONENT), _DAY_CONCENTRATION, day_ranks)
    hours = _around(days[solar_hour // 24], _HOUR_CONCENTRATION, hour_ranks[solar_hour])
    return _DULLEST + (_BRIGHTEST - _DULLEST) * hours


def _around(mean: Floats, concentration: float, ranks: Floats) -> Floats:
    mean = mean.clip(0.01, 0.99)
    return np.asarray(special.betaincinv(concentration * mean, concentration * (1 - mean), ranks), dtype=np.float64)


@cache
def _ranks() -> tuple[Floats, Floats]:
    """How bright each day and each hour is among its like, from 0 to 1."""
    # NumPy promises to keep the stream of this generator, and not that of its newer ones.
    random = np.random.RandomState(0)

    def persistent(count: int, correlation: float) -> Floats:
        noise = random.standard_normal(count) * np.sqrt(1 - correlation**2)
        return np.asarray(signal.lfilter([1.0], [1.0, -correlation], noise), dtype=np.float64)

    # Each month gets an even spread of days, so that luck does not move the seasons.
    months = pd.Series(persistent(len(_MONTH_OF_DAY), _DAY_PERSISTENCE)).groupby(_MONTH_OF_DAY)
    days = (months.rank() - 0.5) / months.transform("size")
    return days.to_numpy(), special.ndtr(persistent(len(_HOURS), _HOUR_PERSISTENCE))
