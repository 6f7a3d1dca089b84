"""From weather to the AC output of one kW of panels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pvlib import iam, inverter, irradiance, pvsystem, temperature

from commonwatt.plugin import Floats
from commonwatt_plugins.pv.weather import Weather

_TYPICAL_TRANSMISSION = 0.97
"""What passes the glass, where a file does not tell direct from diffuse light."""


@dataclass(frozen=True)
class Array:
    """Panels that face one way, and their inverter."""

    tilt: float
    azimuth: float
    losses: float = 0.14
    inverter_efficiency: float = 0.96
    dc_ac_ratio: float = 1.2
    temperature_coefficient: float = -0.0037
    albedo: float = 0.2


def ac_output(weather: Weather, array: Array) -> pd.Series[float]:
    """kW per installed kW: Faiman's cell temperature, and the PVWatts models of panel and inverter."""
    rows = weather.rows
    plane = rows if weather.plane else _transposed(weather, array)
    cell = temperature.faiman(
        plane["poa_global"].to_numpy(), rows["temp_air"].to_numpy(), rows["wind_speed"].to_numpy()
    )
    dc = pvsystem.pvwatts_dc(_through_glass(weather, array, plane), cell, 1.0, array.temperature_coefficient)
    most_dc = 1 / array.dc_ac_ratio / array.inverter_efficiency
    return pd.Series(inverter.pvwatts(dc * (1 - array.losses), most_dc, array.inverter_efficiency), rows.index)


def _transposed(weather: Weather, array: Array) -> pd.DataFrame:
    """Sunshine on the panels' plane, by the Perez model. Erbs's model splits a total that comes without parts."""
    rows, sun = weather.rows, weather.sun
    if "dhi" not in rows:
        rows = rows.join(irradiance.erbs(rows["ghi"], sun["zenith"], rows.index)[["dni", "dhi"]])
    elif "dni" not in rows:
        rows = rows.assign(dni=irradiance.dni(rows["ghi"], rows["dhi"], sun["zenith"]).fillna(0))
    plane: pd.DataFrame = irradiance.get_total_irradiance(
        array.tilt,
        array.azimuth,
        sun["apparent_zenith"],
        sun["azimuth"],
        rows["dni"],
        rows["ghi"],
        rows["dhi"],
        dni_extra=irradiance.get_extra_radiation(rows.index),
        albedo=array.albedo,
        model="perez-driesse",
    )
    return plane.fillna(0)


def _through_glass(weather: Weather, array: Array, plane: pd.DataFrame) -> Floats:
    """What reflection leaves, by the model of Martin and Ruiz."""
    if "poa_direct" not in plane:
        return np.asarray(_TYPICAL_TRANSMISSION * plane["poa_global"], dtype=np.float64)
    angle = irradiance.aoi(array.tilt, array.azimuth, weather.sun["apparent_zenith"], weather.sun["azimuth"])
    diffuse = iam.martin_ruiz_diffuse(array.tilt)
    # pvlib has returned these two both as a pair and by name.
    sky, ground = (diffuse["sky"], diffuse["ground"]) if isinstance(diffuse, dict) else diffuse
    passed = plane["poa_direct"] * iam.martin_ruiz(angle) + plane["poa_sky_diffuse"] * sky
    return np.asarray(passed + plane["poa_ground_diffuse"] * ground, dtype=np.float64)
