import numpy as np
import pytest

from endec.samples import level_dbfs
from tests.support.air import EOM, between, relayed, zczc
from tests.support.rehearsal import rehearse
from tests.support.sounds import (
    RATE_HZ,
    assert_whole,
    bursts,
    counting,
    hiss,
    locate,
    message,
    silence,
    speech,
    tone,
)


def aired(folder, event, voice):
    heard = message(zczc(event), voice)
    steps = [{"at": 0, "monitor": "LP-1", "audio": heard}]
    run = rehearse(folder, steps, len(heard) // RATE_HZ + 22)
    assert run.decoded == [relayed(zczc(event)), EOM]
    return run.air


def at_level(sound, dbfs):
    return sound * np.float32(10 ** ((dbfs - level_dbfs(sound[sound != 0])) / 20))


def with_under(voice, sound, down_db):
    mixed = voice.copy()
    mixed[2 * RATE_HZ :][: len(sound)] += at_level(sound, level_dbfs(voice) - down_db)
    return mixed


@pytest.mark.parametrize(("event", "down_db"), [("TOR", 5), ("TOR", 15), ("EAN", 10)])
def test_words_stay_and_another_stations_bursts_under_them_go(tmp_path, event, down_db):
    voice = counting(13)
    other = bursts(zczc("SVR", sender="WBBB/FM "))
    assert_whole(voice, aired(tmp_path, event, with_under(voice, other, down_db)), 0.75)


@pytest.mark.parametrize(("tones_hz", "down_db"), [((853, 960), 5), ((1050,), 15)])
def test_words_stay_and_another_stations_tones_under_them_go(tmp_path, tones_hz, down_db):
    voice = counting(13)
    mixed = with_under(voice, tone(8, *tones_hz), down_db)
    air = aired(tmp_path, "TOR", mixed)
    start_s = assert_whole(voice, air)

    def share(sound):
        line = np.exp(2j * np.pi * tones_hz[0] * np.arange(len(sound)) / RATE_HZ)
        return abs(sound @ line) / sound.std()

    assert share(between(air, start_s + 2, start_s + 10)) < share(between(mixed, 2, 10)) / 10


@pytest.mark.parametrize(
    "steady", [tone(12, 60, 120, 180, 240, 300, 420), hiss(12, 1)], ids=["hum", "hiss"]
)
def test_an_open_microphone_is_never_raised(tmp_path, steady):
    air = aired(tmp_path, "TOR", at_level(steady, -52))
    levels = [level_dbfs(part) for part in air[: len(air) // 1600 * 1600].reshape(-1, 1600)]
    # Our own bursts and tones are louder, and a tenth of a second holds each of their edges.
    assert sum(-50 < level < -15 for level in levels) <= 14


def test_an_eans_voice_far_below_its_bursts_is_heard(tmp_path):
    voice = speech()
    air = aired(tmp_path, "EAN", at_level(voice, -54))
    start_s = assert_whole(voice, air)
    assert -26 < level_dbfs(between(air, start_s)[: len(voice)]) < -18


def test_an_eans_voice_that_drops_is_brought_up_slowly(tmp_path):
    first, rest = speech(), counting(16)
    air = aired(tmp_path, "EAN", np.concatenate([first, silence(1), at_level(rest, -54)]))
    air = between(air, locate(first, air)[0] + 1)[len(first) :]
    gains_db = [
        level_dbfs(between(air, at, at + 1)) - level_dbfs(between(rest, at, at + 1))
        for at in range(16)
    ]
    assert np.diff(gains_db).max() < 5.5
    assert level_dbfs(between(air, 13, 16)) > -28
