"""`endec run` with no sound card: the practice station, refusals, signals and systemd."""

import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import httpx
import psutil
import pytest

from endec.store.mirror import refresh_mirror
from tests.support.appliance import WIRED, Appliance
from tests.support.folders import assert_plain_refusal, contents, set_up
from tests.support.servers import eventually, try_connect, unused_port
from tests.support.stations import station_data


def refusal(box, *more):
    command = [*box.command, *more]
    return subprocess.run(command, env=box.env, capture_output=True, text=True, timeout=90)


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT], ids=["SIGTERM", "Ctrl-C"])
def test_with_no_station_it_practises_and_stops_cleanly(tmp_path, number):
    with Appliance(tmp_path) as box:
        assert box.status().practice
        assert httpx.get(box.sign_in_link).status_code < 400
        children = psutil.Process(box.process.pid).children()
        if number == signal.SIGINT:  # a terminal signals the whole group
            for child in children:
                child.send_signal(number)
        assert box.stop(number) == 0
        assert all(map(gone, children))
    assert box.log()[-1]["kind"] == "stopped"
    assert not (box.data / "endec.db").exists()
    assert "Traceback" not in box.output


def test_nothing_outlives_a_killed_supervisor(tmp_path):
    with Appliance(tmp_path) as box:
        children = psutil.Process(box.process.pid).children()
        assert len(children) == 2
        box.stop(signal.SIGKILL)
        eventually(lambda: all(map(gone, children)))
        eventually(lambda: try_connect(box.port) is None)  # a zombie's last thread may hold it


def test_a_second_instance_is_refused_but_practice_may_run_beside_a_station(tmp_path):
    with Appliance(tmp_path, station_data(monitors=[]), healthy=False) as real:
        real.wait_for(lambda status: not status.practice)
        (tmp_path / "station.toml").write_text(
            (tmp_path / "station.toml").read_text().replace("WXYZ", "WABC")
        )
        assert_plain_refusal(refusal(real, "--port", str(unused_port())), "already running")
        with Appliance(tmp_path, arguments=["--practice"]) as practice:
            assert practice.status().practice
        assert real.status().call_sign == "WXYZ-FM"
        assert (len(real.log("settings")), len(real.log("started"))) == (1, 1)


def test_a_port_in_use_is_refused_before_anything_is_stored(tmp_path):
    box = Appliance(tmp_path, station_data(monitors=[]))
    with socket.create_server(("127.0.0.1", box.port)):
        assert_plain_refusal(refusal(box), str(box.port), "in use")
    assert not box.data.exists()


@pytest.mark.parametrize(
    ("station", "words"),
    [
        (station_data(station={"locations": ["Wake"]}), ["locations"]),
        (station_data(monitors=[{"name": "LP-1", "device": "Tuner"}]), ["no sound device 'Tuner'"]),
    ],
    ids=["wrong field", "missing device"],
)
def test_a_wrong_station_file_changes_nothing(tmp_path, folder, station, words):
    box = Appliance(tmp_path, station)
    assert_plain_refusal(refusal(box), "station.toml", *words)
    assert not box.data.exists()
    set_up(folder)
    before = contents(folder.root)
    assert_plain_refusal(refusal(box), *words)
    assert contents(folder.root) == before


def test_a_station_starts_from_a_damaged_database_and_waits_for_its_card(tmp_path, folder):
    set_up(folder, audio=WIRED)
    refresh_mirror(folder)
    folder.database.write_bytes(b"x" * 9000)
    with Appliance(tmp_path, station_data(audio=WIRED), healthy=False) as box:
        box.wait_for(lambda status: {"database", "device:air"} <= {a.key for a in status.alarms})
        assert box.health(timeout_s=60) == 503
        assert len(box.log("settings")) == 1
        assert "set aside" in box.output


def test_systemd_is_told_of_readiness_life_and_stopping(tmp_path):
    with (
        tempfile.TemporaryDirectory() as short,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        address = str(Path(short, "notify"))
        systemd.bind(address)
        systemd.settimeout(60)
        with Appliance(tmp_path, env={"NOTIFY_SOCKET": address}, healthy=False) as box:
            assert [systemd.recv(99) for _ in range(2)] == [b"READY=1\nWATCHDOG=1"] * 2
            assert box.status()
            box.process.terminate()
            eventually(lambda: systemd.recv(99) == b"STOPPING=1")
