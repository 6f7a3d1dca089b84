"""Half-hourly prices of Octopus Energy's Agile tariff."""

from __future__ import annotations

import re
from dataclasses import replace

from commonwatt.plugin import Reader, Recording, Source

# No header: a UTC stamp, the local time, a region's letter and name, and the price.
_REGION_ROW = re.compile(r'^"?\d{4}-\d\d-\d\dT[\d:]+Z\W+\d\d:\d\d(?::00)?\W+[A-P]\W+[A-Za-z_ ]+\W+\d', re.MULTILINE)
_API_FIELD = "value_inc_vat"


class AgileReader(Reader):
    """Agile prices in pence per kWh, as energy-stats.uk lists them or as the Octopus API gives them."""

    name = "agile"

    def recognises(self, source: Source) -> bool:
        return bool(_REGION_ROW.search(source.head[:1000])) or _API_FIELD in source.head[:2000]

    def read(self, source: Source) -> Recording:
        from commonwatt_plugins.readers.tables.pipeline import read_table

        channels = read_table(source)[1]
        main = next((channel for channel in channels if _API_FIELD in channel.name), channels[0])
        source.details.append("Agile prices are in pence per kWh, for a British clock.")
        return Recording(
            [
                replace(
                    one,
                    name="price" if one is main and one.name.startswith("column") else one.name,
                    stamps=replace(one.stamps, zone="Europe/London", marks="start"),
                    role="price",
                    unit="p/kWh",
                    secondary=one is not main and ("_exc_vat" in one.name or one.name.startswith("column")),
                )
                for one in channels
            ]
        )
