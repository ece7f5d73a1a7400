import itertools

import numpy as np
import pytest

from endec.engine.practice.station import confined
from endec.errors import EndecError
from endec.link import requests
from endec.link.client import EngineDown, EngineLink
from endec.samples import from_pcm16
from endec.store.folder import DataFolder
from tests.support.appliance import Appliance
from tests.support.sounds import multimon
from tests.support.stations import make_settings


@pytest.mark.realtime
def test_a_practice_ean_is_heard_through_the_link_and_touches_no_card_or_station_log(tmp_path):
    deep = tmp_path / ("a folder whose path is too long for a socket " * 3)
    deep.mkdir()
    with Appliance(deep) as box:
        link = EngineLink(box.folder)
        link.send(requests.PlayPractice(by="operator", event="EAN"))
        heard = bytearray()
        for chunk in itertools.islice(link.listen("air"), 600):
            heard += chunk
            if link.status().air_part == "attention":
                break
        (header,) = multimon(from_pcm16(np.frombuffer(heard, np.int16)))
        assert header.startswith("ZCZC-PEP-EAN-000000+")
        assert header.endswith("-PRACTICE-")
        libraries = " ".join(each.path for each in box.child("engine").memory_maps())
        assert "portaudio" not in libraries
        assert not DataFolder(box.data).database.exists()
        with pytest.raises(EndecError, match="no outside equipment"):
            link.send(requests.TestOutput(by="engineer", section="contacts", name="on air"))
        with pytest.raises(EndecError, match="no monitor named"):
            next(link.listen("LP-9"))
    with pytest.raises(EngineDown):
        link.status()


def test_practice_reaches_nothing_outside_whatever_is_set():
    monitors = [{"name": "LP-1", "url": "http://127.0.0.1:1/stream"}]
    settings = confined(make_settings(monitors=monitors, ipaws={"url": "http://127.0.0.1:1"}))
    assert settings.ipaws is None
    assert settings.monitors[0].url is None
