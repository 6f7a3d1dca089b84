"""PV whose yield pvlib works out from a weather file."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from commonwatt.plugin import Context, DataFile, Efficiency, Floats, Home, Many, Number, Share, errors_under, stamped
from commonwatt_plugins.pv.roof import Azimuth, Face, Latitude, Longitude, Roof, Tilt, once_per_run

if TYPE_CHECKING:
    from commonwatt_plugins.pv.weather import Weather


class PvlibFace(Face):
    """A roof face with its own direction."""

    tilt: Tilt
    """Degrees from horizontal."""
    azimuth: Azimuth
    """Degrees clockwise from north: 90 is east, 180 south, 270 west."""
    losses: Share | None = None
    """This face's, shading included. The default is the roof's."""


class PvlibPV(Roof):
    """PV modelled by pvlib from a weather file. Output may be curtailed."""

    type: Literal["pvlib"] = "pvlib"
    weather: DataFile
    """An EPW or TMY3 file, or a PVGIS typical year or hourly series as CSV or JSON."""
    latitude: Latitude | None = None
    """Degrees north. The default is the weather file's."""
    longitude: Longitude | None = None
    """Degrees east. The default is the weather file's."""
    tilt: Tilt | None = None
    """Degrees from horizontal. It may be left out if the file is for a tilted plane."""
    azimuth: Azimuth | None = None
    """Degrees clockwise from north: 90 is east, 180 south, 270 west. The default is the file's, or the equator."""
    losses: Share = 0.14
    """The share lost to dirt, shade, wiring and mismatch. Heat, reflection and the inverter are modelled apart."""
    inverter_efficiency: Efficiency = 0.96
    """At its rated power."""
    dc_ac_ratio: Annotated[Number, Field(ge=0.5, le=3)] = 1.2
    """kW of panels for each kW of inverter."""
    temperature_coefficient: Annotated[Number, Field(ge=-0.01, le=0)] = -0.0037
    """The change in output for each degree that the cells are above 25 °C."""
    albedo: Share = 0.2
    """The share of light that the ground reflects."""
    faces: Many[PvlibFace] = ()
    """Several roof faces, each with its own direction and limit."""

    @model_validator(mode="after")
    def _is_placed_once(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both `latitude` and `longitude`, or neither")
        if self.faces and (self.tilt is not None or self.azimuth is not None):
            raise ValueError("with `faces`, give `tilt` and `azimuth` on each face and not beside them")
        return self

    def _faces(self) -> Many[PvlibFace]:
        return self.faces

    def _yields(self, home: Home) -> list[Floats]:
        return home.context.remember(self, "yields", partial(self._model_faces, home.context))

    def _model_faces(self, context: Context) -> list[Floats]:
        if not self.faces:
            return [self._model(context, self.tilt, self.azimuth, self.losses)]
        return [
            self._model(context, face.tilt, face.azimuth, self.losses if face.losses is None else face.losses)
            for face in self.faces
        ]

    def _model(self, context: Context, tilt: float | None, azimuth: float | None, losses: float) -> Floats:
        from commonwatt_plugins.pv.output import Array, ac_output

        weather = self._weather(context)
        array = Array(
            *weather.direction(tilt, azimuth),
            losses,
            self.inverter_efficiency,
            self.dc_ac_ratio,
            self.temperature_coefficient,
            self.albedo,
        )

        def aligned() -> Floats:
            with errors_under("weather"):
                series = stamped(ac_output(weather, array), typical_year=weather.typical_year, site=weather.site)
                return context.loader.resolve(series, "yield", context.timeline)

        return once_per_run(context, (weather, array), aligned)

    def _weather(self, context: Context) -> Weather:
        from commonwatt_plugins.pv.weather_files import read_weather

        weather = once_per_run(context, self.weather, lambda: read_weather(self.weather).on_sun_time(context.warn))
        if self.latitude is None or self.longitude is None:
            return weather
        site = (self.latitude, self.longitude)
        return once_per_run(context, (weather, site), partial(weather.moved_to, site, context.warn))
