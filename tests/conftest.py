import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def records():
    """The folder of real failure records, which their licences keep out of this repository."""
    folder = os.environ.get("WEAROUT_REFERENCE_DATA")
    if not folder:
        pytest.skip("set WEAROUT_REFERENCE_DATA to the folder of reference failure records")
    return Path(folder)
