"""The four rule actions, manual mode, the hold-off, and several alerts at once."""

import json

import pytest

from endec.relay import upkeep
from endec.relay.events import Abort, Discard, Hold, Relay, Tick, Withdrawn
from endec.relay.machine import Refused
from tests.support.relay_bench import ALL_NC, HEADER_S, RECOVERED, WAKE, Bench, rule

TIMED = [rule("timed-relay", "TOR", delay_seconds=300)]
MANUAL = [rule("manual")]


def test_a_timed_relay_waits_for_an_operator_and_then_airs():
    bench = Bench(rules=TIMED)
    bench.hear("TOR")
    [waiting] = bench.view.waiting
    assert (waiting.needs_operator, waiting.seconds_left, waiting.at_zero) == (True, 297, "airs")
    bench.wait(600)
    [sent] = bench.sent
    assert sent.delay_s == pytest.approx(300, abs=0.1) and sent.how == "timed"
    assert sent.reason == "Relayed after its delay of 5 min: rule 1 (TOR, Wake County)"


def test_no_timed_relay_is_longer_than_15_minutes():
    bench = Bench(rules=[rule("timed-relay", "TOR", delay_seconds=900)])
    bench.hear("TOR")
    bench.wait(1000)
    assert 899 < bench.sent[0].delay_s <= 900


@pytest.mark.parametrize("rules", [TIMED, MANUAL])
def test_an_operator_relays_the_oldest_waiting_alert_and_discards_the_next(rules):
    bench = Bench(rules=rules)
    oldest = bench.hear("TOR")
    bench.wait(60)
    bench.hear(bench.header(places=[ALL_NC]))
    bench.send(Relay(None, "operator"))
    bench.send(Discard(None, "operator"))
    bench.wait(600)
    [sent] = bench.sent
    assert (sent.copy, sent.how, sent.by) == (oldest, "operator", "operator")
    assert bench.reasons("not-sent") == ["Not relayed: discarded by operator"]


def test_a_manual_alert_waits_until_it_expires_and_is_then_logged_as_not_sent():
    bench = Bench(rules=MANUAL)
    copy = bench.hear(bench.header(minutes=30))
    bench.wait(1799)
    assert bench.view.waiting[0].needs_operator
    bench.wait(2)
    assert bench.reasons("not-sent") == ["Not relayed: it expired while waiting for an operator"]
    with pytest.raises(Refused, match="expired"):
        bench.send(Relay(copy.id, "operator"))


@pytest.mark.parametrize("rules", [[rule("log", "TOR")], []])
def test_a_logged_alert_can_be_sent_by_an_operator_only_while_it_is_valid(rules):
    bench = Bench(rules=rules)
    short, long = bench.hear(bench.header(minutes=15)), bench.hear(bench.header(minutes=60))
    assert bench.view.waiting == () and len(bench.view.sendable) == 2
    bench.wait(1000)
    assert bench.machine.copies_in_use() == {long.id}
    with pytest.raises(Refused):
        bench.send(Relay(short.id, "operator"))
    bench.send(Relay(long.id, "operator"))
    assert [aired.copy for aired in bench.air] == [long]


@pytest.mark.parametrize("rules", [[rule("automatic")], TIMED])
def test_in_manual_mode_automatic_and_timed_alerts_wait_like_manual_ones(rules):
    bench = Bench(station={"mode": "manual"}, rules=rules)
    bench.hear("TOR")
    bench.wait(3 * 3600)
    assert bench.air == [] and "in manual mode" in bench.reasons("waiting")[0]


def test_a_change_of_mode_applies_to_alerts_that_are_waiting():
    bench = Bench(rules=TIMED)
    bench.hear("TOR")
    bench.change(station={"mode": "manual"}, rules=TIMED)
    bench.wait(600)
    assert bench.air == []
    bench.change(rules=TIMED)
    assert bench.aired_events == ["TOR"]


@pytest.mark.parametrize("rules", [[rule("automatic")], MANUAL])
def test_a_hold_delays_a_ready_alert_until_it_is_released(rules):
    bench = Bench(rules=rules)
    bench.send(Hold(True))
    bench.hear("TOR")
    if rules == MANUAL:
        bench.send(Relay(None, "operator"))
    bench.wait(90)
    [waiting] = bench.view.waiting
    assert (waiting.reason, waiting.needs_operator) == ("Held by the hold-off contact", False)
    bench.send(Hold(False))
    assert bench.playing.start_s == 90
    assert bench.reasons("note").count("Held by the hold-off contact") == 1


def test_a_stuck_hold_delays_an_alert_15_minutes_from_receipt_at_most():
    bench = Bench(rules=TIMED)
    bench.send(Hold(True))
    bench.hear("TOR")
    bench.wait(1000)
    assert 899 < bench.air[0].start_s + HEADER_S <= 900


def test_a_hold_does_not_stop_a_message_on_air():
    bench = Bench()
    bench.hear("TOR")
    bench.wait(5)
    bench.send(Hold(True))
    bench.wait(60)
    assert bench.air[0].complete


