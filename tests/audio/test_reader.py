"""Recordings as people bring them."""

import io
import tracemalloc

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from endec.audio.files.reader import is_longer_than, read_mono
from endec.audio.files.self_test import decoder_problem
from endec.errors import EndecError
from endec.rehearsal.scenario import Step
from endec.rehearsal.sources import Clip, Program
from tests.support.same_signals import TORNADO, heard, message
from tests.support.web_radio import RATE_HZ, encoded

WHOLE = [("valid", TORNADO), "EOM"]
NOISE = np.random.default_rng(0).uniform(-0.5, 0.5, 24_000)
ID3 = b"ID3\4\0\0\0\0\1\0" + bytes(128)


def written(samples, form="WAV", subtype="PCM_16", endian=None):
    soundfile.write(file := io.BytesIO(), samples, 8000, subtype, endian, form)
    return file.getvalue()


def assert_same(data, clean):
    np.testing.assert_array_equal(read_mono(data, 8000), read_mono(clean, 8000))


@pytest.fixture(scope="module")
def alert():
    return message(TORNADO, rate_hz=RATE_HZ)


@pytest.mark.parametrize("form", ["m4a", "wma", "ac3", "ts", "avi", "caf"])
def test_an_alert_is_read_from_whatever_ffmpeg_knows(alert, form):
    assert heard(read_mono(encoded(alert, form), 16_000), 16_000) == WHOLE


@pytest.mark.parametrize("stated", [0, 5000])
@pytest.mark.parametrize(
    "kind",
    [
        ("WAV", "PCM_16"),
        ("WAV", "PCM_U8"),
        ("WAV", "PCM_16", "BIG"),
        ("WAV", "IMA_ADPCM"),
        ("WAVEX", "PCM_24"),
        ("RF64", "PCM_16"),
        ("AIFF", "PCM_16"),
        ("AU", "ULAW"),
    ],
    ids=" ".join,
)
def test_all_the_audio_is_read_whatever_length_the_header_gives(kind, stated):
    whole, stale = written(NOISE, *kind), written(NOISE[:stated], *kind)
    header = len(written(NOISE[:0], *kind))
    assert_same(stale[:header] + whole[header:], whole)


@pytest.mark.parametrize("tag", [b"LIST", b"id3 ", b"cart", b"ID3\3"])
def test_a_tag_after_the_audio_is_not_played(tag):
    assert_same(written(NOISE) + tag + (4000).to_bytes(4, "little") + b"x" * 4000, written(NOISE))


def test_two_files_joined_end_to_end_are_both_read():
    assert len(read_mono(written(NOISE) * 2, 8000)) >= 2 * len(NOISE)


@pytest.mark.parametrize("name", ["a.raw", "a.mp3", "a", "100%d.wav"])
@pytest.mark.parametrize("before", [b"", ID3], ids=["plain", "tagged"])
def test_neither_its_name_nor_a_tag_in_front_changes_a_wav_file(tmp_path, name, before):
    (tmp_path / name).write_bytes(before + written(NOISE))
    assert_same(tmp_path / name, written(NOISE))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda _: encoded(NOISE, "m4a")[:3000], "M4A or MP4 file that was cut short"),
        (lambda _: b"PK\3\4" + bytes(100), "zip file"),
        (lambda _: b"<!DOCTYPE html><p>Sign in", "web page"),
        (lambda _: written(NOISE)[:30], "damaged"),
        (lambda _: written(NOISE, "CAF").replace(b"lpcm", b"????"), "encoding"),
        (lambda _: written(NOISE[:0]), "no audio"),
        (lambda _: b"Dear Sir, " * 100, "not a WAV, MP3, M4A"),
        (lambda other: b"ffconcat version 1.0\nfile %s\n" % other.name.encode(), "playlist"),
        (lambda other: b"#EXTM3U\n#EXT-X-TARGETDURATION:5\n#EXTINF:5,\n%s\n" % other, "playlist"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, monkeypatch, make, cause):
    monkeypatch.chdir(tmp_path)
    (other := tmp_path / "other.mp3").write_bytes(encoded(NOISE))
    with pytest.raises(EndecError, match=cause):
        read_mono(make(other), 8000)


@settings(max_examples=150)
@given(
    st.sampled_from(["WAV", "AIFF", "AU", "RF64", "FLAC", "CAF"]),
    st.integers(0, 70),
    st.binary(min_size=1, max_size=4),
)
def test_a_damaged_header_gives_audio_or_a_plain_refusal(form, at, damage):
    data = written(NOISE[:2000], form)
    try:
        samples = read_mono(data[:at] + damage + data[at + len(damage) :], 8000, 5)
    except EndecError as refusal:
        assert str(refusal).startswith("The audio ")
    else:
        assert np.isfinite(samples).all()


def test_an_hour_long_recording_is_never_held_in_memory(tmp_path):
    path = tmp_path / "hour.wav"
    with path.open("wb") as file:
        file.write(written(np.outer(NOISE, [1, 0.5])))
        file.truncate(3600 * 8000 * 4)
    tracemalloc.start()
    try:
        assert Program(str(path)).read(48_000).any()
        step = Step.model_construct(audio=str(path))
        Clip(step, 0, 20).add_to(monitor := np.zeros(16_000, np.float32))
        assert monitor.any()
        assert is_longer_than(path, 1800) and not is_longer_than(path, 3600)
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()


def test_a_long_program_loops_too(tmp_path):
    program = np.random.default_rng(0).integers(-9000, 9000, 61 * 22_050).astype(np.int16)
    soundfile.write(tmp_path / "long.wav", program, 22_050)
    played = Program(str(tmp_path / "long.wav")).read(len(program) + 500)
    np.testing.assert_array_equal(played[:, 1] * 32768, np.resize(program, len(played)))


def test_the_self_test_tells_a_sound_decoder_from_a_broken_one(tmp_path, monkeypatch):
    assert decoder_problem() is None
    (tmp_path / "av.py").write_text("raise ImportError('libavcodec is missing')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert "libavcodec is missing" in decoder_problem()
