import pytest

from tests.support.appliance import Appliance
from tests.support.browser import CHROMIUM, chromium


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("no Chromium is on PATH")
    with chromium() as browser:
        yield browser


@pytest.fixture
def box(tmp_path):
    with Appliance(tmp_path) as box:
        yield box
