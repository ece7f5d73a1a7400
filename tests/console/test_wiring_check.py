"""What the check of the wiring makes of the sound on each input."""

import numpy as np
import pytest

from endec.console.settings.wiring_check import findings, has_tone
from endec.modem.encoder import calibration_tone
from endec.samples import VOICE_RATE_HZ
from tests.support.stations import make_settings
from tests.support.statuses import status

LENGTH = 4 * VOICE_RATE_HZ
PORT = {"device": "pulse", "channels": [1, 2]}
HUM = 0.2 * np.sin(2 * np.pi * 60 * np.arange(LENGTH) / VOICE_RATE_HZ)
SILENCE = np.zeros(LENGTH)


def hiss(seed):
    return np.random.default_rng(seed).normal(0, 0.05, LENGTH)


def station(seed):
    syllables = 1 + 0.8 * np.sin(2 * np.pi * 3 * np.arange(LENGTH) / VOICE_RATE_HZ + seed)
    return hiss(seed) * syllables


def faults(sounds, program_dbfs=(-20, -20)):
    settings = make_settings(audio={"program": PORT, "air": PORT})
    seen = status(device_levels_dbfs={"pulse": [*program_dbfs, -20, -20]})
    sounds = {"LP-1": station(1), "LP-2": station(2), "air": station(3)} | sounds
    return [each.text for each in findings(settings, sounds, [seen]) if each.tone != "ok"]


def test_different_stations_pass_even_with_the_same_hum():
    assert faults({"LP-1": 2 * station(1) + HUM, "LP-2": 2 * station(2) + HUM}) == []


@pytest.mark.parametrize(
    ("sound", "words"),
    [
        (-0.3 * np.roll(station(1), 4000) + station(9) / 10, "LP-2 has the same sound as LP-1"),
        (station(3), "LP-2 has the same sound as your program"),
        (hiss(2), "LP-2 has only a steady hiss"),
        (HUM / 10, "LP-2 has only a steady hiss, hum"),
        (np.clip(40 * station(2), -1, 1), "LP-2 is overdriven"),
        (SILENCE + 0.01, "LP-2 is silent"),
        (SILENCE[:0], "No audio is arriving from LP-2"),
    ],
)
def test_a_miswired_monitor_is_named(sound, words):
    assert faults({"LP-2": sound})[-1].startswith(words)


def test_missing_program_is_named():
    (fault,) = faults({"air": SILENCE}, program_dbfs=(-90, -90))
    assert "no program on the input for WXYZ-FM" in fault
    assert faults({}, program_dbfs=(-20, -90)) == ["Program for WXYZ-FM is missing on channel 2."]


def test_the_tone_is_told_from_program_and_from_silence():
    tone = 0.2 * calibration_tone("plain", 4, VOICE_RATE_HZ)
    assert has_tone(np.concatenate([station(1), tone + hiss(2) / 2]))
    for other in (station(1), SILENCE, SILENCE[:0], tone[:8000], tone + 4 * hiss(1)):
        assert not has_tone(other)
