from dataclasses import replace

import pytest

from endec.relay.events import Discard, Relay
from tests.support.relay_bench import DURHAM, RECOVERED, WAKE, Bench, rule

ONLY_LP_2 = [rule("automatic", "TOR", monitors=["LP-2"])]


@pytest.mark.parametrize("event", ["TOR", "EAN", "NPT", "RMT"])
@pytest.mark.parametrize("later_s", [1, 300])
def test_the_same_header_from_another_sender_is_logged_but_not_aired_again(event, later_s):
    bench = Bench()
    header = bench.header(event)
    first = bench.hear(header)
    bench.wait(later_s)
    second = bench.hear(header.sent_by("WDCG-FM"), "LP-2")
    bench.wait(4000)
    assert bench.aired_events == [event] and bench.matches == ["match", "dup"]
    assert [
        (one.alert_id, one.copy) for one in bench.commands if getattr(one, "match", "") == "dup"
    ] == [(first.id, second)]
    assert bench.reasons("not-sent") == ["Not relayed: duplicate of 9:59:57 AM EST on LP-1"]


@pytest.mark.parametrize(
    "change", [{"issued": "0621501"}, {"period": "0130"}, {"locations": (DURHAM, WAKE)}]
)
def test_a_header_that_differs_in_more_than_its_sender_is_a_new_alert(change):
    bench = Bench()
    header = bench.header(places=[WAKE, DURHAM])
    bench.hear(header)
    bench.hear(replace(header, **change), "LP-2")
    bench.wait(120)
    assert bench.aired_events == ["TOR", "TOR"]


def test_our_own_relay_coming_back_is_a_duplicate():
    bench = Bench()
    bench.hear("TOR")
    bench.wait(3)
    bench.hear(bench.playing.header, "LP-2")
    bench.wait(300)
    assert bench.aired_events == ["TOR"]


def test_our_own_originated_message_coming_back_is_a_duplicate():
    bench = Bench(rules=[rule("automatic")])
    ours = bench.originate("RMT")
    bench.wait(60)
    bench.hear(ours.header.sent_by("WDCG-FM"))
    bench.wait(300)
    assert bench.aired_events == ["RMT"]
    assert bench.reasons("not-sent") == [
        "Not relayed: duplicate of this station's own message of 10:00:00 AM EST"
    ]


def test_a_copy_of_an_alert_that_is_still_waiting_does_not_wait_beside_it():
    bench = Bench(rules=[rule("manual", "TOR")])
    header = bench.header()
    bench.hear(header)
    bench.hear(header, "LP-2")
    assert len(bench.view.waiting) == 1
    bench.send(Relay(None, "operator"))
    bench.wait(300)
    assert bench.aired_events == ["TOR"] and bench.view.waiting == ()


def test_a_copy_of_a_discarded_alert_does_not_ask_again():
    bench = Bench(rules=[rule("manual", "TOR")])
    header = bench.header()
    bench.hear(header)
    bench.send(Discard(None, "operator"))
    bench.hear(header, "LP-2")
    assert bench.view.waiting == () and bench.matches == ["match", "dup"]


def test_a_duplicate_is_known_after_a_restart():
    bench = Bench()
    header = bench.header()
    bench.hear(header)
    bench.wait(60)
    bench.crash(down_s=600)
    bench.hear(header, "LP-2")
    assert bench.aired_events == ["TOR"] and bench.matches == ["match", "dup"]


def test_a_duplicate_is_known_among_a_hundred_later_alerts():
    bench = Bench()
    headers = [bench.header(places=[WAKE, f"037{n:03}"], minutes=360) for n in range(1, 101)]
    for header in headers:
        bench.hear(header, length_s=5)
        bench.wait(20)
    bench.hear(headers[0], "LP-2")
    assert len(bench.messages) == 100 and bench.matches[-1] == "dup"


def test_a_copy_logged_by_one_monitors_rule_does_not_suppress_another_monitors():
    bench = Bench(rules=ONLY_LP_2)
    header = bench.header()
    bench.hear(header, "LP-1")
    relayed = bench.hear(header, "LP-2")
    assert [aired.copy for aired in bench.air] == [relayed] and bench.view.sendable == ()


def test_a_valid_copy_that_is_only_logged_does_not_silence_a_recovered_copys_alarm():
    bench = Bench(rules=ONLY_LP_2)
    header = bench.header()
    bench.hear(header, "LP-2", doubt=RECOVERED)
    bench.hear(header, "LP-1")
    assert [one.needs_operator for one in bench.view.waiting] == [True]


def test_a_logged_alert_sent_by_an_operator_is_kept_for_comparison():
    bench = Bench(rules=ONLY_LP_2)
    header = bench.header()
    bench.send(Relay(bench.hear(header, "LP-1").id, "operator"))
    bench.wait(60)
    bench.hear(header, "LP-2")
    assert bench.aired_events == ["TOR"]


def test_a_whole_copy_airs_in_place_of_one_that_has_had_no_eom():
    bench = Bench(rules=[rule("timed-relay", "TOR", delay_seconds=60)])
    header = bench.header()
    bench.hear(header, length_s=600)
    whole = bench.hear(header, "LP-2")
    bench.wait(100)
    assert [aired.copy for aired in bench.air] == [whole]


@pytest.mark.parametrize("second_comes", ["before", "after"])
def test_a_whole_copy_takes_the_place_of_one_that_a_fault_cut_while_it_waited(second_comes):
    bench = Bench(rules=[rule("timed-relay", "TOR", delay_seconds=300)])
    header = bench.header()
    first = bench.hear(header)
    if second_comes == "after":
        bench.end(first, whole=False)
    whole = bench.hear(header, "LP-2")
    bench.end(first, whole=False)
    bench.wait(600)
    assert [(aired.copy, round(aired.start_s)) for aired in bench.air] == [(whole, 297)]


@pytest.mark.parametrize("later_s", [0, 200])
def test_a_whole_copy_follows_one_whose_source_failed_on_air(later_s):
    bench = Bench()
    header = bench.header()
    first = bench.hear(header)
    bench.wait(10)
    bench.end(first, whole=False)
    bench.wait(later_s)
    whole = bench.hear(header, "LP-2")
    bench.wait(200)
    bench.hear(header, "LP-1")
    assert [aired.copy for aired in bench.air] == [first, whole]


def test_our_own_relay_never_takes_the_place_of_a_cut_copy():
    bench = Bench()
    first = bench.hear("TOR")
    bench.wait(3)
    bench.hear(bench.playing.header, "LP-2")
    bench.end(first, whole=False)
    bench.wait(200)
    bench.hear(bench.air[0].header, "LP-2")
    assert [aired.copy for aired in bench.air] == [first]
