"""The encoder against 47 CFR 11.31 and 11.32, from its output at each sample rate.

Run from the checkout: python -m benchmarks.encoder
"""

import numpy as np

from endec.modem.encoder import attention_signal, header_burst
from endec.protocol.header import parse_header
from tests.support.encoder_measures import RATES_HZ, bit_errors, out_of_band_db, tone_figures
from tests.support.same_signals import random_header

if __name__ == "__main__":
    header = random_header(np.random.default_rng(0), 31)
    for rate_hz in RATES_HZ:
        burst, tones = header_burst(parse_header(header), rate_hz), attention_signal(rate_hz)
        timing_us, step_degrees = bit_errors(burst, rate_hz, header)
        errors_hz, levels_db, distortion = tone_figures(tones, rate_hz, 853, 960)
        print(
            f"{rate_hz:>6} Hz: bits within {timing_us:.1f} us and {step_degrees:.1f} degrees, "
            f"{out_of_band_db(burst, rate_hz):.0f} dB down outside the band; "
            f"tones {len(tones) / rate_hz:.3f} s, within {np.abs(errors_hz).max():.2f} Hz "
            f"and {np.ptp(levels_db):.2f} dB, {distortion:.3%} distortion"
        )
