import numpy as np
import pytest

from endec.audio.voice.cutter import VoiceCutter
from endec.audio.voice.leveler import SPEECH_RMS
from endec.audio.voice.voice import Voice
from tests.support.air import sounds
from tests.support.sounds import (
    RATE_HZ,
    assert_whole,
    bursts,
    counting,
    hiss,
    locate,
    multimon,
    silence,
    speech,
    tone,
    tone_seconds,
)

BURST_DBFS = -9.0
TORNADO = "ZCZC-WXR-TOR-037183+0030-0621500-KRAH/NWS-"


def cut(*parts, gain=1.0, national=False, block=320, noise_rms=0.0):
    """The voice taken from what follows a header, with a second of margin at each end."""
    source = np.concatenate([silence(1), *parts, silence(1)])
    source = (source + hiss(len(source) / RATE_HZ, noise_rms)) * np.float32(gain)
    cutter = VoiceCutter(BURST_DBFS + 20 * np.log10(gain), national=national, voice=Voice())
    for at in range(0, len(source), block):
        cutter.feed(source[at : at + block])
    cutter.finish()
    return cutter.voice.read(0, cutter.voice.length)


def padded(voice):
    return np.concatenate([silence(1), voice, silence(1)])


@pytest.mark.parametrize(
    "attention",
    [
        tone(8, 853, 960),
        tone(25, 853, 960),
        tone(1, 853, 960),
        tone(10, 1050),
        tone(8, 853 * 1.02, 960 * 1.02),
        np.concatenate([tone(9, 1050), silence(2), tone(8, 853, 960)]),
        np.concatenate([tone(4, 853, 960), hiss(0.1, 0.5), tone(4, 853, 960)]),
        np.clip(tone(8, 853, 960, peak=1.5), -0.5, 0.5),
    ],
    ids=["8s", "25s", "1s", "weather", "fast clock", "stacked", "static crash", "clipped"],
)
def test_the_sources_tones_are_cut_and_the_voice_is_whole(attention):
    voice = cut(attention, silence(1), speech())
    assert_whole(speech(), padded(voice))
    assert len(voice) < len(speech()) + RATE_HZ
    assert tone_seconds(voice, 853) == tone_seconds(voice, 1050) == 0


def test_a_word_that_starts_as_the_tone_stops_is_kept():
    assert_whole(speech(), padded(cut(tone(8, 853, 960), speech())), least_match=0.85)


