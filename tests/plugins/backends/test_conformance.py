import pytest

from commonwatt.registry import installed_plugins
from commonwatt.testing.backends import BackendConformance
from plugins.backends.helpers import installed_backend

SLOW = ["pyomo:highs", "cvxpy:scip", "cvxpy:piqp", "cvxpy:scs"]
OPTIONAL = ["pyomo:cbc", "pyomo:glpk", "pyomo:gurobi", "cvxpy:gurobi"]
LABELS = [
    *(name for name, backend in installed_plugins().classes("backend").items() if not backend.is_shortcut),
    *(pytest.param(label, marks=pytest.mark.slow) for label in SLOW + OPTIONAL),
]


class TestBuiltIns(BackendConformance):
    @pytest.fixture(params=LABELS)
    def backend(self, request):
        return installed_backend(request.param)
