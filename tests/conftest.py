import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Otherwise what a command writes on standard error would depend on how busy the machine is.
os.environ["COMMONWATT_PROGRESS"] = "0"
settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and real files that may lie beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("no ../shared folder")
    return folder
