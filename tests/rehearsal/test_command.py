import codecs

import numpy as np
import pytest
import soundfile

from tests.support.commands import call_endec
from tests.support.rehearsal import rehearse, write_scenario
from tests.support.sounds import RATE_HZ, hiss, message
from tests.support.stations import station_data

TORNADO = "ZCZC-WXR-TOR-037183+0030-0621500-KRAH/NWS-"
RELAYED = ["ZCZC-WXR-TOR-037183+0030-0621500-WXYZ/FM -", "NNNN"]
HEARD = {"at": 1, "monitor": "LP-1", "header": TORNADO}


def test_a_rehearsal_writes_its_results_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "home"))
    result = rehearse(tmp_path, [HEARD], 20)
    assert sorted(path.name for path in result.out.iterdir()) == ["air.flac", "log.jsonl"]
    assert not (tmp_path / "home").exists()
    assert len(result.air) == 20 * RATE_HZ
    assert result.decoded == RELAYED
    assert "Relayed automatically" in result.timeline


def test_a_stereo_program_loops_sample_for_sample(tmp_path):
    program = np.random.default_rng(0).integers(-9000, 9000, (30_001, 2)).astype(np.int16)
    soundfile.write(tmp_path / "music.flac", program, 44_100)
    result = rehearse(tmp_path, [], 2, program=tmp_path / "music.flac")
    air, rate_hz = soundfile.read(result.out / "air.flac", dtype="int16")
    assert rate_hz == 44_100
    np.testing.assert_array_equal(air, np.tile(program, (3, 1))[: 2 * rate_hz])


@pytest.mark.parametrize("left_and_right", [(1, -1), (0, 1)], ids=["opposite phase", "one side"])
def test_a_stereo_recording_is_heard(tmp_path, left_and_right):
    stereo = np.outer(message(TORNADO), left_and_right)
    assert (
        rehearse(tmp_path, [{"at": 0, "monitor": "LP-1", "audio": stereo}], 20).decoded == RELAYED
    )


def test_steps_that_overlap_on_one_monitor_are_mixed(tmp_path):
    result = rehearse(tmp_path, [HEARD, {"at": 0, "monitor": "lp-1", "audio": hiss(20, 0.15)}], 20)
    assert result.decoded == RELAYED
    assert result.entries("received")[0]["snr_db"] < 25


def test_a_refused_order_is_told_and_the_rehearsal_goes_on(tmp_path):
    result = rehearse(tmp_path, [{"at": 0, "operator": "abort"}, HEARD], 20)
    assert "refused" in result.timeline
    assert result.decoded == RELAYED


def test_a_step_after_the_end_is_pointed_out(tmp_path):
    done = call_endec("rehearse", write_scenario(tmp_path, [HEARD], 0.5), "--out", tmp_path / "out")
    assert done.returncode == 0 and "steps from 1 s on" in done.stderr


def test_the_automatic_weekly_test_goes_out_once(tmp_path):
    hours = {"automatic": True, "days": ["tuesday"], "earliest": "10:00", "latest": "10:05"}
    result = rehearse(tmp_path, [], 420, station_data(weekly_test=hours))
    assert [line[:12] for line in result.decoded] == ["ZCZC-EAS-RWT", "NNNN"]
    assert len(result.entries("sent")) == 1


def test_a_scenario_saved_on_windows_gives_the_same_air(tmp_path):
    clean = rehearse(tmp_path, [HEARD], 20)
    for path in tmp_path.glob("*.toml"):
        text = path.read_text().replace("\n", "\r\n").replace(TORNADO, TORNADO.lower())
        path.write_bytes(codecs.BOM_UTF16_LE + text.encode("utf-16-le"))
    call_endec("rehearse", tmp_path / "scenario.toml", "--out", tmp_path / "again")
    assert (tmp_path / "again/air.flac").read_bytes() == (clean.out / "air.flac").read_bytes()


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ({**HEARD, "monitor": "LP-9"}, "no monitor 'LP-9'"),
        ({**HEARD, "header": TORNADO[:-1]}, "last dash"),
        ({**HEARD, "operator": "relay"}, "exactly one of"),
        ({"at": 1, "header": TORNADO}, "monitor"),
        ({"at": 1, "monitor": "LP-1", "audio": "missing.wav"}, "missing.wav"),
        ({"at": 1, "monitor": "LP-1", "audio": "long" * 100}, "there is no file"),
        ({"at": 1, "monitor": "LP-1", "audio": "nul\0.wav"}, "there is no file"),
        ({"at": 1, "monitor": "LP-1", "audio": "station.toml"}, "not a WAV"),
    ],
)
def test_a_wrong_step_gets_a_plain_message_and_no_output(tmp_path, step, cause):
    result = call_endec("rehearse", write_scenario(tmp_path, [step], 5), "--out", tmp_path / "out")
    assert result.returncode != 0
    assert cause in result.stderr
    assert len(result.stderr.splitlines()) == 1
    assert not (tmp_path / "out").exists()
