"""Named rules, timed-ignore, and the hours of the automatic weekly test."""

from dataclasses import replace

import pytest

from endec.relay.events import Hold, Relay
from tests.support.relay_bench import Bench, rule

IGNORED = [rule("timed-ignore", delay_seconds=120)]


def test_the_log_gives_a_rules_name():
    bench = Bench(rules=[rule("automatic", name="Tornadoes")])
    bench.hear("TOR")
    bench.wait(60)
    assert bench.sent[0].reason == 'Relayed automatically: rule 1, "Tornadoes" (TOR, Wake County)'


@pytest.mark.parametrize("mode", ["automatic", "manual"])
def test_timed_ignore_drops_an_alert_that_nobody_relays_and_its_copies_stay_dropped(mode):
    bench = Bench(rules=IGNORED, station={"mode": mode})
    header = bench.header("SVR")
    bench.hear(header)
    bench.wait(110)
    [waiting] = bench.view.waiting
    assert waiting.needs_operator and (waiting.at_zero, waiting.seconds_left) == ("expires", 7)
    bench.wait(10)
    bench.hear(replace(header, sender="WDCG/FM "), "LP-2")
    assert bench.air == [] and bench.view.waiting == ()
    assert bench.reasons("not-sent")[0].startswith("Not relayed: nobody relayed it within 2 min")


def test_an_alert_relayed_in_time_airs_although_a_hold_outlasts_its_timer():
    bench = Bench(rules=IGNORED)
    bench.send(Hold(True))
    bench.hear("SVR")
    bench.send(Relay(None, "operator"))
    bench.wait(300)
    bench.send(Hold(False))
    assert bench.aired_events == ["SVR"]


def test_timed_ignore_cannot_drop_a_monthly_test():
    bench = Bench(rules=IGNORED)
    bench.hear("RMT")
    bench.wait(3600)
    assert bench.aired_events == ["RMT"]


def test_an_automatic_weekly_test_that_is_held_past_its_hours_is_not_sent():
    bench = Bench(weekly_test={"automatic": True, "latest": "10:05"})
    bench.send(Hold(True))
    bench.originate("RWT", by=None)
    bench.wait(360)
    bench.send(Hold(False))
    assert bench.air == [] and "outside the hours" in bench.reasons("not-sent")[0]
