"""CAP and off-air alerts in one queue, through `endec rehearse`."""

import pytest

from tests.support.ipaws_authority import cancel, cap_message, info, pitch_of, recording, resource
from tests.support.rehearsal import rehearse
from tests.support.sounds import RATE_HZ, assert_whole, message, speech
from tests.support.stations import station_data

HEARD = "ZCZC-WXR-TOR-037183+0030-0621500-KRAH/NWS-"
OURS = "ZCZC-WXR-TOR-037183+0030-0621500-WXYZ/FM -"
TWIN = cap_message(info(extra=resource(recording(5, 400))), identifier="twin")


@pytest.fixture
def run(tmp_path, authority):
    def run(steps, seconds, action="automatic"):
        """A step is (second, what): a CAP message, audio on LP-1, or an operator's order."""
        written = []
        for at, what in steps:
            if isinstance(what, bytes):
                (tmp_path / f"{at}.xml").write_bytes(what)
                written.append({"at": at, "cap": f"{at}.xml"})
            elif isinstance(what, str):
                written.append({"at": at, "operator": what})
            else:
                written.append({"at": at, "monitor": "LP-1", "audio": what})
        (tmp_path / "bundle.pem").write_bytes(authority.bundle)
        rule = {"events": ["TOR"], "action": action, "delay_seconds": 45}
        station = station_data(ipaws={}, rules=[rule])
        return rehearse(tmp_path, written, seconds, station, trust="bundle.pem")

    return run


def voice_pitch(result):
    """Some seconds into the one message's voice."""
    (sent,) = result.entries("sent")
    return pitch_of(result.air[int((result.second_of(sent) + 17) * RATE_HZ) :][: 2 * RATE_HZ])


def reasons(result):
    return " ".join(entry["reason"] for entry in result.entries("not-sent"))


def test_cap_first_airs_once(run, authority):
    result = run([(1, authority.sign(TWIN)), (40, message(HEARD, speech()))], 100)
    assert result.decoded == [OURS, "NNNN"]
    assert [entry["source"] for entry in result.entries("received")] == ["IPAWS", "LP-1"]
    assert voice_pitch(result) == 400


def test_off_air_first_waits_ten_seconds_and_airs_the_twin(run, authority):
    result = run([(2, message(HEARD, speech())), (8, authority.sign(TWIN))], 70)
    assert result.decoded == [OURS, "NNNN"]
    assert 12 <= result.second_of(result.entries("sent")[0]) < 20
    assert voice_pitch(result) == 400


@pytest.mark.parametrize("twin", ["unsigned", "altered", "unsigned and canceled"])
def test_a_doubtful_twin_never_displaces_the_alert_heard_off_air(run, authority, twin):
    xml = authority.sign(TWIN).replace(b"cover", b"cower") if twin == "altered" else TWIN
    steps = [(0, xml), (2, message(HEARD, speech()))]
    result = run([*steps, (8, cancel("twin"))] if "canceled" in twin else steps, 70)
    assert result.decoded == [OURS, "NNNN"]
    assert_whole(speech(), result.air)


def test_a_cancel_withdraws_a_waiting_alert(run, authority):
    steps = [(1, authority.sign(TWIN)), (40, authority.sign(cancel("twin")))]
    result = run(steps, 100, "timed-relay")
    assert result.decoded == []
    assert "canceled" in reasons(result)


def test_an_unsigned_cancel_does_not(run, authority):
    result = run([(1, authority.sign(TWIN)), (40, cancel("twin"))], 110, "timed-relay")
    assert result.decoded == [OURS, "NNNN"]


def test_an_unsigned_message_airs_only_at_an_operators_word(run):
    result = run([(1, TWIN), (50, "relay")], 85)
    assert result.decoded == [OURS, "NNNN"]
    assert result.second_of(result.entries("sent")[0]) >= 50


def test_bad_messages_are_logged_and_a_good_one_after_them_is_spoken(run, authority):
    altered = authority.sign(TWIN).replace(b"TOR", b"EAN")
    spoken = authority.sign(cap_message(info(extra=resource(b"not audio"))))
    result = run([(1, altered), (2, b"<!DOCTYPE alert []>" + TWIN), (3, spoken)], 80)
    assert result.decoded == [OURS, "NNNN"]
    assert "Invalid signature" in reasons(result)
    assert "DTD" in reasons(result)
    assert result.entries("sent")[0]["voice"]


def test_an_ean_for_anywhere_airs_past_two_minutes(run, authority):
    ean = cap_message(info("EAN", ["011001"], originator="PEP", extra=resource(recording(125))))
    result = run([(0, authority.sign(ean))], 150)
    assert result.entries("sent")[0]["complete"]
    assert pitch_of(result.air[134 * RATE_HZ :][: 2 * RATE_HZ]) == 300
