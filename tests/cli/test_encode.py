import pytest
import soundfile

from tests.support.commands import call_endec
from tests.support.same_signals import FLOOD, TORNADO
from tests.support.sounds import RATE_HZ, assert_whole, message, multimon, speech, tone_seconds


@pytest.mark.parametrize("typed", [TORNADO, TORNADO.lower()])
def test_a_message_without_a_voice_has_no_attention_signal(tmp_path, typed):
    done = call_endec("encode", typed, "-o", tmp_path / "a.wav", "--rate", RATE_HZ)
    audio, _ = soundfile.read(tmp_path / "a.wav")
    assert done.returncode == 0 and "11.45" in done.stderr
    assert multimon(audio) == [TORNADO, "NNNN"] and tone_seconds(audio, 853) == 0


def test_a_voice_comes_after_the_attention_signal(tmp_path):
    soundfile.write(tmp_path / "voice.wav", speech(), RATE_HZ)
    arguments = ["-o", "a.flac", "--audio", "voice.wav", "--rate", RATE_HZ]
    assert call_endec("encode", TORNADO, *arguments, cwd=tmp_path).returncode == 0
    audio, _ = soundfile.read(tmp_path / "a.flac")
    assert tone_seconds(audio, 853) == pytest.approx(8, abs=0.3)
    assert assert_whole(speech(), audio) > 14


def test_a_voice_that_holds_another_alert_is_refused(tmp_path):
    soundfile.write(tmp_path / "voice.wav", message(FLOOD), RATE_HZ)
    done = call_endec("encode", TORNADO, "-o", "a.wav", "--audio", "voice.wav", cwd=tmp_path)
    assert "bursts of its own" in done.stderr and not (tmp_path / "a.wav").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([TORNADO[:-1], "-o", "a.wav"], "last dash"),
        ([TORNADO.replace("+0030", "+0075"), "-o", "a.wav"], "+0075 is not a duration"),
        ([TORNADO.replace("+0030", "+0000"), "-o", "a.wav"], "+0000 is not a duration"),
        *(
            ([TORNADO.replace("0621500", issued), "-o", "a.wav"], f"{issued} is not a possible")
            for issued in ("0001500", "3671500", "0622400", "0621560")
        ),
        ([TORNADO, "-o", "a.txt"], ".wav"),
        ([TORNADO, "-o", "a.wav", "--rate", "4000"], "--rate"),
        ([TORNADO, "-o", "a.wav", "--audio", "absent.wav"], "absent.wav"),
        ([TORNADO, "-o", "absent/a.wav"], "Cannot write"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(tmp_path, arguments, cause):
    done = call_endec("encode", *arguments, cwd=tmp_path)
    assert done.returncode == 1 and cause in done.stderr and len(done.stderr.splitlines()) == 1
    assert list(tmp_path.iterdir()) == []


def test_the_voice_recording_is_never_overwritten(tmp_path):
    soundfile.write(voice := tmp_path / "voice.wav", speech(), RATE_HZ)
    before = voice.read_bytes()
    done = call_endec("encode", TORNADO, "-o", voice, "--audio", "voice.wav", cwd=tmp_path)
    assert done.returncode == 1 and voice.read_bytes() == before


def test_a_missing_option_is_named_in_two_lines():
    done = call_endec("encode", TORNADO)
    complaint, _ = done.stderr.splitlines()
    assert done.returncode == 2 and "--output" in complaint


def test_a_duration_between_the_legal_steps_is_written_with_a_warning(tmp_path):
    done = call_endec("encode", TORNADO.replace("+0030", "+0115"), "-o", "a.wav", cwd=tmp_path)
    assert "may refuse +0115" in done.stderr and (tmp_path / "a.wav").exists()
