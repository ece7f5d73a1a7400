import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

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
# Hypothesis also draws on the literals of every module imported so far, which varies with the
# order of the tests.
assert providers._get_local_constants
providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture
def folder(tmp_path):
    return DataFolder(tmp_path / "data")


@pytest.fixture
def database(folder):
    database = open_database(folder)
    yield database
    database.close()
