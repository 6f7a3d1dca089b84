from commonwatt.testing.backends import BackendConformance
from commonwatt_plugins.backends.banded import BandedBackend


class TestBanded(BackendConformance):
    backend = BandedBackend()
