"""Restarts, a lost output and a stepped clock."""

import pytest

from endec.errors import EndecError
from endec.relay.commands import LogDecision
from endec.relay.events import AirAvailable, AirEnded, Hold, Relay
from endec.relay.machine import RelayMachine
from tests.support.relay_bench import Bench, rule

TIMED = [rule("timed-relay", "TOR", delay_seconds=300), rule("manual", "SVR")]


def on_air(bench):
    return [aired.header.event if aired.header else "EOM" for aired in bench.air]


def test_waiting_alerts_and_their_deadlines_come_back_after_a_restart():
    bench = Bench(rules=TIMED)
    timed, manual = bench.hear("TOR"), bench.hear("SVR", "LP-2")
    bench.wait(60)
    bench.crash(down_s=100)
    assert bench.machine.copies_in_use() == {timed.id, manual.id}
    bench.crash(down_s=20)
    bench.wait(300)
    assert bench.air[0].start_s == pytest.approx(297, abs=0.1)
    bench.send(Relay(manual.id, "operator"))
    assert on_air(bench) == ["TOR", "SVR"] and len(bench.reasons("waiting")) == 2


def test_an_alert_that_expired_during_a_power_cut_is_logged_and_not_aired():
    bench = Bench(rules=TIMED)
    bench.hear(bench.header(minutes=30))
    bench.crash(down_s=3600)
    assert bench.air == [] and "expired" in bench.reasons("not-sent")[0]


def test_after_dying_on_air_an_eom_goes_first_and_the_entry_says_incomplete():
    bench = Bench(rules=TIMED)
    bench.hear("TOR")
    bench.wait(310)
    bench.crash()
    bench.wait(100)
    assert on_air(bench) == ["TOR", "EOM", "TOR"]
    assert [sent.complete for sent in bench.sent] == [False, True]
    assert bench.sent[0].reason.endswith("Cut short: the appliance stopped")


def test_the_eom_is_still_owed_after_a_second_crash_and_after_the_alert_has_expired():
    bench = Bench()
    bench.hear(bench.header(minutes=15))
    bench.wait(10)
    bench.crash(down_s=3600)
    bench.crash()
    bench.wait(60)
    assert on_air(bench) == ["TOR", "EOM", "EOM"] and bench.air[-1].eom


def test_a_message_closed_by_a_clean_stop_is_owed_no_second_eom():
    bench = Bench()
    bench.hear("TOR")
    bench.wait(10)
    bench.send(AirAvailable(False, stopping=True))
    bench.send(AirEnded(complete=False, closed=True))
    bench.crash()
    assert on_air(bench) == ["TOR", "TOR"]
    assert bench.sent[0].reason.endswith("Cut short: the appliance stopped")


def test_a_whole_duplicate_airs_in_place_of_a_copy_cut_by_a_crash():
    bench = Bench()
    header = bench.header()
    bench.hear(header, length_s=100)
    whole = bench.hear(header, "LP-2", length_s=20)
    bench.wait(30)
    bench.crash()
    bench.wait(300)
    assert [sent.copy for sent in bench.sent if sent.complete] == [whole]


def test_with_no_whole_copy_what_was_recorded_airs_and_the_log_says_so():
    bench = Bench(rules=TIMED)
    bench.hear("TOR")
    bench.crash()
    bench.wait(400)
    [sent] = bench.sent
    assert sent.reason.endswith("A fault had cut its recording short")


def test_a_hold_is_not_remembered_across_a_restart():
    bench = Bench()
    bench.send(Hold(True))
    bench.hear("TOR")
    bench.crash()
    assert on_air(bench) == ["TOR"]


def test_a_damaged_snapshot_is_refused_in_plain_words():
    bench = Bench()
    snapshot = {**bench.machine.snapshot(bench.now), "version": 2}
    with pytest.raises(EndecError, match="damaged or from a newer version"):
        RelayMachine.restore(bench.settings, snapshot, bench.now)


def test_nothing_starts_until_the_output_works():
    bench = Bench()
    bench.lose_output()
    bench.hear("EAN")
    assert bench.air == [] and bench.view.waiting[0].reason == "Waiting for the air output to work"
    bench.send(AirAvailable(True))
    assert on_air(bench) == ["EAN"]


def test_a_message_cut_by_the_output_failing_is_closed_and_airs_again():
    bench = Bench()
    bench.hear("TOR")
    for _ in range(2):
        bench.wait(2)
        bench.lose_output()
        bench.send(AirAvailable(True))
    bench.wait(100)
    assert on_air(bench) == ["TOR", "EOM", "EOM", "TOR"]
    assert bench.sent[1].reason == "Relayed again automatically: rule 1 (TOR, Wake County)"


def test_an_output_that_keeps_failing_leaves_the_alert_to_an_operator():
    bench = Bench()
    bench.hear("TOR")
    for _ in range(10):
        bench.wait(15)
        bench.lose_output()
        bench.send(AirAvailable(True))
    assert bench.aired_events == ["TOR"] * 3 and bench.view.waiting[0].needs_operator


@pytest.mark.parametrize("step_s", [3600, -3600])
@pytest.mark.parametrize("restart", [False, True])
def test_a_step_of_the_wall_clock_neither_fires_nor_loses_a_timer(step_s, restart):
    bench = Bench(rules=[*TIMED, rule("manual", "RMT")])
    for event in ("TOR", "SVR", "RMT"):
        bench.hear(bench.header(event, minutes=30))
    bench.wait(60)
    before = [one.seconds_left for one in bench.view.waiting]
    bench.step_clock(step_s)
    if restart:
        bench.crash(down_s=0)
    assert [one.seconds_left for one in bench.view.waiting] == pytest.approx(before)
    bench.wait(1741)
    assert on_air(bench) == ["TOR", "RMT"] and bench.view.waiting == ()


def test_a_clock_stepped_back_does_not_make_a_replayed_alert_new():
    bench = Bench()
    header = bench.header(minutes=30)
    bench.hear(header)
    bench.wait(3600)
    bench.step_clock(-3600)
    bench.hear(header, "LP-2")
    assert on_air(bench) == ["TOR"]


def test_a_stand_in_that_is_itself_cut_before_it_airs_still_has_an_outcome():
    bench = Bench()
    header = bench.header()
    bench.hear(header)
    bench.wait(5)
    bench.crash(1)
    stand_in = bench.hear(header, "LP-2")
    bench.end(stand_in, whole=False)
    last = bench.hear(header, "LP-1")
    bench.wait(120)
    declined = [one.copy for one in bench.given(LogDecision) if one.kind == "not-sent"]
    assert stand_in in declined and bench.messages[-1].copy == last
