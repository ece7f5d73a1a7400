import importlib
import pkgutil

import pytest
from hypothesis import HealthCheck, is_hypothesis_test, settings

import endec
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


def pytest_collection_finish(session):
    """Hypothesis draws on the literals of each of our modules that has been imported.

    With all of them imported first, its examples do not depend on the order of the tests.
    """
    if any(is_hypothesis_test(getattr(item, "obj", None)) for item in session.items):
        for module in pkgutil.walk_packages(endec.__path__, "endec."):
            if module.name != "endec.__main__":
                importlib.import_module(module.name)


@pytest.fixture
def folder(tmp_path):
    return DataFolder(tmp_path / "data")


@pytest.fixture
def database(folder):
    database = open_database(folder)
    yield database
    database.close()
