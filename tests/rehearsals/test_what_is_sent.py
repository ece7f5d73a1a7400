"""The sound of a relayed message, judged from the air recording."""

from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest
import soundfile

from tests.support.air import (
    EOM,
    EOM_BURST_S,
    between,
    burst_s,
    relayed,
    second_burst_ends_s,
    sounds,
    zczc,
)
from tests.support.rehearsal import rehearse
from tests.support.sounds import (
    RATE_HZ,
    assert_whole,
    bursts,
    counting,
    hiss,
    locate,
    message,
    multimon,
    silence,
    speech,
    tone,
    tone_seconds,
)
from tests.support.stations import station_data

TOR = zczc("TOR")
AT_S = 2.013  # off the rehearsal's own ticks
EVERYTHING = station_data(rules=[{"action": "automatic"}])


def on_lp_1(audio, at=AT_S):
    return {"at": at, "monitor": "LP-1", "audio": audio}


@pytest.fixture(scope="module")
def warning(tmp_path_factory):
    return rehearse(tmp_path_factory.mktemp("warning"), [on_lp_1(message(TOR, speech()))], 45)


def test_the_header_goes_out_with_only_its_sender_changed(warning):
    assert warning.decoded == ["ZCZC-WXR-TOR-037183+0030-0621500-WXYZ/FM -", EOM]


def test_header_and_eom_are_three_bursts_each_a_second_apart(warning):
    spans = sounds(warning.air)
    for three, length_s in ((spans[:3], burst_s(TOR)), (spans[-3:], EOM_BURST_S)):
        assert [end - start for start, end in three] == pytest.approx([length_s] * 3, abs=0.01)
        gaps_s = [start - end for (_, end), (start, _) in pairwise(three)]
        assert gaps_s == pytest.approx([1, 1], abs=0.01)


def test_a_message_is_header_attention_voice_and_eom_with_their_pauses(warning):
    spans = sounds(warning.air)
    (_, header_end_s), (tones_s, tones_end_s) = spans[2:4]
    assert tones_s - header_end_s > 0.99
    assert tones_end_s - tones_s == pytest.approx(8, abs=0.02)
    for hz in (853, 960):
        assert tone_seconds(between(warning.air, tones_s, tones_end_s), hz) > 7.7
    voice_s = assert_whole(speech(), warning.air)
    assert voice_s > tones_end_s
    assert spans[-3][0] - (voice_s + len(speech()) / RATE_HZ) > 0.99


def test_an_automatic_alert_starts_within_250_ms_of_the_second_burst(warning):
    assert 0 < sounds(warning.air)[0][0] - (AT_S + second_burst_ends_s(TOR)) <= 0.25


def test_the_log_says_what_really_played(warning):
    [received], [sent] = warning.entries("received"), warning.entries("sent")
    spans = sounds(warning.air)
    assert (received["header"], received["source"]) == (TOR, "LP-1")
    assert warning.second_of(received) == pytest.approx(AT_S, abs=0.05)
    assert (sent["header"], sent["complete"]) == (relayed(TOR), True)
    assert warning.second_of(sent) == pytest.approx(spans[0][0], abs=0.05)
    ended_s = (datetime.fromisoformat(sent["ended_at"]) - warning.start).total_seconds()
    assert ended_s == pytest.approx(spans[-1][1], abs=0.05)
    assert sent["reason"] == "Relayed automatically: rule 1 (TOR, Wake County)"


def test_our_voice_is_on_air_while_the_source_is_still_speaking(tmp_path):
    voice = counting(30)
    source = message(TOR, voice)
    run = rehearse(tmp_path, [on_lp_1(source)], 65)
    assert assert_whole(voice, run.air) - (AT_S + locate(voice, source)[0]) < 5


