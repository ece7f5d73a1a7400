import csv
import json
import os
import subprocess

import numpy as np
import pytest
import soundfile

from endec.audio.files.reader import read_mono
from tests.support.commands import ENDEC, call_endec, run_endec
from tests.support.program import music
from tests.support.same_signals import RATE_HZ, TORNADO, heard, message
from tests.support.samples import SAMPLES, needs_samples
from tests.support.servers import required_program

WHOLE = [("valid", TORNADO), "EOM"]


def decoded(*arguments):
    done = call_endec("decode", "--json", *arguments)
    assert (done.returncode, done.stderr) == (0, "")
    by_file = {}
    for line in map(json.loads, done.stdout.splitlines()):
        event = (line["grade"], line["header"]) if line["type"] == "header" else "EOM"
        by_file.setdefault(line["file"], []).append(event)
    return by_file


def test_every_format_and_rate(tmp_path):
    formats = [
        *((f"{kind}.wav", kind, 22_050) for kind in ("PCM_U8", "PCM_24", "PCM_32", "DOUBLE")),
        ("float.wav", "FLOAT", 96_000),
        ("telephone.wav", "ULAW", 8_000),
        ("a.flac", "PCM_16", 48_000),
        ("A.MP3", None, 44_100),
        ("a.ogg", None, 16_000),
    ]
    for name, subtype, rate_hz in formats:
        soundfile.write(tmp_path / name, message(TORNADO, rate_hz=rate_hz), rate_hz, subtype)
    paths = [str(tmp_path / name) for name, _, _ in formats]
    assert decoded(*paths) == dict.fromkeys(paths, WHOLE)


@pytest.mark.parametrize("tracks", [("program", "alert"), ("alert", "alert")])
def test_an_alert_on_any_track_of_a_television_recording_is_heard_once(tmp_path, tracks):
    alert = message(TORNADO)
    soundfile.write(tmp_path / "alert.wav", alert, RATE_HZ)
    soundfile.write(tmp_path / "program.wav", 0.1 * np.sin(np.arange(len(alert)) / 9), RATE_HZ)
    inputs = [part for name in tracks for part in ("-i", f"{name}.wav")]
    command = [required_program("ffmpeg"), "-v", "error", *inputs, "-map", "0", "-map", "1", "a.ts"]
    subprocess.run(command, cwd=tmp_path, check=True, stdin=subprocess.DEVNULL)
    assert list(decoded(str(tmp_path / "a.ts")).values()) == [WHOLE]


@pytest.mark.parametrize("other", ["same", "silent", "opposite", "program"])
def test_a_stereo_alert_is_heard_once_whatever_the_other_side_holds(tmp_path, other):
    alert, path = message(TORNADO), tmp_path / "stereo.wav"
    loud = 0.2 * np.resize(music(12, np.random.default_rng(0)), len(alert))
    side = {"same": alert, "silent": 0 * alert, "opposite": -alert, "program": loud}[other]
    soundfile.write(path, np.stack([side, alert], axis=1), RATE_HZ)
    assert decoded(path) == {str(path): WHOLE}
    assert heard(read_mono(path, RATE_HZ)) == WHOLE


def test_standard_input_is_decoded_as_it_arrives():
    command = [*ENDEC, "decode", "-", "--json", "--rate", str(RATE_HZ)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write((message(TORNADO)[: 4 * RATE_HZ] * 32767).astype("<i2").tobytes())
        process.stdin.flush()
        line = json.loads(process.stdout.readline())
    assert (line["header"], line["grade"], line["at"]) == (TORNADO, "valid", 0.5)
    assert "Tornado Warning" in line["text"] and process.returncode == 0


def test_a_time_zone_may_be_named_as_in_a_station_file(tmp_path):
    soundfile.write(tmp_path / "a.wav", message(TORNADO), RATE_HZ)
    assert " HST" in call_endec("decode", tmp_path / "a.wav", "--timezone", "hawaii").stdout


def test_a_recording_with_no_alert_is_no_error(tmp_path):
    soundfile.write(tmp_path / "quiet.wav", np.zeros(8000), 8000)
    done = call_endec("decode", tmp_path / "quiet.wav")
    assert done.returncode == 0 and "no alert" in done.stdout


def test_each_unreadable_file_is_named_and_the_rest_are_still_decoded(tmp_path):
    (tmp_path / "empty.wav").touch()
    (tmp_path / "text.mp3").write_text("not audio")
    soundfile.write(tmp_path / "good.wav", message(TORNADO), RATE_HZ)
    bad = ["absent.wav", "empty.wav", "text.mp3"]
    done = run_endec("decode", *bad, "good.wav", cwd=tmp_path)
    assert done.returncode == 1 and TORNADO in done.stdout
    assert all(name in line for name, line in zip(bad, done.stderr.splitlines(), strict=True))


@needs_samples
def test_every_real_recording_gives_its_manifests_result():
    with (SAMPLES / "audio" / "manifest.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    results = decoded("--rate", 22_050, *(SAMPLES / "audio" / row["file"] for row in rows))
    for row in rows:
        events = results.get(str(SAMPLES / "audio" / row["file"]), [])
        if row["file"].startswith("bad_"):
            assert not [event for event in events if event[0] == "valid"]
        else:
            expected = [("valid", row["true_header"])] * bool(row["true_header"])
            expected += ["EOM"] * (row["eom_bursts"] != "0")
            assert sorted(events, key=str) == sorted(expected, key=str), row["file"]


def test_a_wav_file_named_raw_is_read_by_its_header(tmp_path):
    soundfile.write(path := tmp_path / "a.raw", message(TORNADO), RATE_HZ, format="WAV")
    assert decoded(path) == decoded(path, "--rate", 8000) == {str(path): WHOLE}


def test_accents_are_printed_under_an_ascii_locale(tmp_path):
    soundfile.write(tmp_path / "Cañon.wav", message(TORNADO.replace("037183", "072021")), RATE_HZ)
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = run_endec("decode", "Cañon.wav", "Cañon.wav", cwd=tmp_path, env=os.environ | ascii_only)
    assert (done.returncode, done.stderr) == (0, "")
    assert "Cañon.wav" in done.stdout and "Bayamón" in done.stdout


@needs_samples
def test_a_real_recording_with_a_stale_length_is_read_to_its_end():
    [events] = decoded(SAMPLES / "faults" / "stale-length-alert.wav").values()
    assert events[0][0] == "valid"
