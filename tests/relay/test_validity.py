"""Is it real, and is it ours?"""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from endec.relay.commands import LogReceived
from endec.relay.events import Discard, Relay
from endec.relay.machine import Refused
from tests.support.relay_bench import (
    ALL_NC,
    DURHAM,
    MECKLENBURG,
    RECOVERED,
    WAKE,
    Bench,
    rule,
)

EVERYTHING = [rule("automatic")]


def test_a_valid_header_is_acted_on_as_soon_as_it_is_heard():
    bench = Bench()
    copy = bench.hear("TOR")
    assert bench.commands[0] == LogReceived(copy.id, copy, "match", in_date=True)
    assert bench.playing.start_s == 0
    bench.wait(60)
    [sent] = bench.sent
    assert (sent.complete, sent.how) == (True, "automatic")
    assert sent.reason == "Relayed automatically: rule 1 (TOR, Wake County)"


@pytest.mark.parametrize("event", ["TOR", "EAN", "NPT", "RMT"])
def test_a_recovered_header_waits_for_an_operator_and_never_airs_by_itself(event):
    bench = Bench()
    bench.hear(event, doubt=RECOVERED)
    [waiting] = bench.view.waiting
    assert waiting.needs_operator and waiting.can_discard and waiting.at_zero == "expires"
    assert RECOVERED in bench.reasons("waiting")[0]
    bench.wait(3 * 3600)
    assert bench.air == []
    assert bench.reasons("not-sent") == ["Not relayed: it expired while waiting for an operator"]


def test_a_recovered_header_that_no_rule_wants_raises_no_alarm():
    bench = Bench()
    bench.hear("SVR", doubt=RECOVERED)
    assert bench.view.waiting == () and bench.reasons("waiting") == []


def test_a_valid_copy_replaces_a_recovered_one_that_is_waiting():
    bench = Bench()
    header = bench.header()
    first = bench.hear(header, doubt=RECOVERED)
    bench.wait(20)
    valid = bench.hear(header, "LP-2")
    bench.wait(600)
    assert [(sent.alert_id, sent.copy) for sent in bench.sent] == [(first.id, valid)]
    assert bench.reasons("not-sent") == [
        "Not relayed: the valid copy of 10:00:17 AM EST on LP-2 takes its place"
    ]


def test_a_discarded_recovered_copy_does_not_suppress_a_valid_one():
    bench = Bench()
    header = bench.header()
    bench.hear(header, doubt=RECOVERED)
    bench.send(Discard(None, "operator"))
    bench.hear(header, "LP-2")
    assert bench.aired_events == ["TOR"]


def test_a_recovered_copy_that_an_operator_aired_makes_the_valid_one_a_duplicate():
    bench = Bench()
    header = bench.header()
    bench.hear(header, doubt=RECOVERED)
    bench.send(Relay(None, "operator"))
    bench.wait(60)
    bench.hear(header, "LP-2")
    assert bench.aired_events == ["TOR"] and bench.matches == ["match", "dup"]


@pytest.mark.parametrize("event", ["TOR", "EAN", "NPT", "RMT"])
@pytest.mark.parametrize(
    ("ahead_min", "why"),
    [
        (16, "its issue time, 10:16 AM EST, is more than 15 minutes ahead"),
        (-30, "it expired at 10:00 AM EST"),
        (-1440, "it expired at 10:30 AM EST on March 2, 2026"),
    ],
)
def test_a_header_out_of_date_is_logged_and_never_queued(event, ahead_min, why):
    bench = Bench()
    copy = bench.hear(bench.header(event, minutes=30, ahead_min=ahead_min))
    assert not bench.commands[0].in_date
    with pytest.raises(Refused):
        bench.send(Relay(copy.id, "operator"))
    bench.wait(3600)
    assert bench.air == [] and bench.reasons("not-sent") == [f"Not relayed: {why}"]


def test_an_impossible_issue_time_is_logged_and_never_aired():
    bench = Bench()
    bench.hear(replace(bench.header("EAN"), issued="4001500"))
    assert bench.air == []
    assert bench.reasons("not-sent") == ["Not relayed: its issue time, 4001500, is impossible"]


