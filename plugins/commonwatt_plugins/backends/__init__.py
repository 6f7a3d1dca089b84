"""The built-in solver backends."""

from commonwatt.plugin import Backend, hookimpl
from commonwatt_plugins.backends.banded import BandedBackend
from commonwatt_plugins.backends.clarabel import ClarabelBackend
from commonwatt_plugins.backends.cvxpy import CvxpyBackend
from commonwatt_plugins.backends.highs import HighsBackend
from commonwatt_plugins.backends.piqp import PiqpBackend
from commonwatt_plugins.backends.pyomo import PyomoBackend
from commonwatt_plugins.backends.recursion import RecursionBackend
from commonwatt_plugins.backends.scip import ScipBackend


@hookimpl
def register_backends() -> list[type[Backend]]:
    return [
        RecursionBackend,
        BandedBackend,
        PiqpBackend,
        ClarabelBackend,
        ScipBackend,
        HighsBackend,
        PyomoBackend,
        CvxpyBackend,
    ]
