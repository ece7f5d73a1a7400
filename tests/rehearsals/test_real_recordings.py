from datetime import UTC, datetime

import pytest
import soundfile

from tests.support.air import EOM, between, relayed
from tests.support.rehearsal import rehearse
from tests.support.samples import SAMPLES, needs_samples
from tests.support.sounds import RATE_HZ, assert_whole, at_rate, locate, tone, tone_seconds
from tests.support.stations import station_data


@needs_samples
@pytest.mark.parametrize(
    ("name", "header", "start", "county", "voice_s"),
    [
        (
            "offair_nwr_ksew_npt_2018.wav",
            "ZCZC-PEP-NPT-000000+0030-2761820-NWS/KSEW-",
            datetime(2018, 10, 3, 18, 20, 30, tzinfo=UTC),
            "053033",
            (19.0, 53.7),
        ),
        (
            "relay_rmt_ernklt.mp3",
            "ZCZC-CIV-RMT-039000+0100-3161448-ERN/KLT -",
            datetime(2025, 11, 12, 14, 50, tzinfo=UTC),
            "039137",
            (14.8, 48.6),
        ),
    ],
    ids=["national test", "monthly test"],
)
def test_a_real_test_is_relayed_whole_between_program(
    tmp_path, name, header, start, county, voice_s
):
    path = SAMPLES / "audio" / name
    samples, rate_hz = soundfile.read(path, dtype="float32", always_2d=True)
    source = at_rate(samples.mean(axis=1), rate_hz, RATE_HZ)
    seconds = len(source) // RATE_HZ + 25
    steps = [{"at": 2, "monitor": "LP-1", "audio": path}]
    station = station_data(station={"locations": [county]})
    run = rehearse(tmp_path, steps, seconds, station, start, program=tone(1, 440))
    assert run.decoded == [relayed(header), EOM]
    assert_whole(between(source, *voice_s), run.air)
    assert tone_seconds(run.air, 853) == pytest.approx(8, abs=0.3)
    assert tone_seconds(run.air, 1050) == 0
    for program in (between(run.air, 0, 2), between(run.air, seconds - 2)):
        assert locate(tone(1, 440), program)[1] > 0.99
    [received], [sent] = run.entries("received"), run.entries("sent")
    assert (received["header"], sent["header"], sent["complete"]) == (header, relayed(header), True)
