from dataclasses import replace

import numpy as np
import pytest

from endec.errors import EndecError
from endec.modem.encoder import attention_signal, calibration_tone, encode_message, header_burst
from endec.protocol.header import parse_header
from tests.support.encoder_measures import RATES_HZ, bit_errors, out_of_band_db, tone_figures
from tests.support.same_signals import BAUD, TORNADO, burst, random_header
from tests.support.sounds import multimon

LONGEST = random_header(np.random.default_rng(0), 31)
each_rate = pytest.mark.parametrize("rate_hz", RATES_HZ)


@each_rate
def test_bits_last_1_92_ms_without_drift_or_a_step_in_phase(rate_hz):
    samples = header_burst(parse_header(LONGEST), rate_hz)
    timing_us, step_degrees = bit_errors(samples, rate_hz, LONGEST)
    assert timing_us < 5 and step_degrees < 5
    assert len(samples) == pytest.approx((16 + len(LONGEST)) * 8 * 0.00192 * rate_hz, abs=1)


@each_rate
def test_energy_outside_the_band_is_40_db_down(rate_hz):
    assert out_of_band_db(header_burst(parse_header(TORNADO), rate_hz), rate_hz) > 40


def test_the_measures_catch_a_careless_encoder():
    assert out_of_band_db(burst(TORNADO, 48_000), 48_000) < 40
    assert bit_errors(burst(TORNADO, 48_000, clock=1.0001), 48_000, TORNADO)[0] > 50
    jumpy = burst(TORNADO, 48_000, phase_jumps=np.random.default_rng(0))
    assert bit_errors(jumpy, 48_000, TORNADO)[1] > 90
    assert tone_figures(attention_signal(8000).clip(-0.6, 0.6), 8000, 853, 960)[2] > 0.05


@each_rate
def test_the_attention_signal_is_eight_seconds_of_two_equal_pure_tones(rate_hz):
    samples = attention_signal(rate_hz)
    errors_hz, levels_db, distortion = tone_figures(samples, rate_hz, 853, 960)
    assert len(samples) == 8 * rate_hz
    assert np.abs(errors_hz).max() < 0.5 and np.ptp(levels_db) < 1 and distortion < 0.05


@pytest.mark.parametrize(
    ("name", "hz"), [("853", 853), ("960", 960), ("mark", 4 * BAUD), ("space", 3 * BAUD)]
)
def test_each_tone_can_be_made_alone(name, hz):
    (error_hz,), _, distortion = tone_figures(calibration_tone(name, 2, 48_000), 48_000, hz)
    assert abs(error_hz) < 0.5 and distortion < 0.05


@each_rate
def test_multimon_reads_the_whole_message(rate_hz):
    assert multimon(encode_message(parse_header(TORNADO), rate_hz), rate_hz) == [TORNADO, "NNNN"]


@pytest.mark.parametrize(
    "change",
    [
        {"event": "to"},
        {"locations": ()},
        {"locations": ("037183-037063",)},
        {"locations": ("037183",) * 32},
        {"sender": "WXYZ/TV"},
        {"sender": "WXYZ-FM "},
    ],
)
def test_a_header_that_would_not_read_back_is_refused(change):
    with pytest.raises(EndecError):
        header_burst(replace(parse_header(TORNADO), **change), 48_000)
