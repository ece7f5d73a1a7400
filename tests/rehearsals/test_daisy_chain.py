import numpy as np
import pytest

from tests.support.air import EOM, relayed, zczc
from tests.support.rehearsal import rehearse
from tests.support.sounds import assert_whole, counting, message, silence, tone, tone_seconds
from tests.support.stations import station_data


def test_four_stations_in_a_row_deliver_a_two_minute_voice_whole_with_one_attention_signal(
    tmp_path,
):
    header, voice = zczc("TOR"), counting(120)
    heard = message(header, voice, np.concatenate([tone(10, 1050), silence(3)]))
    for call_sign in ("WAAA", "WBBB", "WCCC", "WDDD"):
        station = station_data(station={"call_sign": call_sign})
        steps = [{"at": 0, "monitor": "LP-1", "audio": heard}]
        run = rehearse(tmp_path / call_sign, steps, 175, station)
        heard = run.out / "air.flac"
    assert run.decoded == [relayed(header, "WDDD    "), EOM]
    assert_whole(voice, run.air)
    assert tone_seconds(run.air, 853) == pytest.approx(8, abs=0.3)
    assert tone_seconds(run.air, 1050) == 0
