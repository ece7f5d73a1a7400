"""What 47 CFR 11.31 and 11.32 ask of an encoder, measured from its samples alone."""

import numpy as np
import scipy.signal

from tests.support.same_signals import BAUD

RATES_HZ = (8_000, 11_025, 16_000, 22_050, 44_100, 48_000, 96_000)


def out_of_band_db(samples, rate_hz):
    """How far below the whole the energy outside 200-4000 Hz is."""
    padded = np.pad(samples.astype(np.float64), rate_hz // 10)
    power = np.abs(np.fft.rfft(padded)) ** 2
    hz = np.fft.rfftfreq(len(padded), 1 / rate_hz)
    return -10 * np.log10(power[(hz < 200) | (hz > 4000)].sum() / power.sum())


def bit_errors(samples, rate_hz, text):
    """The worst timing error in microseconds, and the worst step in phase in degrees.

    Each bit holds whole cycles, so on an exact 1.92 ms grid each must begin at phase zero.
    """
    bits = np.unpackbits(np.frombuffer(b"\xab" * 16 + text.encode(), np.uint8), bitorder="little")
    fine = scipy.signal.resample(np.pad(samples, (0, 64)), 16 * (len(samples) + 64))
    inside = np.linspace(0.2, 0.8, 24)
    at = (np.arange(len(bits))[:, None] + inside) / BAUD * rate_hz * 16
    waves = np.interp(at, np.arange(len(fine)), fine)
    phases = np.empty(len(bits))
    for bit, cycles in enumerate((3, 4)):
        angle = 2 * np.pi * cycles * inside
        basis = np.stack([np.sin(angle), np.cos(angle)], axis=1)
        sine, cosine = np.linalg.lstsq(basis, waves[bits == bit].T, rcond=None)[0]
        phases[bits == bit] = np.arctan2(cosine, sine)
    late_us = phases / (2 * np.pi * (3 + bits) * BAUD) * 1e6
    return np.abs(late_us).max(), np.degrees(np.abs(np.diff(phases)).max())


def tone_figures(samples, rate_hz, *nominal_hz):
    """Each tone's error in Hz and level in dB, and all else as a share of their amplitude."""
    length = 16 * len(samples)
    power = np.abs(np.fft.rfft(samples * scipy.signal.windows.blackmanharris(len(samples)), length))
    power, hz = power**2, np.fft.rfftfreq(length, 1 / rate_hz)
    bands = [np.abs(hz - each) < 5 for each in nominal_hz]
    errors_hz = [
        hz[band][power[band].argmax()] - each for band, each in zip(bands, nominal_hz, strict=True)
    ]
    levels_db = [10 * np.log10(power[band].sum()) for band in bands]
    wanted = np.any(bands, axis=0)
    return errors_hz, levels_db, np.sqrt(power[~wanted].sum() / power[wanted].sum())
