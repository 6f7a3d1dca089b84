"""Finds lost rows in results of version 0.1, which did not count them.

`appliances.csv` leaves out idle steps, so a table cut at a line's end looks whole. The report beside it shows when
each appliance ran.
"""

from __future__ import annotations

import base64
import json
import re
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.fields.timeline import Timeline
from commonwatt.results.summary import Summary

_HOME = re.compile(rb'<script type="application/octet-stream" id="home-(\d+)">([^<]*)</script>')
_BLANK = -32_768


def is_whole(report: Path, summary: Summary, appliances: Sequence[Mapping[str, Floats]]) -> bool | None:
    """Whether the table has every run that the report shows. None if the report does not show the table's end."""
    try:
        shown = dict(_shown_runs(report.read_bytes()))
    except (OSError, ValueError, LookupError, TypeError, zlib.error):
        return None
    timeline = Timeline(summary.horizon)
    slots = (timeline.day * 1440 + timeline.minute) // timeline.step_minutes
    # Rows are in the order of the homes, so a cut leaves all but the last home that has any whole.
    last = max((home for home, own in enumerate(appliances) if own), default=0)
    for home in range(last, len(appliances)):
        runs, own = shown.get(home, []), appliances[home].values()
        if len(own) < len(runs) or any(
            not np.isin(ran, slots[energy_kwh != 0]).all() for ran, energy_kwh in zip(runs, own, strict=False)
        ):
            return False
    return all(home in shown for home in range(last, len(appliances))) or None


def _shown_runs(page: bytes) -> Iterator[tuple[int, list[np.ndarray]]]:
    """For each home on the page, the steps of the clock in which each appliance ran."""
    for home, packed in _HOME.findall(page):
        text, _, arrays = zlib.decompress(base64.b64decode(packed)).partition(b"\0")
        runs = []
        for trace in json.loads(text)["appliances"]["data"]:
            count = trace["z"]["shape"][-1]
            low_and_high = np.frombuffer(arrays, np.uint8, 2 * count, trace["z"]["packedAt"]).reshape(2, count)
            runs.append(np.flatnonzero(low_and_high.T.copy().view("<i2").ravel() != _BLANK))
        yield int(home), runs