@pytest.mark.parametrize("frequencies_hz", [(853, 960), (1050,)])
@pytest.mark.parametrize("start_s", [0, 3])
@pytest.mark.parametrize("peak", [0.03, 0.1, 0.2])
def test_words_spoken_over_a_tone_are_kept(frequencies_hz, start_s, peak):
    mixed = np.concatenate([silence(2), speech(), silence(2)])
    mixed[start_s * RATE_HZ :][: 6 * RATE_HZ] += tone(6, *frequencies_hz, peak=peak)
    voice = padded(cut(mixed, national=True))
    voice = voice[round(locate(speech(), voice)[0] * RATE_HZ) :]
    for at in range(0, len(speech()), RATE_HZ // 2):
        sent = speech()[at : at + RATE_HZ // 2]
        assert sent @ voice[at : at + len(sent)] > 0.6 * (sent @ sent)  # what is left of it


def test_tones_over_a_quiet_bed_of_speech_are_still_cut():
    bed = speech()[: 8 * RATE_HZ] * np.float32(0.5)
    voice = cut(tone(8, 853, 960) + bed, silence(1), speech("Take cover now."))
    assert tone_seconds(voice, 853) == 0 and len(voice) < 3 * RATE_HZ


def test_a_voice_far_below_its_bursts_is_kept_after_tones():
    voice = cut(tone(8, 853, 960), silence(1), speech() * np.float32(0.015))
    assert_whole(speech(), padded(voice))


def test_hum_is_not_taken_for_a_source_that_still_speaks():
    cutter = VoiceCutter(BURST_DBFS, national=True, voice=Voice())
    hum = tone(10, 60, 120, 180, 240, 300, peak=0.1) + hiss(10, 0.001)
    cutter.feed(np.concatenate([silence(1), speech(), hum]))
    assert cutter.last_active_at < len(speech()) + 3 * RATE_HZ


def test_a_message_with_no_tones_keeps_its_first_word():
    assert_whole(speech(), padded(cut(speech())))


def test_a_short_first_word_before_a_long_pause_is_kept():
    word = speech("Go")
    assert locate(word, padded(cut(tone(8, 1050), silence(1), word, silence(3), speech())))[1] > 0.9


@pytest.mark.parametrize("noise_rms", [0.003, 0.03, 0.1, 0.3])
def test_no_word_is_lost_in_noise(noise_rms):
    voice = cut(tone(8, 853, 960), silence(2), speech(), noise_rms=noise_rms)
    start_s, match = locate(speech(), padded(padded(voice)))
    assert match > 0.7 * speech().std() / np.hypot(speech().std(), noise_rms)
    assert start_s >= 2
    assert start_s - 2 + len(speech()) / RATE_HZ <= len(voice) / RATE_HZ
    assert tone_seconds(voice, 853) == 0


@pytest.mark.parametrize("noise_rms", [0.0, 0.001, 0.05, 0.3])
def test_hiss_between_header_and_eom_is_no_voice(noise_rms):
    assert len(cut(silence(3), noise_rms=noise_rms)) == 0


def test_tones_and_a_click_are_no_voice():
    assert len(cut(tone(8, 1050), silence(1), hiss(0.03, 0.3), silence(1))) == 0


def test_bursts_that_the_receiver_missed_are_cut_out_of_the_voice():
    second = speech("Move to the lowest floor of a sturdy building.")
    voice = cut(speech(), silence(0.5), bursts(TORNADO), second)
    assert multimon(voice) == []
    assert_whole(speech(), padded(voice))
    assert_whole(second, padded(voice))


def test_notes_of_music_near_the_tones_are_kept():
    tune = np.concatenate([tone(1, hz, peak=0.2) for hz in (440, 880, 988, 784, 1568, 2093)])
    assert_whole(tune, padded(cut(tune)))


@pytest.mark.parametrize("gain", [0.005, 0.1, 1.9])
def test_the_voice_is_leveled_whatever_the_receivers_volume(gain):
    voice = cut(speech(), gain=gain)
    assert voice.std() == pytest.approx(SPEECH_RMS, rel=0.3)
    assert np.abs(voice).max() < 0.95


def test_an_ean_keeps_its_dynamics():
    loud, soft = speech("My fellow citizens."), speech("Please listen closely.") * np.float32(0.1)
    voice = padded(cut(loud, silence(1), soft, gain=0.1, national=True))
    for piece in (loud, soft):
        at = round(locate(piece, voice)[0] * RATE_HZ)
        assert voice[at : at + len(piece)].std() == pytest.approx(piece.std(), rel=0.03)


def test_the_block_size_makes_no_difference():
    parts = (tone(2, 1050), silence(1), speech())
    np.testing.assert_array_equal(cut(*parts, block=77), cut(*parts, block=100_000))


def test_silence_after_the_last_word_is_dropped():
    assert len(cut(speech(), silence(20))) < len(speech()) + RATE_HZ


@pytest.mark.parametrize("dbfs", [-62, -52, -43])
@pytest.mark.parametrize(
    "steady", [tone(8, 60, 120, 180, 240, 300), hiss(8, 1)], ids=["hum", "hiss"]
)
def test_steady_sound_is_no_voice_and_is_not_raised_after_one(steady, dbfs):
    steady = steady * np.float32(10 ** (dbfs / 20) / steady.std())
    assert len(cut(tone(8, 853, 960), silence(1), steady)) == 0
    voice = cut(speech(), steady, speech())
    assert voice[len(speech()) :][3 * RATE_HZ : 6 * RATE_HZ].std() < 1.1 * steady.std()


@pytest.mark.parametrize("down_db", [5, 15])
@pytest.mark.parametrize("start_s", [0, 1.3, 3.1])
def test_no_decoder_reads_bursts_that_lay_under_the_voice(down_db, start_s):
    under = np.concatenate([bursts(TORNADO, 2), bursts(count=1)])
    marks = sounds(under)
    under *= np.float32(speech().std() / 0.354 / 10 ** (down_db / 20))
    mixed = np.concatenate([speech(), silence(2)])
    mixed[round(start_s * RATE_HZ) :][: len(under)] += under
    cutter = VoiceCutter(BURST_DBFS, national=False, voice=Voice())
    for start, end in marks:
        cutter.exclude(1 + start_s + start, 1 + start_s + end)
    cutter.feed(padded(mixed))
    cutter.finish()
    voice = padded(cutter.voice.read(0, cutter.voice.length))
    assert multimon(voice) == []
    assert_whole(speech(), voice, least_match=0.75)


def test_a_vowel_on_an_attention_frequency_is_not_notched():
    voice = counting(170)[70 * RATE_HZ : 78 * RATE_HZ]
    assert_whole(voice, padded(cut(voice, national=True)), least_match=0.995)
