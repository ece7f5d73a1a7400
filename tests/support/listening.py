"""Judges an air recording as a listener would: which words came, in what order, with what gaps."""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.signal import butter, find_peaks, sosfilt

from tests.support.sounds import RATE_HZ

PIECE_S = 0.3
_THINNED = 2
_RATE_HZ = RATE_HZ // _THINNED
_LOW_PASS = butter(6, 1500, fs=RATE_HZ, output="sos")
_SAME_SOUND = 0.85


def times_heard(voice, air):
    """For each piece of the voice that is not a pause, every second at which it is on air."""
    voice, air = (sosfilt(_LOW_PASS, each)[::_THINNED] for each in (voice, air))
    size, length = round(PIECE_S * _RATE_HZ), next_fast_len(len(air))
    energy = np.concatenate([[0], np.cumsum(air**2)])
    loudness = np.sqrt(energy[size:] - energy[:-size] + 1e-5).astype(np.float32)
    spectrum = rfft(air.astype(np.float32), length)
    times = []
    for at in range(0, len(voice) - size + 1, size):
        piece = voice[at : at + size]
        if piece.std() > 0.2 * voice.std():
            unit = (piece / np.linalg.norm(piece)).astype(np.float32)
            match = irfft(spectrum * rfft(unit, length).conj(), length)[: len(loudness)] / loudness
            times.append(find_peaks(match, _SAME_SOUND, distance=size)[0] / _RATE_HZ)
    return times


def share_heard(voice, air):
    """The share of the voice that is on air in its right order. Words may be repeated."""
    earliest_end_s = []  # of a run of one piece in order, of two, and so on
    pieces = times_heard(voice, air)
    for times in pieces:
        for time_s in times[::-1]:
            count = np.searchsorted(earliest_end_s, time_s - PIECE_S / 2)
            if count == len(earliest_end_s):
                earliest_end_s.append(time_s)
            earliest_end_s[count] = min(earliest_end_s[count], time_s)
    return len(earliest_end_s) / len(pieces)


def seconds_heard(sound, air):
    return PIECE_S * sum(bool(len(times)) for times in times_heard(sound, air))


def silences_s(air):
    """Between its first sound and its last. Steady hiss counts as silence too."""
    frames = air[: len(air) // 1600 * 1600].reshape(-1, 1600).astype(np.float64)
    power = np.abs(rfft(frames)[:, 20:400]) ** 2 + 1e-12
    flatness = np.exp(np.log(power).mean(axis=1)) / power.mean(axis=1)
    sounding = np.flatnonzero((frames.std(axis=1) > 0.006) & (flatness < 0.45))
    return (np.diff(sounding) - 1) / 10


def longest_silence_s(air):
    return float(silences_s(air).max())
