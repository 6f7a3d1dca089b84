"""PV with a given yield (the paper's equation 3)."""

from __future__ import annotations

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt.plugin import Floats, Home, Many, Series
from commonwatt_plugins.pv.roof import Face, Roof


class ProfileFace(Face):
    """A roof face whose output per installed kW is a series."""

    yield_: Annotated[Series, Field(alias="yield")]
    """kW per installed kW."""


class ProfilePV(Roof):
    """PV whose output per installed kW is a series. Output may be curtailed."""

    type: Literal["profile"] = "profile"
    yield_: Annotated[Series | None, Field(alias="yield")] = None
    """kW per installed kW. Give this or `faces`."""
    faces: Many[ProfileFace] = ()
    """Several roof faces, each with its own yield and limit."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        only_exports = self.existing_exports is not None and self.cost_per_kw is None
        if self.yield_ is None and not self.faces and not only_exports:
            raise ValueError("`yield` is missing. Give it, or `faces` that each have one")
        if self.yield_ is not None and self.faces:
            raise ValueError("with `faces`, give `yield` on each face and not beside them")
        return self

    def _faces(self) -> Many[ProfileFace]:
        return self.faces

    def _yields(self, home: Home) -> list[Floats]:
        series = home.context.series
        if self.yield_ is not None:
            return [series(self.yield_, "yield", "yield")]
        if not self.faces:
            return [np.zeros(home.timeline.steps)]
        return [series(face.yield_, "yield", ("faces", number, "yield")) for number, face in enumerate(self.faces)]
