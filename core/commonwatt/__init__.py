"""Plan rooftop PV, batteries and appliances for a street whose demand sets its price.

The public interface is `__all__`, here and in the modules `plugin`, `reading`, `sizing`, `studies` and `testing`.
"""

import importlib
import logging
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from commonwatt import plugin as plugin
    from commonwatt import reading as reading
    from commonwatt import sizing as sizing
    from commonwatt import studies as studies
    from commonwatt import testing as testing
    from commonwatt.errors import (
        BackendError,
        CancelledError,
        CommonwattError,
        InfeasibleError,
        InputError,
        PluginError,
        SolverError,
        UnboundedError,
    )
    from commonwatt.fields.finance import Finance
    from commonwatt.fields.horizon import Horizon
    from commonwatt.home.household import Household
    from commonwatt.members.gathering import gather_members
    from commonwatt.planning.planner import plan
    from commonwatt.planning.replaying.replay import replay
    from commonwatt.planning.run import Progress
    from commonwatt.reading import inspect_file
    from commonwatt.registry import PluginManager
    from commonwatt.results.loading import load_result
    from commonwatt.results.result import Result
    from commonwatt.scenario.examples import load_example
    from commonwatt.scenario.loading import load_scenario
    from commonwatt.scenario.model import Scenario
    from commonwatt.scenario.saving import save_scenario
    from commonwatt.sizing import size_home

    __version__: str

__all__ = [
    "BackendError",
    "CancelledError",
    "CommonwattError",
    "Finance",
    "Horizon",
    "Household",
    "InfeasibleError",
    "InputError",
    "PluginError",
    "PluginManager",
    "Progress",
    "Result",
    "Scenario",
    "SolverError",
    "UnboundedError",
    "gather_members",
    "inspect_file",
    "load_example",
    "load_result",
    "load_scenario",
    "plan",
    "replay",
    "save_scenario",
    "size_home",
]

# Each name is imported on first use, so that `--help` loads no numerical library.
_MODULES = {
    "Finance": "fields.finance",
    "Horizon": "fields.horizon",
    "Household": "home.household",
    "PluginManager": "registry",
    "Progress": "planning.run",
    "Result": "results.result",
    "Scenario": "scenario.model",
    "gather_members": "members.gathering",
    "inspect_file": "reading",
    "load_example": "scenario.examples",
    "load_result": "results.loading",
    "load_scenario": "scenario.loading",
    "plan": "planning.planner",
    "replay": "planning.replaying.replay",
    "save_scenario": "scenario.saving",
    "size_home": "sizing",
}
_PUBLIC_MODULES = ("plugin", "reading", "sizing", "studies", "testing")

logging.getLogger(__name__).addHandler(logging.NullHandler())


# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name):
        if name == "__version__":
            from importlib.metadata import version

            return version(__name__)
        if name in _PUBLIC_MODULES:
            return importlib.import_module(f"{__name__}.{name}")
        if name not in __all__:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        return getattr(importlib.import_module(f"{__name__}.{_MODULES.get(name, 'errors')}"), name)


def __dir__() -> list[str]:
    # `testing` is left out, since a tool that walks these names would need pytest.
    return [*__all__, "__version__", *(name for name in _PUBLIC_MODULES if name != "testing")]
