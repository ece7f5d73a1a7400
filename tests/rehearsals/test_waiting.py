"""Alerts that wait, for an operator, a hold, the air or the power, and then air whole."""

import numpy as np
import pytest

from tests.support.air import EOM, EOM_BURST_S, between, relayed, sounds, zczc
from tests.support.rehearsal import rehearse
from tests.support.sounds import assert_whole, bursts, counting, message, multimon, silence, speech
from tests.support.stations import station_data

TOR = zczc("TOR")
WARNING = {"at": 1.05, "monitor": "LP-1", "audio": message(TOR, speech())}


def ruled(action, **more):
    return station_data(rules=[{"action": action, **more}])


@pytest.mark.parametrize(
    ("station", "steps"),
    [
        (ruled("manual"), [{"at": 41, "operator": "relay"}]),
        (ruled("timed-relay", delay_seconds=40), []),
        (ruled("automatic"), [{"at": 0, "hold": True}, {"at": 41, "hold": False}]),
        (ruled("timed-relay", delay_seconds=40), [{"at": 36, "restart": True}]),
    ],
    ids=["operator", "timer", "hold", "power cut"],
)
def test_an_alert_that_waited_airs_once_with_its_whole_voice(tmp_path, station, steps):
    copy = {"at": 80, "monitor": "LP-2", "header": relayed(TOR, "WDCG/FM ")}
    run = rehearse(tmp_path, [WARNING, *steps, copy], 95, station)
    assert sounds(run.air)[0][0] == pytest.approx(41.1, abs=0.15)
    assert run.decoded == [relayed(TOR), EOM]
    assert_whole(speech(), run.air)
    assert sounds(run.air, 75) == []
    assert [entry["source"] for entry in run.entries("received")] == ["LP-1", "LP-2"]
    assert (
        run.entries("not-sent")[0]["reason"] == "Not relayed: duplicate of 10:00:01 AM EST on LP-1"
    )


def test_one_clean_burst_airs_only_at_an_operators_word_and_with_its_voice(tmp_path):
    source = np.concatenate([bursts(TOR, count=1), silence(4), speech(), silence(1), bursts()])
    run = rehearse(tmp_path, [{**WARNING, "audio": source}, {"at": 40, "operator": "relay"}], 75)
    assert run.entries("received")[0]["grade"] == "recovered" and run.entries("waiting")
    assert sounds(run.air)[0][0] > 40
    assert run.decoded == [relayed(TOR), EOM]
    assert_whole(speech(), run.air)


def test_alerts_that_come_together_each_air_whole_from_their_own_monitor_in_order(tmp_path):
    headers = [zczc("SPS"), zczc("TOA"), zczc("TOR"), zczc("CAE", "037000")]
    voices = [counting(5, first) for first in (100, 2000, 30_000, 400_000)]
    monitors = [{"name": f"M{n}", "device": "pulse", "channel": n + 1} for n in range(4)]
    steps = [
        {"at": 1 + 2 * n, "monitor": f"M{n}", "audio": message(headers[n], voices[n])}
        for n in range(4)
    ]
    run = rehearse(
        tmp_path, steps, 125, station_data(monitors=monitors, rules=[{"action": "automatic"}])
    )
    order = [0, 3, 2, 1]
    assert run.decoded == [line for n in order for line in (relayed(headers[n]), EOM)]
    starts_s = [*map(run.second_of, run.entries("sent")), 125]
    for place, n in enumerate(order):
        assert_whole(voices[n], between(run.air, *starts_s[place : place + 2]))


def test_after_a_power_cut_on_air_an_eom_goes_first_and_the_alert_airs_again(tmp_path):
    steps = [WARNING, {"at": 40, "operator": "relay"}, {"at": 57, "restart": True}]
    run = rehearse(tmp_path, steps, 100, ruled("manual"))
    first = sounds(between(run.air, 57.02))[:3]
    assert [end - start for start, end in first] == pytest.approx([EOM_BURST_S] * 3, abs=0.01)
    for air in (between(run.air, 0, 61.5), between(run.air, 60.5)):
        assert multimon(air)[:2] == [relayed(TOR), EOM]
    assert [entry["complete"] for entry in run.entries("sent")] == [False, True]
    assert_whole(speech(), between(run.air, 57))


def test_a_whole_copy_takes_the_place_of_one_that_a_power_cut_caught_arriving(tmp_path):
    copy = {"at": 40, "monitor": "LP-2", "audio": message(relayed(TOR, "WDCG/FM "), speech())}
    steps = [WARNING, {"at": 20, "restart": True}, copy]
    run = rehearse(tmp_path, steps, 115, ruled("timed-relay", delay_seconds=78))
    assert run.decoded == [relayed(TOR), EOM]
    assert_whole(speech(), run.air)


def test_a_monthly_test_left_alone_has_ended_before_its_header_expires(tmp_path):
    rmt = zczc("RMT", period="0015", issued="0621452")  # expires at second 420
    steps = [{**WARNING, "audio": message(rmt, speech())}, {"at": 50, "operator": "discard"}]
    run = rehearse(tmp_path, steps, 420, station_data(station={"mode": "manual"}))
    assert sounds(run.air)[0][0] > 60
    assert run.decoded == [relayed(rmt), EOM] and run.entries("not-sent") == []
    assert_whole(speech(), run.air)
