"""The National Emergency Message, judged from the air recording."""

import numpy as np
import pytest

from tests.support.air import (
    EOM,
    EOM_BURST_S,
    between,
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
    silence,
    speech,
    tone_seconds,
)
from tests.support.stations import station_data

EAN, TOR = zczc("EAN", "011001", sender="WHITEHSE"), zczc("TOR")


def on(monitor, at, audio):
    return {"at": at, "monitor": monitor, "audio": audio}


def test_an_ean_starts_within_250_ms_past_mode_rule_and_hold_and_has_no_time_limit(tmp_path):
    station = station_data(station={"mode": "manual"}, rules=[{"action": "log"}], ipaws={})
    voice = counting(170)
    steps = [
        {"at": 0, "hold": True},
        on("LP-1", 2.007, message(EAN, voice)),
        {"at": 60, "operator": "abort"},
    ]
    run = rehearse(tmp_path, steps, 205, station)
    assert 0 < sounds(run.air)[0][0] - (2.007 + second_burst_ends_s(EAN)) <= 0.25
    assert_whole(voice, run.air)
    assert run.decoded == [relayed(EAN), EOM]
    assert tone_seconds(run.air, 853) == pytest.approx(8, abs=0.3)
    [received], [sent] = run.entries("received"), run.entries("sent")
    assert run.second_of(received) == pytest.approx(2, abs=0.05) and sent["complete"]


@pytest.mark.parametrize("ean_s", [9.51, 21.03], ids=["in its tones", "in its voice"])
def test_an_ean_cuts_a_message_with_an_eom_within_250_ms_and_that_airs_again(tmp_path, ean_s):
    address = counting(10)
    steps = [on("LP-1", 1, message(TOR, speech())), on("LP-2", ean_s, message(EAN, address))]
    run = rehearse(tmp_path, steps, 105)
    assert run.decoded == [relayed(TOR), EOM, relayed(EAN), EOM, relayed(TOR), EOM]
    cut, national, again = run.entries("sent")
    assert [cut["complete"], national["complete"], again["complete"]] == [False, True, True]
    eom = sounds(between(run.air, 0, run.second_of(national) - 0.1))[-3:]
    assert [end - start for start, end in eom] == pytest.approx([EOM_BURST_S] * 3, abs=0.01)
    assert 0 < eom[0][0] - (ean_s + second_burst_ends_s(EAN)) <= 0.25
    assert_whole(address, run.air)
    assert_whole(speech(), between(run.air, run.second_of(again)))


def test_a_nationwide_test_follows_the_message_on_air_past_a_hold(tmp_path):
    npt, script = zczc("NPT", "000000"), counting(5)
    steps = [
        on("LP-1", 1, message(TOR, speech())),
        {"at": 8, "hold": True},
        on("LP-2", 9, message(npt, script)),
    ]
    run = rehearse(tmp_path, steps, 70)
    assert run.decoded == [relayed(TOR), EOM, relayed(npt), EOM]
    assert_whole(speech(), run.air)
    assert_whole(script, run.air)


def test_headers_echoed_inside_an_ean_neither_end_nor_restart_it(tmp_path):
    before, after = counting(8), counting(8, first=700)
    echo = bursts(relayed(EAN, "KECHO/FM"))
    run = rehearse(
        tmp_path, [on("LP-1", 1, message(EAN, np.concatenate([before, echo, after])))], 60
    )
    assert run.decoded == [relayed(EAN), EOM]
    assert assert_whole(before, run.air) < assert_whole(after, run.air)
    assert [entry["complete"] for entry in run.entries("sent")] == [True]


def test_another_header_inside_an_ean_never_airs_by_itself_with_the_eans_words(tmp_path):
    after = counting(8, first=700)
    address = np.concatenate([counting(8), bursts(TOR), after])
    run = rehearse(tmp_path, [on("LP-1", 1, message(EAN, address))], 75)
    assert run.decoded == [relayed(EAN), EOM]
    assert_whole(after, run.air)
    assert "inside the national message" in run.entries("waiting")[0]["reason"]


def test_another_monitors_eom_does_not_end_an_ean(tmp_path):
    voice = counting(25)
    short = message(relayed(EAN, "WDCG/FM "), between(voice, 0, 3))
    run = rehearse(tmp_path, [on("LP-1", 1, message(EAN, voice)), on("LP-2", 2, short)], 60)
    assert_whole(voice, run.air)
    assert run.decoded == [relayed(EAN), EOM]


def test_a_long_silence_in_an_ean_with_no_other_source_does_not_end_it(tmp_path):
    before, after = counting(5), counting(5, first=700)
    voice = np.concatenate([before, silence(130), after])
    run = rehearse(tmp_path, [on("LP-1", 1, message(EAN, voice))], 175)
    assert assert_whole(after, run.air) - assert_whole(before, run.air) == pytest.approx(135, abs=1)
    assert run.decoded == [relayed(EAN), EOM]


@pytest.mark.parametrize("remains", [silence(50), hiss(50, 0.05)], ids=["silence", "static"])
def test_when_an_eans_source_dies_it_goes_on_from_another_with_no_word_lost(tmp_path, remains):
    voice = counting(40)
    dying = np.concatenate([message(EAN, between(voice, 0, 15), eom=False)[:-RATE_HZ], remains])
    steps = [on("LP-1", 1, dying), on("LP-2", 4, message(relayed(EAN, "WDCG/FM "), voice))]
    run = rehearse(tmp_path, steps, 90)
    assert run.decoded == [relayed(EAN), EOM]
    first_s = assert_whole(between(voice, 0, 15), run.air)
    rest_s = assert_whole(between(voice, 15), run.air)
    assert 15 <= rest_s - first_s < 27
    assert [entry["complete"] for entry in run.entries("sent")] == [True]
    assert "continuing from LP-2" in run.timeline


def test_an_engineer_ends_an_ean_that_never_sends_its_eom(tmp_path):
    voice = counting(40)
    steps = [on("LP-1", 1, message(EAN, voice, eom=False)), {"at": 30, "operator": "end-ean"}]
    run = rehearse(tmp_path, steps, 60)
    assert run.decoded == [relayed(EAN), EOM] and len(sounds(run.air, 30.05)) == 3
    assert locate(between(voice, 30, 33), run.air)[1] < 0.5


def test_a_replayed_old_ean_never_airs_and_does_not_deafen_its_monitor(tmp_path):
    old = zczc("EAN", "000000", issued="3131900")
    source = np.concatenate([message(old, counting(5), eom=False), message(TOR, speech())])
    run = rehearse(tmp_path, [on("LP-1", 1, source)], 70)
    assert run.decoded == [relayed(TOR), EOM]
    assert "expired" in run.entries("not-sent")[0]["reason"]
