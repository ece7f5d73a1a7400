import pytest
from hypothesis import HealthCheck, settings

from endec.store.folder import DataFolder
from endec.store.migrate import open_database

# Seeded and untimed, so that a run means the same on any machine.
settings.register_profile(
    "steady",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("steady")


@pytest.fixture
def folder(tmp_path):
    return DataFolder(tmp_path / "data")


@pytest.fixture
def database(folder):
    database = open_database(folder)
    yield database
    database.close()
