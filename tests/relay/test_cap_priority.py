"""One queue for off-air and CAP copies (47 CFR 11.55(c)(2))."""

from dataclasses import replace

import pytest

from endec.relay.commands import PollIpaws
from endec.relay.events import AirAvailable, PollFinished, Relay, Withdrawn
from tests.support.relay_bench import HEADER_S, RECOVERED, Bench, rule

CANCEL = Withdrawn("nws,1", "canceled by its sender")
UNSIGNED = "it is not signed"
MANUAL = [rule("manual")]


def answer_poll(bench):
    bench.send(PollFinished(bench.given(PollIpaws)[-1].poll_id))


@pytest.mark.parametrize(
    ("event", "rules"),
    [
        ("TOR", [rule("automatic")]),
        ("TOR", [rule("timed-relay", delay_seconds=5)]),
        ("RMT", []),
    ],
)
def test_an_off_air_alert_airs_only_after_a_poll_10_s_after_its_first_header(event, rules):
    bench = Bench(ipaws={}, rules=rules)
    bench.hear(event)
    bench.wait(9)
    [poll_s] = bench.polls_s
    first_burst_ended_s = 0.9 - HEADER_S
    assert poll_s - first_burst_ended_s == pytest.approx(10, abs=0.05) and bench.air == []
    answer_poll(bench)
    assert bench.aired_events == [event]


def test_a_dead_feed_costs_3_s_more():
    bench = Bench(ipaws={})
    bench.hear("TOR")
    bench.wait(60)
    assert bench.air[0].start_s - bench.polls_s[0] == pytest.approx(3, abs=0.01)
    assert bench.reasons("note") == ["IPAWS did not answer in time; the off-air copy stands"]


def test_an_operators_word_does_not_wait_for_the_poll():
    bench = Bench(ipaws={}, rules=MANUAL)
    bench.hear("TOR")
    bench.send(Relay(None, "operator"))
    assert bench.playing.start_s == 0


def test_the_poll_is_made_again_after_a_restart():
    bench = Bench(ipaws={})
    bench.hear("TOR")
    bench.wait(9)
    bench.crash()
    assert len(bench.polls_s) == 2 and bench.air == []


@pytest.mark.parametrize("period", ["0200", "0230", "0130"])
def test_a_cap_twin_airs_in_place_of_the_off_air_copy(period):
    bench = Bench(ipaws={})
    header = bench.header(minutes=120)
    first = bench.hear(header)
    bench.wait(9)
    twin = bench.publish(replace(header, period=period))
    answer_poll(bench)
    bench.wait(300)
    bench.hear(header, "LP-2")
    assert [(sent.alert_id, sent.copy) for sent in bench.sent] == [(first.id, twin)]
    assert (
        "the CAP copy of 10:00:09 AM EST on IPAWS takes its place" in bench.reasons("not-sent")[0]
    )
    assert bench.matches == ["match", "match", "dup"]


def test_a_cap_message_valid_for_hours_longer_is_no_twin():
    bench = Bench(ipaws={})
    header = bench.header(minutes=30)
    bench.hear(header)
    bench.publish(replace(header, period="0600"))
    bench.wait(300)
    assert len(bench.sent) == 2


def test_a_cap_twin_keeps_the_waiting_alerts_timer():
    bench = Bench(ipaws={}, rules=[rule("timed-relay", monitors=["LP-1"], delay_seconds=300)])
    header = bench.header()
    bench.hear(header)
    bench.wait(200)
    twin = bench.publish(header)
    bench.wait(300)
    assert [(aired.copy, round(aired.start_s)) for aired in bench.air] == [(twin, 297)]


def test_when_cap_comes_first_the_off_air_copy_is_a_duplicate_and_nothing_is_polled():
    bench = Bench(ipaws={})
    header = bench.header()
    first = bench.publish(header)
    bench.hear(replace(header, period="0230"))
    bench.wait(300)
    assert [aired.copy for aired in bench.air] == [first] and bench.polls_s == []


def test_a_cap_twin_that_comes_after_the_air_began_is_a_duplicate():
    bench = Bench(ipaws={})
    header = bench.header()
    first = bench.hear(header)
    bench.wait(20)
    bench.publish(header)
    bench.wait(300)
    assert [aired.copy for aired in bench.air] == [first]


@pytest.mark.parametrize("unsigned_first", [False, True])
def test_an_unsigned_twin_never_displaces_a_valid_off_air_copy(unsigned_first):
    bench = Bench(ipaws={})
    header = bench.header()
    if unsigned_first:
        bench.publish(header, doubt=UNSIGNED)
    valid = bench.hear(header)
    bench.publish(header, "nws,2", doubt=UNSIGNED)
    bench.send(CANCEL)
    bench.send(Withdrawn("nws,2", CANCEL.reason))
    bench.wait(300)
    assert [aired.copy for aired in bench.air] == [valid]


def test_a_signed_twin_confirms_a_recovered_header():
    bench = Bench(ipaws={})
    header = bench.header()
    bench.hear(header, doubt=RECOVERED)
    bench.wait(9)
    assert len(bench.polls_s) == 1
    assert bench.publish(header) == bench.playing.copy


def test_a_cancel_takes_a_waiting_alert_off_the_queue_and_its_off_air_twin_stays_off():
    bench = Bench(ipaws={}, rules=[rule("timed-relay")])
    header = bench.header()
    bench.publish(header)
    bench.send(CANCEL)
    bench.hear(header)
    bench.wait(600)
    assert bench.air == []
    assert bench.reasons("not-sent") == [
        "Not relayed: canceled by its sender",
        "Not relayed: duplicate of 10:00:00 AM EST on IPAWS, which was withdrawn",
    ]


@pytest.mark.parametrize("heard_off_air", [False, True])
def test_a_cancel_that_comes_before_its_original_is_remembered_across_a_restart(heard_off_air):
    bench = Bench(ipaws={})
    bench.send(CANCEL)
    bench.crash()
    header = bench.header()
    if heard_off_air:
        bench.hear(header)
    bench.publish(header)
    bench.wait(600)
    assert bench.air == [] and "Not relayed: canceled by its sender" in bench.reasons("not-sent")


def test_a_cancel_never_cuts_an_alert_on_air():
    bench = Bench(ipaws={})
    bench.publish(bench.header())
    bench.wait(5)
    bench.send(CANCEL)
    bench.wait(60)
    assert [sent.complete for sent in bench.sent] == [True]


def test_an_alert_canceled_on_air_does_not_air_again_after_a_fault():
    bench = Bench(ipaws={})
    bench.publish(bench.header())
    bench.wait(5)
    bench.send(CANCEL)
    bench.lose_output()
    bench.send(AirAvailable(True))
    bench.wait(60)
    assert bench.aired_events == ["TOR"]


@pytest.mark.parametrize("later_s", [10, 120])
def test_an_update_replaces_a_waiting_alert_even_with_the_same_header(later_s):
    bench = Bench(ipaws={}, rules=MANUAL)
    bench.publish(bench.header())
    bench.wait(later_s)
    bench.send(Withdrawn("nws,1", "replaced by an update"))
    update = bench.publish(bench.header(), "nws,2")
    assert [one.copy for one in bench.view.waiting] == [update]
    bench.send(Relay(None, "operator"))
    bench.wait(60)
    assert [sent.copy for sent in bench.sent] == [update]
