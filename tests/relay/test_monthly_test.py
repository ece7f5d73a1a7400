from datetime import UTC, datetime

import pytest

from endec.relay.events import Abort, Discard, Hold, Relay
from endec.relay.machine import Refused
from tests.support.relay_bench import ALL_NC, HEADER_S, MECKLENBURG, WAKE, Bench, rule

HOUR_ENDS_S = 3600 - HEADER_S
MANUAL = {"mode": "manual"}
DAYTIME = {"sign_on": "06:00", "sign_off": "18:00"}
ONE_AM = datetime(2026, 4, 7, 5, 0, tzinfo=UTC)


def monthly_test(bench):
    [aired] = [one for one in bench.messages if one.header.event == "RMT"]
    assert aired.complete
    return aired


def test_with_no_rule_it_airs_at_once_in_automatic_mode():
    bench = Bench(rules=[])
    bench.hear("RMT")
    assert bench.playing.start_s == 0


def test_one_for_another_area_is_only_logged():
    bench = Bench()
    bench.hear(bench.header("RMT", places=[MECKLENBURG]))
    bench.wait(4000)
    assert bench.air == []


@pytest.mark.parametrize(
    "sections",
    [
        {"station": MANUAL},
        {"rules": [rule("manual", "RMT")]},
        {"rules": [rule("log", "RMT")]},
        {"rules": [rule("log")]},
        {"rules": [rule("timed-relay", "RMT", delay_seconds=3600)]},
    ],
)
def test_left_alone_it_waits_and_then_ends_within_the_hour(sections):
    bench = Bench(**sections)
    bench.hear("RMT", length_s=120)
    [waiting] = bench.view.waiting
    assert waiting.needs_operator and waiting.at_zero == "airs" and not waiting.can_discard
    bench.wait(4000)
    aired = monthly_test(bench)
    assert aired.start_s > 50 * 60 and aired.end_s < HOUR_ENDS_S
    assert bench.sent[0].reason == "Relayed at its deadline: the monthly test is required"


def test_a_rule_may_delay_it_by_more_than_15_minutes():
    bench = Bench(rules=[rule("timed-relay", "RMT", delay_seconds=1800)])
    bench.hear("RMT")
    bench.wait(4000)
    assert monthly_test(bench).start_s == pytest.approx(1800 - HEADER_S, abs=0.1)


def test_it_ends_before_a_short_header_expires():
    bench = Bench(station=MANUAL)
    bench.hear(bench.header("RMT", minutes=15))
    bench.wait(1000)
    assert 600 < monthly_test(bench).end_s < 900


def test_one_about_to_expire_goes_at_once_without_the_poll():
    bench = Bench(station=MANUAL, ipaws={})
    header = bench.header("RMT", minutes=15)
    bench.wait(892)
    bench.hear(header)
    assert bench.aired_events == ["RMT"]


def test_an_operator_may_send_it_sooner_but_not_discard_it():
    bench = Bench(station=MANUAL)
    bench.hear("RMT")
    with pytest.raises(Refused, match="cannot be discarded"):
        bench.send(Discard(None, "operator"))
    bench.wait(100)
    bench.send(Relay(None, "operator"))
    bench.wait(4000)
    assert monthly_test(bench).start_s == 100


def test_aborted_it_goes_again_by_its_deadline():
    bench = Bench()
    bench.hear("RMT")
    bench.wait(5)
    bench.send(Abort("operator"))
    bench.wait(4000)
    first, second = bench.air
    assert not first.complete and second.complete and 3000 < second.end_s < HOUR_ENDS_S


def test_aborted_at_its_deadline_it_does_not_start_straight_again():
    bench = Bench(station=MANUAL)
    bench.hear("RMT")
    bench.wait(60)
    bench.wait(bench.view.waiting[0].seconds_left + 5)
    bench.send(Abort("operator"))
    bench.wait(600)
    assert [aired.complete for aired in bench.air] == [False]


def test_a_hold_delays_it_past_15_minutes_but_not_past_its_deadline():
    bench = Bench()
    bench.send(Hold(True))
    bench.hear("RMT")
    bench.wait(4000)
    assert 3000 < monthly_test(bench).end_s < HOUR_ENDS_S


