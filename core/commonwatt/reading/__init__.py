"""Meter, PV and price files, read and aligned to a horizon.

`inspect_file(path)` describes a file, and its report's `to_pandas()` gives the readings. `SeriesLoader` turns any
series of a scenario into one value for each step.

A plugin that computes a pandas Series, such as a PV model, has it aligned in the same way as a file:

    series = stamped(kw_per_kw, typical_year=True, site=(latitude, longitude))
    values = context.loader.resolve(series, "yield", context.timeline)

The index marks the start of each interval. It may be in UTC, in any zone or fixed offset, or naive: local standard
time for a typical year, and the local clock otherwise. Other steps, other years, leap days and summer time are
settled with energy conserved, and so that noon stays noon.
"""

from commonwatt.reading.inline import stamped
from commonwatt.reading.inspection import FileReport, inspect_file
from commonwatt.reading.loader import SeriesLoader

__all__ = ["FileReport", "SeriesLoader", "inspect_file", "stamped"]
