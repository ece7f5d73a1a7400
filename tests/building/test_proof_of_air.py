"""A monitor tuned to our own station. The scenario plays the part of the air chain."""

import pytest

from tests.support.air import relayed, zczc
from tests.support.rehearsal import rehearse
from tests.support.sounds import bursts, message
from tests.support.stations import station_data

TORNADO = zczc("TOR")
OWN_AIR = {"name": "Own air", "hears": "wxyz fm"}
ARRIVES = {"at": 1, "monitor": "LP-1", "header": TORNADO}


def station(*own_air):
    return station_data(monitors=[{"name": "LP-1"}, *(own_air or [OWN_AIR])])


def heard_back(at, monitor="Own air", **keys):
    return {"at": at, "monitor": monitor, "audio": message(relayed(TORNADO), **keys)}


@pytest.mark.parametrize("at", [8, 63])
def test_a_message_heard_back_is_confirmed_with_its_delay(tmp_path, at):
    run = rehearse(tmp_path, [ARRIVES, heard_back(at)], 150, station())
    [sent], [confirmed] = run.entries("sent"), run.entries("confirmed")
    assert confirmed["delay_s"] == pytest.approx(at - run.second_of(sent), abs=0.1)
    assert (confirmed["alert_id"], confirmed["header"]) == (sent["alert_id"], sent["header"])
    assert (confirmed["source"], confirmed["station"]) == ("Own air", "WXYZ-FM")
    assert [entry["source"] for entry in run.entries("received")] == ["LP-1"]
    assert run.entries("fault") == []


@pytest.mark.parametrize(
    ("back", "finding"),
    [
        ([], "was not heard on Own air"),
        ([heard_back(8, eom=False)], "its EOM was not heard"),
        ([heard_back(85)], "was not heard on Own air"),
    ],
)
def test_a_message_not_heard_back_whole_and_in_time_is_an_alarm(tmp_path, back, finding):
    run = rehearse(tmp_path, [ARRIVES, *back], 110, station())
    [sent], [fault] = run.entries("sent"), run.entries("fault")
    assert fault["key"] == "air-check:Own air"
    assert finding in fault["text"]
    assert fault["alert_id"] == sent["alert_id"]
    assert run.entries("confirmed") == run.entries("fault-cleared") == []


def test_each_receiver_must_hear_it_and_the_next_success_clears_the_alarm(tmp_path):
    later = zczc("TOR", issued="0621501")
    steps = [ARRIVES, heard_back(8), {"at": 90, "monitor": "LP-1", "header": later}]
    steps += [{"at": 99, "monitor": name, "header": relayed(later)} for name in ("Own air", "HD2")]
    run = rehearse(tmp_path, steps, 120, station(OWN_AIR, OWN_AIR | {"name": "HD2"}))
    assert [entry["key"] for entry in run.entries("fault")] == ["air-check:HD2"]
    assert [entry["key"] for entry in run.entries("fault-cleared")] == ["air-check:HD2"]
    assert len(run.entries("confirmed")) == 3


@pytest.mark.parametrize("codes", [message(TORNADO), message(zczc("EAN", "000000")), bursts()])
def test_codes_that_we_did_not_send_are_an_alarm_and_never_air(tmp_path, codes):
    run = rehearse(tmp_path, [{"at": 1, "monitor": "Own air", "audio": codes}], 20, station())
    [fault] = run.entries("fault")
    assert "11.45" in fault["text"]
    assert run.entries("received") == run.entries("sent") == []
    assert not run.air.any()


def test_our_own_message_played_again_is_an_alarm(tmp_path):
    run = rehearse(tmp_path, [ARRIVES, heard_back(8), heard_back(40)], 60, station())
    assert len(run.entries("confirmed")) == 1
    assert [entry["key"] for entry in run.entries("fault")] == ["air-check-foreign:Own air"]


def test_a_message_still_in_the_delay_at_a_restart_is_known_as_ours(tmp_path):
    run = rehearse(tmp_path, [ARRIVES, {"at": 30, "restart": True}, heard_back(40)], 110, station())
    assert len(run.entries("confirmed")) == 1
    assert run.entries("fault") == []
