import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Test workers share the cores, and OpenMP threads that wait for one another would crawl.
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of other people's public files, which the project does not carry."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real study files are not in ../shared/data")
    return folder


@pytest.fixture(autouse=True)
def empty_download_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("PROXIV_CACHE", str(tmp_path_factory.getbasetemp() / "no-downloads"))
