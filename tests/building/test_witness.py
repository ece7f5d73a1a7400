"""Beside a certified unit, whose transmissions the scenario plays into our own-air monitor."""

import pytest

from tests.support.air import relayed, zczc
from tests.support.rehearsal import rehearse
from tests.support.sounds import message
from tests.support.stations import station_data

TORNADO = zczc("TOR")


def witness(**keys):
    data = station_data(
        monitors=[{"name": "LP-1"}, {"name": "Own air", "hears": "WXYZ-FM"}],
        rules=[{"events": ["TOR"], "action": "automatic"}],
    )
    return data | {"station": data["station"] | {"witness": True, **keys}}


def arrives(header, at=1):
    return {"at": at, "monitor": "LP-1", "header": header}


def other_unit_sends(header, at, **keys):
    return {"at": at, "monitor": "Own air", "audio": message(relayed(header, "SAGE 123"), **keys)}


def test_it_logs_the_other_units_relay_and_never_takes_the_air(tmp_path):
    steps = [arrives(TORNADO), other_unit_sends(TORNADO, 21), {"at": 40, "operator": "send-rwt"}]
    run = rehearse(tmp_path, steps, 320, witness())
    [received], [sent] = run.entries("received"), run.entries("sent")
    assert (sent["how"], sent["complete"], sent["station"]) == ("witnessed", True, "WXYZ-FM")
    assert sent["header"] == relayed(TORNADO, "SAGE 123")
    assert (sent["alert_id"], sent["source"]) == (received["alert_id"], "LP-1")
    assert sent["delay_s"] == pytest.approx(20, abs=0.1)
    assert run.second_of(sent) == pytest.approx(21, abs=0.1)
    assert run.entries("fault") == []
    assert "only a witness" in run.timeline
    assert not run.air.any()


def test_the_other_units_own_test_has_no_delay_and_a_missing_eom_is_told(tmp_path):
    steps = [other_unit_sends(zczc("RWT"), 1), other_unit_sends(TORNADO, 20, eom=False)]
    weekly, cut = rehearse(tmp_path, steps, 40, witness()).entries("sent")
    assert weekly["complete"]
    assert "delay_s" not in weekly
    assert not cut["complete"]


@pytest.mark.parametrize(
    ("header", "due_s"),
    [
        (zczc("EAN", "000000"), 60),
        (zczc("NPT", "000000"), 60),
        (TORNADO, 300),
        (zczc("RMT", period="0100"), 2400),
    ],
)
def test_it_warns_of_an_alert_that_is_not_relayed_even_across_a_restart(tmp_path, header, due_s):
    steps = [arrives(header), {"at": 30, "restart": True}, other_unit_sends(header, due_s + 20)]
    run = rehearse(tmp_path, steps, due_s + 35, witness())
    [fault], [cleared] = run.entries("fault"), run.entries("fault-cleared")
    assert due_s < run.second_of(fault) < due_s + 10
    assert "has not relayed" in fault["text"]
    assert cleared["key"] == fault["key"]
    assert not run.air.any()


def test_it_expects_nothing_that_the_rules_or_the_clock_would_not_relay(tmp_path):
    headers = (zczc("SVR"), zczc("TOR", "037001"), zczc("TOR", issued="0611500"))
    steps = [arrives(header, 1 + 15 * number) for number, header in enumerate(headers)]
    run = rehearse(tmp_path, steps, 350, witness())
    assert len(run.entries("received")) == 3
    [fault] = run.entries("fault")
    assert "was not followed" in fault["text"] and "Check this computer's clock" in fault["text"]


def test_a_relay_heard_before_our_own_copy_raises_no_warning(tmp_path):
    run = rehearse(tmp_path, [other_unit_sends(TORNADO, 1), arrives(TORNADO, 15)], 330, witness())
    assert run.entries("received")[0]["alert_id"] == run.entries("sent")[0]["alert_id"]
    assert run.entries("fault") == []
