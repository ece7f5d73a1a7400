import pytest
import soundfile

from tests.support.commands import run_endec
from tests.support.same_signals import FLOOD, TORNADO
from tests.support.sounds import RATE_HZ, assert_whole, message, multimon, speech, tone_seconds


@pytest.mark.parametrize("typed", [TORNADO, TORNADO.lower()])
def test_a_message_without_a_voice_has_no_attention_signal(tmp_path, typed):
    done = run_endec("encode", typed, "-o", tmp_path / "a.wav", "--rate", RATE_HZ)
    audio, _ = soundfile.read(tmp_path / "a.wav")
    assert done.returncode == 0 and "11.45" in done.stderr
    assert multimon(audio) == [TORNADO, "NNNN"] and tone_seconds(audio, 853) == 0


def test_a_voice_comes_after_the_attention_signal(tmp_path):
    soundfile.write(tmp_path / "voice.wav", speech(), RATE_HZ)
    arguments = ["-o", "a.flac", "--audio", "voice.wav", "--rate", RATE_HZ]
    assert run_endec("encode", TORNADO, *arguments, cwd=tmp_path).returncode == 0
    audio, _ = soundfile.read(tmp_path / "a.flac")
    assert tone_seconds(audio, 853) == pytest.approx(8, abs=0.3)
    assert assert_whole(speech(), audio) > 14


def test_a_voice_that_holds_another_alert_is_refused(tmp_path):
    soundfile.write(tmp_path / "voice.wav", message(FLOOD), RATE_HZ)
    done = run_endec("encode", TORNADO, "-o", "a.wav", "--audio", "voice.wav", cwd=tmp_path)
    assert "bursts of its own" in done.stderr and not (tmp_path / "a.wav").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([TORNADO[:-1], "-o", "a.wav"], "last dash"),
        ([TORNADO, "-o", "a.txt"], ".wav"),
        ([TORNADO, "-o", "a.wav", "--rate", "4000"], "--rate"),
        ([TORNADO, "-o", "a.wav", "--audio", "absent.wav"], "absent.wav"),
        ([TORNADO, "-o", "absent/a.wav"], "Cannot write"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(tmp_path, arguments, cause):
    done = run_endec("encode", *arguments, cwd=tmp_path)
    assert done.returncode == 1 and cause in done.stderr and len(done.stderr.splitlines()) == 1
    assert list(tmp_path.iterdir()) == []


def test_the_voice_recording_is_never_overwritten(tmp_path):
    soundfile.write(voice := tmp_path / "voice.wav", speech(), RATE_HZ)
    before = voice.read_bytes()
    done = run_endec("encode", TORNADO, "-o", voice, "--audio", "voice.wav", cwd=tmp_path)
    assert done.returncode == 1 and voice.read_bytes() == before


def test_a_missing_option_is_named_in_two_lines():
    done = run_endec("encode", TORNADO)
    complaint, _ = done.stderr.splitlines()
    assert done.returncode == 2 and "--output" in complaint
