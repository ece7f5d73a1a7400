"""Cards, disks, databases and clocks that fail under a running station."""

import resource
import sqlite3
import subprocess
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from tests.support import sounds
from tests.support.appliance import WIRED, Appliance
from tests.support.live_air import (
    LP_1,
    LP_2,
    decoded,
    fresh_header,
    mono,
    play,
    program_is_on,
    tone_breaks,
)
from tests.support.servers import eventually, required_program
from tests.support.stations import station_data

pytestmark = pytest.mark.realtime

STATION = station_data(audio=WIRED)


def alarms(status):
    return {alarm.key for alarm in status.alarms}


def faults(box, kind):
    return {entry["key"] for entry in box.log(kind)}


def relays_a_warning(box, card, voice=None, channel=LP_1):
    """Plays one in, checks it on air, and gives the header that went out."""
    heard, ours = fresh_header()
    began_s = card.now_s
    attention = None if voice is None else sounds.silence(0.1)
    play(card, channel, sounds.message(heard, voice, attention))
    box.wait_for(lambda status: status.on_air)
    box.wait_for(lambda status: not status.air_part)
    card.wait(0.5)
    assert decoded(card, began_s) == [ours, "NNNN"]
    if voice is not None:
        sounds.assert_whole(voice, mono(card.air(began_s)))
    return ours


def sent(box):
    return [entry["header"] for entry in box.log("sent") if entry["complete"]]


def test_the_sound_server_may_stop_or_be_missing_at_the_start(tmp_path, card):
    with Appliance(tmp_path, STATION, card) as box:
        card.stop()
        box.wait_for(lambda status: {"device:pulse", "device:air"} <= alarms(status))
        eventually(lambda: box.health() == 503)
        card.start()
        box.wait_healthy()
        eventually(lambda: program_is_on(card))
        eventually(lambda: "device:pulse" in faults(box, "fault-cleared"))

        box.kill()
        card.stop()
        box.start(healthy=False)
        box.wait_for(lambda status: "device:air" in alarms(status))
        assert box.health(timeout_s=60) == 503
        assert "There is no sound device 'pulse'" in box.output
        card.start()
        box.wait_healthy()
        ours = relays_a_warning(box, card)
        eventually(lambda: sent(box) == [ours])


def test_one_missing_card_is_an_alarm_while_the_other_inputs_go_on(tmp_path, card):
    monitors = [
        {"name": "LP-1", "device": "tuner", "channel": 3},
        {"name": "LP-2", "device": "pulse", "channel": 4},
    ]
    station = station_data(audio=WIRED, monitors=monitors)
    with Appliance(tmp_path, station, card, env={"HOME": str(tmp_path)}) as box:
        box.wait_for(lambda status: "device:tuner" in alarms(status))
        relays_a_warning(box, card, channel=LP_2)

        (tmp_path / ".asoundrc").write_text("pcm.tuner { type pulse }\n")  # it is plugged in
        box.wait_for(lambda status: "device:tuner" not in alarms(status))
        box.wait_for(lambda status: all(monitor.receiving for monitor in status.monitors))
        eventually(lambda: program_is_on(card))


def test_an_alert_airs_with_its_voice_while_no_file_can_grow(tmp_path, card):
    with Appliance(tmp_path, STATION, card) as box:
        engine = box.child("engine")
        engine.rlimit(resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
        ours = relays_a_warning(box, card, sounds.counting(3))
        assert "log" in alarms(box.status())
        assert box.log("received") == []

        engine.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
        eventually(lambda: sent(box) == [ours])
        assert len(box.log("received")) == 1
        assert box.log_verifies()
        assert box.child("engine") == engine


def test_entries_made_while_the_database_is_locked_outlive_even_a_crash(tmp_path, card):
    with Appliance(tmp_path, STATION, card) as box:
        box.user("engineer")
        with closing(sqlite3.connect(box.folder.database, timeout=30)) as other_program:
            other_program.execute("BEGIN EXCLUSIVE")
            ours = relays_a_warning(box, card)
            assert "log" in alarms(box.status())
            spool = box.data / "unwritten-log.json"
            eventually(lambda: '"sent"' in spool.read_text())
            box.kill()
            began_s = card.now_s
            box.start()
            eventually(lambda: program_is_on(card))
        eventually(lambda: sent(box) == [ours])
        assert len(box.log("received")) == 1
        assert box.log_verifies()
        assert ours not in decoded(card, began_s)


def test_a_database_damaged_while_running_is_set_aside_and_alerts_still_air(tmp_path, card):
    with Appliance(tmp_path, STATION, card) as box, box.client() as client:
        eventually(lambda: box.log("started"))
        card.wait(3)
        before = box.log()
        rubbish = b"no longer a database" * 4000
        box.folder.database.write_bytes(rubbish)
        ours = relays_a_warning(box, card)

        assert "database" in alarms(box.status())
        eventually(lambda: sent(box) == [ours])
        assert box.log()[: len(before)] == before
        assert box.log_verifies()
        assert client.get("/api/v1/status").status_code == 200
        assert box.stop() == 0
    assert [path.read_bytes() for path in box.folder.damaged.glob("*.db")] == [rubbish]


def test_steps_of_the_wall_clock_neither_fire_a_timer_nor_lose_it(tmp_path, card):
    shim = tmp_path / "stepped_clock.so"
    source = Path(sounds.__file__).with_name("stepped_clock.c")
    subprocess.run([required_program("cc"), "-shared", "-fPIC", "-o", shim, source], check=True)
    step_s = np.memmap(tmp_path / "step", np.int64, "w+", shape=1)
    own_clock = {"LD_PRELOAD": str(shim), "CLOCK_STEP_FILE": str(tmp_path / "step")}
    rules = [{"events": ["SVR"], "action": "timed-relay", "delay_seconds": 10}]
    heard, ours = fresh_header("SVR", minutes=180)
    with Appliance(tmp_path, station_data(audio=WIRED, rules=rules), card, env=own_clock) as box:
        play(card, LP_1, sounds.message(heard))
        box.wait_for(lambda status: status.waiting)
        due_s = card.now_s + box.status().waiting[0].seconds_left
        eventually(lambda: program_is_on(card))
        began_s = card.now_s
        for hours in (1, -1):
            step_s[0] = hours * 3600
            shown = datetime.now(UTC) + timedelta(hours=hours)
            box.wait_for(lambda status, at=shown: abs(status.time - at) < timedelta(minutes=5))
            card.wait(1)
            assert box.status().waiting
        assert tone_breaks(card.air(began_s)) == []
        box.wait_for(lambda status: status.on_air)
        assert card.now_s == pytest.approx(due_s, abs=3)
        box.wait_for(lambda status: not status.air_part)
        eventually(lambda: sent(box) == [ours])

    assert decoded(card) == [ours, "NNNN"]
    assert box.log_verifies()
