import gc
import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# As the command does. NumPy reads this when it is first imported, and every core already has a worker.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(200_000)

# Servers run in other processes only on Linux and macOS.
if os.name != "posix":
    collect_ignore = ["protocol/test_other_processes.py", "protocol/test_vlab_programs.py"]


def pytest_collection_finish():
    gc.freeze()  # the libraries and the tests themselves stay to the end


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty folder that is the current one."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
