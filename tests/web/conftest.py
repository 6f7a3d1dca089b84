import pytest

from report.conftest import browser  # noqa: F401
from support.server import Server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """With the default limits."""
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running
