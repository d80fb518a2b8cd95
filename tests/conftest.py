import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests run side by side, and NumPy is not loaded yet
gc.set_threshold(50_000)  # as the commands do

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=18,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # shrinking a failure can take minutes
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest come first, so that no worker is left with one at the end."""
    items.sort(key=lambda item: item.path.name not in ("test_surface.py", "test_in_a_browser.py", "test_docs.py"))


def pytest_collection_finish():
    gc.freeze()  # the libraries and the tests themselves are no garbage, and sweeping them takes long


@pytest.fixture(scope="session")
def records():
    """The folder of real failure records, which their licences keep out of this repository."""
    folder = os.environ.get("WEAROUT_REFERENCE_DATA")
    if not folder:
        pytest.skip("set WEAROUT_REFERENCE_DATA to the folder of reference failure records")
    return Path(folder)


@pytest.fixture
def wearout(tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    from typer.testing import CliRunner

    from experiments.cli.commands import app

    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a failure record."""
    from experiments import read_history

    def reader(content, **options):
        path = tmp_path / "record.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_history(path, **options)

    return reader