def test_it_keeps_its_hour_behind_a_queue_of_long_warnings_and_a_nationwide_test():
    bench = Bench(rules=[rule("manual", "RMT"), rule("automatic")])
    bench.hear("RMT", length_s=150)
    bench.wait(200)
    bench.wait(bench.view.waiting[0].seconds_left - 1)
    for number in range(1, 9):
        bench.hear(bench.header(places=[ALL_NC, f"037{number:03}"]), length_s=150)
    bench.hear("NPT", length_s=150)
    bench.wait(2000)
    assert bench.aired_events[:4] == ["TOR", "NPT", "RMT", "TOR"]
    assert monthly_test(bench).end_s < HOUR_ENDS_S


def test_several_waiting_together_all_keep_their_hour():
    bench = Bench(station=MANUAL)
    for number in range(1, 6):
        bench.hear(bench.header("RMT", places=[WAKE, f"037{number:03}"]), length_s=150)
    bench.wait(HOUR_ENDS_S)
    assert [aired.complete for aired in bench.air] == [True] * 5


def test_its_deadline_survives_a_restart():
    steady, restarted = Bench(station=MANUAL), Bench(station=MANUAL)
    for bench in (steady, restarted):
        bench.hear("RMT")
        bench.wait(1000)
    restarted.crash(down_s=700)
    steady.wait(3000)
    restarted.wait(3000)
    assert monthly_test(restarted).start_s == pytest.approx(monthly_test(steady).start_s)


def test_kept_past_its_hour_by_an_ean_it_still_airs_while_valid():
    bench = Bench(station=MANUAL)
    bench.hear("RMT")
    bench.hear("EAN", "LP-2", length_s=4000)
    bench.wait(4200)
    assert bench.aired_events == ["EAN", "RMT"]


@pytest.mark.parametrize(("mode", "earliest_s"), [("automatic", 0), ("manual", 3000)])
def test_a_daytime_station_sends_an_overnight_test_within_an_hour_of_sign_on(mode, earliest_s):
    bench = Bench(ONE_AM, station={**DAYTIME, "mode": mode})
    bench.hear(bench.header("RMT", minutes=60))
    assert not bench.view.waiting[0].needs_operator
    assert bench.reasons("waiting")[0].startswith("Kept until sign-on at 6:00:00 AM EDT")
    bench.wait(7200)
    bench.crash()
    bench.wait(6 * 3600)
    aired = monthly_test(bench)
    assert 5 * 3600 + earliest_s <= aired.start_s and aired.end_s < 6 * 3600


def test_sign_on_is_local_time_on_the_night_that_the_clocks_change():
    bench = Bench(datetime(2026, 3, 8, 6, 0, tzinfo=UTC), station=DAYTIME)  # 1 AM EST
    bench.hear("RMT")
    bench.wait(6 * 3600)
    assert monthly_test(bench).start_s == pytest.approx(4 * 3600, abs=0.1)


def test_a_daytime_station_sends_an_evening_test_before_it_signs_off():
    bench = Bench(datetime(2026, 4, 7, 21, 40, tzinfo=UTC), station={**DAYTIME, **MANUAL})
    bench.hear("RMT")
    bench.wait(4000)
    assert monthly_test(bench).end_s < 20 * 60


def test_a_test_kept_for_sign_on_goes_when_the_station_drops_its_daytime_hours():
    bench = Bench(ONE_AM, station=DAYTIME)
    bench.hear("RMT")
    bench.wait(600)
    bench.change()
    assert bench.aired_events == ["RMT"]


@pytest.mark.parametrize("station_class", ["lpfm", "class-d", "lptv"])
def test_a_decoder_only_station_may_air_the_script_alone(station_class):
    bench = Bench(station={"station_class": station_class, "rmt_script_only": True})
    bench.hear("RMT")
    bench.hear("TOR", "LP-2")
    bench.wait(200)
    assert [(sent.header.event, sent.codes) for sent in bench.sent] == [
        ("RMT", False),
        ("TOR", True),
    ]