def test_alerts_go_national_then_state_then_local_then_nic_and_by_severity_then_age():
    bench = Bench(rules=[rule("automatic")])
    bench.hear("ADR", length_s=60)
    cap_copies = [
        ("NIC", "000000"),
        ("DMO", WAKE),
        ("TOA", WAKE),
        ("SVR", WAKE),
        ("TOR", WAKE),
        ("RMT", ALL_NC),
        ("CAE", ALL_NC),
        ("NPT", "000000"),
    ]
    for event, place in cap_copies:
        bench.wait(1)
        bench.hear(bench.header(event, places=[place]))
    expected = ["NPT", "CAE", "RMT", "SVR", "TOR", "TOA", "DMO", "NIC"]
    assert [one.copy.header.event for one in bench.view.waiting] == expected
    bench.wait(600)
    assert bench.aired_events[1:] == expected


def test_an_alert_waiting_for_an_operator_does_not_block_a_lesser_one():
    bench = Bench(rules=[rule("manual", "TOR"), rule("automatic")])
    bench.hear("TOR")
    bench.hear("TOA", "LP-2")
    assert bench.aired_events == ["TOA"]


def test_an_alert_that_expires_in_the_queue_is_logged_and_not_aired():
    bench = Bench()
    nearly_expired = bench.header(minutes=15, ahead_min=-14)
    bench.hear("TOR", length_s=100)
    bench.hear(nearly_expired, "LP-2")
    bench.wait(300)
    assert len(bench.air) == 1
    assert bench.reasons("not-sent") == ["Not relayed: it expired while waiting to air"]


def test_an_aborted_alert_is_logged_as_incomplete_and_does_not_air_again():
    bench = Bench()
    header = bench.header()
    bench.hear(header)
    bench.wait(10)
    bench.send(Abort("operator"))
    bench.send(Abort("operator"))
    bench.wait(60)
    bench.hear(header, "LP-2")
    [aired], [sent] = bench.air, bench.sent
    assert aired.eom and not sent.complete and sent.reason.endswith("aborted by operator")


def test_an_alert_aborted_before_its_first_sample_is_logged_as_not_sent():
    bench = Bench()
    bench.hear("TOR")
    bench.send(Abort("operator"))
    bench.wait(60)
    assert bench.sent == []
    assert bench.reasons("not-sent") == ["Not relayed: aborted by operator before it began"]


@pytest.mark.parametrize(
    ("order", "complaint"),
    [
        (Relay(None, "operator"), "No alert is waiting"),
        (Relay("copy-1", "operator"), "already been sent"),
        (Relay("copy-2", "operator"), "already on air"),
        (Relay("unheard-of", "operator"), "can no longer be sent"),
        (Discard("copy-3", "operator"), "only logged"),
        (Abort("operator", alert_id="copy-1"), "no longer on air"),
    ],
)
def test_an_order_that_cannot_be_obeyed_is_refused_and_changes_nothing(order, complaint):
    bench = Bench()
    bench.hear("TOR")
    bench.wait(60)
    bench.hear("TOR")
    bench.hear("SVR", "LP-2")
    before = bench.machine.revision, bench.machine.snapshot(bench.now)
    with pytest.raises(Refused, match=complaint):
        bench.send(order)
    assert (bench.machine.revision, bench.machine.snapshot(bench.now)) == before


def test_an_idle_tick_gives_nothing_to_store():
    bench = Bench(rules=TIMED)
    bench.hear("TOR", length_s=1000)
    revision = bench.machine.revision
    bench.wait(100)
    assert bench.machine.handle(Tick(), bench.now) == [] and bench.machine.revision == revision


def test_a_flood_of_alerts_leaves_the_state_bounded_and_the_most_urgent_waiting(monkeypatch):
    for limit in ("WAITING", "SENDABLE", "REMEMBERED", "WITHDRAWN"):
        monkeypatch.setattr(upkeep, f"MOST_{limit}", 5)
    bench = Bench(rules=[rule("manual", "TOR", "SVA")])
    sizes = []
    for number in range(100, 200):
        for event, doubt in (("TOR", RECOVERED), ("SVA", None), ("SPS", None)):
            header = bench.header(event, places=[WAKE, f"037{number}"], minutes=5000)
            bench.hear(header, doubt=doubt)
            bench.hear(header, "LP-2", doubt=doubt)
        bench.send(Withdrawn(f"nws,{number}", "canceled by its sender"))
        sizes.append(len(json.dumps(bench.machine.snapshot(bench.now))))
    assert sizes[-1] < 1.05 * sizes[20]
    warning = bench.hear("TOR")
    assert bench.view.waiting[0].copy == warning and len(bench.view.waiting) == 5
    assert not any(one.copy.doubt for one in bench.view.waiting)


def test_an_alert_is_forgotten_some_hours_after_it_expires():
    bench = Bench()
    bench.hear("TOR")
    bench.wait(6 * 3600)
    bench.send(Hold(False))
    assert bench.machine.snapshot(bench.now)["memory"]["alerts"] == {}
