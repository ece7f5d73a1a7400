import io

import numpy as np
import pytest
import soundfile

from endec.audio.files.reader import read_mono
from endec.audio.files.recordings import Recordings
from endec.audio.voice.voice import Voice
from endec.errors import EndecError
from tests.support.sounds import RATE_HZ, assert_whole, hiss, speech


@pytest.fixture
def recordings(folder):
    folder.root.mkdir()
    return Recordings(folder)


def test_a_recording_reads_the_same_while_growing_and_once_compressed(recordings):
    sound = hiss(2, 0.1)
    recordings.append("alert", sound[:1000])
    recordings.append("alert", sound[1000:])
    growing = recordings.load("alert")
    assert recordings.path("alert") is None
    recordings.finish("alert")
    assert recordings.path("alert").suffix == ".flac"
    assert recordings.unfinished() == []
    np.testing.assert_array_equal(recordings.load("alert"), growing)
    np.testing.assert_allclose(growing, sound, atol=1e-4)


def test_a_recording_torn_by_a_crash_keeps_its_whole_samples(recordings, folder):
    recordings.append("alert", hiss(1, 0.1))
    with (folder.recordings / "alert.pcm").open("ab") as file:
        file.write(b"\x01")
    assert recordings.unfinished() == ["alert"]
    recordings.finish("alert")
    assert len(recordings.load("alert")) == RATE_HZ


def test_a_damaged_recording_is_an_error_not_silence(recordings, folder):
    recordings.save("alert", hiss(1, 0.1))
    (folder.recordings / "alert.flac").write_bytes(b"not audio")
    with pytest.raises(OSError, match="damaged"):
        recordings.load("alert")


@pytest.mark.parametrize("name", ["../endec", "a/b", "", "a.b"])
def test_a_name_cannot_leave_the_folder(recordings, name):
    with pytest.raises(EndecError):
        recordings.load(name)


def test_an_endless_voice_forgets_its_oldest_audio():
    voice, sound = Voice(keep_s=3), hiss(10, 0.1)
    for piece in np.array_split(sound, 37):
        voice.append(piece)
    assert voice.length == len(sound)
    assert 3 * RATE_HZ <= voice.length - voice.first <= 4 * RATE_HZ
    np.testing.assert_allclose(voice.read(0, 10**6), sound[voice.first :], atol=1e-4)


@pytest.mark.parametrize("form", ["mp3", "wav"])
@pytest.mark.parametrize("finished", [True, False])
def test_a_recording_is_exported_whole(folder, form, finished):
    folder.create()
    recordings = Recordings(folder)
    recordings.append("alert", speech())
    if finished:
        recordings.finish("alert")
    with recordings.export("alert", form) as file:
        data = file.read()
    assert soundfile.info(io.BytesIO(data)).format == form.upper()
    assert_whole(speech(), np.pad(read_mono(data, 16_000), 100))
    assert len(list(folder.recordings.iterdir())) == 1
    assert recordings.export("absent", form) is None
