"""The National Emergency Message and the nationwide test."""

from math import inf

import pytest

from endec.relay.events import Abort, AirAvailable, Discard, Hold, Relay
from endec.relay.machine import Refused
from tests.support.relay_bench import MECKLENBURG, RECOVERED, Bench, rule

OBSTACLES = {"station": {"mode": "manual"}, "rules": [rule("log")], "ipaws": {}}


@pytest.mark.parametrize(("event", "place"), [("EAN", "011001"), ("NPT", "000000")])
def test_a_national_message_airs_at_once_past_any_mode_rule_hold_or_poll(event, place):
    bench = Bench(**OBSTACLES)
    bench.send(Hold(True))
    bench.hear(bench.header(event, places=[place]))
    assert bench.playing.start_s == 0
    bench.wait(60)
    assert bench.polls_s == []


def test_a_nationwide_test_for_another_area_is_only_logged():
    bench = Bench()
    bench.hear(bench.header("NPT", places=[MECKLENBURG]))
    assert bench.air == []


def test_a_nationwide_test_lets_the_message_on_air_finish_and_goes_next():
    bench = Bench(rules=[rule("automatic")])
    for event in ("SVR", "TOR", "NPT"):
        bench.hear(event)
        bench.wait(1)
    with pytest.raises(Refused, match="cannot be discarded"):
        bench.send(Discard(bench.view.waiting[0].alert_id, "operator"))
    bench.wait(200)
    assert bench.aired_events == ["SVR", "NPT", "TOR"]
    assert all(sent.complete for sent in bench.sent)


@pytest.mark.parametrize("event", ["TOR", "NPT", "RMT"])
def test_an_ean_cuts_the_message_on_air_which_airs_again_afterward(event):
    bench = Bench()
    bench.hear(event)
    bench.wait(10)
    bench.hear("EAN", "LP-2", length_s=300)
    assert bench.playing.cut_s == 10
    bench.wait(600)
    assert bench.aired_events == [event, "EAN", event]
    assert [sent.complete for sent in bench.sent] == [False, True, True]
    assert bench.sent[0].reason.endswith("Cut short: an EAN took the air")


def test_an_alert_that_expires_during_an_ean_is_not_aired_again():
    bench = Bench()
    bench.hear(bench.header(minutes=15))
    bench.wait(10)
    bench.hear("EAN", "LP-2", length_s=1000)
    bench.wait(1200)
    assert bench.aired_events == ["TOR", "EAN"]
    assert bench.reasons("not-sent") == ["Not relayed: it expired while waiting to air again"]


def test_a_message_cut_before_its_first_sample_is_not_logged_as_sent():
    bench = Bench()
    bench.hear("TOR")
    bench.hear("EAN", "LP-2")
    bench.wait(200)
    assert [(sent.header.event, sent.complete) for sent in bench.sent] == [
        ("EAN", True),
        ("TOR", True),
    ]


def test_an_ean_has_no_time_limit_and_outlasts_its_own_header():
    bench = Bench()
    copy = bench.hear(bench.header("EAN", minutes=15), length_s=inf)
    bench.wait(5 * 3600)
    assert bench.view.on_air.alert_id == copy.id
    bench.end(copy)
    bench.wait(10)
    assert [sent.complete for sent in bench.sent] == [True]


def test_only_the_engineers_guarded_command_ends_an_ean():
    bench = Bench()
    bench.hear("EAN", length_s=inf)
    bench.wait(30)
    with pytest.raises(Refused, match="engineer"):
        bench.send(Abort("operator"))
    bench.send(Abort("engineer", end_national=True))
    bench.wait(600)
    [aired] = bench.air
    assert aired.eom and bench.sent[0].reason.endswith("aborted by engineer")


def test_the_same_ean_on_another_monitor_neither_ends_nor_restarts_it():
    bench = Bench()
    header = bench.header("EAN")
    bench.hear(header, length_s=300)
    bench.hear(header, "LP-2", length_s=20)
    bench.wait(600)
    [aired] = bench.air
    assert aired.complete and aired.end_s > 300


def test_a_second_different_ean_follows_the_first():
    bench = Bench()
    bench.hear("EAN", length_s=300)
    bench.wait(120)
    bench.hear("EAN", "LP-2")
    bench.wait(600)
    assert [(aired.header.issued, aired.complete) for aired in bench.air] == [
        ("0621500", True),
        ("0621502", True),
    ]


def test_an_ean_never_takes_its_voice_from_our_own_signal():
    bench = Bench()
    first = bench.hear("EAN", length_s=inf)
    bench.wait(3)
    bench.hear(bench.playing.header, "LP-2", length_s=inf)
    assert [held.copy for held in bench.machine.copies_of(first.id)] == [first]


def test_a_recovered_ean_at_an_operators_word_cuts_in_past_a_hold():
    bench = Bench()
    bench.hear("TOR")
    bench.wait(5)
    bench.send(Hold(True))
    bench.hear("EAN", "LP-2", doubt=RECOVERED)
    assert bench.playing.cut_s is None
    bench.send(Relay(None, "operator"))
    bench.wait(10)
    assert bench.aired_events == ["TOR", "EAN"]


def test_a_valid_ean_cuts_a_different_one_that_was_only_recovered():
    bench = Bench()
    bench.hear(bench.header("EAN", places=["000001"]), length_s=inf, doubt=RECOVERED)
    bench.send(Relay(None, "operator"))
    bench.wait(5)
    valid = bench.hear("EAN", "LP-2")
    bench.wait(10)
    assert bench.playing.copy == valid


def test_a_live_ean_resumes_when_the_output_comes_back_even_past_its_period():
    bench = Bench()
    bench.hear(bench.header("EAN", minutes=15), length_s=inf)
    bench.wait(3600)
    bench.lose_output()
    bench.wait(20)
    bench.send(AirAvailable(True))
    bench.wait(10)
    assert [aired.header and aired.header.event for aired in bench.air] == ["EAN", None, "EAN"]


def test_an_ean_cut_by_a_crash_is_closed_and_its_fragment_left_to_an_operator():
    bench = Bench()
    header = bench.header("EAN")
    bench.hear(header, length_s=inf)
    bench.wait(60)
    bench.crash()
    bench.wait(60)
    assert [aired.header for aired in bench.air[1:]] == [None]
    assert [one.needs_operator for one in bench.view.waiting] == [True]
    fresh = bench.hear(header, "LP-2")
    assert bench.playing.copy == fresh and bench.view.waiting == ()
