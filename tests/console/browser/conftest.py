import pytest
import soundfile

from tests.support.appliance import Appliance
from tests.support.browser import CHROMIUM, chromium
from tests.support.sounds import RATE_HZ, speech


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not CHROMIUM:
        pytest.skip("no Chromium is on PATH")
    microphone = tmp_path_factory.mktemp("browser") / "microphone.wav"
    soundfile.write(microphone, speech(), RATE_HZ)
    with chromium(f"--use-file-for-fake-audio-capture={microphone}") as browser:
        yield browser


@pytest.fixture
def box(tmp_path):
    with Appliance(tmp_path) as box:
        yield box
