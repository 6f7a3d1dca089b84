"""Hourly PV output from the European Commission's PVGIS service, kept in a cache. Only `fetch` uses the network."""

from __future__ import annotations

import hashlib
import json
import os
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlencode

from commonwatt.plugin import InputError

if TYPE_CHECKING:
    import pandas as pd
    import requests

_SERVICE = "https://re.jrc.ec.europa.eu/api/v5_3"
_BUSY = (429, 529)
_WAITS_SECONDS = (1, 2, 4, 8)
_LONGEST_WAIT_SECONDS = 30
_TIMEOUT_SECONDS = 60
_OFFLINE = "or work offline, from a `yearly_yield`"


@dataclass(frozen=True)
class Query:
    """A year of one kW of fixed panels."""

    site: tuple[float, float]
    tilt: float
    azimuth: float
    losses: float
    year: int

    @property
    def url(self) -> str:
        keys = {
            "lat": f"{self.site[0]:.4f}",
            "lon": f"{self.site[1]:.4f}",
            "angle": f"{self.tilt:g}",
            # PVGIS counts from south in both hemispheres, with east negative.
            "aspect": f"{self.azimuth - 180:g}",
            "pvcalculation": 1,
            "peakpower": 1,
            "loss": f"{100 * self.losses:g}",
            "startyear": self.year,
            "endyear": self.year,
            "outputformat": "json",
        }
        return f"{(os.environ.get('COMMONWATT_PVGIS_URL') or _SERVICE).rstrip('/')}/seriescalc?{urlencode(keys)}"

    @property
    def path(self) -> Path:
        from platformdirs import user_cache_path

        folder = Path(os.environ.get("COMMONWATT_CACHE") or user_cache_path("commonwatt", appauthor=False))
        return folder / "pvgis" / f"{hashlib.sha256(self.url.encode()).hexdigest()[:32]}.json"


def cached(query: Query) -> pd.Series[float] | None:
    """kW per installed kW by the start of each hour, if a whole answer is in the cache."""
    try:
        return _output(query.path.read_bytes())
    except (OSError, ValueError):
        return None


def fetch(query: Query) -> None:
    """Put the answer in the cache, unless it is there."""
    if cached(query) is not None:
        return
    answer = _ask(query).content
    try:
        _output(answer)
    except ValueError as cause:
        raise InputError(f"the answer of PVGIS cannot be used: {cause}. Try again later, {_OFFLINE}") from None
    path = query.path
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            (draft := Path(folder, path.name)).write_bytes(answer)
            draft.replace(path)
    except OSError as cause:
        mend = "Set COMMONWATT_CACHE to a folder that you can write to"
        raise InputError(f"cannot keep the answer of PVGIS ({cause.strerror}). {mend}", file=str(path.parent)) from None


def _ask(query: Query) -> requests.Response:
    import requests

    for wait in (*_WAITS_SECONDS, None):
        try:
            response = requests.get(query.url, timeout=_TIMEOUT_SECONDS)
        except requests.RequestException as cause:
            reason = type(cause).__name__
            raise InputError(f"PVGIS cannot be reached ({reason}). Check the connection, {_OFFLINE}") from None
        if response.status_code not in _BUSY or wait is None:
            break
        asked = response.headers.get("Retry-After", "")
        time.sleep(min(int(asked), _LONGEST_WAIT_SECONDS) if asked.isdecimal() else wait)
    if not response.ok:
        raise _refusal(response, query)
    return response


def _refusal(response: requests.Response, query: Query) -> InputError:
    status = response.status_code
    if status in _BUSY:
        tries = len(_WAITS_SECONDS) + 1
        return InputError(f"PVGIS was too busy on {tries} tries (status {status}). Try again later, {_OFFLINE}")
    try:
        said = " ".join(str(response.json()["message"]).split())[:200].rstrip(".")
    except (ValueError, LookupError, TypeError):
        said = "no reason given"
    if "over the sea" in said:
        return InputError(
            f"PVGIS has no data for {query.site[0]:g}, {query.site[1]:g}, which it takes to be at sea. Latitude comes "
            f"first, and south and west are negative. On a coast, move the point a little inland, {_OFFLINE}",
            key="latitude",
        )
    mend = "Change what it names" if status == 400 else "Try again later"
    return InputError(f"PVGIS refused the request (status {status}: {said}). {mend}, {_OFFLINE}")


def _output(answer: bytes) -> pd.Series[float]:
    import pandas as pd

    try:
        rows = pd.DataFrame(json.loads(answer)["outputs"]["hourly"])
        # A stamp is in UTC, some minutes into the hour for which it stands.
        hours = pd.DatetimeIndex(pd.to_datetime(rows["time"], format="%Y%m%d:%H%M", utc=True)).floor("h")
        output = pd.Series(rows["P"].to_numpy(dtype=float) / 1000, hours)
    except (ValueError, LookupError, TypeError):
        raise ValueError("it is no hourly series of PV output") from None
    if len(output) not in (8760, 8784) or hours.has_duplicates or output.isna().any() or not output.sum() > 0:
        raise ValueError("it does not hold a whole year of output")
    return output
