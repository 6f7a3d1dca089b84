"""PV that needs no file: its output is made up from the home's place, or comes from PVGIS."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, model_validator

from commonwatt.plugin import Context, Count, Floats, Home, InputError, Many, Number, Share, errors_under, stamped
from commonwatt_plugins.pv import pvgis
from commonwatt_plugins.pv.roof import Azimuth, Face, Latitude, Longitude, Roof, Tilt, once_per_run

if TYPE_CHECKING:
    import pandas as pd

_LEAST_YEARLY_YIELD = 50
_USUAL_SCALING = (0.8, 1.1)
_MADE_UP = (
    "Made up: the hourly PV output, from the place and `yearly_yield`, with random clouds. In trials on real data, "
    "sizes chosen this way cost under 1% more than the best, but the forecast cost was off by up to about 10%."
)


def _in_kwh_per_kw(value: float) -> float:
    if value < _LEAST_YEARLY_YIELD:
        raise ValueError(f"{value:g} is too little. Give the kWh that one kW of panels yields in a year, such as 950")
    return value


YearlyYield = Annotated[Number, AfterValidator(_in_kwh_per_kw)]


class LocatedFace(Face):
    """A roof face with its own direction."""

    tilt: Tilt
    """Degrees from horizontal."""
    azimuth: Azimuth
    """Degrees clockwise from north: 90 is east, 180 south, 270 west."""
    yearly_yield: YearlyYield | None = None
    """kWh a year from each kW on this face, after all losses. The type `location` needs it."""


class _Plane(NamedTuple):
    tilt: float
    azimuth: float
    yearly_yield: float | None


class _LocatedRoof(Roof):
    latitude: Latitude
    """Degrees north. With `longitude` it also gives the horizon's time zone, if that is left out."""
    longitude: Longitude
    """Degrees east."""
    tilt: Tilt = 30.0
    """Degrees from horizontal."""
    azimuth: Azimuth | None = None
    """Degrees clockwise from north: 90 is east, 180 south, 270 west. The default is towards the equator."""
    yearly_yield: YearlyYield | None = None
    faces: Many[LocatedFace] = ()
    """Several roof faces, each with its own direction, yield and limit."""

    @model_validator(mode="after")
    def _faces_speak_for_themselves(self) -> Self:
        if self.faces and (self.tilt, self.azimuth, self.yearly_yield) != (30, None, None):
            raise ValueError("with `faces`, give `tilt`, `azimuth` and `yearly_yield` on each face and not beside them")
        return self

    def home_location(self) -> tuple[float, float]:
        return self.latitude, self.longitude

    @abstractmethod
    def _output(self, context: Context, plane: _Plane) -> pd.Series[float]:
        """kW per installed kW through a year, in UTC."""

    def _faces(self) -> Many[LocatedFace]:
        return self.faces

    def _planes(self) -> Iterator[tuple[tuple[str | int, ...], _Plane]]:
        """Each with its key in errors."""
        for number, face in enumerate(self.faces):
            yield ("faces", number), _Plane(face.tilt, face.azimuth, face.yearly_yield)
        if not self.faces:
            equator = 180.0 if self.latitude >= 0 else 0.0
            yield (), _Plane(self.tilt, equator if self.azimuth is None else self.azimuth, self.yearly_yield)

    def _yields(self, home: Home) -> list[Floats]:
        return home.context.remember(self, "yields", partial(self._align_faces, home.context))

    def _align_faces(self, context: Context) -> list[Floats]:
        source = self.model_dump_json(exclude={*Roof.model_fields, "faces"} - {"type"})
        yields = []
        for key, plane in self._planes():
            with errors_under(key):
                yields.append(once_per_run(context, (source, plane), partial(self._align, context, plane)))
        return yields

    def _align(self, context: Context, plane: _Plane) -> Floats:
        series = stamped(self._output(context, plane), typical_year=self.type == "location", site=self.home_location())
        return context.loader.resolve(series, "yield", context.timeline)


class LocationPV(_LocatedRoof):
    """PV whose hourly output is made up, offline, from the home's place and a yearly yield. It may be curtailed."""

    gives_way: ClassVar[bool] = True

    type: Literal["location"] = "location"
    yearly_yield: YearlyYield | None = None
    """kWh a year from each kW of these panels, after all losses. Give this or `faces`."""

    @model_validator(mode="after")
    def _has_yields(self) -> Self:
        if any(plane.yearly_yield is None for _, plane in self._planes()):
            where = " on each face" if self.faces else ""
            raise ValueError(f"`yearly_yield` is missing. Give the kWh a year from one kW{where}, such as 950")
        return self

    def _output(self, context: Context, plane: _Plane) -> pd.Series[float]:
        from commonwatt_plugins.pv.clouds import cloudy_output
        from commonwatt_plugins.pv.output import Array

        assert plane.yearly_yield is not None
        site = self.home_location()
        output, factor = cloudy_output(site, Array(plane.tilt, plane.azimuth), plane.yearly_yield)
        context.warn(_MADE_UP)
        if not _USUAL_SCALING[0] <= factor <= _USUAL_SCALING[1]:
            context.warn(
                f"A yield of {plane.yearly_yield:,g} kWh per kW is {'high' if factor > 1 else 'low'} for tilt "
                f"{plane.tilt:g} and azimuth {plane.azimuth:g} at {site[0]:g}, {site[1]:g}: the "
                f"{'clearest' if factor > 1 else 'dullest'} climate would give {plane.yearly_yield / factor:,.0f}. "
                "It was used all the same. Check `yearly_yield` and the place."
            )
        return output


class PvgisPV(_LocatedRoof):
    """PV whose hourly output comes from PVGIS. A run with `--online` fetches it once, and later runs use the cache."""

    gives_way: ClassVar[bool] = True

    type: Literal["pvgis"] = "pvgis"
    yearly_yield: YearlyYield | None = None
    """kWh a year from each kW, to which the series is scaled. The default is what PVGIS gives."""
    losses: Share = 0.14
    """The share lost to the inverter, wiring and dirt. PVGIS models heat, reflection and the horizon apart."""
    year: Annotated[Count, Field(ge=2005)] = 2023
    """The year whose weather is used."""

    def fetch_online(self) -> None:
        for _, plane in self._planes():
            pvgis.fetch(self._query(plane))

    def _query(self, plane: _Plane) -> pvgis.Query:
        return pvgis.Query(self.home_location(), plane.tilt, plane.azimuth, self.losses, self.year)

    def _output(self, context: Context, plane: _Plane) -> pd.Series[float]:
        if (output := pvgis.cached(self._query(plane))) is None:
            raise InputError(
                "its PVGIS series is not in the cache, and nothing is fetched unasked. Run `commonwatt plan` on it "
                "with --online (in Python, `online=True`), or work offline with `type: location`"
            )
        return output if plane.yearly_yield is None else output * (plane.yearly_yield / float(output.sum()))
