"""kill -9, of everything and of each process."""

import signal

import pytest

from endec.link.requests import RelayAlert
from tests.support import sounds
from tests.support.appliance import WIRED, Appliance
from tests.support.live_air import (
    LP_1,
    decoded,
    fresh_header,
    mono,
    play,
    program_is_on,
    tone_breaks,
)
from tests.support.servers import eventually
from tests.support.stations import station_data

pytestmark = pytest.mark.realtime

MANUAL = station_data(audio=WIRED, rules=[{"events": ["SVR"], "action": "manual"}])
NO_TONE = sounds.silence(0.1)


def crash(box):
    """Kills everything and starts again; no committed entry may be lost."""
    committed = box.log()
    box.kill()
    box.start()
    assert box.log()[: len(committed)] == committed
    assert box.log_verifies()


def test_an_alert_outlives_crashes_while_it_is_recorded_and_while_it_waits(tmp_path, card):
    heard, ours = fresh_header("SVR")
    voice = sounds.counting(14)
    with Appliance(tmp_path, MANUAL, card) as box:
        play(card, LP_1, sounds.message(heard, voice, attention=NO_TONE))
        box.wait_for(lambda status: status.waiting)
        card.wait(11)
        assert box.status().monitors[0].hearing_alert_id
        crash(box)  # while it is recorded
        [waiting] = box.status().waiting
        assert waiting.header == heard
        crash(box)  # while it waits
        assert decoded(card) == []

        box.send(RelayAlert(by="operator", alert_id=waiting.alert_id))
        box.wait_for(lambda status: status.on_air)
        box.wait_for(lambda status: not status.air_part)
        eventually(lambda: box.log("sent"))
        crash(box)  # after it has aired
        status = box.status()

    assert (status.waiting, status.on_air) == ([], None)
    assert decoded(card) == [ours, "NNNN"]
    sounds.assert_whole(voice[: 3 * sounds.RATE_HZ], mono(card.air()))
    assert [entry["header"] for entry in box.log("sent")] == [ours]


def test_a_message_cut_by_a_crash_gets_its_eom(tmp_path, card):
    heard, ours = fresh_header()
    with Appliance(tmp_path, station_data(audio=WIRED), card) as box:
        play(card, LP_1, sounds.message(heard, sounds.counting(3)))
        box.wait_for(lambda status: status.air_part == "attention")
        assert decoded(card) == [ours]
        cut_s = card.now_s
        crash(box)
        assert eventually(lambda: card.wait(1) or decoded(card, cut_s))[0] == "NNNN"
        first = eventually(lambda: box.log("sent"))[0]

    assert (first["header"], first["complete"]) == (ours, False)


def test_air_does_not_notice_the_console_dying_or_hanging(tmp_path, card):
    with Appliance(tmp_path, station_data(audio=WIRED), card) as box:
        eventually(lambda: program_is_on(card))
        began_s, engine = card.now_s, box.child("engine")
        for blow in (signal.SIGKILL, signal.SIGSTOP):
            console = box.child("console")
            console.send_signal(blow)
            eventually(lambda old=console: box.child("console") not in (old, None))
            box.wait_healthy()
        assert box.child("engine") == engine
        assert tone_breaks(card.air(began_s)) == []


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "hung"])
def test_a_lost_engine_is_started_again_and_program_goes_on_meanwhile(tmp_path, card, blow):
    with Appliance(tmp_path, station_data(audio=WIRED), card) as box, box.client() as client:
        eventually(lambda: program_is_on(card))
        engine, console, began_s = box.child("engine"), box.child("console"), card.now_s
        engine.send_signal(blow)
        eventually(lambda: box.health() == 503)
        assert client.get("/api/v1/status").status_code == 503
        box.wait_healthy()
        card.wait(1)
        assert tone_breaks(card.air(began_s)) == []
        assert not engine.is_running()
        assert box.child("console") == console
        eventually(lambda: len(box.log("started")) == 2)
