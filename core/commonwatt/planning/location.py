"""What the homes' places give a run: its time zone and, only when asked, data from the network."""

from __future__ import annotations

from collections.abc import Callable

from commonwatt.fields.horizon import Horizon
from commonwatt.home.context import errors_under
from commonwatt.reading.clock import describe_zone_near, zone_near
from commonwatt.scenario.model import Scenario


def fetch_online(scenario: Scenario) -> None:
    """Let each PV model download its data. Nothing else in a run does."""
    for index, household in enumerate(scenario.households):
        if household.pv is not None:
            with errors_under(("households", index, "pv")):
                household.pv.fetch_online()


def local_horizon(scenario: Scenario, warn: Callable[[str], None]) -> Horizon:
    """The horizon, in the zone of the first home that gives its place, unless it names one."""
    places = (household.pv.home_location() for household in scenario.households if household.pv is not None)
    if scenario.horizon.timezone or (place := next(filter(None, places), None)) is None:
        return scenario.horizon
    warn(describe_zone_near(*place))
    return scenario.horizon.model_copy(update={"timezone": zone_near(*place).name})