@pytest.mark.parametrize(
    "attention",
    [
        tone(25, 853, 960),
        np.concatenate([silence(2), tone(10, 1050), silence(3)]),
        np.concatenate([tone(8, 853, 960), silence(1), tone(9, 1050), tone(8, 853, 960)]),
        silence(0.1),
    ],
    ids=["25 s two-tone", "weather radio", "stacked", "none"],
)
def test_whatever_tones_the_source_sent_ours_alone_air_for_8_s(tmp_path, attention):
    source = message(TOR, speech(), attention)
    run = rehearse(tmp_path, [on_lp_1(source + hiss(len(source) / RATE_HZ, 0.002))], 70)
    assert tone_seconds(run.air, 853) == pytest.approx(8, abs=0.3)
    assert tone_seconds(run.air, 1050) == 0
    assert_whole(speech(), run.air)
    assert run.decoded == [relayed(TOR), EOM]


def test_the_sources_own_bursts_never_reach_air(tmp_path):
    before, after = counting(6), counting(6, first=500)
    stray = bursts(zczc("SVR", sender="ELSEWHER"), count=1)
    source = message(TOR, np.concatenate([before, silence(0.3), stray, after]))
    station = station_data(
        rules=[{"events": ["TOR"], "action": "timed-relay", "delay_seconds": 40}]
    )
    run = rehearse(tmp_path, [on_lp_1(source)], 85, station)
    start_s = assert_whole(before, run.air)
    end_s = assert_whole(after, run.air) + 6
    assert run.decoded == [relayed(TOR), EOM]
    assert locate(stray[: RATE_HZ // 4], between(run.air, start_s, end_s + 0.9))[1] < 0.5
    assert len(sounds(run.air, end_s)) == 3


def test_a_faint_voice_and_a_loud_one_air_at_about_the_same_level(tmp_path):
    faint, loud = message(TOR, speech()) * 0.08, message(zczc("SVR"), speech()) * 1.6
    run = rehearse(tmp_path, [on_lp_1(faint), on_lp_1(loud, 45)], 90, EVERYTHING)
    levels = []
    for air in (between(run.air, 0, 45), between(run.air, 45)):
        levels.append(between(air, assert_whole(speech(), air))[: len(speech())].std())
    assert abs(20 * np.log10(levels[0] / levels[1])) < 2


@pytest.mark.parametrize("event", ["RWT", "TOR"])
def test_with_no_voice_only_header_and_eom_air(tmp_path, event):
    source = message(zczc(event))
    run = rehearse(tmp_path, [on_lp_1(source + hiss(len(source) / RATE_HZ, 0.01))], 25, EVERYTHING)
    assert run.decoded == [relayed(zczc(event)), EOM] and len(sounds(run.air)) == 6


def test_our_own_weekly_test_is_header_and_eom_for_our_own_counties(tmp_path):
    run = rehearse(tmp_path, [{"at": 61, "operator": "send-rwt"}], 80)
    assert run.decoded == ["ZCZC-EAS-RWT-037183-037063+0015-0621501-WXYZ/FM -", EOM]
    assert len(sounds(run.air)) == 6


def test_one_eom_burst_from_the_source_ends_the_message(tmp_path):
    program = counting(10, first=900)
    source = np.concatenate([message(TOR, speech(), eom=False), bursts(count=1), program])
    run = rehearse(tmp_path, [on_lp_1(source)], 50)
    assert_whole(speech(), run.air)
    assert run.decoded == [relayed(TOR), EOM] and run.entries("sent")[0]["complete"]
    assert locate(program[: 2 * RATE_HZ], run.air)[1] < 0.5


def test_with_no_eom_a_two_minute_voice_survives_and_the_reset_then_ends_it(tmp_path):
    voice = counting(150)
    run = rehearse(tmp_path, [on_lp_1(message(TOR, voice, tone(25, 853, 960), eom=False))], 200)
    voice_s = assert_whole(between(voice, 0, 120), run.air)
    assert run.decoded == [relayed(TOR), EOM]
    assert sounds(run.air)[-3][0] - voice_s < 125


def test_a_new_header_on_the_monitor_ends_a_message_that_had_no_eom(tmp_path):
    second, other_voice = zczc("SVR"), counting(6)
    source = np.concatenate([message(TOR, speech(), eom=False), message(second, other_voice)])
    run = rehearse(tmp_path, [on_lp_1(source)], 75, EVERYTHING)
    assert run.decoded == [relayed(TOR), EOM, relayed(second), EOM]
    second_s = run.second_of(run.entries("sent")[1])
    assert_whole(speech(), between(run.air, 0, second_s))
    assert_whole(other_voice, between(run.air, second_s))


@pytest.mark.parametrize(
    "opening",
    [bursts(TOR), message(relayed(TOR, "WQDR/FM "), attention=tone(8, 853, 960), eom=False)],
    ids=["six bursts", "a relay that leaves its source's codes in"],
)
def test_the_same_header_again_before_the_voice_does_not_end_the_message(tmp_path, opening):
    run = rehearse(tmp_path, [on_lp_1(np.concatenate([opening, message(TOR, speech())]))], 70)
    assert run.decoded == [relayed(TOR), EOM]
    assert_whole(speech(), run.air)
    assert [entry["match"] for entry in run.entries("received")] == ["match", "dup"]


@pytest.mark.parametrize("abort_s", [5.5, 12, 24], ids=["header", "attention", "voice"])
def test_an_abort_always_sends_an_eom(tmp_path, abort_s):
    steps = [on_lp_1(message(TOR, speech())), {"at": abort_s, "operator": "abort"}]
    run = rehearse(tmp_path, steps, 45)
    last = sounds(run.air, abort_s + 0.05)
    assert [end - start for start, end in last] == pytest.approx([EOM_BURST_S] * 3, abs=0.01)
    assert run.decoded[-1] == EOM
    assert [entry["complete"] for entry in run.entries("sent")] == [False]


def test_program_passes_unchanged_and_is_muted_without_clicks_around_a_message(tmp_path):
    time_s = np.arange(48_000 * 45) / 48_000
    music = 0.4 * np.sin(2 * np.pi * np.outer(time_s, [220, 330]) + 1)
    soundfile.write(tmp_path / "music.wav", music, 48_000, "PCM_16")
    music, _ = soundfile.read(tmp_path / "music.wav", dtype="float32")
    steps = [on_lp_1(message(TOR, speech()))]
    air, rate_hz = rehearse(tmp_path, steps, 45, program=tmp_path / "music.wav").stereo
    changed = np.flatnonzero(np.abs(air - music).max(axis=1) > 1e-4)
    # The message is the same on both channels, and the program is not.
    muted = np.abs(air[:, 0] - air[:, 1]) < 1e-4
    ours = np.flatnonzero(
        (np.convolve(muted, np.ones(48), "same") == 48) & (np.abs(air[:, 0]) > 0.01)
    )
    first, last = ours[0], ours[-1]
    assert muted[first - rate_hz // 100 : last + rate_hz].all()
    assert first - changed[0] < rate_hz / 4 and changed[-1] - last < rate_hz * 1.5
    steepest = np.abs(np.diff(music, axis=0)).max()
    for fade in (air[changed[0] - 100 : first - 100], air[last + 100 : changed[-1] + 100]):
        assert np.abs(np.diff(fade, axis=0)).max() < 1.2 * steepest
    assert multimon(air[:, 0], rate_hz) == [relayed(TOR), EOM]


def test_a_decoder_only_station_airs_the_monthly_tests_script_with_no_codes(tmp_path):
    station = station_data(station={"station_class": "lpfm", "rmt_script_only": True})
    run = rehearse(tmp_path, [on_lp_1(message(zczc("RMT"), speech()))], 45, station)
    assert_whole(speech(), run.air)
    assert run.decoded == [] and tone_seconds(run.air, 853) == 0
    assert run.entries("sent")[0]["complete"]