@pytest.mark.parametrize("ahead_min", [3, 15])
def test_a_header_issued_up_to_15_minutes_ahead_airs_at_once(ahead_min):
    bench = Bench()
    bench.hear(bench.header("TOR", ahead_min=ahead_min))
    assert bench.playing.start_s == 0


def test_a_copy_that_came_too_early_does_not_suppress_one_in_date():
    bench = Bench()
    header = bench.header(ahead_min=17)
    bench.hear(header)
    bench.wait(180)
    bench.hear(header, "LP-2")
    assert bench.aired_events == ["TOR"]


@pytest.mark.parametrize(
    ("start", "issued"),
    [
        (datetime(2027, 1, 1, 0, 5, tzinfo=UTC), "3652355"),
        (datetime(2026, 12, 31, 23, 55, tzinfo=UTC), "0010005"),
        (datetime(2029, 1, 1, 0, 5, tzinfo=UTC), "3662355"),
    ],
)
def test_at_new_year_the_nearest_year_is_meant(start, issued):
    bench = Bench(start)
    bench.hear(replace(bench.header(), issued=issued))
    assert bench.aired_events == ["TOR"]


@pytest.mark.parametrize(
    ("ours", "theirs", "airs"),
    [
        (WAKE, "000000", True),
        (WAKE, ALL_NC, True),
        (ALL_NC, MECKLENBURG, True),
        (WAKE, "137183", True),
        ("137183", WAKE, True),
        ("137183", "137183", True),
        ("137183", "937183", False),
        (WAKE, MECKLENBURG, False),
        (WAKE, "045000", False),
        (WAKE, "045183", False),
    ],
)
def test_an_alert_airs_only_where_its_locations_overlap_ours(ours, theirs, airs):
    bench = Bench(station={"locations": [ours]})
    bench.hear(bench.header(places=[theirs]))
    assert bool(bench.air) == airs
    assert bench.reasons("not-sent") == ["Not relayed: it is not for this station's area"][airs:]


def test_unknown_codes_never_invalidate_a_header():
    bench = Bench(rules=EVERYTHING)
    bench.hear(bench.header("QQW", places=["099999", WAKE], originator="XYZ"))
    assert bench.aired_events == ["QQW"]


def test_the_first_rule_that_matches_in_every_way_decides():
    rules = [
        rule("log", "TOR", originators=["CIV"]),
        rule("log", "TOR", monitors=["LP-2"]),
        rule("log", "TOR", locations=[WAKE]),
        rule("manual", "TOR", "FFW"),
        rule("automatic"),
    ]
    bench = Bench(rules=rules)
    bench.hear(bench.header(places=[DURHAM]))
    assert bench.reasons("waiting") == [
        "Waiting for an operator: rule 4 (TOR, Durham County). It expires at 12:00:00 PM EST"
    ]


@pytest.mark.parametrize("event", ["TXB", "TXF", "TXO", "TXP"])
def test_transmitter_controls_are_never_relayed_even_by_a_rule_or_an_operator(event):
    bench = Bench(rules=EVERYTHING)
    copy = bench.hear(event)
    with pytest.raises(Refused):
        bench.send(Relay(copy.id, "operator"))
    assert bench.air == [] and bench.matches == ["nomatch"]


@pytest.mark.parametrize("event", ["RWT", "EAT", "NIC"])
def test_a_received_weekly_test_and_the_retired_codes_air_only_by_a_rule(event):
    without, ruled = Bench(), Bench(rules=[rule("automatic", event)])
    without.hear(event)
    ruled.hear(event)
    assert without.reasons("not-sent") == [f"Not relayed: no rule matches {event} from LP-1"]
    assert (without.aired_events, ruled.aired_events) == ([], [event])


def test_only_the_sender_changes_in_a_relayed_header():
    bench = Bench()
    bench.hear(replace(bench.header(places=[MECKLENBURG, WAKE, WAKE]), period="0107"))
    assert str(bench.playing.header) == "ZCZC-WXR-TOR-037119-037183-037183+0107-0621500-WXYZ/FM -"
